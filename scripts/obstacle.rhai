// A supersonic stream past a square in 2x2v: its drag and heating, from near the fluid limit to free flight.
//
//   asg-script scripts/obstacle.rhai                     about 10 s
//   asg-script scripts/obstacle.rhai --set knudsen=0.3   one Knudsen number

import "std/diagnostics" as diagnostics;
import "std/experiment" as experiment;
import "std/figures" as figures;
import "std/gas" as gas;
import "std/kinetic" as kinetic;

let knudsen   = param("knudsen", [100, 10, 1, 0.3], "Knudsen number on the square's side, or an array of them");
let speed     = param("speed", 1.5, "of the stream; sound has √2");
let degree    = param("degree", 2, "polynomial degree");
let levels    = param("levels", [4, 3, 3, 3], "level caps");
let tolerance = param("tolerance", 1e-3, "relative tolerance of the grid");
let accuracy  = param("accuracy", 1e-3, "error of each steady state, as a share of its signal");
let residual  = param("residual", (), "a limit on ‖∂f/∂t‖/‖f‖ as well");
let out       = param("out", "out/obstacle", "output folder");

// The flow is symmetric about y = 0, so a mirror there stands for its lower half.
let grid = sparse_grid(#{
    x: [[-4.5, 4.5], [0, 4.5]], v: [[speed - 7, speed + 5], [-6, 6]], degree: degree, levels: levels,
    solids: #{ square: [[-0.5, 0.5], [0, 0.5]] },
});
let stream = |p| maxwellian(1, [speed, 0], 1);
let transport = advection([inflow(stream), [specular_wall(), inflow(stream)]], diffuse_wall(#{ theta: 1 }));
let rule = adaptivity(#{ rel: tolerance });
// Without collisions the wake is nearly empty.
let skipping = hybrid_interpolation(#{ unphysical: "skip" });

/// Without collisions, on a face that the stream approaches at the speed u: what hits it, and what it emits.
fn pressure(u) {
    let below = (1 + erf(u / sqrt(2))) / 2;
    let hits = u * below + exp(-u * u / 2) / sqrt(2 * PI);
    u * hits + below + hits * sqrt(PI / 2)
}
let free_drag = pressure(speed) - pressure(-speed) + 2 * speed / sqrt(2 * PI);

let results = table(["knudsen", "drag", "heating", "dofs", "steps"]);
let f = grid.project(stream, rule);
for kn in experiment::each(knudsen) {
    let work = f.settle(imex2(transport, bgk(gas::hard_spheres(kn), skipping)), #{ accuracy: accuracy, tolerance: residual, rule: rule });
    let load = transport.flux(f, "square");
    results.push([kn, 2 * load.momentum[0], 2 * load.energy, f.grid.dofs, work.steps]);
    f.save(`${out}/knudsen_${short(kn)}.h5`);
}

print(results);
print(`drag without collisions: ${short(free_drag)}`);
results.save(`${out}/drag.csv`);
let kn = results["knudsen"];
let drag = lines([
    #{ x: kn, y: results["drag"], label: "asg-script", style: "marked" },
    #{ x: kn, y: kn.map(|kn| free_drag), label: "free flight", style: "dashed" },
], #{ title: "drag of the square", x_label: "Kn", x_log: true });
drag.save(`${out}/drag.png`);
let streamlines = linspace(0.1, 4.1, 9).map(|y| diagnostics::streamline(f, [-4.5, y]));
figures::maps(`${out}/flow`, `A stream of speed ${short(speed)} past a square, Kn = ${short(kn[-1])}`, [
    ["n", diagnostics::position_mesh(f, |p| p.n, 181), #{ title: "n" }],
    ["speed", diagnostics::position_mesh(f, kinetic::speed(), 181), #{ title: "|u|, with streamlines", overlay: streamlines }],
    ["theta", diagnostics::position_mesh(f, |p| p.theta, 181), #{ title: "θ" }],
], 3);
save_series(`${out}/fluid.xdmf`, [diagnostics::fluid_meshes(f, 91)]);

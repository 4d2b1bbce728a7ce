// Gas flows between two reservoirs through a slit in a plate, in 2x2v: how the flow rate depends on the rarefaction.
//
//   asg-script scripts/slit.rhai                                   a few seconds
//   asg-script scripts/slit.rhai --set thickness=1 --set delta=0   a thick plate, so that the slit is a channel; no collisions

import "std/diagnostics" as diagnostics;
import "std/experiment" as experiment;
import "std/figures" as figures;
import "std/kinetic" as kinetic;

let delta     = param("delta", [0, 0.3, 1, 3], "δ = νH/√(2θ) upstream, an inverse Knudsen number; or an array of them");
let ratio     = param("ratio", 0.5, "the pressure downstream over that upstream");
let thickness = param("thickness", 0, "of the plate; the slit's height H is 1");
let reach     = param("reach", 4, "how far the reservoirs extend beyond the slit");
let degree    = param("degree", 2, "polynomial degree");
let levels    = param("levels", [4, 3, 3, 3], "level caps");
let tolerance = param("tolerance", 3e-4, "relative tolerance of the grid");
let accuracy  = param("accuracy", 1e-3, "error of each steady state, as a share of its signal");
let residual  = param("residual", (), "a limit on ‖∂f/∂t‖/‖f‖ as well");
let out       = param("out", "out/slit", "output folder");

// A mirror at y = 0 stands for the lower half. The far sides of the upstream reservoir have a name, for their flux.
let top = 0.5 + reach;
let grid = sparse_grid(#{
    x: [[-reach, thickness + reach], [0, top]], v: [[-5, 5], [-5, 5]], degree: degree, levels: levels,
    solids: #{ plate: [[0, thickness], [0.5, top]], inlet: [[[-reach, -reach], [0, top]], [[-reach, 0], [top, top]]] },
});
let reservoir = |n| inflow(|p| maxwellian(n, [0, 0], 1));
let outlet = reservoir.call(ratio);
let transport = advection([outlet, [specular_wall(), outlet]], #{ plate: diffuse_wall(#{ theta: 1 }), inlet: reservoir.call(1) });
// A weak flow needs balanced boundaries, and a tolerance on its signal.
let is_weak = abs(1 - ratio) < 0.05;
if is_weak { transport = transport.balanced(); }
let rule = adaptivity(if is_weak { #{ signal: tolerance } } else { #{ rel: tolerance } });

// The rate is 1 for free flight through a thin plate. Each case starts from the flow of the one before.
let results = table(["delta", "rate", "dofs", "steps"]);
let f = grid.project(|p| maxwellian(if p.x < 0 { 1 } else { ratio }, [0, 0], 1), rule);
for δ in experiment::each(delta) {
    let stepper = if δ == 0 { ssp_rk2(transport) } else { imex2(transport, bgk(|p| sqrt(2) * δ * p.n)) };
    let work = f.settle(stepper, #{ accuracy: accuracy, tolerance: residual, rule: rule });
    results.push([δ, -2 * transport.flux(f, "inlet").mass * sqrt(2 * PI) / (1 - ratio), f.grid.dofs, work.steps]);
    f.save(`${out}/delta_${short(δ)}.h5`);
}

print(results);
results.save(`${out}/flow_rate.csv`);
let axes = #{ title: "flow rate, over that of free flight through a thin plate", x_label: "δ" };
lines(#{ x: results["delta"], y: results["rate"], style: "marked" }, axes).save(`${out}/flow_rate.png`);
let streamlines = linspace(0.1, 1.45, 8).map(|angle| diagnostics::streamline(f, [-0.95 * reach * cos(angle), 0.95 * reach * sin(angle)]));
figures::maps(`${out}/flow`, `Flow through a slit, δ = ${short(results["delta"][-1])}`, [
    ["n", diagnostics::position_mesh(f, |p| p.n, 181), #{ title: "n" }],
    ["speed", diagnostics::position_mesh(f, kinetic::speed(), 181), #{ title: "|u|, with streamlines", overlay: streamlines }],
    ["theta", diagnostics::position_mesh(f, |p| p.theta, 181), #{ title: "θ" }],
], 3);

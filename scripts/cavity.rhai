// The lid-driven cavity in 2x2v: a rarefied gas of hard spheres in a box whose top wall slides.
//
//   asg-script scripts/cavity.rhai                     about 20 s on two cores
//   asg-script scripts/cavity.rhai --set knudsen=1     more rarefied
//   asg-script scripts/cavity.rhai --set steady=true   the steady flow, and the drag of a slow lid beside known values

import "std/diagnostics" as diagnostics;
import "std/experiment" as experiment;
import "std/figures" as figures;
import "std/gas" as gas;
import "std/kinetic" as kinetic;

let knudsen   = param("knudsen", 0.1, "Knudsen number, as std/gas defines it");
let nu        = param("nu", gas::hard_spheres(knudsen), "collision frequency");
let prandtl   = param("prandtl", 2/3, "Prandtl number; 1 is BGK");
let speed     = param("speed", 0.3, "the lid's speed");
let degree    = param("degree", 2, "polynomial degree");
let levels    = param("levels", [4, 4, 4, 4], "level caps");
let tolerance = param("tolerance", 3e-4, "relative tolerance");
let weight    = param("weight", (), "refinement function");
let t_end     = param("t_end", 3, "end time");
let steady    = param("steady", false, "go straight to the steady flow");
let out       = param("out", "out/cavity", "output folder");
let resume    = param("resume", false, "go on from the last checkpoint");

let grid = sparse_grid(#{ x: [[0, 1], [0, 1]], v: [[-6, 6], [-6, 6]], degree: degree, levels: levels });
let rule = adaptivity(#{ rel: tolerance, refine: weight });
let wall = diffuse_wall(#{ theta: 1 });
let lid = diffuse_wall(#{ theta: 1, u: [speed, 0] });
let transport = advection([wall, [wall, lid]]).balanced();
let stepper = imex2(transport, shakhov(nu, prandtl));

let run = experiment::open(out, #{ resume: resume, snapshot_every: 1, record_every: 10 });
let f = run.start(|| grid.project(|p| maxwellian(1, [0, 0], 1), rule));
if steady { f.settle(stepper, #{ rule: rule }); }
while !steady && f.time < t_end {
    f.step_towards(stepper, t_end);
    f.adapt(rule);
    run.record(f);
}
run.finish(f);

// The drag is the mean shear stress on the lid, over nθ·U/√(2θ). The known values are for a slow lid under BGK, to 1.5 %.
let drags = table(["delta", "drag", "known"]);
if steady {
    print(`drag of this flow: ${short(-sqrt(2) * transport.flux(f, "y", "upper").momentum[0] / speed)}`);
    let creeping = advection([wall, [wall, diffuse_wall(#{ theta: 1, u: [1e-4, 0] })]]).balanced();
    let plain = full_grid(#{ x: [[0, 1], [0, 1]], v: [[-5, 5], [-5, 5]], degree: 3, levels: 2 });
    let g = plain.project(|p| maxwellian(1, [0, 0], 1));
    for row in [[0.1, 0.680], [1, 0.635], [10, 0.419]] {
        g.settle(imex2(creeping, bgk(sqrt(2) * row[0])));
        drags.push([row[0], -sqrt(2) * creeping.flux(g, "y", "upper").momentum[0] / 1e-4, row[1]]);
    }
    print(drags);
}

let streamlines = linspace(0.1, 0.64, 7).map(|y| diagnostics::streamline(f, [0.5, y]));
figures::maps(`${out}/cavity`, `Lid-driven cavity, Kn = ${short(knudsen)}, ${if steady { "steady" } else { `t = ${short(f.time)}` }}`, [
    ["speed", diagnostics::position_mesh(f, kinetic::speed(), 129), #{ title: "|u|, with streamlines", overlay: streamlines }],
    ["theta", diagnostics::position_mesh(f, |p| p.theta, 129), #{ title: "θ" }],
    ["n", diagnostics::position_mesh(f, |p| p.n, 129), #{ title: "n" }],
], 3);
save_series(`${out}/fluid.xdmf`, run.snapshots(|f| diagnostics::fluid_meshes(f, 65)));

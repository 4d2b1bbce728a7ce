// A double shear layer in 2x2v: a long periodic run near the fluid limit, in which the layers roll up.
//
//   asg-script scripts/shear.rhai                          to t = 1.5; about a minute on two cores
//   asg-script scripts/shear.rhai --set paper=true         to t = 12; about 15 minutes
//   asg-script scripts/shear.rhai --set phase_space=true   without hybrid interpolation; to t = 0.05, a minute or two

import "std/diagnostics" as diagnostics;
import "std/experiment" as experiment;
import "std/figures" as figures;
import "std/kinetic" as kinetic;

let paper       = param("paper", false, "the published end time");
let phase_space = param("phase_space", false, "interpolate M in phase space, and refine for it");
let nu          = param("nu", 1e4, "collision frequency");
let degree      = param("degree", 3, "polynomial degree");
let levels      = param("levels", if phase_space { [5, 5, 4, 4] } else { [5, 5, 2, 2] }, "level caps");
let tolerance   = param("tolerance", if phase_space { 1e-7 } else { 1e-5 }, "relative tolerance");
let weight      = param("weight", if phase_space { |p| p.M }, "refinement function");
let t_end       = param("t_end", if paper { 12 } else if phase_space { 0.05 } else { 1.5 }, "end time");
let out         = param("out", "out/shear", "output folder");
let resume      = param("resume", false, "go on from the last checkpoint");

let grid = sparse_grid(#{ x: [[0, 1], [0, 1]], v: [[-6, 6], [-6, 6]], degree: degree, levels: levels });
let interpolation = if phase_space { phase_space_interpolation() } else { hybrid_interpolation() };
let rule = adaptivity(#{ rel: tolerance, refine: weight, interpolation: if phase_space { interpolation } });
let stepper = imex2(advection(), bgk(nu, interpolation));

let run = experiment::open(out, #{ resume: resume, snapshot_every: 1, record_every: 20 });
let f = run.start(|| grid.project(|p| {
    let ux = 0.1 * tanh(30 * if p.y <= 0.5 { p.y - 0.25 } else { 0.75 - p.y });
    maxwellian(1, [ux, 0.005 * sin(2 * PI * p.x)], 1)
}, rule));
// The step is 1e-4 at level 5.
for dt in time_steps(f.time, t_end, 0.2688 * grid.max_dt) {
    f.step(stepper, dt);
    f.adapt(rule);
    run.record(f);
}
run.finish(f);

let fluid = diagnostics::fluid_meshes(f, 193);
figures::maps(`${out}/flow`, `Shear flow at t = ${short(f.time)}`, [
    ["n", fluid.n, #{ title: "n, with the position grid", overlay: [figures::centres(f.grid)] }],
    ["vorticity", diagnostics::position_mesh(f, kinetic::vorticity(), 193), #{ title: "vorticity" }],
    ["ux", fluid.ux, #{ title: "ux" }],
    ["uy", fluid.uy, #{ title: "uy" }],
], 2);
diagnostics::element_centres(f.grid).save(`${out}/grid.csv`);
save_series(`${out}/fluid.xdmf`, run.snapshots(|f| diagnostics::fluid_meshes(f, 129)));

let probe = f.fluid([0.6 * cos(PI / 5), 0.6 * sin(PI / 5)]);
print(`at r = 0.6, angle π/5: n = ${short(probe.n)}, ux = ${short(probe.u[0])}`);

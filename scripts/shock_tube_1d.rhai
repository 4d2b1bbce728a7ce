// A first example: the Sod shock tube in 1x1v, beside the Euler solution.
//
//   asg-script scripts/shock_tube_1d.rhai               a second or two
//   asg-script scripts/shock_tube_1d.rhai --set nu=10   a rarefied gas

import "std/diagnostics" as diagnostics;
import "std/experiment" as experiment;
import "std/figures" as figures;
import "std/profiles" as profiles;

let nu        = param("nu", 1000, "collision frequency");
let degree    = param("degree", 2, "polynomial degree");
let levels    = param("levels", [7, 6], "level caps");
let tolerance = param("tolerance", 1e-5, "absolute tolerance");
let weight    = param("weight", |p| 0.1 * p.M, "refinement function");
let t_end     = param("t_end", 0.15, "end time");
let out       = param("out", "out/shock_tube_1d", "output folder");
let resume    = param("resume", false, "go on from the last checkpoint");

// Dense gas in the middle, thin gas outside.
fn gas(r) {
    let s = profiles::smoothstep(0.37, 0.43, r);
    #{ n: 1 - 0.875 * s, theta: 1 - 0.2 * s }
}

let grid = sparse_grid(#{ x: [[-1, 1]], v: [[-6, 6]], degree: degree, levels: levels });
let rule = adaptivity(#{ abs: tolerance, refine: weight });
let stepper = imex2(advection(inflow(|p| maxwellian(0.125, [0], 0.8))), bgk(nu));

let run = experiment::open(out, #{ resume: resume, snapshot_every: 0.05 });
let f = run.start(|| grid.project(|p| maxwellian(gas(abs(p.x)).n, [0], gas(abs(p.x)).theta), rule));
while f.time < t_end {
    f.step_towards(stepper, t_end);
    f.adapt(rule);
    run.record(f);
}
run.finish(f);

figures::profiles(`${out}/profile`, `Shock tube, ν = ${short(nu)}`, run.snapshots(|f| #{
    time: f.time,
    kinetic: diagnostics::ray(f, [1], linspace(0, 1, 401)),
    euler: radial_euler(|r| gas(r), f.time, #{ dx: 1, dv: 1, radius: 1, cells: 800 }),
}), ["n", "u_r", "theta"]);
let phase_space = f.sample_mesh(|p| p.f, #{ x: linspace(-1, 1, 201), vx: linspace(-6, 6, 121) });
figures::maps(`${out}/phase_space`, "", [["f", phase_space, #{ title: `f at t = ${short(f.time)}` }]], 1);

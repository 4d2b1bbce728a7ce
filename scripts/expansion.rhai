// A bump of density spreads out in a periodic box, in 2x2v or 3x3v.
//
//   asg-script scripts/expansion.rhai                                       2x2v as published; 5 s on two cores
//   asg-script scripts/expansion.rhai --set dimensions=3                    3x3v, coarse; two minutes
//   asg-script scripts/expansion.rhai --set dimensions=3 --set paper=true   3x3v as published; 32 minutes and 2.5 GB

import "std/diagnostics" as diagnostics;
import "std/experiment" as experiment;
import "std/figures" as figures;
import "std/kinetic" as kinetic;
import "std/profiles" as profiles;

let d         = param("dimensions", 2, "position and velocity dimensions: 2 or 3");
let paper     = param("paper", false, "the published resolution");
let nu        = param("nu", if d == 2 { 10 } else { 1000 }, "collision frequency");
let degree    = param("degree", 3, "polynomial degree");
let levels    = param("levels", if d == 2 { [5, 5, 3, 3] } else if paper { [6, 6, 6, 3, 3, 3] } else { [4, 4, 4, 2, 2, 2] }, "level caps");
let tolerance = param("tolerance", if d == 2 { 1e-5 } else if paper { 5e-6 } else { 5e-5 }, "relative tolerance");
let weight    = param("weight", (), "refinement function");
let t_end     = param("t_end", if d == 2 { 0.75 } else { 1 }, "end time");
let out       = param("out", "out/expansion", "output folder");
let resume    = param("resume", false, "go on from the last checkpoint");
if d !in [2, 3] { throw `dimensions must be 2 or 3, not ${d}`; }

let grid = sparse_grid(#{ x: profiles::repeat([-3, 3], d), v: profiles::repeat([-6, 6], d), degree: degree, levels: levels });
let rule = adaptivity(#{ rel: tolerance, refine: weight });
let stepper = imex2(advection(), bgk(nu));

let run = experiment::open(out, #{ resume: resume, snapshot_every: if d == 2 { 0.25 } else { 0.5 } });
let f = run.start(|| grid.project(profiles::expansion(d), rule));
// The published steps, 2e-3 at level 5 in 2x2v and 1/1350 at level 6 in 3x3v, exceed `f.stable_dt`. They pass as no element is finest in all positions at once.
for dt in time_steps(f.time, t_end, grid.max_dt * if d == 2 { 0.896 } else { 224 / 225 }) {
    f.step(stepper, dt);
    f.adapt(rule);
    run.record(f);
}
run.finish(f);

save_series(`${out}/fluid.xdmf`, run.snapshots(|f| diagnostics::fluid_meshes(f, if d == 2 { 129 } else { 33 })));
if d == 2 {
    figures::maps(`${out}/fluid`, `Expansion at t = ${short(f.time)}`, [
        ["n", diagnostics::position_mesh(f, |p| p.n, 161), #{ title: "n" }],
        ["speed", diagnostics::position_mesh(f, kinetic::speed(), 161), #{ title: "|u|" }],
        ["theta", diagnostics::position_mesh(f, |p| p.theta, 161), #{ title: "θ" }],
    ], 3);
} else {
    figures::maps(`${out}/column_density`, "∫ n dz", run.snapshots(|f| {
        let column = diagnostics::position_mesh(f.moments()[0].marginal("z"), |p| p.f, 161);
        [`t=${short(f.time)}`, column, #{ title: `t = ${short(f.time)}` }]
    }), 3);
    let far = 1 / profiles::expansion_volume(3);
    figures::profiles(`${out}/profile`, `Expansion in 3x3v, ν = ${short(nu)}`, run.snapshots(|f| #{
        time: f.time,
        kinetic: diagnostics::ray(f, [0.2939, 0.5090, 0.8090], linspace(0, 3, 301)),
        euler: radial_euler(|r| #{ n: far * (1 + 0.25 * exp(-8 * r * r)), theta: 1 }, f.time, #{ dx: 3, dv: 3, radius: 3 }),
    }), ["n", "u_r", "theta"]);
}

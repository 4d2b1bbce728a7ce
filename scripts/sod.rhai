// The radial Sod shock tube in 2x2v: a dense disc of gas expands into a thin one.
//
//   asg-script scripts/sod.rhai                    near the fluid limit; about a minute on two cores
//   asg-script scripts/sod.rhai --set nu=10        a rarefied gas, as with nu=1; one to two minutes
//   asg-script scripts/sod.rhai --set paper=true   the published resolution; 25 minutes
//
// The published resolution takes 35 minutes with nu=10, and an hour and 6 GB with nu=1.
//
// If you only need the moments at nu=10, this coarser set-up gives them in seconds:
//
//   asg-script scripts/sod.rhai --set nu=10 --set degree=3 --set 'levels=[4,4,3,3]' --set 'weight=()' \
//       --set oversample=3 --set unphysical=skip --set scheme=imex2

import "std/diagnostics" as diagnostics;
import "std/experiment" as experiment;
import "std/figures" as figures;
import "std/profiles" as profiles;

let paper      = param("paper", false, "the published resolution");
let nu         = param("nu", 1000, "collision frequency");
let degree     = param("degree", 2, "polynomial degree");
let levels     = param("levels", if paper { 8 } else { 6 }, "level caps");
let tolerance  = param("tolerance", if paper { 1e-5 } else { 1e-4 }, "absolute tolerance");
let weight     = param("weight", if nu >= 100 { |p| 0.1 * p.M } else { |p| 0.1 * p.M / p.n }, "refinement function");
let floor      = param("theta_floor", (), "temperature floor, such as 0.1; levels below 6 need one");
let unphysical = param("unphysical", "error", "or \"skip\": no collisions at nodes whose moments no gas could have");
let oversample = param("oversample", 0, "extra position levels on which the start is built");
let scheme     = param("scheme", "paper", "\"imex2\", \"ars222\" or \"ars443\", each with its stable step, or \"paper\": imex2 with the published step");
let t_end      = param("t_end", 0.15, "end time");
let out        = param("out", "out/sod", "output folder");
let resume     = param("resume", false, "go on from the last checkpoint");

fn gas(r) {
    let s = profiles::smoothstep(0.39, 0.41, r);
    #{ n: 1 - 0.875 * s, theta: 1 - 0.2 * s }
}

let grid = sparse_grid(#{ x: [[-1, 1], [-1, 1]], v: [[-6, 6], [-6, 6]], degree: degree, levels: levels });
let rule = adaptivity(#{ abs: tolerance, refine: weight, theta_floor: floor, unphysical: unphysical });
let outside = inflow(|p| maxwellian(0.125, [0, 0], 0.8));
let collide = bgk(nu, hybrid_interpolation(#{ theta_floor: floor, unphysical: unphysical }));
let stepper = Fn(if scheme == "paper" { "imex2" } else { scheme }).call(advection(outside), collide);

let run = experiment::open(out, #{ resume: resume, snapshot_every: 0.05 });
let f = run.start(|| grid.project(|p| {
    let state = gas(hypot(p.x, p.y));
    maxwellian(state.n, [0, 0], state.theta)
}, rule, #{ oversample: oversample }));
if scheme == "paper" {
    for dt in time_steps(f.time, t_end, 0.768 * grid.max_dt) { f.step(stepper, dt); f.adapt(rule); run.record(f); }
} else {
    while f.time < t_end { f.step_towards(stepper, t_end); f.adapt(rule); run.record(f); }
}
run.finish(f);

// The fluid along the ray at angle π/5, beside the Euler solution.
let ray = [cos(PI / 5), sin(PI / 5)];
figures::profiles(`${out}/profile`, `Sod shock tube, ν = ${short(nu)}`, run.snapshots(|f| #{
    time: f.time,
    kinetic: diagnostics::ray(f, ray, linspace(0, 1, 401)),
    euler: radial_euler(|r| gas(r), f.time, #{ dx: 2, dv: 2, radius: 1 }),
}), ["n", "speed", "theta"]);
figures::position_grid(`${out}/grid`, f.grid);
save_series(`${out}/fluid.xdmf`, run.snapshots(|f| diagnostics::fluid_meshes(f, 129)));

let radii = if nu >= 100 { [0.3, 0.5125, 0.6, 0.685] } else if nu > 1 { [0.3, 0.5, 0.7] } else { [0.5] };
if nu > 0 { figures::velocity_planes(`${out}/velocity`, f, nu, ray, radii); }
print(diagnostics::ray(f, ray, [0.2, 0.3, 0.4, 0.5125, 0.6, 0.685]));

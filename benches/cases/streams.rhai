// Two streams in 1x1v, on a full grid or one that adapts.
import "report" as report;

let levels    = param("levels", 7, "level caps");
let tolerance = param("tolerance", (), "absolute tolerance; () for a full grid");
let steps     = param("steps", 200, "number of steps");

let box = #{ x: [[-2 * PI, 2 * PI]], v: [[-2 * PI, 2 * PI]], degree: 2, levels: levels };
let streams = |p| (1 - cos(p.x / 2) / 2) * p.vx**2 * maxwellian(1, [0], 0.5);
let stepper = ssp_rk2(advection() + electric_force());
if tolerance == () {
    let f = full_grid(box).project(streams);
    for step in 0..steps { f.step(stepper, 2e-3); }
    report::json(f, statistics().seconds, statistics().dof_steps);
} else {
    let rule = adaptivity(#{ abs: tolerance });
    report::run(sparse_grid(box).project(streams, rule), stepper, rule, 2e-3, steps);
}

// How the error of the 2x2v expansion falls with the tolerance, measured against a full grid that is one level finer.
//
//   asg-script scripts/expansion_errors.rhai                    coarse grids; about a minute on two cores
//   asg-script scripts/expansion_errors.rhai --set paper=true   a reference of 268 M DoFs; 7 GB and two hours
//
// With `--set paper=true --set reference_tolerance=1e-8` the reference has an adaptive grid instead of a full one,
// and the study takes 4 minutes.

import "std/diagnostics" as diagnostics;
import "std/experiment" as experiment;
import "std/profiles" as profiles;

let paper      = param("paper", false, "the published resolution");
let nu         = param("nu", 10, "collision frequency");
let degree     = param("degree", 3, "polynomial degree");
let levels     = param("levels", if paper { [5, 5, 3, 3] } else { [3, 3, 3, 3] }, "level caps of the adaptive runs");
let tolerance  = param("tolerance", if paper { 1e-6 } else { 1e-5 }, "the tightest relative tolerance; the others rise to 1e-2 by half decades");
let shortcut   = param("reference_tolerance", (), "adapt the reference to this tolerance, in place of a full grid");
let weight     = param("weight", (), "refinement function");
let t_end      = param("t_end", 0.75, "end time");
let out        = param("out", "out/expansion_errors", "output folder");
let resume     = param("resume", false, "go on from the reference's last checkpoint");

let box = #{ x: [[-3, 3], [-3, 3]], v: [[-6, 6], [-6, 6]], degree: degree };
let grid = sparse_grid(box + #{ levels: levels });
let stepper = imex2(advection(), bgk(nu));
let published_step = 0.896 * grid.max_dt;
// On coarser grids the published share of max_dt is unstable at tight tolerances.
let step = if paper { published_step } else { 0.6 * grid.max_dt };

let run = experiment::open(`${out}/reference`, #{ resume: resume });
let finer = box + #{ levels: grid.levels.map(|level| level + 1) };
let tight = if shortcut != () { adaptivity(#{ rel: shortcut }) };
let reference = run.start(|| {
    if tight == () { full_grid(finer).project(profiles::expansion(2)) } else { sparse_grid(finer).project(profiles::expansion(2), tight) }
});
for dt in time_steps(reference.time, t_end, published_step / 4) {
    reference.step(stepper, dt);
    if tight != () { reference.adapt(tight); }
    run.record(reference);
}
run.finish(reference);

let quantities = ["f", "density", "momentum", "energy"];
let errors = table(["tolerance", "dofs"] + quantities);
let f = ();
for i in range(max(0, round(2 * log10(1e-2 / tolerance)).to_int()), -1, -1) {
    let relative = tolerance * 10**(i / 2);
    let rule = adaptivity(#{ rel: relative, refine: weight });
    f = grid.project(profiles::expansion(2), rule);
    for dt in time_steps(0, t_end, step) {
        f.step(stepper, dt);
        f.adapt(rule);
    }
    let error = diagnostics::errors(f, reference);
    errors.push([relative, f.grid.dofs] + quantities.map(|name| error[name]));
}

print(errors);
f.save(`${out}/final.h5`);
errors.save(`${out}/errors.csv`);
let series = quantities.map(|name| #{ x: errors["dofs"], y: errors[name], label: name, style: "marked" });
series.push(#{ x: errors["dofs"], y: errors["tolerance"], label: "tolerance", style: "dashed", colour: 6 });
lines(series, #{ title: `Expansion at t = ${short(t_end)}`, x_label: "DoFs", y_label: "relative L2 error", x_log: true, y_log: true })
    .save(`${out}/errors.png`);

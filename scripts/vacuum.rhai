// A cloud of gas expands into vacuum in 2x2v. It is near the fluid limit inside, and in free flight at its edge.
//
//   asg-script scripts/vacuum.rhai              about 10 s on two cores
//   asg-script scripts/vacuum.rhai --set nu=0   without collisions

import "std/diagnostics" as diagnostics;
import "std/experiment" as experiment;
import "std/figures" as figures;

let nu        = param("nu", 100, "collision frequency at unit density");
let widths    = param("widths", [0.1, 0.25], "the cloud's standard deviations along x and y");
let degree    = param("degree", 3, "polynomial degree");
let levels    = param("levels", [5, 4, 4, 3], "level caps");
let tolerance = param("tolerance", 3e-5, "absolute tolerance");
let t_end     = param("t_end", 0.4, "end time");
let out       = param("out", "out/vacuum", "output folder");
let resume    = param("resume", false, "go on from the last checkpoint");

let grid = sparse_grid(#{ x: [[-2, 2], [-2, 2]], v: [[-6, 6], [-6, 6]], degree: degree, levels: levels });
let rule = adaptivity(#{ abs: tolerance });
// Where there is no gas, the moments are noise.
let stepper = imex2(advection(outflow()), bgk(|p| nu * p.n, hybrid_interpolation(#{ unphysical: "skip" })));

let cloud = |p| maxwellian(exp(-((p.x / widths[0])**2 + (p.y / widths[1])**2) / 2), [0, 0], 1);
let run = experiment::open(out, #{ resume: resume, snapshot_every: t_end / 2 });
let f = run.start(|| grid.project(cloud, rule));
while f.time < t_end {
    f.step_towards(stepper, t_end);
    f.adapt(rule);
    run.record(f);
}
run.finish(f);

// The mean square of the position that is left when the other is integrated away.
fn mean_square(f, across) {
    let density = f.moments()[0].marginal(across);
    let points = linspace(-2, 2, 2001);
    points.reduce(|sum, x| sum + x**2 * density.at([x]), 0) * (points[1] - points[0]) / density.integral()
}

// Collisions turn energy towards the short axis. Whatever they do, the virial theorem gives ⟨r²⟩ = ⟨r²⟩₀ + 2t².
let sizes = table(["t", "⟨x²⟩", "⟨y²⟩", "⟨r²⟩", "virial theorem"]);
sizes.rows = run.snapshots(|f| {
    let squares = [mean_square(f, "y"), mean_square(f, "x")];
    [f.time] + squares + [squares[0] + squares[1], widths[0]**2 + widths[1]**2 + 2 * f.time**2]
});
print(sizes);
sizes.save(`${out}/sizes.csv`);
figures::maps(`${out}/density`, `The density of a cloud in vacuum, ν = ${short(nu)} n`, run.snapshots(|f| {
    [`t=${short(f.time)}`, diagnostics::position_mesh(f.moments()[0], |p| p.f, 161), #{ title: `t = ${short(f.time)}`, diverging: false }]
}), 3);

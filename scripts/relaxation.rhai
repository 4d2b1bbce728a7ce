// What one stiff collision step does to the moments in 3x3v, with hybrid and with phase-space interpolation.
//
//   asg-script scripts/relaxation.rhai                    tolerance 1e-3; a few seconds
//   asg-script scripts/relaxation.rhai --set paper=true   tolerances 1e-3 and 1e-5; under a minute, and 3 GB

import "std/diagnostics" as diagnostics;
import "std/experiment" as experiment;
import "std/profiles" as profiles;

let paper     = param("paper", false, "both published tolerances");
let nu        = param("nu", 1e7, "collision frequency");
let degree    = param("degree", [1, 2, 3], "polynomial degree, or an array of them");
let levels    = param("levels", 6, "level caps");
let tolerance = param("tolerance", if paper { [1e-3, 1e-5] } else { 1e-3 }, "relative tolerance, or an array of them");
let out       = param("out", "out/relaxation", "output folder");

fn beams(v, mean_1, sigma_1, mean_2, sigma_2) {
    (profiles::bell(mean_1, sigma_1, v) + profiles::bell(mean_2, sigma_2, v)) / 2
}
let start = |p| (1 + 0.2 * sin(3 * p.x)) * (1 + 0.3 * cos(5 * p.y)) * (1 + 0.25 * sin(4.5 * p.z))
    * beams(p.vx, 2, 0.6, -1, 1.4) * beams(p.vy, 1.5, 0.7, -2, 1.2) * beams(p.vz, 0.5, 0.5, -0.5, 1);

// The paper's table at levels 6, by degree and tolerance.
let published = #{
    "1, 0.001": [17004, 6.02e-15, 6.84e-15, 7.69e-3, 1.06e-2, 6.46e-2, 3.57e-2],
    "1, 1e-5": [481226, 7.06e-15, 8.42e-15, 4.64e-3, 1.65e-3, 7.09e-3, 8.55e-3],
    "2, 0.001": [4414, 4.25e-15, 8.35e-16, 5.43e-15, 3.01e-2, 5.60e-2, 8.81e-2],
    "2, 1e-5": [66764, 5.79e-15, 2.52e-15, 1.03e-14, 1.55e-3, 5.82e-3, 7.72e-3],
    "3, 0.001": [1715, 4.03e-15, 6.02e-16, 2.52e-15, 1.56e-3, 1.01e-2, 8.04e-3],
    "3, 1e-5": [17051, 3.91e-15, 1.16e-15, 3.08e-15, 1.38e-3, 5.64e-3, 7.44e-3],
};

let results = table();
results["relative L2 change"] = ["elements", "hybrid: density", "hybrid: x-momentum", "hybrid: energy",
                                 "phase-space: density", "phase-space: x-momentum", "phase-space: energy"];
let f = ();
for k in experiment::each(degree) {
    for relative in experiment::each(tolerance) {
        let grid = sparse_grid(#{ x: profiles::repeat([-1, 1], 3), v: profiles::repeat([-6, 6], 3), degree: k, levels: levels });
        let before = grid.project(start, adaptivity(#{ rel: relative }));
        let column = [before.grid.elements];
        for interpolation in [hybrid_interpolation(), phase_space_interpolation()] {
            f = before;
            f.step(backward_euler(bgk(nu, interpolation)), 1);
            for i in [0, 1] { column.push(diagnostics::relative_error(f.moments()[i], before.moments()[i])); }
            // The published changes of the energy are relative to its norm after the step.
            column.push(diagnostics::relative_error(before.moments()[4], f.moments()[4]));
        }
        let key = `${k}, ${short(relative)}`;
        results[`k = ${key}`] = column;
        if key in published && levels == 6 && nu == 1e7 { results[`paper ${key}`] = published[key]; }
    }
}

print(results);
results.save(`${out}/relaxation.csv`);
f.save(`${out}/final.h5`);

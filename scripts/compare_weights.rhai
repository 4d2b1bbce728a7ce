// A comparison of refinement weights on a shock tube in 1x1v: the error of each, plotted against its cost.
//
//   asg-script scripts/compare_weights.rhai                                              a few seconds; the reference is cached
//   asg-script scripts/compare_weights.rhai --set 'weight=|p| 0.1 * p.M / sqrt(p.n)'     adds a weight of your own

import "std/profiles" as profiles;
import "std/refinement" as refinement;

let nu         = param("nu", 100, "collision frequency");
let degree     = param("degree", 2, "polynomial degree");
let levels     = param("levels", 6, "level caps; the reference has one more");
let weight     = param("weight", (), "a weight of your own, to add to the others");
let weights    = param("weights", #{
    "none": (),
    "0.1 M": |p| 0.1 * p.M,
    "0.1 M/n": |p| 0.1 * p.M / p.n,
    "f - M": |p| p.f - p.M,
}, "the weights, by name");
let tolerances = param("tolerances", [3e-3, 1e-3, 3e-4, 1e-4], "absolute tolerances");
let t_end      = param("t_end", 0.15, "end time");
let out        = param("out", "out/compare_weights", "output folder");
if weight != () { weights.yours = weight; }

let shock_tube = |settings| {
    let grid = sparse_grid(#{ x: [[-1, 1]], v: [[-6, 6]], degree: degree, levels: settings.levels });
    let rule = adaptivity(#{ abs: settings.tolerance, refine: settings.weight, theta_floor: 0.05 });
    let stepper = imex2(advection(inflow(|p| maxwellian(0.125, [0], 0.8))), bgk(nu, hybrid_interpolation(#{ theta_floor: 0.05 })));
    let f = grid.project(|p| {
        let s = profiles::smoothstep(0.3, 0.5, abs(p.x));
        maxwellian(1 - 0.875 * s, [0], 1 - 0.2 * s)
    }, rule);
    // The reference's step for all runs, so that only the grids differ.
    for dt in time_steps(0, t_end, settings.dt) {
        f.step(stepper, dt);
        f.adapt(rule);
    }
    f
};

let caps = sparse_grid(#{ x: [[-1, 1]], v: [[-6, 6]], degree: degree, levels: levels });
let results = refinement::compare(shock_tube, #{
    weights: weights,
    tolerances: tolerances,
    settings: #{ levels: caps.levels, dt: 0.45 * caps.max_dt },
    reference: #{ levels: caps.levels.map(|level| level + 1), tolerance: 1e-7, weight: |p| 0.1 * p.M },
    out: out,
});
print(results);
print(`figure: ${out}/comparison.png`);

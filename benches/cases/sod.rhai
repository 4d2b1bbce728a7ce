// The reduced Sod run, or the start of a larger one.
import "std/profiles" as profiles;
import "report" as report;

let levels    = param("levels", 6, "level caps");
let tolerance = param("tolerance", 1e-4, "absolute tolerance");
let weight    = param("weight", |p| 0.1 * p.M, "refinement function; () for none");
let steps     = param("steps", 375, "number of steps");
let patches   = param("patches", 1, "patches along each position");
let save      = param("save", false, "save the result");

let grid = sparse_grid(#{ x: [[-1, 1], [-1, 1]], v: [[-6, 6], [-6, 6]], degree: 2, levels: levels, patches: patches });
let rule = adaptivity(#{ abs: tolerance, refine: weight });
let f = grid.project(|p| {
    let s = profiles::smoothstep(0.39, 0.41, hypot(p.x, p.y));
    maxwellian(1 - 0.875 * s, [0, 0], 1 - 0.2 * s)
}, rule);
f = report::run(take(f), imex2(advection(inflow(|p| maxwellian(0.125, [0, 0], 0.8))), bgk(1000)), rule, 0.768 * grid.max_dt, steps);
if save { f.save(`${temp_dir()}/f.h5`); }

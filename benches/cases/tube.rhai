// A shock tube with one position. By default it is 1x1v with a few thousand DoFs.
import "std/profiles" as profiles;
import "report" as report;

let levels    = param("levels", [6, 5], "level caps, which set the number of velocities");
let tolerance = param("tolerance", 1e-4, "absolute tolerance");
let steps     = param("steps", 2000, "number of steps");

let dv = levels.len() - 1;
let grid = sparse_grid(#{ x: [[-1, 1]], v: profiles::repeat([-6, 6], dv), degree: 2, levels: levels });
let rule = adaptivity(#{ abs: tolerance });
let f = grid.project(|p| maxwellian(1 - 0.5 * profiles::smoothstep(0.3, 0.5, abs(p.x)), profiles::repeat(0, dv), 1), rule);
report::run(take(f), imex2(advection(), bgk(100)), rule, 1e-4, steps);

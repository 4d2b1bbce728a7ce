// A 1x1v shock tube of a few thousand DoFs, where waking threads would cost more than it gains.
import "std/profiles" as profiles;
import "report" as report;

let grid = sparse_grid(#{ x: [[-1, 1]], v: [[-6, 6]], degree: 2, levels: [6, 5] });
let rule = adaptivity(#{ abs: 1e-4 });
let f = grid.project(|p| maxwellian(1 - 0.5 * profiles::smoothstep(0.3, 0.5, abs(p.x)), [0], 1), rule);
report::run(take(f), imex2(advection(), bgk(100)), rule, 1e-4, 2000);

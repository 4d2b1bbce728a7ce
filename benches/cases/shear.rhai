// The first 1000 steps of the shear flow.
import "report" as report;

let grid = sparse_grid(#{ x: [[0, 1], [0, 1]], v: [[-6, 6], [-6, 6]], degree: 3, levels: [5, 5, 2, 2] });
let rule = adaptivity(#{ rel: 1e-5 });
let f = grid.project(|p| maxwellian(1, [0.1 * tanh(30 * min(p.y - 0.25, 0.75 - p.y)), 0.005 * sin(2 * PI * p.x)], 1), rule);
report::run(take(f), imex2(advection(), bgk(1e4)), rule, 1e-4, 1000);

// Many patches of a few elements each, for the cost of the layout.
import "report" as report;

let patches = param("patches", 10000, "number of patches");

let grid = sparse_grid(#{ x: [[0, 1]], v: [[-6, 6]], degree: 2, levels: [0, 2], patches: patches });
let rule = adaptivity(#{ abs: 1e-9 });
let f = grid.project(|p| maxwellian(1 + 0.2 * sin(2 * PI * p.x), [0], 1));
report::run(take(f), imex2(advection(), bgk(10)), rule, 0.5 * grid.max_dt, 3);

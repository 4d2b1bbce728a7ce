// The cost of a step of the higher-order steppers against one of `imex2`.
import "std/profiles" as profiles;
import "report" as report;

let box = #{ x: [[-3, 3], [-3, 3]], v: [[-6, 6], [-6, 6]], degree: 3, levels: [5, 5, 3, 3] };
let f = sparse_grid(box).project(profiles::expansion(2), adaptivity(#{ rel: 1e-5 }));
let ratios = report::ratios(f, [imex2(advection(), bgk(10)), ars222(advection(), bgk(10)), ars443(advection(), bgk(10))], 12);
print(`${f.grid.dofs} DoFs: ars222 ${ratios[0]}, ars443 ${ratios[1]}`);

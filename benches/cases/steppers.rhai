// The cost of a step of the higher-order steppers against one of `imex2`, and the steps that `settle` saves.
import "std/gas" as gas;
import "std/profiles" as profiles;
import "report" as report;

let box = #{ x: [[-3, 3], [-3, 3]], v: [[-6, 6], [-6, 6]], degree: 3, levels: [5, 5, 3, 3] };
let f = sparse_grid(box).project(profiles::expansion(2), adaptivity(#{ rel: 1e-5 }));
let ratios = report::ratios(f, [imex2(advection(), bgk(10)), ars222(advection(), bgk(10)), ars443(advection(), bgk(10))], 12);
print(`${f.grid.dofs} DoFs: ars222 ${ratios[0]}, ars443 ${ratios[1]}`);

// Hard spheres between a hot and a cold plate, to a residual of 1e-7.
let grid = full_grid(#{ x: [[0, 1]], v: [[-6, 6], [-6, 6]], degree: 2, levels: [4, 3, 0] });
let plates = advection([[diffuse_wall(#{ theta: 1.05 }), diffuse_wall(#{ theta: 0.95 })]]);
let steps = table(["knudsen", "marching", "settle", "ratio"]);
for knudsen in [0.01, 0.1, 1] {
    let stepper = imex2(plates, bgk(gas::hard_spheres(knudsen)));
    let counts = [false, true].map(|accelerate| grid.project(|p| maxwellian(1, [0, 0], 1)).settle(stepper, #{ accelerate: accelerate }).steps);
    steps.push([knudsen] + counts + [counts[0] / counts[1]]);
}
print(steps);

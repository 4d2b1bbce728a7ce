// Steps on the grid of a developed lid-driven cavity, with or without its walls and its collision model.
import "std/gas" as gas;
import "report" as report;

let walls = param("walls", true, "diffuse walls, else periodic boundaries");
let steps = param("steps", 600, "steps that develop the grid first; it stops growing after about 550");
let model = param("model", "constant", "constant, variable or shakhov");

let grid = sparse_grid(#{ x: [[0, 1], [0, 1]], v: [[-6, 6], [-6, 6]], degree: 2, levels: 4 });
let rule = adaptivity(#{ rel: 3e-4 });
let wall = diffuse_wall(#{ theta: 1 });
let cavity = advection([wall, [wall, diffuse_wall(#{ theta: 1, u: [0.3, 0] })]]);
let f = grid.project(|p| maxwellian(1, [0, 0], 1), rule);
for step in 0..steps {
    f.step(imex2(cavity, shakhov(gas::hard_spheres(0.1), 2/3)), 0.9 * grid.max_dt);
    f.adapt(rule);
}

let collisions = #{ constant: bgk(12.5), variable: bgk(gas::hard_spheres(0.1)), shakhov: shakhov(gas::hard_spheres(0.1), 2/3) };
let stepper = imex2(if walls { cavity } else { advection() }, collisions[model]);
let clock = timestamp();
for step in 0..300 { f.step(stepper, 1e-5); }
report::json(f, clock.elapsed, 300 * f.grid.dofs);

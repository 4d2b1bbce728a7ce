// What walls and the collision models cost, on the grids of the lid-driven cavity. The differences are
// smaller than the machine's drift between processes, so the steppers take turns within this one.
import "std/gas" as gas;
import "report" as report;

let grid = sparse_grid(#{ x: [[0, 1], [0, 1]], v: [[-6, 6], [-6, 6]], degree: 2, levels: 4 });
let rule = adaptivity(#{ rel: 3e-4 });
let wall = diffuse_wall(#{ theta: 1 });
let walls = advection([wall, [wall, diffuse_wall(#{ theta: 1, u: [0.3, 0] })]]);
let nu = gas::hard_spheres(0.1);
let steppers = [imex2(advection(), bgk(12.5)), imex2(walls, bgk(12.5)), imex2(advection(), bgk(nu)), imex2(advection(), shakhov(nu, 2/3))];

let ratios = table(["DoFs", "walls", "variable nu", "Shakhov with a variable nu"]);
let f = grid.project(|p| maxwellian(1, [0, 0], 1), rule);
// The grid stops growing after about 550 steps.
for last in [200, 600] {
    while f.steps < last {
        f.step(imex2(walls, shakhov(nu, 2/3)), 0.9 * grid.max_dt);
        f.adapt(rule);
    }
    ratios.push([f.grid.dofs] + report::ratios(f, steppers, 60));
}
print(ratios);

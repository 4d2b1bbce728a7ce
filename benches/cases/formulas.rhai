// What formulas add to a BGK step between uniform walls, on fixed grids, and how long a table takes to project.
import "std/diagnostics" as diagnostics;
import "std/profiles" as profiles;
import "report" as report;

let wall = diffuse_wall(#{ theta: 1 });
let costs = table();
for shape in [[2, 2, 2, 5], [2, 2, 2, 7], [2, 3, 3, 4]] {
    let rest = profiles::repeat(0, shape[1]);
    let walls = advection(wall);
    let terms = [
        ["a steady source", walls + source(|p| sin(p.x * p.y) * p.vy * maxwellian(1, rest, 1))],
        ["one wall with a steady θ(y)", advection([[diffuse_wall(#{ theta: |p| 1 + p.y / 4 }), wall], wall])],
        ["four walls with a steady θ(x, y)", advection(diffuse_wall(#{ theta: |p| 1 + (p.x + p.y) / 4 }))],
        ["steady inflow with θ(x, y)", advection(inflow(|p| maxwellian(1, rest, 1 + (p.x + p.y) / 4)))],
        ["a polynomial times p.M", walls + source(|p| (p.vy - p.uy) / p.theta * p.M)],
        ["a sponge", walls + source(|p| p.x * (maxwellian(1, rest, 1) - p.f))],
        ["half of p.M", walls + source(|p| if p.vx > 0 { p.M } else { 0 })],
    ];
    let grid = sparse_grid(#{ x: profiles::repeat([0, 1], shape[0]), v: profiles::repeat([-6, 6], shape[1]), degree: shape[2], levels: shape[3] });
    let steppers = ([walls] + terms.map(|term| term[1])).map(|explicit| imex2(explicit, bgk(10)));
    costs["with"] = terms.map(|term| term[0]);
    costs[`${shape[0]}x${shape[1]}v, ${grid.dofs} DoFs`] = report::ratios(grid.project(|p| maxwellian(1, rest, 1)), steppers, 15);
}
print(costs);

let data = table();
data["x"] = linspace(1, 0, 10000);
data["n"] = linspace(1, 2, 10000);
let grid = sparse_grid(#{ x: [[0, 1]], v: [[-6, 6], [-6, 6], [-6, 6]], degree: 2, levels: 6 });
let clock = timestamp();
grid.project(|p| maxwellian(diagnostics::look_up(data, "n", "x", p.x), [0, 0, 0], 1));
print(`a density from a table of 10,000 rows, in 1x3v with ${grid.dofs} DoFs: ${short(clock.elapsed)} s`);

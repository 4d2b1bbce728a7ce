// The cost of a step of `imex2` with BGK and a force, against one without.
import "std/profiles" as profiles;
import "report" as report;

let costs = table(["grid", "dofs", "constant, 1 component", "constant, all", "varying, all", "electric"]);
for setting in [[2, 3, [5, 5, 3, 3], 1e-5], [2, 2, [6, 6, 4, 4], 1e-5], [3, 2, [4, 4, 4, 3, 3, 3], 1e-4]] {
    let d = setting[0];
    let box = #{ x: profiles::repeat([-3, 3], d), v: profiles::repeat([-6, 6], d), degree: setting[1], levels: setting[2] };
    let f = sparse_grid(box).project(profiles::expansion(d), adaptivity(#{ rel: setting[3] }));
    let forces = [
        acceleration([1] + profiles::repeat(0, d - 1)),
        acceleration(profiles::repeat(1, d)),
        acceleration(|p| p.position.map(|x| sin(PI * x / 3))),
        electric_force(),
    ];
    let steppers = [imex2(advection(), bgk(10))] + forces.map(|force| imex2(advection() + force, bgk(10)));
    costs.push([`${d}x${d}v, k = ${setting[1]}`, f.grid.dofs] + report::ratios(f, steppers, if d == 2 { 12 } else { 2 }));
}
print(costs);

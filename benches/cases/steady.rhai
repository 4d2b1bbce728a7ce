// The evaluations that `settle` needs for the cavity, by the position level and the collision frequency.
let frequencies = [0.1, 1, 10, 100, 1000];
let wall = diffuse_wall(#{ theta: 1 });
let evaluations = table(["level"] + frequencies.map(|nu| `nu = ${nu}`));
for level in 1..=4 {
    let grid = full_grid(#{ x: [[0, 1], [0, 1]], v: [[-5, 5], [-5, 5]], degree: 2, levels: [level, level, 3, 3] });
    let transport = advection([wall, [wall, diffuse_wall(#{ theta: 1, u: [0.1, 0] })]]).balanced();
    let count = |nu| grid.project(|p| maxwellian(1, [0, 0], 1)).settle(imex2(transport, bgk(nu))).evaluations;
    evaluations.push([level] + frequencies.map(count));
}
print(evaluations);

// The steady cavity of `../dense/steady.c`. Prints the seconds, the evaluations and the force on the lid.
let nu = param("nu", 1, "collision frequency");

let start = timestamp();
let grid = full_grid(#{ x: [[0, 1], [0, 1]], v: [[-5, 5], [-5, 5]], degree: 3, levels: 2 });
let wall = diffuse_wall(#{ theta: 1 });
let transport = advection([wall, [wall, diffuse_wall(#{ theta: 1, u: [0.1, 0] })]]);
let f = grid.project(|p| maxwellian(1, [0, 0], 1));
let work = f.settle(imex2(transport, bgk(nu)));
print(`${start.elapsed} ${work.evaluations} ${transport.flux(f, "y", "upper").momentum[0]}`);

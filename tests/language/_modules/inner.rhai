import "std/profiles" as shapes;
let weight = param("weight", |p| 1, "a formula");
let size = param("size", 1, "a number");
let f = sparse_grid(#{ x: [[0, 1]], v: [[-6, 6]], degree: 2, levels: 1 }).project(|p| maxwellian(1, [0], 1));
let value = size * f.sample(weight, [[0.5]])[0];
let own = |p| size * shapes::smoothstep(0, 1, p.x);

// Sod's problem at ν = 10, set up for the quickest moments. It prints what `dense/dense.c` prints.
import "std/profiles" as profiles;

let degree      = param("degree", 3, "polynomial degree");
let levels      = param("levels", [4, 4, 3, 3], "level caps");
let tolerance   = param("tolerance", 1.5e-4, "absolute tolerance");
let speed       = param("speed", 4, "the velocity box");
let oversample  = param("oversample", 3, "extra position levels for the start");
let adapt_every = param("adapt_every", 2, "steps");
let scheme      = param("scheme", |transport, collide| ssp_rk3(transport + collide), "makes the stepper");

let clock = timestamp();
let grid = sparse_grid(#{ x: [[-1, 1], [-1, 1]], v: [[-speed, speed], [-speed, speed]], degree: degree, levels: levels });
let rule = adaptivity(#{ abs: tolerance });
let f = grid.project(|p| {
    let s = profiles::smoothstep(0.39, 0.41, hypot(p.x, p.y));
    maxwellian(1 - 0.875 * s, [0, 0], 1 - 0.2 * s)
}, rule, #{ oversample: oversample });
let outside = inflow(|p| maxwellian(0.125, [0, 0], 0.8));
let stepper = scheme.call(advection(outside), bgk(10, hybrid_interpolation(#{ unphysical: "skip" })));
while f.time < 0.15 {
    f.step_towards(stepper, 0.15);
    if f.steps % adapt_every == 0 { f.adapt(rule); }
}
print(clock.elapsed);

// Two Gauss points along each side give a block's mean exactly.
let points = [];
for block in 0..64 { points += [-1, 1].map(|side| -1 + (block + 0.5 + side / sqrt(12)) / 32); }
let moments = f.moments();
let meshes = [moments[0], moments[3]].map(|moment| moment.sample_mesh(|p| p.f, #{ x: points, y: points }).values);
let density = meshes[0];
let energy = meshes[1];
for block in 0..64 * 64 {
    let first = 256 * floor(block / 64).to_int() + 2 * (block % 64);
    let n = 0;
    let e = 0;
    for offset in [0, 1, 128, 129] { n += density[first + offset]; e += energy[first + offset]; }
    print(`${n / 4} ${e / 4}`);
}

// Mirrors on [0, 1] equal the periodic problem on [−1, 1], one level finer, with mirrored data.
let start = |p| maxwellian(1 + 0.3 * cos(PI * p.x) * sin(2 * PI * p.y), [0.4 * sin(PI * p.x), 0.2], 1);
let box = #{ v: [[-6, 6], [-6, 6]], degree: 3 };
let half = full_grid(box + #{ x: [[0, 1], [0, 1]], levels: [2, 1, 3, 1] }).project(start);
let whole = full_grid(box + #{ x: [[-1, 1], [0, 1]], levels: [3, 1, 3, 1] }).project(start);
for i in 0..20 {
    half.step(imex2(advection([specular_wall(), periodic()]), bgk(5)), 2e-3);
    whole.step(imex2(advection(), bgk(5)), 2e-3);
}
let points = linspace(0.01, 0.99, 40).map(|s| [s, 1 - s, 3 * sin(20 * s), s]);
assert_close(half.sample(|p| p.f, points), whole.sample(|p| p.f, points), 0, 1e-13);

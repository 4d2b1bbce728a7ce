// How formulas are classified, and that tracing changes no value.
let grid = sparse_grid(#{ x: [[-1, 1], [-1, 1]], v: [[-6, 6], [-6, 6]], degree: 2, levels: 3 });
fn halvings(x) { let n = 0; while x > 0.1 { x /= 2; n += 1; } n }
fn branches(x, count) { let sum = 0; for i in 0..count { if sin(i + x) > 0 { sum += 1; } } sum }

let kinds = #{
    "separable": [3, |p| p.t, |p| (1 + sin(p.x)) * exp(-(p.vx**2 + p.vy**2) / 2), |p| (p.x + p.y)**3 / (1 + p.vx**2),
                  |p| exp(p.x - p.vy) / (cosh(p.y) * cosh(p.vx)), |p| if p.x < 0 && p.y > 0 { p.vx } else { p.vy },
                  |p| if p.vx > 0 { p.vx } else { 0 }, |p| branches(p.x, 8)],
    "hybrid": [|p| p.M, |p| 0.1 * p.M / sqrt(p.n), |p| maxwellian(1, [0, 0], 1), |p| sin(p.x * p.y) * p.M + exp(p.vx),
               |p| if p.x < 0 { maxwellian(1, [0, 0], 1) } else { 2 * maxwellian(1, p.u, p.theta) },
               |p| if p.n > 1 { p.M } else { 0 }, |p| abs(p.grad_n[0]) * p.M],
    "phase-space": [|p| p.f, |p| p.n, |p| p.M * p.M, |p| p.vx * p.M, |p| p.f - p.M, |p| exp(p.x * p.vx), |p| hypot(p.x, p.y),
                    |p| if p.vx > 0 { p.M } else { 0 }, |p| maxwellian(1, [p.vy, 0], 1)],
    "interpreted": [|p| halvings(p.x), |p| branches(p.x, 9), |p| [1, 2][to_int(p.x**2)], |p| switch sign(p.x) { 1 => 2, _ => 3 }],
};
for kind in kinds.keys() {
    for (formula, i) in kinds[kind] { assert_eq([i, grid.explain(formula)], [i, kind]); }
}

// A loop whose length depends on the point forces the interpreter on the same formula.
let f = grid.project(|p| maxwellian(1 + 0.3 * sin(p.x + p.y), [0.2 * p.y, 0.1], 1 + 0.1 * p.x));
let points = linspace(-1, 1, 150).map(|s| [s, sin(7 * s), 4 * cos(5 * s), 3 * s]);
for formula in kinds.separable.extract(1) + kinds.hybrid + kinds["phase-space"] + [
    |p| tanh(p.x) + sinh(p.y) * cosh(p.vx) - tan(p.x) + asin(p.x) * acos(p.y) + atan(p.vx) + atan2(p.x, p.y),
    |p| erf(p.vx) * erfc(p.vy) + ln(2 + p.x) + log10(p.n) + p.theta**0.19 + 2**p.x + p.vx % 1.5 + p.vy**-2,
    |p| floor(p.vx) + ceiling(p.vy) + sign(p.x) * clamp(p.vx, -1, p.n) + min(p.x, p.y) - max(p.vx, 0),
    |p| if p.x > 0 || !(p.y <= 0.2) { sqrt(max(p.x, p.y)) } else if p.x != p.y { ln(-p.x) } else { 0 },
    |p| { let sum = 0; for (v, i) in p.velocity { sum += (v - p.u[i])**2; sum /= 2; } sum },
] {
    let interpreted = |p| call(formula, p) + 0 * halvings(p.x);
    assert_close(f.sample(formula, points), f.sample(interpreted, points), 1e-13, 1e-14);
}
let formula = |p| p.f * p.n + p.M * p.vx;
let phase_space = phase_space_interpolation();
let small = sparse_grid(#{ x: [[-1, 1]], v: [[-6, 6]], degree: 3, levels: 3 }).project(|p| maxwellian(2 + p.x, [p.x], 1));
assert((phase_space.apply(small, formula) - phase_space.apply(small, |p| call(formula, p) + 0 * halvings(p.x))).norm() < 1e-13);
assert_eq(f.sample(|p| switch sign(p.x) { 1 => 2, _ => 3 }, [[0.5, 0], [-0.5, 0]]), [2, 3]);

// A NaN on the path not taken does not leak, whatever the discretisation.
assert_close(grid.project(|p| if p.x > 0 { sqrt(p.x) } else { 0 }).integral(), 288 * 2/3, 1e-12);
assert_close(grid.project(|p| if p.x > 5 { ln(p.vx) } else { 1 }).integral(), 576, 1e-14);
assert_close(grid.project(|p| if p.x > 0 { maxwellian(1, [sqrt(p.x), 0], 1) } else { 0 }).integral(), 2, 1e-14);

// Jumps: on a cell edge for interpolation, and anywhere for projection.
let step = grid.project(|p| if p.x < 0 { maxwellian(1, [0, 0], 1) } else { maxwellian(0.125, [0, 0], 0.8) });
assert_close([step.fluid([-1e-9, 0.3]).n, step.fluid([0, 0.3]).n, step.fluid([0.7, 0]).theta], [1, 0.125, 0.8], 1e-12);
assert_close(grid.project(|p| if p.x < 0.3001 { 1 } else { 0 }).integral(), 288 * 1.3001, 1e-12);
assert_close(grid.project(|p| if abs(p.x - 0.3) < 0.001 { 1 } else { 0 }).integral(), 288 * 0.002, 1e-9);

// The factors of an exponential may overflow one by one while their product does not.
assert_close(grid.project(|p| exp(800 * p.x - 800 - p.vx**2 - p.vy**2)).integral(), 2 * PI / 800, 1e-11);
assert_close(grid.project(|p| exp(-(p.vx**2 + p.vy**2 + (p.y + 1) * (p.y - 1) + 1) / 0.001)).integral(), 2 * (0.001 * PI)**1.5, 1e-9);
assert_close(grid.project(|p| 1 / exp(900 - 900 * p.x + 0 * p.y)).integral(), 288 / 900, 1e-11);
let mixed = grid.project(|p| 1 + p.x * p.vx * hypot(p.x, p.y) * exp(800 * p.x - 800 * (1 + p.y**2)));
assert_close(mixed.integral(), 576, 1e-9);

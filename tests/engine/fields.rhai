// Values, moments and arithmetic, on polynomials that the grids hold exactly.
fn grid_of(degree, levels) { sparse_grid(#{ x: [[0, 1], [-1, 2]], v: [[-1, 2], [0, 1]], degree: degree, levels: levels }) }
let f = grid_of(2, [3, 1, 2, 0]).project(|p| p.x**2 * p.y * (1 + p.vx) + abs(p.x - 0.25));
let g = grid_of(2, [1, 3, 1, 1]).project(|p| abs(p.y - 0.5) * p.vy);
f.time = 2;

let sum = 2 * f - g / 4;
assert_close(sum.at([0.3, 1.5, 1, 0.5]), 2 * 0.32 - 0.125, 1e-13);
assert_eq([sum.grid.levels, sum.time, (g + f).time], [[3, 3, 2, 1], 2, 0]);
assert_eq((f + -f).norm(), 0);
assert_close([g.integral(), g.norm()**2], [3.375, 2.25], 1e-14);
assert_close(f.derivative("x").at([0.1, 1.5, 1, 0.5]), 0.6 - 1, 1e-12);
assert_close(g.marginal("y").marginal("vx").at([0.3, 0.5]), 3.375, 1e-13);

// A moment above the degree takes a share from the finer velocity elements.
let kinked = full_grid(#{ x: [[0, 1]], v: [[-1, 1]], degree: 1, levels: 2 }).project(|p| p.x * abs(p.vx));
assert_close([kinked.moment([4]).at([0.6]), kinked.totals().energy], [0.2, 0.125], 1e-13);

// Fields are values.
let before = f;
f.step(forward_euler(source(1)), 0.5);
assert_close((f - before).integral(), 4.5, 1e-13);
assert_eq([before.time, before.steps, f.time, f.steps], [2, 0, 2.5, 1]);

// The gradients of the fluid variables, on a plane and at single points.
let grid = full_grid(#{ x: [[0, 1], [0, 1]], v: [[-6, 6], [-6, 6]], degree: 3, levels: [4, 4, 0, 0] });
let gas = grid.project(|p| maxwellian(1 + p.x * p.y, [0.3 * sin(p.y), p.x**2], exp(p.x / 4)));
for trial in [[|p| p.grad_n[1], |p| p.x], [|p| p.grad_theta[0], |p| exp(p.x / 4) / 4], [|p| p.grad_u[1][0] - p.grad_u[0][1], |p| 2 * p.x - 0.3 * cos(p.y)]] {
    let plane = #{ x: linspace(0, 1, 9), y: linspace(0, 1, 11) };
    assert_close(gas.sample_mesh(trial[0], plane).values, gas.sample_mesh(trial[1], plane).values, 0, 1e-4);
}
let line = linspace(-6, 6, 100);
assert_close(gas.sample_mesh(|p| p.f, #{ x: 0.3, y: 0.5, vx: line, vy: 1 }).values, line.map(|v| gas.at([0.3, 0.5, v, 1])), 1e-12, 1e-15);

// The temperature floor carries a coarse shock tube through θ ≤ 0, and keeps its totals.
let tube = sparse_grid(#{ x: [[-1, 1]], v: [[-6, 6]], degree: 2, levels: 5 }).project(|p| maxwellian(if abs(p.x) < 0.5 { 1 } else { 0.125 }, [0], 0.8));
fn collide(f, interpolation) {
    for i in 0..60 { f.step(imex2(advection(), bgk(1e4, interpolation)), 1e-3); }
    f
}
assert_throws(|| collide(tube, hybrid_interpolation()), "theta_floor");
assert_close(collide(tube, hybrid_interpolation(#{ theta_floor: 0.1 })).totals(), tube.totals(), 1e-13, 1e-14);

// Each kind of inflow data, against exact solutions and fluxes.
fn halvings(x) { let n = 0; while x > 0.1 { x /= 2; n += 1; } n }
let grid = full_grid(#{ x: [[0, 1], [-1, 1]], v: [[-2, 2], [-1, 3]], degree: 3, levels: [1, 1, 1, 2] });

// A free-streaming polynomial that the grid and the stepper hold exactly: separable, in phase space and interpreted.
let exact = |p| (p.x - p.vx * p.t) * (2 + p.y) - p.x * p.vy * p.t + p.vx * p.vy * p.t**2;
for data in [exact, |p| max(call(exact, p), -100), |p| call(exact, p) + 0 * halvings(p.x)] {
    let f = grid.project(exact);
    for i in 0..2 { f.step(ssp_rk3(advection(inflow(data))), 0.005); }
    // A Runge–Kutta stage is first order, so data of the right time are off by dt².
    assert((f - phase_space_interpolation().apply(f, exact)).norm() < 1e-5);
    let rate = phase_space_interpolation().apply(f, |p| -p.vx * (2 + p.y - p.vy * p.t) - p.vy * (p.x - p.vx * p.t));
    assert((advection(inflow(data)).apply(phase_space_interpolation().apply(f, exact)) - rate).norm() < 1e-10);
}

// A Maxwellian brings the mass n·√(θ/2π) per area and time, also when it varies along the face.
let empty = sparse_grid(#{ x: [[0, 1], [0, 2]], v: [[-9, 11], [-9, 9]], degree: 2, levels: 3 }).project(0);
fn gain(f, data) { advection([[inflow(data), inflow(0)], periodic()]).apply(f).integral() }
assert_close(gain(empty, |p| maxwellian(3, [0, 0.5], 1)), 6 / sqrt(2 * PI), 1e-13);
assert_close(gain(empty, |p| maxwellian(p.y + p.x, [0, 0], (0.5 + p.y / 4)**2)), 5/3 / sqrt(2 * PI), 1e-13);
empty.time = 2;
assert_close(gain(empty, |p| maxwellian(p.t, [0, 0], 1)), 4 / sqrt(2 * PI), 1e-13);

// The field's own trace as data leaves a uniform gas alone.
let uniform = full_grid(#{ x: [[0, 1]], v: [[-9, 9]], degree: 3, levels: [2, 5] }).project(|p| maxwellian(1, [0.5], 1));
assert(advection(inflow(|p| p.M)).apply(uniform).norm() < 1e-3);
assert(advection(inflow(0)).apply(uniform).norm() > 1);

// Forces limit the step, and may depend on the time.
let grid = full_grid(#{ x: [[0, 1]], v: [[-8, 8], [-6, 10]], degree: 2, levels: [1, 4, 3] });
let f = grid.project(|p| maxwellian(2, [0, 0], 1));
assert_close(f.stable_dt(ssp_rk3(acceleration([3, -4]))), 1.04 / (5 * (3 / 1 + 4 / 2)), 1e-12);
assert_close(f.stable_dt(ssp_rk3(advection() + acceleration([|p| 3 * p.x, 0]))), 1.04 / (5 * (8 / 0.5 + 3)), 1e-12);
// The plasma frequency is √(n·q²/m).
assert_close(f.stable_dt(ssp_rk3(electric_force(#{ charge: -2, charge_to_mass: -9 }))), 0.1 / 6, 1e-9);

// A force that starts from 0 is taken as it will be, and the velocity is its integral.
let swing = ssp_rk3(advection() + acceleration(|p| [2e3 * p.t * cos(30 * p.t), 0]));
assert(f.stable_dt(swing) < 0.8 * f.stable_dt(ssp_rk3(advection())));
for dt in time_steps(0, 0.05, 2e-4) { f.step(swing, dt); }
assert_close(f.fluid([0.3]), #{ n: 2, u: [2e3 * (1.5 * sin(1.5) + cos(1.5) - 1) / 900, 0], theta: 1 }, 1e-6, 1e-9);

// A wave a thousand Debye lengths long oscillates at the plasma frequency, although advection would allow far longer steps.
let long = full_grid(#{ x: [[0, 2e3 * PI]], v: [[-6, 6]], degree: 3, levels: [2, 3] }).project(|p| maxwellian(1 + 1e-6 * cos(p.x / 1e3), [0], 1));
let force = electric_force();
let start = force.energy(long);
for stepper in [ssp_rk2(advection() + force), ssp_rk3(advection() + force)] {
    let g = long;
    while g.time < 2 * PI { g.step_towards(stepper, 2 * PI); }
    assert_close(force.energy(g), start, 2e-3);
}

// The velocity that a uniform gas reaches, where advection would allow steps of many periods or decay times.
let reached = |a, u, end| {
    let g = full_grid(#{ x: [[0, 1e3]], v: [[-7, 7], [-7, 7]], degree: 2, levels: [0, 3, 3] }).project(|p| maxwellian(1, u, 1));
    while g.time < end { g.step_towards(ssp_rk3(advection() + acceleration(a)), end); }
    g.fluid([0]).u
};
assert_close(reached.call(|p| p.u.map(|u| -20 * u), [0.01, 0], 2), [0, 0], 0, 1e-12);
assert_close(reached.call(|p| [p.uy, to_int(p.x / 1e4) - p.ux], [0.01, 0], 2 * PI), [0.01, 0], 1e-3, 1e-5);
assert_close(reached.call(|p| [0.1 * cos(40 * p.t), 0], [0, 0], 10), [0.1 * sin(400) / 40, 0], 1e-3, 1e-12);
assert_close(reached.call(|p| [if p.t > 0.7 { 0.01 } else { 0 }, 0], [0, 0], 3), [0.023, 0], 1e-3, 1e-12);

// Nothing holds the gas against this force.
let line = full_grid(#{ x: [[0, 10]], v: [[-7, 7]], degree: 2, levels: [1, 4] }).project(|p| maxwellian(1, [0], 1));
assert_throws(|| line.settle(imex2(advection() + acceleration([0.01]), bgk(1))), "no steady state");

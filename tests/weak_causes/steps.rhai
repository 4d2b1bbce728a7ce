// The steps land on jumps, grow again afterwards, and stay stable when a sink sets in.
let grid = full_grid(#{ x: [[0, 1]], v: [[-7, 7]], degree: 2, levels: [1, 4] });
let gas = |p| maxwellian(1, [0], 1);
let after = |stepper, end| {
    let f = grid.project(gas);
    while f.time < end { f.step_towards(stepper, end); }
    f
};
let fed = |rate, end| after.call(ssp_rk2(advection() + source(|p| rate.call(p.t) * gas.call(p))), end);

// Each jump costs at most one step, and the integral is exact. That also holds for jumps at the start and at the end.
let plain = fed.call(|t| 1, 1).steps;
for pulse in [[|t| if t > 0.3 && t < 0.3 + 1e-6 { 1e3 } else { 0 }, 1e-3], [|t| if t > 0 && t < 1 { 1 } else { 0 }, 1], [|t| floor(4 * t), 1.5], [|t| (3 * t) % 1, 0.5]] {
    let f = fed.call(pulse[0], 1);
    assert_close(f.totals().mass - 1, pulse[1], 1e-8);
    assert(f.steps <= plain + 4);
}

// No pulse of a train is lost, wherever rounding puts its edges.
for offset in [0, 0.013, 1000] {
    assert_close(fed.call(|t| if (t + offset) % 0.1 < 1e-4 { 1 } else { 0 }, 0.95).totals().mass - 1, if offset == 0.013 { 9e-4 } else { 1e-3 }, 1e-6);
}
// A pulse that is switched on and then decays has its integral, however it compares with the step.
for decay in [3e-2, 3e-3, 1e-3, 3e-4, 1e-5] {
    assert_close(fed.call(|t| if t > 0.037 { exp((0.037 - t) / decay) } else { 0 }, 0.5).totals().mass - 1, decay, 0.02);
}
// A brief pulse of collisions relaxes the fourth moment of two beams as it should.
let beams = grid.project(|p| maxwellian(0.5, [1], 0.5) + maxwellian(0.5, [-1], 0.5));
let before = beams.moment([4]).integral();
let flash = imex2(advection(), bgk(|p| if p.t > 0.002 && p.t < 0.00201 { 1e5 } else { 0 }));
while beams.time < 0.004 { beams.step_towards(flash, 0.004); }
assert_close(beams.moment([4]).integral() - before, 2 * (1 - exp(-1)), 0.02);

// Smooth data, and pieces that meet, leave the steps as they are.
for rate in [|t| sin(10 * t), |t| t**2, |t| 1 + 0.1 * cos(t), |t| if t < 0.5 { t } else { 0.5 }, |t| exp(-(((t - 0.5) / 0.2)**2))] {
    assert_eq(fed.call(rate, 1).steps, plain);
}
assert_close(fed.call(|t| sqrt(t), 1).totals().mass - 1, 2/3, 1e-3);

// A sink that is off at the start of a step, and far too strong for it at the end. It leaves exp(−200) of the gas.
assert_close(after.call(ssp_rk3(advection() + source(|p| -4e6 * p.t * p.f)), 0.01).totals().mass, 0, 0, 1e-12);

// The safe step sees a band of velocities wherever it lies, also in a formula that is interpreted.
let f = grid.project(gas);
for centre in [-5.3, 0.77, 2] {
    assert_close(f.stable_dt(ssp_rk3(source(|p| -500 * exp(-1e4 * (p.vx - centre)**2) * p.f))), 1 / 500, 0.06);
    assert_close(f.stable_dt(ssp_rk3(source(|p| if to_int(4 * (p.vx - centre)) == 0 { -500 * p.f } else { 0 }))), 1 / 500, 1e-6);
}

// A formula is refused for the moments that it reads, and for no others.
let signed = grid.project(|p| (p.x - 0.3) * gas.call(p));
assert_close(source(|p| p.n * p.ux).apply(signed).norm(), 0, 0, 1e-12);
assert_throws(|| source(|p| p.theta).apply(signed), "non-positive density");
assert_throws(|| source(|p| p.ux).apply(grid.project(0)), "non-positive density");
assert_throws(|| bgk(1).balanced(), "holds no advection");

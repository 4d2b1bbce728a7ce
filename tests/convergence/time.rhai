// Each stepper's order, against a run with far smaller steps, and the exact relaxation of two beams.
let grid = full_grid(#{ x: [[0, 1]], v: [[-7, 7]], degree: 2, levels: [2, 3] });
let start = grid.project(|p| maxwellian(1 + 0.3 * sin(2 * PI * p.x), [1], 0.7) + maxwellian(1, [-1], 1));
fn advance(f, stepper, steps) {
    for dt in time_steps(0, 0.04, 0.04 / steps) { f.step(stepper, dt); }
    f
}
let forced = advection() + source(|p| cos(40 * p.t) * p.M);
for trial in [
    [forward_euler(forced), forced, 1], [ssp_rk2(forced), forced, 2], [ssp_rk3(forced), forced, 3],
    [backward_euler(bgk(20)), bgk(20), 1], [imex1(forced, bgk(20)), forced + bgk(20), 1],
    [imex2(forced, bgk(0)), forced, 2], [imex2(forced, bgk(20)), forced + bgk(20), 1],
] {
    let exact = advance(start, ssp_rk3(trial[1]), 1280);
    let errors = [80, 160].map(|steps| (advance(start, trial[0], steps) - exact).norm());
    assert_close(ln(errors[0] / errors[1]) / ln(2), trial[2], 0, 0.05);
}

let equilibrium = hybrid_interpolation().apply(start, |p| p.M);
assert((advance(start, ssp_rk3(bgk(20)), 200) - equilibrium - exp(-0.8) * (start - equilibrium)).norm() < 1e-8);

// A stepper written in a script gives the built-in one's result.
let collide = bgk(15) + bgk(5);
let stage = collide.solve(start + 0.001 * forced.apply(start), 0.001);
stage.time = 0.001;
let scripted = collide.solve((start + stage + 0.001 * forced.apply(stage)) / 2, 0.0005);
start.step(imex2(forced, bgk(20)), 0.001);
assert((scripted - start).norm() < 1e-14);

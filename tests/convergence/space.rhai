// Free streaming converges to the exact solution with order k + 1.
fn wave(p, t) { sin(2 * PI * (p.x - p.vx * t)) * (2 + p.vx) }
fn error(degree, level) {
    let box = #{ x: [[0, 1]], v: [[-1, 1.5]], degree: degree };
    let grid = full_grid(box + #{ levels: level });
    let f = grid.project(|p| wave(p, 0));
    for dt in time_steps(0, 0.25, 0.1 * grid.max_dt) { f.step(ssp_rk3(advection()), dt); }
    (f - full_grid(box + #{ levels: level + 3 }).project(|p| wave(p, 0.25))).norm()
}
for degree in 1..=3 {
    assert_close(ln(error(degree, 4) / error(degree, 5)) / ln(2), degree + 1, 0, 0.15);
}

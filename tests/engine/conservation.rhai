// Periodic adaptive runs keep their totals to rounding, however many steps they take.
for trial in [[1, 1, 2, 2000], [1, 3, 3, 30], [2, 2, 2, 100], [2, 3, 1, 30]] {
    let x = [];
    let v = [];
    x.pad(trial[0], [0, 1]);
    v.pad(trial[1], [-6, 7]);
    let grid = sparse_grid(#{ x: x, v: v, degree: trial[2], levels: 3 });
    let rule = adaptivity(#{ rel: 1e-3, refine: |p| p.M / p.n });
    let f = grid.project(|p| maxwellian(1 + 0.3 * sin(2 * PI * p.position[-1]), p.velocity.map(|v| 0.3), 1.2), rule);
    let start = f.totals();
    let stepper = imex2(advection(), bgk(100));
    for i in 0..trial[3] { f.step(stepper, 0.5 * grid.max_dt); f.adapt(rule); }
    let end = f.totals();
    assert_close([end.mass, end.momentum], [start.mass, start.momentum], 2e-14);
    if trial[2] >= 2 { assert_close(end.energy, start.energy, 1e-13); }
}

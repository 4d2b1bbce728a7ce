// Saving, loading and going on gives the same bits as never stopping.
let folder = temp_dir();
let rule = adaptivity(#{ abs: 1e-3, refine: |p| 0.1 * p.M / p.n });
fn advance(f, rule, steps) {
    let stepper = imex2(advection(inflow(|p| maxwellian(1 + p.t, [0, 0], 1))), bgk(10));
    for i in 0..steps { f.step(stepper, 1e-3); f.adapt(rule); }
    f
}
for degree in 1..=3 {
    let grid = sparse_grid(#{ x: [[0, 1], [0, 1]], v: [[-6, 6], [-6, 6]], degree: degree, levels: 3 });
    let start = grid.project(|p| maxwellian(1 + p.x * p.y, [0, 0], 1), rule);
    advance(start, rule, 3).save(`${folder}/new folder/é.h5`);
    let resumed = advance(load(`${folder}/new folder/é.h5`), rule, 3);
    let whole = advance(start, rule, 6);
    assert_eq([(resumed - whole).norm(), resumed.time, resumed.steps, resumed.grid], [0, whole.time, 6, whole.grid]);

    whole.moments()[0].marginal("x").save(`${folder}/marginal.h5`);
    assert_eq(load(`${folder}/marginal.h5`).at([0.3]), whole.moments()[0].marginal("x").at([0.3]));
}

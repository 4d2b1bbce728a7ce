// A gas with n ∝ exp(−Φ/θ) stays at rest in the potential Φ: between walls, around a solid, and in a periodic box.
let stays = |grid, potential, pushed, tolerance| {
    let rule = adaptivity(#{ rel: 1e-5 });
    let rest = grid.v.map(|side| 0);
    let start = grid.project(|p| maxwellian(exp(-potential.call(p)), rest, 1), rule);
    let f = start;
    let stepper = imex2(pushed, bgk(5));
    while f.time < 0.3 { f.step_towards(stepper, 0.3); f.adapt(rule); }
    assert_close(f.totals().mass, start.totals().mass, 1e-13);
    assert_close((f.moments()[0] - start.moments()[0]).norm() / start.moments()[0].norm(), 0, 0, tolerance);
    assert_close(f.moments()[1].norm() / start.moments()[0].norm(), 0, 0, tolerance);
};
// Without the force, the momentum would reach about 0.3 of the density.
stays.call(sparse_grid(#{ x: [[0, 1]], v: [[-6, 6]], degree: 3, levels: [3, 5] }), |p| 2 * p.x,
           advection(diffuse_wall(#{ theta: 1 })) + acceleration([-2]), 1e-4);
stays.call(sparse_grid(#{ x: [[0, 2 * PI]], v: [[-6, 6], [-6, 6]], degree: 3, levels: 4, patches: [[2]] }), |p| cos(p.x),
           advection() + acceleration([|p| sin(p.x), 0]), 1e-4);
stays.call(sparse_grid(#{ x: [[-1, 1], [-1, 1]], v: [[-6, 6], [-6, 6]], degree: 3, levels: [1, 1, 3, 3], solids: #{ block: [[0, 1], [0, 1]] } }),
           |p| (p.x**2 + p.y**2) / 2, advection(specular_wall(), diffuse_wall(#{ theta: 1 })) + acceleration(|p| [-p.x, -p.y]), 1e-3);

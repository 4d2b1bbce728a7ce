// Walls keep the mass on adaptive grids, and mirrors the energy too.
fn halvings(x) { let n = 0; while x > 0.1 { x /= 2; n += 1; } n }
let moving = diffuse_wall(#{ theta: 1.3, u: [0.4, 0, 0.1], accommodation: 0.6 });
let varying = diffuse_wall(#{ theta: |p| 1 + p.x / 2 + p.t, u: |p| [sin(3 * p.x), 0, 0] });
let uneven = diffuse_wall(#{ theta: |p| 1 + 0.01 * halvings(p.y), u: [0, |p| p.y * p.t, 0] });
let rule = adaptivity(#{ rel: 3e-3 });
for trial in [
    [2, 2, [-6, 6], specular_wall(), true],
    [3, 2, [-6, 6], [specular_wall(), periodic(), specular_wall()], true],
    [2, 1, [-6, 6], [[specular_wall(), uneven], [moving, varying]], false],
    [2, 3, [-5, 8], [[diffuse_wall(#{ theta: 2 }), uneven], periodic()], false],
] {
    let x = [];
    x.pad(trial[0], [0, 1]);
    let grid = sparse_grid(#{ x: x, v: [trial[2], [-7, 7], [-7, 7]], degree: trial[1], levels: 3 });
    let f = grid.project(|p| maxwellian(1 + p.x * p.y, [0.7, -0.3, 0.2], 1.2), rule);
    let start = f.totals();
    let stepper = imex2(advection(trial[3]), shakhov(|p| 10 * p.n, 2/3));
    for i in 0..8 { f.step(stepper, 0.5 * grid.max_dt); f.adapt(rule); }
    assert_close(f.totals().mass, start.mass, 1e-14);
    assert_eq(abs(f.totals().energy / start.energy - 1) < 1e-13, trial[4]);
    assert(abs(f.totals().momentum[0] - start.momentum[0]) > 1e-3);
}

// A wall that varies emits the energy of its local temperature: (dv + 1)/2·θ per particle.
let gas = full_grid(#{ x: [[0, 1], [0, 1]], v: [[-9, 9], [-9, 9]], degree: 2, levels: [0, 2, 1, 0] }).project(1);
let gain = advection([[diffuse_wall(#{ theta: |p| 0.5 + p.y**2 / 2 }), outflow()], periodic()]).apply(gas) - advection([outflow(), periodic()]).apply(gas);
assert_close([gain.totals().mass, gain.totals().energy], [729, 729 * 1.5 * 2/3], 1e-13);

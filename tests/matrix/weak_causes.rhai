// Balanced boundaries, the signal, and narrow and brief data, in every dimension and degree, and in two systems of units.
import "std/profiles" as profiles;
import "_modules/cases" as cases;

let check = |shape, n, length, speed| {
    let dx = shape.dx;
    let dv = shape.dv;
    let theta = speed**2;
    let box = |levels, velocity_level| cases::box(shape, levels, velocity_level) + #{
        x: profiles::repeat([0, length], dx), v: profiles::repeat([-8 * speed, 7 * speed], dv),
    };
    let u = profiles::repeat(0, dx) + cases::random(shape.seed, dv - dx).map(|mean| 0.3 * mean * speed);
    let gas = |p| maxwellian(n, u, theta);

    // The control: boundaries that match the gas leave it alone, whichever way they are written.
    let still = sparse_grid(box.call(2, 3)).project(gas);
    let emptying = advection(outflow()).apply(still).norm();
    let nearly_one = |p| 1 + 1e-15 * (p.position[-1] / length + p.t * speed / length);
    for boundary in [
        diffuse_wall(#{ theta: theta, u: u }), diffuse_wall(#{ theta: |p| theta * nearly_one.call(p), u: u }),
        inflow(gas), inflow(|p| maxwellian(n * nearly_one.call(p), u, theta)), inflow(|p| maxwellian(n + cases::untraceable(p.x), u, theta)),
    ] {
        cases::assert_small([advection(boundary).balanced().apply(still).norm() / emptying], 1e-12);
    }

    // No mass crosses a balanced wall that varies, whatever the gas and its grid are.
    let wave = |p, size| maxwellian(n * (1 + size * sin(2 * PI * p.position[-1] / length)), u, theta);
    let uneven = sparse_grid(box.call(3, 3)).project(|p| wave.call(p, 0.3));
    let varying = diffuse_wall(#{ theta: |p| theta * (1 + 0.3 * sin(5 * p.position[-1] / length)) });
    let one_way = n * speed * length**(dx - 1);
    cases::assert_small([advection(varying).balanced().apply(uneven).totals().mass / one_way], 1e-12);

    // A tolerance on the signal gives the same position grid at any amplitude.
    let rule = adaptivity(#{ signal: 1e-2 });
    let waves = [1e-3, 1e-8].map(|size| sparse_grid(box.call(3, 1)).project(|p| wave.call(p, size), rule));
    assert_eq(waves[0].grid.position_elements, waves[1].grid.position_elements);
    assert_close(waves[1].signal() / waves[1].norm(), 1e-8 / sqrt(2), 0.02);

    // A source that is weak, narrow and brief at once adds its integral.
    let end = 1e-5 * length / speed;
    let bump = |z| exp(-PI * z**2);
    let puff = source(|p| 1e-3 / end * bump.call((p.position[-1] / length - 0.37) / 0.02) * bump.call((p.t / end - 0.6) / 0.01) * p.n / n * gas.call(p));
    let levels = profiles::repeat(0, dx - 1) + [8] + profiles::repeat(1, dv);
    let loose = adaptivity(#{ rel: 1e-2 });
    let f = sparse_grid(box.call(0, 0) + #{ levels: levels }).project(gas, loose);
    let before = f.totals().mass;
    while f.time < end { f.step_towards(ssp_rk2(advection() + puff), end); f.adapt(loose); }
    assert_close(f.totals().mass / before - 1, 1e-3 * 0.02 * 0.01, 0.015);
};

cases::for_each(|shape| {
    check.call(shape, 1.3, 1, 1);
    if shape.degree == 2 { check.call(shape, 2e25, 3e-6, 250); }
});

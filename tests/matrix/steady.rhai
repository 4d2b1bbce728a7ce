// `settle` and `sdirk2` in every dimension and degree, in two systems of units, and at a tiny amplitude.
import "std/profiles" as profiles;
import "_modules/cases" as cases;

let check = |shape, n, length, speed| {
    let theta = speed**2;
    let rate = speed / length;
    let still = profiles::repeat(0, shape.dv);
    let velocity_levels = [5 - shape.degree, 5 - shape.degree, if shape.degree == 1 { 4 } else { 0 }].extract(0, shape.dv);
    let grid = sparse_grid(#{
        x: profiles::repeat([0, length], shape.dx), v: profiles::repeat([-6 * speed, 6 * speed], shape.dv),
        degree: shape.degree, levels: profiles::repeat(if shape.dx == 3 { 0 } else { 1 }, shape.dx) + velocity_levels,
    });
    let rest = grid.project(|p| maxwellian(n, still, theta));

    // With damping and a uniform source, the steady state is the source over the rate, and the approach is exponential.
    let fed = advection() + source(|p| rate * (2 * maxwellian(n, still, theta) - p.f));
    let f = rest;
    f.settle(ssp_rk2(fed));
    cases::assert_small([(f - 2 * rest).norm() / rest.norm()], 1e-9);
    let g = rest;
    for step in 0..5 { g.step(sdirk2(fed), 0.1 / rate); }
    assert_close((2 * rest - g).norm() / rest.norm(), exp(-0.5), 5e-4);

    // A reservoir that is denser by a small share drives a flow in proportion, and the estimate bounds the error.
    let reservoir = |excess| inflow(|p| maxwellian(n * (1 + excess), still, theta));
    let flows = [1e-3, 1e-7].map(|excess| {
        let sides = [[reservoir.call(excess), reservoir.call(0)]] + profiles::repeat(specular_wall(), shape.dx - 1);
        let transport = advection(sides).balanced();
        let stepper = ssp_rk2(transport + source(|p| 3 * rate * (maxwellian(n, still, theta) - p.f)));
        let f = rest;
        let result = f.settle(stepper);
        if excess == 1e-3 {
            let exact = f;
            exact.settle(stepper, #{ accuracy: 1e-7 });
            assert(result.error <= 1e-4 && (f - exact).norm() <= 1e-4 * f.signal());
        }
        transport.flux(f, "x", "lower").mass / excess
    });
    assert(flows[0] < 0);
    assert_close(flows[1], flows[0], 1e-3);

    // Collisions keep the mass of a closed box.
    let warm = diffuse_wall(#{ theta: 1.1 * theta });
    let closed = advection([[warm, diffuse_wall(#{ theta: theta })]] + profiles::repeat(specular_wall(), shape.dx - 1));
    let h = rest;
    assert(h.settle(imex2(closed.balanced(), bgk(20 * rate))).evaluations < 200);
    assert_close(h.totals().mass, rest.totals().mass, 1e-11);

    // The control: where nothing drives a flow, nothing changes.
    let calm = rest;
    calm.settle(ssp_rk2(advection(reservoir.call(0)).balanced()));
    cases::assert_small([(calm - rest).norm() / rest.norm()], 1e-12);
};

cases::for_each(|shape| {
    check.call(shape, 1.3, 1, 1);
    if shape.degree == 2 { check.call(shape, 2e25, 3e-6, 250); }
});

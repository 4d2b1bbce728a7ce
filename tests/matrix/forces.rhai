// A force keeps the mass and gives the exact momentum and energy, on adapted grids and on patches.
import "std/profiles" as profiles;
import "_modules/cases" as cases;

let check = |shape| {
    let dx = shape.dx;
    let dv = shape.dv;
    let f = cases::mixture(shape);
    let totals = f.totals();
    let a = cases::random(shape.seed, dv);

    // A constant force, and the same through the kernel for any force.
    let rate = acceleration(a).apply(f);
    assert_close(rate.totals().mass, 0, 0, 1e-13);
    assert_close(rate.totals().momentum, a.map(|part| part * totals.mass), 1e-12);
    if shape.degree > 1 { assert_close(rate.totals().energy, cases::dot(a, totals.momentum), 1e-11); }
    let nearly = acceleration(|p| a.map(|part| part * (1 + 1e-13 * p.x))).apply(f);
    cases::assert_small([(nearly - rate).norm() / rate.norm()], 1e-11);

    // A drag takes the momentum at each position, since a·n = −u·n is the interpolant of the momentum.
    let drag = acceleration(|p| p.u.map(|u| -u)).apply(f).moments();
    cases::assert_small([drag[0].norm(), (drag[1] + f.moments()[1]).norm(), (drag[dv] + f.moments()[dv]).norm()], 1e-11);

    // Full patches are one full grid.
    let options = cases::box(shape, 1, if dv == 3 { 0 } else { 2 });
    let whole = full_grid(options).project(f);
    let cut = full_grid(options + #{ patches: 2 }).project(whole);
    let electric = electric_force(#{ charge: -2, charge_to_mass: -0.5 });
    let varying = acceleration(|p| { let wave = cos(p.t + cases::dot(p.position, a)); a.map(|part| part * wave) });
    for force in [varying, electric] {
        cases::assert_small([(whole.grid.project(force.apply(cut)) - force.apply(whole)).norm() / force.apply(whole).norm()], 1e-11);
        assert_close(cut.stable_dt(ssp_rk3(force)), whole.stable_dt(ssp_rk3(force)), 1e-11);
    }

    // Every stepper and model, while the grid adapts.
    let pushed = advection() + electric + acceleration(|p| a.map(|part| part * p.n));
    let skipping = hybrid_interpolation(#{ unphysical: "skip" });
    let rule = adaptivity(#{ rel: 0.02 });
    for stepper in [forward_euler(pushed), ssp_rk2(pushed + bgk(1, skipping)), ssp_rk3(pushed), imex1(pushed, bgk(3, skipping)),
                    imex2(pushed, shakhov(3, 2/3, skipping)), ars222(pushed, bgk(|p| p.n, skipping)), ars443(pushed, bgk(3, skipping))] {
        f.step_towards(stepper, 1);
        f.adapt(rule);
    }
    assert_close(f.totals().mass, totals.mass, 1e-13);
};
cases::for_each(check);

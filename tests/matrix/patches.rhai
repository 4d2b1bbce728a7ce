// Full patches step as one full grid does, and solids keep the balance of the totals.
import "std/profiles" as profiles;
import "_modules/cases" as cases;

let check = |shape| {
    let dx = shape.dx;
    let dv = shape.dv;
    let gas = |p| {
        let a = cases::state(shape.seed, p.position, dv);
        maxwellian(a.n, a.u, 4 * a.theta)
    };
    let options = cases::box(shape, 1, if dv == 3 { 0 } else { 1 });
    options.v = profiles::repeat([-12, 12], dv);
    let whole = full_grid(options).project(gas);
    let cut = full_grid(options + #{ patches: 2 }).project(whole);
    assert_eq(cut.grid.dofs, whole.grid.dofs);
    assert_close([cut.norm(), cut.totals(), cut.grid.max_dt], [whole.norm(), whole.totals(), whole.grid.max_dt], 1e-12, 1e-12);
    let point = cases::random(shape.seed, dx + dv);
    assert_close(cut.at(point), whole.at(point), 1e-11);
    assert_close(cut.heat_flux(point.extract(0, dx)), whole.heat_flux(point.extract(0, dx)), 1e-9, 1e-10);
    assert_close(cut.integral(|p| p.n**2), whole.integral(|p| p.n**2), 1e-12);
    assert_close(cut.marginal("x").norm(), whole.marginal("x").norm(), 1e-12);

    for boundary in [periodic(), diffuse_wall(#{ theta: 3, accommodation: 0.5 }), inflow(|p| maxwellian(1 + 0.1 * p.x, profiles::repeat(0, dv), 4))] {
        let transport = advection(boundary) + source(|p| -0.1 * p.f);
        let stepper = ssp_rk3(transport);
        let stepped = [whole, cut].map(|f| { f.step_towards(stepper, 1); f });
        cases::assert_small([(whole.grid.project(stepped[1]) - stepped[0]).norm() / whole.norm()], 1e-12);
        assert_close(transport.flux(cut, "x", "upper"), transport.flux(whole, "x", "upper"), 1e-10, 1e-10);
    }

    // A block in a corner of a periodic box, and a plate, on grids that adapt.
    let solids = #{ block: profiles::repeat([0.2, 1], dx), plate: [[-0.4, -0.4]] + profiles::repeat([-1, 0.2], dx - 1) };
    let rule = adaptivity(#{ rel: 0.02, refine: |p| 0.1 * p.M / p.n });
    let f = sparse_grid(cases::box(shape, 2, if shape.degree == 1 { 3 } else { 2 }) + #{ v: options.v, solids: solids }).project(gas, rule);
    let mirrors = advection(periodic(), specular_wall());
    let start = f.totals();
    for stepper in [imex2(mirrors, bgk(|p| 5 * p.n)), ars222(mirrors, bgk(5)), ssp_rk2(mirrors + bgk(1))] {
        f.step_towards(stepper, 1);
        f.adapt(rule);
    }
    assert_close(f.totals().mass, start.mass, 1e-13);
    if shape.degree > 1 { assert_close(f.totals().energy, start.energy, 1e-13); }
    let transport = advection(periodic(), #{ block: diffuse_wall(#{ theta: |p| 3 + 0.2 * p.x }), plate: inflow(gas) });
    let sum = [transport.apply(f).totals(), transport.flux(f, "block"), transport.flux(f, "plate")];
    cases::assert_small([|t| t.mass, |t| t.momentum[0], |t| t.energy].extract(0, shape.degree + 1).map(|part| sum.reduce(|all, t| all + part.call(t), 0)), 1e-10);
    assert_eq(f.sample(|p| p.n, [profiles::repeat(0.5, dx), profiles::repeat(0.2, dx)]).map(|n| is_nan(n)), [true, false]);
};
cases::for_each(check);

// The kinds of formula agree with each other, and bring the moments of mathematics.
import "std/profiles" as profiles;
import "_modules/cases" as cases;

let check = |shape| {
    let f = cases::mixture(shape);
    let grid = f.grid;
    let state = |p| { let gas = cases::state(shape.seed, p.position, shape.dv); gas.theta /= 2; gas };
    let weights = cases::random(shape.seed, 3);

    // Gaussian integrals against quadrature, on every element.
    for power in [0, 1, 5, 12] {
        let polynomial = |p| (0.5 + cases::dot(p.velocity, weights) * p.x / 2)**min(power, 2) * (p.velocity[-1] / 2)**power;
        let gaussian = |p| { let gas = state.call(p); polynomial.call(p) * maxwellian(gas.n, gas.u, gas.theta) };
        let written_out = |p| { let gas = state.call(p); polynomial.call(p) * cases::bell(p.velocity, gas.n, gas.u, gas.theta) };
        let exact = grid.project(gaussian);
        assert_eq([grid.explain(gaussian), grid.explain(written_out)], ["hybrid", "hybrid"]);
        for same in [grid.project(written_out), source(gaussian).apply(f), hybrid_interpolation().apply(f, gaussian)] {
            cases::assert_small([(same - exact).norm() / exact.norm()], 1e-10);
        }
        if power == 1 {
            for formula in [gaussian, written_out] {
                cases::assert_small([(grid.project(|p| formula.call(p) * (1 + cases::untraceable(p.x))) - exact).norm()], 1e-12);
            }
        }
    }

    // Relaxation, written as a source, is the collision operator.
    let nu = |p| p.n * (2 + p.x);
    for relax in [|p| nu.call(p) * (p.M - p.f), |p| (nu.call(p) + cases::untraceable(p.n)) * (p.M - p.f)] {
        cases::assert_small([(source(relax).apply(f) - bgk(nu).apply(f)).norm()], 1e-11);
    }

    // A force, linearised, gives momentum and no mass.
    let push = source(|p| (p.velocity[-1] - p.u[-1]) / p.theta * p.M).apply(f).totals();
    assert_close([push.mass, push.momentum], [0, profiles::repeat(0, shape.dv - 1) + [f.totals().mass]], 1e-11, 1e-11);

    // A sponge leaves its own gas alone, however that is written.
    let u = weights.extract(0, shape.dv);
    let still = grid.project(|p| maxwellian(1, u, 1));
    for gas in [|p| maxwellian(1, u, 1), |p| cases::bell(p.velocity, 1, u, 1)] {
        cases::assert_small([source(|p| exp(3 * p.x) * (gas.call(p) - p.f)).apply(still).norm()], 1e-10);
    }

    // A field's own fluid variables, captured, are those of the point.
    let captured = grid.project(|p| { let gas = f.fluid(p.position); maxwellian(gas.n, gas.u, gas.theta) });
    cases::assert_small([(captured - source(|p| p.M).apply(f)).norm()], 1e-11);
};
cases::for_each(check);

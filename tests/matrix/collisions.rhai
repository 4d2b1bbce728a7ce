// Collisions keep equilibria and moments, and relax at their rates.
import "_modules/cases" as cases;

let varying = |p| 3 * p.n * (2 + p.x);
let floor = hybrid_interpolation(#{ theta_floor: 0.1 });
let operators = [bgk(5), bgk(varying), bgk(5, floor), shakhov(5, 2/3), shakhov(varying, 1.4), shakhov(5, 2/3, floor)];

cases::for_each(|shape| {
    let u = cases::random(shape.seed, shape.dv);
    let still = cases::equilibrium(shape, 1.3, u, 0.9);
    let f = cases::mixture(shape);
    for (collide, i) in operators {
        cases::assert_small([collide.apply(still).norm(), (collide.solve(still, 0.1) - still).norm()], 1e-10);

        let relaxed = collide.solve(f, 0.1);
        assert((relaxed - f).norm() > 1e-4 * f.norm());
        cases::assert_small(cases::moment_norms(collide.apply(f)) + cases::moment_norms(relaxed - f), 1e-10);
        // The solve is exact if the grid holds the moments that make the target.
        if shape.degree >= if i < 3 { 2 } else { 3 } {
            cases::assert_small([(relaxed - f - 0.1 * collide.apply(relaxed)).norm()], 1e-11);
        }
    }

    let corner = f.grid.x.map(|side| side[0]);
    if shape.degree == 3 {
        for prandtl in [1, 2/3] {
            let expected = f.heat_flux(corner).map(|flux| flux / (1 + 0.5 * prandtl));
            assert_close(shakhov(5, prandtl).solve(f, 0.1).heat_flux(corner), expected, 1e-9, 1e-11);
        }
    }
});

// Boundaries keep what they should, leave their own gas alone, and let in the flux of kinetic theory.
import "std/profiles" as profiles;
import "_modules/cases" as cases;

let check = |shape| {
    let dx = shape.dx;
    let dv = shape.dv;
    let f = cases::mixture(shape);
    let kept = |boundaries| advection(boundaries).apply(f).totals();
    let periodic = kept.call(periodic());
    let mirrored = kept.call(specular_wall());
    cases::assert_small([periodic.mass, periodic.energy, mirrored.mass, mirrored.energy] + periodic.momentum + mirrored.momentum.extract(dx), 1e-10);
    for theta in [1.4, |p| 1.2 + 0.2 * sin(p.position[-1] + p.t), |p| 1.2 + 0.2 * p.position[-1] + cases::untraceable(p.x)] {
        for accommodation in [1, 0.4] {
            cases::assert_small([kept.call(diffuse_wall(#{ theta: theta, accommodation: accommodation })).mass], 1e-11);
        }
    }

    // A gas that flows along the faces. What the grid lacks of it is all that can disturb it.
    let u = profiles::repeat(0, dx) + cases::random(shape.seed, dv - dx);
    let still = cases::equilibrium(shape, 1.3, u, 0.9);
    let lack = sqrt(1 - still.norm()**2 / (2**dx * 1.3**2 / (4 * PI * 0.9)**(dv / 2)));
    let emptying = advection(outflow()).apply(still);
    let gas = |p| maxwellian(1.3, u, 0.9);
    for boundary in [periodic(), specular_wall()] { cases::assert_small([advection(boundary).apply(still).norm()], 1e-11); }
    for boundary in [diffuse_wall(#{ theta: 0.9, u: u }), diffuse_wall(#{ theta: |p| 0.9 + 1e-13 * p.position[-1], u: u }), inflow(gas), inflow(|p| p.M)] {
        cases::assert_small([advection(boundary).apply(still).norm() / emptying.norm()], 10 * lack);
    }

    // One gas, written in each way. Its density is linear, so its mean on two opposite faces is 1.
    let empty = f.grid.project(0);
    let n = |p| 1 + 0.2 * p.position[-1];
    let gain = advection(inflow(|p| maxwellian(n.call(p), u, 0.9))).apply(empty);
    let flux = dx * 2**dx * sqrt(0.9 / (2 * PI));
    assert_close([gain.totals().mass, gain.totals().momentum.extract(dx)], [flux, u.extract(dx).map(|mean| flux * mean)], 1e-11);
    for data in [
        |p| cases::bell(p.velocity, n.call(p), u, 0.9),
        |p| cases::bell(p.velocity, n.call(p), u, 0.9 + 0 * p.position[-1] + 0 * p.t),
        |p| if p.vx > 0.5 { maxwellian(n.call(p), u, 0.9) } else { n.call(p) * maxwellian(1, u, 0.9) },
        |p| maxwellian(interpolate([-1, 1], [0.8, 1.2], p.position[-1]), u, 0.9),
        |p| maxwellian(n.call(p) + cases::untraceable(p.x), u, 0.9),
    ] {
        cases::assert_small([(advection(inflow(data)).apply(empty) - gain).norm()], 1e-11);
    }
};
cases::for_each(check);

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

// The rest of this script checks the momentum and the energy that each kind of force gives, at each position and in total.
//
// Nothing flows through the ends of the velocity box, so the scheme gives d/dt ∫ ψ f dv = ∫ a·∇ᵥψ f dv with no boundary term, for each
// continuous ψ(v) that the grid holds. With ψ = v the momentum grows by a·n, and from degree 2 with ψ = |v|²/2 the energy grows by a·nu.
// At degree 1 the energy is that of the projection of |v|²/2. On equal cells this is continuous, and its slope is the cell's centre.
// So the energy then grows by a·nu with each particle counted at the centre of its velocity cell.

// The gas is n·Πₘ (1 + sₘ(vₘ − centre)/radius)/(2·radius), which is far from 0 at the ends of the velocity box.
// That draws a warning about the box, but it makes any flux through those ends show.
// Its density n and its slopes sₘ are constant in each orthant of the positions, and each force is linear there.
// So every degree holds the gas and interpolates a·f exactly, and the only errors are those of rounding.
let centre = 1;
let radius = 3;

// The rates are of order 1 to 10, and rounding leaves errors below 1e-13 in them.
let rounding = 1e-12;

// Returns the centres of the orthants of [−1, 1]^dx, each of which has the volume 1.
fn orthant_centres(dx) {
    let centres = [[]];
    for j in 0..dx { centres = centres.map(|x| x + [-0.5]) + centres.map(|x| x + [0.5]); }
    centres
}

let check_against_formulas = |shape| {
    let dx = shape.dx;
    let dv = shape.dv;
    let density_jumps = [0.3, -0.2, 0.1].extract(0, dx);
    let density = |x| 1 + cases::dot(density_jumps, x.map(|part| sign(part)));
    let slopes = |x| [0.5, -0.4, 0.3].extract(0, dv).map(|slope, m| slope + 0.25 * sign(x[m % dx]));

    let options = cases::box(shape, 1, 1);
    options.v = profiles::repeat([centre - radius, centre + radius], dv);
    let f = full_grid(options).project(|p| {
        let value = density.call(p.position);
        for (slope, m) in slopes.call(p.position) { value *= (1 + slope * (p.velocity[m] - centre) / radius) / (2 * radius); }
        value
    });

    // Each velocity has the mean centre + s·radius/3 and the variance radius²·(1/3 − s²/9).
    let gas_at = |x| #{
        position: x,
        n: density.call(x),
        u: slopes.call(x).map(|slope| centre + slope * radius / 3),
        theta: radius**2 * (1 / 3 - profiles::square(slopes.call(x)) / (9 * dv)),
    };

    // Returns the rates of the density, each momentum and the energy at the position x.
    let expected_rates = |exact_acceleration, x| {
        let gas = gas_at.call(x);
        let a = exact_acceleration.call(gas);
        // The two velocity cells have their centres at centre ± radius/2, and hold the shares 1/2 ± s/4 of the gas.
        let mean_velocity = if shape.degree > 1 { gas.u } else { slopes.call(x).map(|slope| centre + slope * radius / 4) };
        [0] + a.map(|part| part * gas.n) + [gas.n * cases::dot(a, mean_velocity)]
    };

    let assert_rates = |force, exact_acceleration| {
        let rate = force.apply(f);
        let moments = rate.moments();
        let expected_totals = profiles::repeat(0, dv + 2);
        for middle in orthant_centres(dx) {
            // The densities are compared away from the middle, where the electric field is 0.
            let x = middle.map(|part, j| part + [0.31, -0.17, 0.43][j]);
            assert_close(moments.map(|moment| moment.at(x)), expected_rates.call(exact_acceleration, x), 0, rounding);

            // The rates are linear in each orthant, so the midpoint rule integrates them exactly.
            for (part, i) in expected_rates.call(exact_acceleration, middle) { expected_totals[i] += part; }
        }
        let totals = rate.totals();
        assert_close([totals.mass] + totals.momentum + [totals.energy], expected_totals, rounding, rounding);
    };

    let constant = [0.7, -1.1, 0.4].extract(0, dv);
    assert_rates.call(acceleration(constant), |gas| constant);

    // This force changes its sign inside the box, and each of its components depends on every position.
    let of_position = |p| constant.map(|part, m| part + cases::dot(p.position, [1.3, -0.6, 0.9, 1.7, -0.8].extract(m, dx)));
    assert_rates.call(acceleration(of_position), of_position);

    let of_fluid = |p| constant.map(|part, m| part * p.n * p.theta - p.u[m]);
    assert_rates.call(acceleration(of_fluid), of_fluid);

    // With n = 1 + Σⱼ bⱼ·sign(xⱼ), the periodic field with no mean is Eⱼ = charge·bⱼ·(|xⱼ| − 1/2). It is 0 along any further velocity.
    // It gives no momentum or energy in total, so it is the densities that check its strength.
    let charge = -2;
    let charge_to_mass = 1.5;
    let of_charge = |gas| {
        let field = density_jumps.map(|jump, j| charge * jump * (abs(gas.position[j]) - 0.5));
        field.map(|part| charge_to_mass * part) + profiles::repeat(0, dv - dx)
    };
    assert_rates.call(electric_force(#{ charge: charge, charge_to_mass: charge_to_mass }), of_charge);
};
cases::for_each(check_against_formulas);

// On an adapted grid, and for a force that is no polynomial, the rates are the interpolants of a·n and a·nu. Hybrid interpolation
// gives the interpolant of w·n as the density of w·M. At degree 1 no such formula holds for the energy on unequal velocity cells.
let check_against_interpolants = |shape| {
    let f = cases::mixture(shape);
    let strengths = cases::random(shape.seed, shape.dv);
    let force = |p| {
        let wave = cos(cases::dot(p.position, strengths));
        strengths.map(|strength, m| strength * wave - p.n * p.u[m])
    };
    let hybrid = hybrid_interpolation(#{ theta_floor: 0.1 });
    let interpolate_times_n = |weight| hybrid.apply(f, |p| weight.call(p) * p.M).moments()[0];

    let expected = [];
    for m in 0..shape.dv { expected.push(interpolate_times_n.call(|p| force.call(p)[m])); }
    if shape.degree > 1 { expected.push(interpolate_times_n.call(|p| cases::dot(force.call(p), p.u))); }

    let rates = acceleration(force).apply(f).moments();
    cases::assert_small(expected.map(|field, i| (rates[i + 1] - field).norm() / field.norm()), rounding);
};
cases::for_each(check_against_interpolants);

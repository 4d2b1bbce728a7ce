//! Every number of dimensions and degree, with seeded random gases.

import "std/profiles" as profiles;

/// `count` numbers between −1 and 1.
fn random(seed, count) {
    let state = 48271 * (seed + 1000) % 2147483647;
    let numbers = [];
    for i in 0..count {
        state = 48271 * (16807 * state % 2147483647) % 2147483647;
        numbers.push(state / 1073741823.5 - 1);
    }
    numbers
}

/// Calls `check` with each `#{ dx, dv, degree, seed }`, and names the case that fails.
fn for_each(check) {
    for dv in 1..=3 {
        for dx in 1..=dv {
            for degree in 1..=3 {
                try {
                    call(check, #{ dx: dx, dv: dv, degree: degree, seed: 100 * dx + 10 * dv + degree });
                } catch {
                    print(`in ${dx}x${dv}v at degree ${degree}`);
                    throw;
                }
            }
        }
    }
}

/// The options of a grid on [−1, 1] and [−9, 9].
fn box(shape, position_level, velocity_level) {
    #{
        x: profiles::repeat([-1, 1], shape.dx),
        v: profiles::repeat([-9, 9], shape.dv),
        degree: shape.degree,
        levels: profiles::repeat(position_level, shape.dx) + profiles::repeat(velocity_level, shape.dv),
    }
}

fn dot(a, b) {
    let sum = 0;
    for (entry, i) in a { sum += entry * b[i]; }
    sum
}

/// A smooth `#{ n, u, theta }` at the position x.
fn state(seed, x, dv) {
    let r = random(seed, 9);
    let wave = sin(r[0] + dot(x, r.extract(1, 3)));
    #{ n: 1 + 0.3 * wave, u: r.extract(4, dv).map(|u| 0.6 * u * (1 + wave / 2)), theta: 1 + 0.1 * r[7] + 0.1 * r[8] * wave }
}

/// Two Maxwellians, on a grid that has adapted to them.
fn mixture(shape) {
    let gas = |p| {
        let a = state(shape.seed, p.position, shape.dv);
        let b = state(-shape.seed, p.position, shape.dv);
        maxwellian(a.n, a.u, 1.5 * a.theta) + maxwellian(b.n, b.u, b.theta)
    };
    sparse_grid(box(shape, 2, if shape.degree == 1 { 3 } else { 2 })).project(gas, adaptivity(#{ rel: 0.02 }))
}

/// A uniform Maxwellian, on a grid whose cells are so fine that even low degrees hold its energy and heat flux.
fn equilibrium(shape, n, u, theta) {
    sparse_grid(box(shape, 1, [5, 5, 3][shape.degree - 1])).project(|p| maxwellian(n, u, theta))
}

/// The norms of the density, each momentum and, from degree 2, the energy.
fn moment_norms(f) {
    f.moments().extract(0, f.grid.v.len() + min(f.grid.degree, 2)).map(|moment| moment.norm())
}

fn assert_small(numbers, bound) {
    assert_close(numbers, numbers.map(|number| 0), 0, bound);
}

/// The Maxwellian, written out in the velocities v.
fn bell(v, n, u, theta) {
    n * exp(-profiles::square(v.map(|component, i| component - u[i])) / (2 * theta)) / (2 * PI * theta)**(v.len() / 2)
}

/// 0, by a way that needs a plain number.
fn untraceable(x) {
    to_int(x / 1000)
}

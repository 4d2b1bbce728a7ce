// Every operator gives the same in a mirror, with its axes exchanged, and in a frame that is moved or moving.
import "std/profiles" as profiles;
import "_modules/cases" as cases;

// In a view, component m of a vector is sign[m]·(its component order[m]) + shift[m].
fn into(view, vector, shift) { extract(view.order, 0, vector.len()).map(|from, m| view.sign[m] * vector[from] + shift[m]) }
fn back(view, vector, shift) {
    let original = vector;
    for (entry, m) in vector { original[view.order[m]] = view.sign[m] * (entry - shift[m]); }
    original
}

/// The rate of each operator at a point. Nothing enters or is mirrored along a velocity whose box has moved.
fn rates(shape, view) {
    let dv = shape.dv;
    let x = |p| back(view, p.position, view.place);
    let v = |p| back(view, p.velocity, view.speed);
    let gas = |p, seed| {
        let state = cases::state(seed, x.call(p), dv);
        maxwellian(state.n, into(view, state.u, view.speed), state.theta)
    };
    let box = cases::box(shape, 2, 3 - to_int(shape.dx / 3));
    box.x = box.x.map(|side, m| side.map(|end| end + view.place[m]));
    box.v = box.v.map(|side, m| side.map(|end| end + view.speed[m]));
    let f = sparse_grid(box).project(|p| gas.call(p, 1) + gas.call(p, shape.seed));

    let r = cases::random(shape.seed, 12);
    let wave = |p| 2 + sin(cases::dot(x.call(p), r));
    let formulas = [
        |p| x.call(p)[0] * cases::bell(v.call(p), 1, r, 1),
        |p| cases::dot(v.call(p), r)**3 * gas.call(p, 2),
        |p| cases::bell(v.call(p), 1, r, wave.call(p) / 2) * (1 + sin(v.call(p)[0]) * v.call(p)[-1]),
        |p| if v.call(p)[-1] > 0.3 * x.call(p)[0] { gas.call(p, 3) } else { 0 },
        |p| interpolate([-1, 0.3, 1], [1, 2, 0], x.call(p)[0]) * gas.call(p, 4 + cases::untraceable(p.x)),
        |p| wave.call(p) * v.call(p)[0] * p.M,
    ];
    let operators = formulas.map(|formula| source(formula)) + [
        source(|p| wave.call(p) * p.f),
        source(|p| wave.call(p) / (9 + profiles::square(v.call(p)))),
        bgk(wave), shakhov(wave, 2/3), bgk(wave, phase_space_interpolation()),
    ];
    if view.speed[0] == 0 {
        let walls = extract(view.order, 0, shape.dx).map(|normal| diffuse_wall(#{
            theta: |p| wave.call(p) / 2,
            u: |p| into(view, extract(r, 0, dv).map(|u, m| if m == normal { 0 } else { u * wave.call(p) / 3 }), view.speed),
            accommodation: 0.7,
        }));
        let boundaries = [periodic(), outflow(), specular_wall(), walls] + formulas.map(|formula| inflow(formula));
        operators += boundaries.map(|boundary| advection(boundary));
    }
    let point = into(view, r.extract(3, shape.dx), view.place) + into(view, r.extract(6, dv), view.speed);
    operators.map(|operator| { let rate = operator.apply(f); [rate.norm(), rate.at(point)] })
}

let check = |shape| {
    let plain = #{ order: [0, 1, 2], sign: [1, 1, 1], place: [0, 0, 0], speed: [0, 0, 0] };
    let expected = rates(shape, plain);
    let exchanged = [[[0, 1, 2], [0, 1, 2], [0, 2, 1]], [(), [1, 0, 2], [1, 0, 2]], [(), (), [1, 2, 0]]][shape.dx - 1][shape.dv - 1];
    for view in [
        #{ sign: [-1, 1, -1], order: exchanged },
        #{ sign: [1, -1, 1], place: [5, -3, 2], speed: [0, 4, -7].map(|speed, m| if m < shape.dx { 0 } else { speed }) },
        #{ speed: [10, -4, 2] },
    ] {
        let actual = rates(shape, plain + view);
        assert_close(actual, expected.extract(0, actual.len()), 1e-9, 1e-10);
    }
};
cases::for_each(check);

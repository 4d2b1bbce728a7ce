// The terms of one product get errors that cancel, and masks hide what has no value.
let grid = sparse_grid(#{ x: [[-1, 1]], v: [[-9, 9], [-9, 9]], degree: 2, levels: 4 });
fn bell(p) { exp(-(p.vx**2 + p.vy**2) / 2) / (2 * PI) }

// One gas on both sides of a branch that lies inside a cell.
let joined = grid.project(|p| if p.x < 0.3 { bell(p) } else { maxwellian(1, [0, 0], 1) });
assert((joined - grid.project(|p| bell(p))).norm() < 1e-12);

// Singularities of the terms that their sum does not have: inside the box, and in the velocity.
let line = full_grid(#{ x: [[-1, 1]], v: [[-9, 9], [-9, 9]], degree: 3, levels: [4, 0, 0] });
assert_close(line.project(|p| (exp(p.x - 0.3) * bell(p) - bell(p)) / (p.x - 0.3)).integral(), 1.8193974, 1e-6);
let odd = full_grid(#{ x: [[0, 1]], v: [[-7, 8], [-7, 8]], degree: 3, levels: [0, 5, 5] });
assert_close(odd.project(|p| (cos(p.vx) * bell(p) - bell(p)) / p.vx**2).integral(), -0.4621550, 1e-4);

// An expansion that loses a few digits only is still exact projection.
let square = full_grid(#{ x: [[0, 1], [0, 1]], v: [[0, 1], [0, 1]], degree: 1, levels: 0 });
assert_close(square.project(|p| (p.x - p.y)**8).integral(), 1/45, 1e-11);

// Exponents that would overflow one by one.
let fast = sparse_grid(#{ x: [[0, 1]], v: [[90, 110], [-9, 9]], degree: 2, levels: 2 });
let drifting = fast.project(|p| { let u = 100 + p.x; exp(u * p.vx - (p.vx**2 + p.vy**2) / 2 - u**2 / 2) / (2 * PI) });
assert_close(drifting.fluid([0.5]), #{ n: 1, u: [100.5, 0], theta: 1 }, 1e-8, 1e-10);

// A water bag whose edge moves with the position, and whose height has no value where it is empty.
let bag = grid.project(|p| if p.vx**2 < p.x { exp(-(p.vy**2) / 2) / sqrt(8 * PI * p.x) } else { 0 });
assert_close([bag.moments()[0].at([-0.5]), bag.fluid([0.8125]).n, bag.stress([0.8125])[0][0]], [0, 1, 0.8125 / 3], 1e-10, 1e-12);

// Beams that are far narrower than the spacing of the quadrature's first points.
for theta in [1e-4, 1e-9] {
    for beam in [
        |p| exp(-((p.vx - p.x)**2 + (p.vy - 0.1)**2) / (2 * theta)) / (2 * PI * theta),
        |p| exp(-((p.vx - p.x)**2) / (2 * theta)) * exp(-((p.vy - 0.1)**2) / (2 * theta)) / (2 * PI * theta),
        |p| if p.vy > 0 { maxwellian(1, [p.x, 0.1], theta) } else { 0 },
    ] {
        assert_close(grid.project(beam).fluid([0.3]), #{ n: 1, u: [0.3, 0.1], theta: theta }, 1e-8, 1e-9);
    }
}

// Other ways to write a Gaussian.
for gaussian in [
    |p| exp(-(hypot(p.vx, p.vy)**2) / 2),
    |p| { let speed = sqrt(p.vx**2 + p.vy**2); exp(-0.5 * speed * speed) },
    |p| exp(1)**(-(p.vx**2 + p.vy**2) / 2),
    |p| exp(-(p.vx**2 + p.vy**2))**0.5,
] {
    assert((grid.project(gaussian) - 2 * PI * joined).norm() < 1e-11);
}
assert_throws(|| grid.project(|p| sqrt(p.x - p.vx) * bell(p)), "NaN at x = -1, vx =");

// Fields without all velocities have no moments to keep.
let positions = joined.moments()[0].grid;
assert_close(positions.project(|p| interpolate([-1, 1], [0, 2], p.x) + to_int(p.x / 2)).integral(), 2, 1e-13);
assert_close(joined.marginal("vx").grid.project(|p| hypot(0, 1 + p.x + p.vy**2)).integral(), 36 * 28, 1e-13);

// Roles: a refinement function is hybrid only if its Maxwellians have weights that are free of the velocity.
for trial in [[|p| p.M / p.n, "hybrid"], [|p| p.vx * p.M, "phase-space"], [|p| p.x * p.f, "phase-space"], [|p| exp(p.x * p.vx), "phase-space"]] {
    assert_eq(["source", "refine"].map(|role| grid.explain(trial[0], role)), ["hybrid", trial[1]]);
}
assert_throws(|| grid.explain(1, "sorce"), "did you mean `source`?");

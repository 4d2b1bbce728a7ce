// What counts as 0 at an unphysical node.
let grid = full_grid(#{ x: [[0, 1]], v: [[-6, 6]], degree: 2, levels: [2, 3] });
let skipping = hybrid_interpolation(#{ unphysical: "skip" });
let half = grid.project(|p| if p.x < 0.5 { maxwellian(1, [-1], 0.5) + maxwellian(1, [1], 0.5) } else { -0.1 * maxwellian(1, [0], 1) });
assert_throws(|| bgk(1).apply(half), "unphysical: \"skip\"");

// ν is not evaluated there.
let nu = |p| { if p.n <= 0 || p.x > 0.5 { throw "evaluated"; } 3 };
let rate = bgk(nu, skipping).apply(half);
let whole = bgk(3).apply(grid.project(|p| maxwellian(1, [-1], 0.5) + maxwellian(1, [1], 0.5)));
assert_close([rate.at([0.2, 0.3]), rate.at([0.7, 0.3])], [whole.at([0.2, 0.3]), 0], 1e-12, 1e-14);
assert_eq(statistics().skipped_nodes, 0.5);
assert_close([0.2, 0.7].map(|x| skipping.apply(half, |p| p.M / p.n).moments()[0].at([x])), [1, 0], 0, 1e-13);

// A gas that is too hot or too fast for the box is skipped, and so is none at all.
for state in [[1, 0, 37], [1, 6.1, 1], [1, 5, 12], [0, 0, 1]] {
    let f = grid.project(|p| maxwellian(state[0], [state[1]], state[2]) + 1e-3 * state[0] * p.vx**3 * maxwellian(1, [0], 1));
    assert_eq(bgk(1, skipping).apply(f).norm(), 0);
}

// A refinement function marks nothing that lies wholly among such nodes, whatever its kind.
for weight in [|p| p.M * sin(40 * p.x), |p| p.f * sin(40 * p.x), |p| p.M + sin(40 * p.x), |p| sin(40 * p.x) + to_int(p.vx)] {
    let counts = adaptivity(#{ abs: 1e-6, refine: weight, unphysical: "skip" }).marks_by_position(half);
    assert_eq([counts["x"][2], counts["refine[0]"][2] > 0, counts["x"][3], counts["refine[0]"][3]], [0.25, true, 0.75, 0]);
}

// `interpolate` and `look_up`: their values, and what they refuse, on numbers and in every kind of formula.
import "std/diagnostics" as diagnostics;
let grid = sparse_grid(#{ x: [[0, 1]], v: [[-9, 9], [-9, 9]], degree: 2, levels: 3 });
let f = grid.project(|p| maxwellian(1 + p.x, [0, 0], 1));

assert_eq([0, 0.5, 1, 3].map(|x| interpolate([3, 1, 0], [0, 4, 2], x)), [2, 3, 4, 0]);
assert_eq(interpolate([0, 0.3], [1, 2], 0.1 + 0.2), 2);
let steps = #{ x: [1, 0, 0.5, 0.5, 2], n: [4, 1, 2, 3, ()] };
assert_eq([0.25, 0.5, 0.75].map(|x| diagnostics::look_up(steps, "n", "x", x)), [1.5, 2, 3.5]);

// A table of the velocity, of the position, and one for each branch.
let hat = |v| interpolate([-9, -1, 0, 2, 9], [0, 0, 1, 0, 0], v);
assert_close(grid.project(|p| hat.call(p.vx) * hat.call(p.vy)).totals().mass, 2.25, 1e-12);
assert_close(grid.project(|p| hat.call(p.vx / (1 + p.x)) * hat.call(p.vy)).totals().mass, 3.375, 1e-12);
let halves = |p| maxwellian(if p.x < 0.5 { interpolate([0, 0.5], [1, 2], p.x) } else { interpolate([0.5, 1], [4, 2], p.x) }, [0, 0], 1);
assert_eq(grid.explain(halves), "hybrid");
assert_close(grid.project(halves).totals().mass, 2.25, 1e-13);

let short = |x| interpolate([0, 0.9], [1, 2], x);
let small = sparse_grid(#{ x: [[0, 0.5]], v: [[-9, 9]], degree: 1, levels: 1 }).project(|p| maxwellian(1, [0], 1));
for mistake in [
    [|| interpolate([0, 1, 1, 2], [1, 2, 3, 4], 0.5), "entry 2 is 1 after 1"],
    [|| interpolate([0, 2, 1, 3], [1, 2, 3, 4], 0.5), "entry 2 is 1 after 2"],
    [|| interpolate([0, 0.0 / 0.0], [1, 2], 0), "entry 1 is NaN"],
    [|| interpolate([0, 1], [1, "a"], 0), "entry 1"],
    [|| interpolate([0, 1], [1], 0), "`ys` has 1"],
    [|| interpolate([0], [1], 0), "at least 2"],
    [|| interpolate([0, 1], [1, 2], 0, #{ sorted: true }), "did you mean `sort`?"],
    [|| diagnostics::look_up(steps, "n", "x", 1.5), "no number in a row next to x = 1.5"],
    [|| diagnostics::look_up(steps, "n", "x", 3), "x = 3 is outside the table"],
    [|| grid.project(|p| short.call(p.x)), "outside the table"],
    [|| grid.project(|p| maxwellian(short.call(p.x), [0, 0], 1)), "outside the table"],
    [|| grid.project(|p| if short.call(p.x) > 1.5 { 1 } else { 0 }), "outside the table"],
    [|| grid.project(|p| short.call(p.vx * p.x)), "outside the table"],
    [|| grid.project(|p| short.call(p.vx * p.vy) + to_int(p.x)), "outside the table"],
    [|| f.sample(|p| short.call(p.n), [[0.5]]), "outside the table"],
    [|| bgk(|p| short.call(p.x)).apply(f), "outside the table"],
    [|| advection(inflow(|p| short.call(p.x) * maxwellian(1, [0, 0], 1))).apply(f), "x = 1 is outside the table"],
    [|| f.adapt(adaptivity(#{ abs: 1, refine: |p| short.call(p.x) * p.M })), "outside the table"],
    [|| grid.project(|p| maxwellian(small.fluid([p.x]).n, [0, 0], 1)), "is outside the box [0, 0.5]"],
    [|| grid.project(|p| small.at([p.x])), "needs the 2 coordinates"],
    [|| advection(inflow(|p| maxwellian(-1, [0, 0], 1))).apply(f), "negative density"],
] {
    assert_throws(mistake[0], mistake[1]);
}

// Data that need plain positions, and exist on one face only.
let only_at_zero = |p| maxwellian([2][to_int(1e6 * p.x)], [0, 0], 1);
assert_close(advection([[inflow(only_at_zero), outflow()]]).apply(grid.project(0)).integral(), 2 / sqrt(2 * PI), 1e-13);

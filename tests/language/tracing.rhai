// A formula has the same value traced as called with numbers, or it is not traced.
let grid = sparse_grid(#{ x: [[0, 1]], v: [[-6, 6]], degree: 2, levels: 2 });
let f = grid.project(1);
let old = f;
let points = [[0.25, -0.5], [0.75, 0.5]];
fn checked(x) { if x > 0.5 { throw "too large"; } x }
let formulas = [
    |p| { let value = -1; try { value = interpolate([0, 0.5], [1, 2], p.x); } catch { } value },
    |p| { let value = -1; try { value = old.at([p.x + 0.5, p.vx]); } catch { } value },
    |p| { let value = -1; try { value = clamp(0.3, p.x, 0.5); } catch { } value },
    |p| { let value = -1; try { value = checked(p.x); } catch { } value },
    |p| { let value = -1; try { value = linspace(0, p.x, 3)[1]; } catch { } value },
    |p| { let value = -1; try { for i in 0..to_int(4 * p.x) { value += 1; } } catch { } value },
    |p| { let value = -1; try { value = if p.x.is_finite { 1 } else { 2 }; } catch { } value },
    |p| switch #{ side: sign(p.vx) } { #{ side: 1 } => 5, _ => 6 },
    |p| switch [[floor(2 * p.x)]] { [[1]] => 5, _ => 6 },
    |p| if "" + p.x == "0.75" { 5 } else { 6 },
    |p| if [p.x].to_string() == "[0.75]" { 5 } else { 6 },
    |p| if #{ x: p.x }.to_json() == `{"x":0.75}` { 5 } else { 6 },
    |p| if fingerprint(p.x) == fingerprint(0.75) { 5 } else { 6 },
    |p| if p.x in [0.75] { 5 } else { 6 },
    |p| if [p.x, 1] == [0.75, 1] { 5 } else { 6 },
    |p| { let pair = [p.x, 0.5]; pair.sort(); pair[0] },
    |p| if type_of(p.x) == "f64" { 5 } else { 6 },
];
for (formula, index) in formulas {
    let plain = points.map(|point| formula.call(#{ x: point[0], vx: point[1] }));
    assert_close([index, f.sample(formula, points)], [index, plain], 1e-14);
}

// A `try` in which nothing can fail costs nothing.
assert_eq(grid.explain(|p| { let value = 0; try { value = sin(p.x); } catch { } value }, "project"), "separable");

// Neither does a closure that takes an index.
assert_eq(grid.explain(|p| [p.x, p.vx].map(|value, i| value + i).reduce(|sum, value, i| sum + i * value, 0), "project"), "separable");

// The peculiar velocity.
let gas = full_grid(#{ x: [[0, 1]], v: [[-7, 7], [-7, 7]], degree: 2, levels: [0, 4, 4] }).project(|p| maxwellian(1, [0.25, -0.5], 1));
assert_close([0, 1].map(|i| gas.sample(|p| p.c[i], [[0.5, 1, 2]])[0]), [0.75, 2.5], 1e-8);
assert_close(source(|p| p.c.reduce(|sum, c| sum + c * c, 0) * p.M).apply(gas).totals().mass, 2, 1e-8);
assert_throws(|| gas.sample(|p| p.velocity.map(|v, i| v - p.u[i])[0], [[0.5, 1, 2]]), "`p.c`");

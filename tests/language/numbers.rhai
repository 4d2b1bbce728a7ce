// Numbers behave as in mathematics, in scripts, functions and modules alike.
import "_modules/weights" as weights;

assert_eq(1/2, 0.5);
assert_eq(type_of(6/3), "i64");
assert_eq([10, 20, 30][4/2], 30);
assert_eq(weights::half(), 0.5);
let a = 1;
a /= 2;
assert_eq(a, 0.5);
let counts = [3, #{ n: 8 }];
counts[0] /= 2;
counts[1].n **= -1;
assert_eq(counts, [1.5, #{ n: 0.125 }]);
const TWO = 2;
assert_eq(TWO / 4 + sqrt(TWO)**2, 0.5 + sqrt(2.0)**2);

assert(1e-20 > 0.0 && 1e-20 > 0 && 0 < 1e-20 && 1e-20 != 2e-20 && !(1e-20 >= 2e-20));
assert([1e-20] != [2e-20] && 1 == 1.0);
assert_eq(10 ** -3, 0.001);
assert_eq(10**20, 1e20);
assert_eq(21 * 2432902008176640000, 51090942171709440000.0);
// The two long values are the mathematical constants √2 and e.
assert_close([sqrt(2), exp(1), atan2(1, 1), hypot(3, 4), erf(1) + erfc(1)], [1.4142135623730951, 2.718281828459045, PI / 4, 5, 1], 1e-15);
assert_eq([clamp(5, 0, 1), min(1, 0.5), max(1, 2), abs(-3), sign(-0.1), floor(2.5), ceiling(2)], [1, 0.5, 2, 3, -1, 2, 2]);
assert_eq([-(2**2), (-2)**2, 5 - 2**2, 2 ** -1, if true { 5 } else { 0 } - 2**2], [-4, 4, 1, 0.5, 1]);
fn circle(r) { PI * r**2 }
assert_eq(circle(1), PI);
let ν = 10;
assert_eq(ν, 10);
assert_eq(switch 1 + 1 { 2 => "two", _ => "other" }, "two");

let grid = sparse_grid(#{ x: [[0, 1]], v: [[-6, 6]], degree: 1, levels: 1 });
let f = grid.project(|p| maxwellian(1, [0], 1));
assert_throws(|| f > 0, "cannot compare a Field with an integer");
assert_throws(|| 1.0 == grid, "cannot compare a number with a Grid");
assert_throws(|| f.totals() < 1, "cannot compare a map");
assert_throws(|| f.totals().mas, "did you mean `mass`?");
assert_throws(|| adaptivity(#{ abs: 1, refin: 1 }), "did you mean `refine`?");
assert_throws(|| sparse_grid(#{ x: [[0, 1]], v: [[0, 1]], degree: 1, level: 2 }), "did you mean `levels`?");
assert_throws(|| 1 / 0, "division by zero");

let halves = [3, 1, 2].map(|n| n / 2);
halves.sort();
assert_eq(halves, [0.5, 1, 1.5]);
halves.sort(|a, b| b - a);
assert_eq(halves, [1.5, 1, 0.5]);
let names = ["b", "c", "a"];
names.sort();
assert_eq(names, ["a", "b", "c"]);
assert_throws(|| halves[floor(1.5)], "to_int");

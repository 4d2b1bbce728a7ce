// What a closure sees, beyond the chains of modules that `tests/cli/scope.rs` tries.
let f = sparse_grid(#{ x: [[0, 1]], v: [[-6, 6]], degree: 2, levels: 2 }).project(1);

// Each turn of a loop has its own variables.
let weights = [];
for (scale, index) in [0.1, 0.2, 0.4] {
    if index == 1 { weights.push(|p| -scale); continue; }
    weights.push(|p| scale + index);
}
assert_eq(weights.map(|weight| weight.call(0)), [0.1, -0.2, 2.4]);
assert_eq(weights.map(|weight| f.sample(weight, [[0.5]])[0]), [0.1, -0.2, 2.4]);
let pairs = [];
for a in 0..2 { for b in 0..2 { pairs.push(|| [a, b]); } }
assert_eq(pairs.map(|pair| pair.call()), [[0, 0], [0, 1], [1, 0], [1, 1]]);

// Any other variable is shared.
let count = 0;
let bump = || count += 1;
for turn in 0..3 { bump.call(); }
assert_eq(count, 3);

// An import inside a block or a function stays with the closures made there.
fn from_module(name) {
    import `_modules/${name}` as model;
    || model::k()
}
assert_eq(["first", "second"].map(|name| from_module(name).call()), [1, 2]);

// A function that is passed by name keeps its file too.
import "_modules/caller" as caller;
fn scale() { 2 }
fn scaled(x) { scale() }
assert_eq([caller::apply(scaled), caller::apply(Fn("scaled")), caller::value_of(f, scaled)], [2, 2, 2]);
assert_eq(Fn("scaled").name, "scaled");

fn either(x) { scale() }
fn either(x, y) { x + y }
fn apply() { }
fn apply(x) { 7 }
assert_eq([caller::apply(either), caller::apply(apply), Fn("either").call(1, 5), [4].map(either)[0]], [2, 7, 6, 2]);

// Of two imports with one name, the later is in force.
import "_modules/first" as model;
import "_modules/second" as model;
assert_eq(model::k(), 2);

// A fingerprint follows all the data that a closure reads.
let of_field = |g| fingerprint(|p| g.at([p.x, p.vx]));
assert(of_field.call(f) == of_field.call(1 * f) && of_field.call(f) != of_field.call(2 * f));

// `this`, `return` and recursion.
let counter = #{ value: 1, add: |step| { this.value += step; if step > 1 { return "long"; } "short" } };
assert_eq([counter.add(1), counter.add(2), counter.value], ["short", "long", 4]);
let factorial;
factorial = |n| if n == 0 { 1 } else { n * call(factorial, n - 1) };
assert_eq(call(factorial, 5), 120);

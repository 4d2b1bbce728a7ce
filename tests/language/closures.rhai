// Closures work wherever they come from, and read their captures when they are handed over.
import "std/profiles" as profiles;
import "_modules/weights" as weights;
import "_modules/twin" as twin;

let grid = sparse_grid(#{ x: [[0, 1]], v: [[-6, 6]], degree: 2, levels: 3 });
let f = grid.project(|p| maxwellian(2, [0], 1));
fn value(f, formula) { f.sample(formula, [[0.5]])[0] }
fn factor() { 10 }

// From modules, whose equal texts call different helpers.
assert_eq([value(f, weights::weight()), value(f, twin::weight()), value(f, weights::ramp(0)), value(f, weights::EXPORTED)], [1, 1.5, 0.5, 2.5]);
assert_eq(grid.explain(weights::ramp(0)), "separable");
let theirs = twin::weight();
assert_eq(value(f, |p| call(theirs, p) + theirs.call(p) + p.x), 3.5);
assert_eq(weights::value_of(f, |p| factor() * p.x), 5);

// Into and out of `run_script`.
let inner = run_script("_modules/inner.rhai", #{ size: 4, weight: |p| factor() * profiles::smoothstep(0, 1, p.x) });
assert_eq(inner.value, 20);
assert_eq(value(f, inner.own), 2);
assert_throws(|| run_script("_modules/inner.rhai", #{ sise: 4 }), "did you mean `size`?");

// Captures, also inside arrays and other closures.
let rate = [1];
let scale = |x| rate[0] * x;
let growth = source(|p| scale.call(1));
rate[0] = 100;
assert_close(growth.apply(f).integral(), 12, 1e-14);

// A rule may capture the field that it adapts; a method's own argument may not.
f.adapt(adaptivity(#{ abs: 1e-5, refine: |p| p.M / f.totals().mass }));
assert_close(f.totals().mass, 2, 1e-14);
assert_throws(|| f.sample(|p| p.f / f.norm(), [[0.5, 0]]), "compute the value first");

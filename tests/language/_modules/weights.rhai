import "std/profiles" as profiles;
private fn factor() { 2 }
fn half() { 1/2 }
fn weight() { |p| factor() * p.x }
fn ramp(lo) { |p| profiles::smoothstep(lo, 1, p.x) }
fn value_of(f, formula) { f.sample(formula, [[0.5]])[0] }
export const EXPORTED = |p| factor() + p.x;

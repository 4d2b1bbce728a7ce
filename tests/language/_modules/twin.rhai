import "std/profiles" as profiles;
private fn factor() { 3 }
fn half() { 1/2 }
fn weight() { |p| factor() * p.x }

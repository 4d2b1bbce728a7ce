// An integer and the float of the same value serve alike.
assert_eq([0, 0.0, -0.0, 1, 1.0, 2.5, 7.0].map(|x| switch x { 0 => "zero", 1.0 => "one", 2.5 => "half", 3..9 => "many" }),
    ["zero", "zero", "zero", "one", "one", "half", "many"]);
assert_eq(switch [round(0.9), "a"] { [1, "a"] => 1, _ => 0 }, 1);
assert_eq([int(8/2), (8/2).fraction, 4.floor, 4.round, 4.ceiling, 4.int], [4, 0, 4, 4, 4, 4]);
assert_eq([-1.to_float(), 1 -1.0.exp()], [-1, 1 - exp(1)]);
assert_eq([floor(1.5) in 0..2, floor(2.5) in 0..2, 2.0 in 0..=2], [true, false, true]);
let quarters = [];
for x in range(0, 1, 0.25) { quarters.push(x); }
assert_eq(quarters, [0, 0.25, 0.5, 0.75]);

// Sorting is stable, and takes integers and floats together.
let numbers = [];
for i in 0..1000 { numbers.push((i * 617 % 1000) / 2); }
numbers.sort();
assert_eq(numbers, linspace(0, 499.5, 1000));
assert_eq([[1, "a"], [0, "b"], [1, "c"], [0, "d"], [1, "e"]].order(|a, b| a[0] - b[0]).map(|pair| pair[1]), ["b", "d", "a", "c", "e"]);

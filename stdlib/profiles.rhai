//! Shapes for initial conditions. They work on numbers, and inside formulas.

/// Returns a smooth step in `r`, which is 0 below `lo` and 1 above `hi`. In between it is 3s² − 2s³, with
/// s = (r − lo)/(hi − lo).
///
/// ```rhai
/// import "std/profiles" as profiles;
/// assert_eq([-1, 1, 2, 5].map(|r| profiles::smoothstep(0, 4, r)), [0, 5/32, 1/2, 1]);
/// ```
fn smoothstep(lo, hi, r) {
    let s = clamp((r - lo) / (hi - lo), 0, 1);
    s * s * (3 - 2 * s)
}

/// Returns the Gaussian exp(−(z − mean)²/2σ²), whose peak is 1.
///
/// ```rhai
/// import "std/profiles" as profiles;
/// assert_close(profiles::bell(1, 0.5, 1.5), exp(-1/2), 1e-12);
/// ```
fn bell(mean, sigma, z) {
    exp(-((z - mean)**2) / (2 * sigma**2))
}

/// Returns the sum of the squares of an array. For example, `profiles::square(p.velocity)` is |v|².
///
/// ```rhai
/// import "std/profiles" as profiles;
/// assert_eq(profiles::square([1, 2, 2]), 9);
/// ```
fn square(vector) {
    let sum = 0;
    for component in vector { sum += component * component; }
    sum
}

/// Returns an array of `count` copies of `value`. Use it for the sides of a cube in any number of dimensions.
///
/// ```rhai
/// import "std/profiles" as profiles;
/// assert_eq(profiles::repeat([-6, 6], 2), [[-6, 6], [-6, 6]]);
/// ```
fn repeat(value, count) {
    let copies = [];
    copies.pad(count, value);
    copies
}

/// Returns the initial condition of the expansion problem in `d` dimensions, as a formula. It is
/// (1 + exp(−8|x|²)/4)·exp(−|v|²/2), scaled to unit mass in the box [−3, 3]ᵈ × [−6, 6]ᵈ.
///
/// ```rhai
/// import "std/profiles" as profiles;
/// let grid = full_grid(#{ x: [[-3, 3]], v: [[-6, 6]], degree: 2, levels: 3 });
/// assert_close(grid.project(profiles::expansion(1)).totals().mass, 1, 1e-10);
/// ```
fn expansion(d) {
    let mass = expansion_volume(d) * (sqrt(2 * PI) * erf(6 / sqrt(2)))**d;
    |p| (1 + exp(-8 * square(p.position)) / 4) * exp(-square(p.velocity) / 2) / mass
}

/// Returns the integral of 1 + exp(−8|x|²)/4 over [−3, 3]ᵈ. Its inverse is the density of `profiles::expansion(d)` far
/// from the bump in the centre.
///
/// ```rhai
/// import "std/profiles" as profiles;
/// assert_close(profiles::expansion_volume(2), 36 + PI / 32, 1e-12);
/// ```
fn expansion_volume(d) {
    6**d + (PI / 8)**(d / 2) / 4
}

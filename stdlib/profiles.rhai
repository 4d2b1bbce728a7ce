//! Shapes for initial conditions. They work on numbers and inside formulas.

/// 0 below `lo`, 1 above `hi`, and 3s² − 2s³ between.
fn smoothstep(lo, hi, r) {
    let s = clamp((r - lo) / (hi - lo), 0, 1);
    s * s * (3 - 2 * s)
}

/// exp(−(z − mean)²/2σ²), with a peak of 1.
fn bell(mean, sigma, z) {
    exp(-((z - mean)**2) / (2 * sigma**2))
}

/// The sum of the squares of an array, such as `p.velocity`.
fn square(vector) {
    let sum = 0;
    for component in vector { sum += component * component; }
    sum
}

/// An array of `count` copies of `value`, such as the sides of a cube.
fn repeat(value, count) {
    let copies = [];
    copies.pad(count, value);
    copies
}

/// The formula that the expansion problem starts from in `d` dimensions:
/// (1 + exp(−8|x|²)/4)·exp(−|v|²/2), scaled to unit mass in [−3, 3]ᵈ × [−6, 6]ᵈ.
fn expansion(d) {
    let mass = expansion_volume(d) * (sqrt(2 * PI) * erf(6 / sqrt(2)))**d;
    |p| (1 + exp(-8 * square(p.position)) / 4) * exp(-square(p.velocity) / 2) / mass
}

/// The integral of 1 + exp(−8|x|²)/4 over [−3, 3]ᵈ. Its inverse is the density far from the bump.
fn expansion_volume(d) {
    6**d + (PI / 8)**(d / 2) / 4
}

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

//! Evaluates the Legendre polynomials that are orthonormal on the unit interval,
//!
//! ```text
//! Lₙ(t) = √(2n + 1) · Pₙ(2t − 1),
//! ```
//!
//! where Pₙ is the classical Legendre polynomial on [−1, 1], with Pₙ(1) = 1.

use super::{Matrix, Modes, matrix};

/// Returns the endless sequence P₀(s), P₁(s), … of the classical polynomials.
///
/// They follow from Bonnet's recurrence (n + 1)·Pₙ₊₁ = (2n + 1)·s·Pₙ − n·Pₙ₋₁.
pub fn classical(s: f64) -> impl Iterator<Item = f64> {
    let mut previous = 0.0;
    let mut current = 1.0;
    (0..).map(move |degree: i32| {
        let n = f64::from(degree);
        let value = current;
        current = ((2.0 * n + 1.0) * s * value - n * previous) / (n + 1.0);
        previous = value;
        value
    })
}

/// Returns the endless sequence L₀(t), L₁(t), … of the orthonormal polynomials.
pub fn orthonormal(t: f64) -> impl Iterator<Item = f64> {
    classical(2.0 * t - 1.0).enumerate().map(|(n, value)| value * normalisation(n))
}

/// Returns Lₙ(t) for each n below `modes`, padded with zeros.
pub fn values(modes: usize, t: f64) -> Modes {
    let mut result = Modes::default();
    for (slot, value) in result[..modes].iter_mut().zip(orthonormal(t)) {
        *slot = value;
    }
    result
}

/// Returns the factor √(2n + 1) that normalises polynomial n, and which is also the value Lₙ(1).
pub fn normalisation(n: usize) -> f64 {
    ((2 * n + 1) as f64).sqrt()
}

/// Returns the matrix whose row n holds the coefficients of 1, t, t² and t³ in Lₙ(t).
pub fn monomials() -> Matrix {
    /// Row n holds the coefficients of Pₙ(2t − 1).
    const SHIFTED: Matrix =
        [[1.0, 0.0, 0.0, 0.0], [-1.0, 2.0, 0.0, 0.0], [1.0, -6.0, 6.0, 0.0], [-1.0, 12.0, -30.0, 20.0]];
    std::array::from_fn(|n| matrix::scaled(&SHIFTED[n], normalisation(n)))
}

/// Returns the matrix that takes the Legendre coefficients of a polynomial to those of its derivative.
///
/// Entry (i, j) is ∫ Lᵢ·Lⱼ′ dt, which is 2·√((2i + 1)(2j + 1)) if j − i is positive and odd, and else 0.
pub fn derivative() -> Matrix {
    let entry =
        |i: usize, j: usize| if j > i && (i + j) % 2 == 1 { 2.0 * normalisation(i) * normalisation(j) } else { 0.0 };
    std::array::from_fn(|i| std::array::from_fn(|j| entry(i, j)))
}

//! Legendre polynomials, orthonormal on [0, 1].

use super::{Matrix, Modes};

/// The classical Pₙ(s) on [−1, 1], for n = 0, 1, 2, …
pub fn classical(s: f64) -> impl Iterator<Item = f64> {
    (0..).scan((0.0, 1.0), move |(previous, current), n| {
        let (value, n) = (*current, f64::from(n));
        *current = ((2.0 * n + 1.0) * s * value - n * *previous) / (n + 1.0);
        *previous = value;
        Some(value)
    })
}

/// The orthonormal polynomials at t, by rising degree.
pub fn orthonormal(t: f64) -> impl Iterator<Item = f64> {
    classical(2.0 * t - 1.0).enumerate().map(|(n, value)| value * norm(n))
}

pub fn values(modes: usize, t: f64) -> Modes {
    let mut result = Modes::default();
    for (slot, value) in result[..modes].iter_mut().zip(orthonormal(t)) {
        *slot = value;
    }
    result
}

/// The value of polynomial n at t = 1.
pub fn norm(n: usize) -> f64 {
    ((2 * n + 1) as f64).sqrt()
}

/// Row n: the coefficients of 1, t, t², t³ in polynomial n.
pub fn monomials() -> Matrix {
    let shifted = [[1.0, 0.0, 0.0, 0.0], [-1.0, 2.0, 0.0, 0.0], [1.0, -6.0, 6.0, 0.0], [-1.0, 12.0, -30.0, 20.0]];
    std::array::from_fn(|n| super::matrix::scaled(&shifted[n], norm(n)))
}

/// Takes the coefficients of a polynomial to those of its derivative.
pub fn derivative() -> Matrix {
    let entry = |i: usize, j: usize| if j > i && (i + j) % 2 == 1 { 2.0 * norm(i) * norm(j) } else { 0.0 };
    std::array::from_fn(|i| std::array::from_fn(|j| entry(i, j)))
}

//! Computes Gauss–Legendre quadrature rules on the unit interval, for which ∫₀¹ g(t) dt ≈ Σ weight · g(point).

use std::f64::consts::PI;

use super::legendre;

/// Newton's method converges quadratically from the first guess at a root, so this many steps reach rounding.
const NEWTON_STEPS: usize = 6;

/// A point of a quadrature rule on the unit interval, with its weight.
#[derive(Clone, Copy)]
pub struct QuadraturePoint {
    pub point: f64,
    pub weight: f64,
}

/// Returns the rule with `count` points, with the points in rising order.
///
/// The rule is exact for polynomials up to degree 2·count − 1.
pub fn gauss(count: usize) -> Vec<QuadraturePoint> {
    let mut rule = Vec::with_capacity(count);
    for index in 0..count {
        // The points are the roots s of the classical Legendre polynomial Pₙ, with n = count, moved from [−1, 1].
        let mut s = -(PI * (index as f64 + 0.75) / (count as f64 + 0.5)).cos();
        for _ in 0..NEWTON_STEPS {
            s -= polynomial(count, s) / slope(count, s);
        }

        let slope_at_root = slope(count, s);
        let weight = 1.0 / ((1.0 - s) * (1.0 + s) * slope_at_root * slope_at_root);
        rule.push(QuadraturePoint { point: (s + 1.0) / 2.0, weight });
    }
    rule
}

/// Returns the composite rule with `count` Gauss points on each half of the interval.
///
/// Integrals of wavelets need it, since those are polynomials only on each half.
pub fn gauss_on_halves(count: usize) -> Vec<QuadraturePoint> {
    let mut rule = Vec::with_capacity(2 * count);
    for QuadraturePoint { point, weight } in gauss(count) {
        rule.push(QuadraturePoint { point: point / 2.0, weight: weight / 2.0 });
        rule.push(QuadraturePoint { point: 0.5 + point / 2.0, weight: weight / 2.0 });
    }
    rule
}

/// Returns the classical Legendre polynomial Pₙ(s).
fn polynomial(n: usize, s: f64) -> f64 {
    legendre::classical(s).nth(n).unwrap_or(0.0)
}

/// Returns the derivative Pₙ′(s) = n·(Pₙ₋₁ − s·Pₙ)/(1 − s²), for n ≥ 1 and |s| < 1.
fn slope(n: usize, s: f64) -> f64 {
    n as f64 * (polynomial(n - 1, s) - s * polynomial(n, s)) / ((1.0 - s) * (1.0 + s))
}

#[cfg(test)]
mod tests {
    #[test]
    fn is_exact_to_degree_2n_minus_1() {
        for count in [1, 2, 5, 24] {
            for power in 0..2 * count as i32 {
                let integral: f64 = super::gauss(count).iter().map(|node| node.weight * node.point.powi(power)).sum();
                assert!((integral - 1.0 / f64::from(power + 1)).abs() < 1e-15, "{count} {power}");
            }
        }
    }
}

//! Alpert's wavelets on the unit interval.

use std::f64::consts::SQRT_2;

use ndarray::{Array1, Array2, s};

use super::matrix::{self, Matrix, Modes};
use super::{legendre, quadrature};

/// How many powers have their moments tabulated.
pub const MOMENTS: usize = 40;

/// The two kinds of function that an element can hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Legendre,
    Wavelet,
}

#[derive(Debug)]
pub struct Wavelets {
    modes: usize,
    /// Orthogonal. Rows: the Legendre polynomials, then the wavelets.
    /// Columns: the orthonormal polynomials of the left half, then of the right.
    pub two_scale: Array2<f64>,
    /// The four blocks of `two_scale`, by shape and half.
    blocks: [[Matrix; 2]; 2],
    moments: [Vec<Modes>; 2],
}

impl Wavelets {
    pub(super) fn new(modes: usize) -> Self {
        // Row n: polynomial n < 2P, projected onto the two halves.
        let mut rows = Array2::<f64>::zeros((2 * modes, 2 * modes));
        for (t, weight) in quadrature::gauss(2 * modes) {
            for (n, whole) in legendre::orthonormal((t + 1.0) / 2.0).take(2 * modes).enumerate() {
                for (j, half) in legendre::orthonormal(t).take(modes.min(n + 1)).enumerate() {
                    let right = weight * whole * half / SQRT_2;
                    rows[[n, modes + j]] += right;
                    rows[[n, j]] += if (n + j) % 2 == 0 { right } else { -right };
                }
            }
        }
        // Gram–Schmidt, twice for accuracy. Rows of opposite parity are orthogonal already.
        for n in 0..2 * modes {
            let mut row: Array1<f64> = rows.row(n).to_owned();
            for earlier in (n % 2..n).step_by(2).cycle().take(n / 2 * 2).filter(|_| n >= modes) {
                let overlap = row.dot(&rows.row(earlier));
                row.scaled_add(-overlap, &rows.row(earlier));
            }
            let length = row.dot(&row).sqrt();
            rows.row_mut(n).assign(&(row / length));
        }
        let block =
            |i: usize, j: usize| matrix::padded(rows.slice(s![i * modes..(i + 1) * modes, j * modes..(j + 1) * modes]));
        let blocks = [0, 1].map(|shape| [0, 1].map(|half| block(shape, half)));
        let mut wavelets = Self { modes, two_scale: rows, blocks, moments: Default::default() };
        wavelets.moments = [Shape::Legendre, Shape::Wavelet].map(|shape| wavelets.tabulate_moments(shape));
        wavelets
    }

    /// The moments that vanish are exactly zero, so that sums can skip them.
    fn tabulate_moments(&self, shape: Shape) -> Vec<Modes> {
        let rule = quadrature::gauss((MOMENTS + self.modes).div_ceil(2));
        let moment = |power: usize| {
            let mut sum = Modes::default();
            for &(s, weight) in &rule {
                matrix::add_scaled(&mut sum, weight * s.powi(power as i32), &self.values(shape, (s + 1.0) / 2.0));
            }
            let first = |i: usize| i + self.modes * shape as usize;
            std::array::from_fn(
                |i| if power >= first(i) && (power - first(i)).is_multiple_of(2) { sum[i] } else { 0.0 },
            )
        };
        (0..MOMENTS).map(moment).collect()
    }

    /// Entry n: ∫₀¹ (2t − 1)ⁿ g(t) dt for each function g.
    #[inline]
    pub fn moments(&self, shape: Shape) -> &[Modes] {
        &self.moments[shape as usize]
    }

    /// Row i: function i in the orthonormal polynomials of one half.
    #[inline]
    pub fn on_half(&self, shape: Shape, half: usize) -> &Matrix {
        &self.blocks[shape as usize][half]
    }

    /// The functions at t; at the midpoint, their limit from the right.
    pub fn values(&self, shape: Shape, t: f64) -> Modes {
        match shape {
            Shape::Legendre => legendre::values(self.modes, t),
            Shape::Wavelet => self.values_on_half(usize::from(t >= 0.5), t),
        }
    }

    /// The polynomials that the wavelets are on one half, at t.
    pub fn values_on_half(&self, half: usize, t: f64) -> Modes {
        let local = legendre::values(self.modes, 2.0 * t - half as f64);
        matrix::scaled(&matrix::apply(self.on_half(Shape::Wavelet, half), &local), SQRT_2)
    }

    /// Row i: the coefficients of 1, s, s², s³ in wavelet i on one half, where s = 2t − 1.
    pub fn monomials(&self, half: usize) -> Matrix {
        let by_power = matrix::transposed(&legendre::monomials());
        let right = self.on_half(Shape::Wavelet, 1).map(|row| matrix::scaled(&matrix::apply(&by_power, &row), SQRT_2));
        let sign = |i, power| {
            if half == 1 { 1.0 } else { self.parity(Shape::Wavelet, i) * self.parity(Shape::Legendre, power) }
        };
        std::array::from_fn(|i| std::array::from_fn(|power| sign(i, power) * right[i][power]))
    }

    /// The sign that function i takes under t → 1 − t.
    pub fn parity(&self, shape: Shape, i: usize) -> f64 {
        if (i + self.modes * shape as usize).is_multiple_of(2) { 1.0 } else { -1.0 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn are_orthonormal_with_vanishing_moments() {
        for modes in 2..=4 {
            let wavelets = Wavelets::new(modes);
            let defect = wavelets.two_scale.dot(&wavelets.two_scale.t()) - Array2::<f64>::eye(2 * modes);
            assert!(defect.iter().all(|entry| entry.abs() < 2e-15), "{defect}");
            for i in 0..modes {
                let moment = |power: usize| -> f64 {
                    let points = quadrature::gauss(8).into_iter().flat_map(|(t, w)| [(t / 2.0, w), (0.5 + t / 2.0, w)]);
                    points.map(|(t, w)| w / 2.0 * t.powi(power as i32) * wavelets.values(Shape::Wavelet, t)[i]).sum()
                };
                assert!((0..modes + i).all(|power| moment(power).abs() < 2e-15));
                assert!(moment(modes + i) > 1e-6, "the sign is part of the file format");
            }
        }
    }

    #[test]
    fn degree_one_matches_the_closed_form() {
        // On s in (0, 1), Alpert's pair is ∝ 2s − 1 (even) and 3s − 2 (odd).
        let values = Wavelets::new(2).values(Shape::Wavelet, 0.9);
        assert!((values[0] - 3f64.sqrt() * 0.6).abs() < 2e-15);
        assert!((values[1] - 0.4).abs() < 2e-15);
    }
}

//! Constructs Alpert's wavelets on the unit interval.
//!
//! The functions that are polynomials of degree below P on each half of the interval form a space of dimension 2P.
//! The P Legendre polynomials span one half of it, and the P wavelets are an orthonormal basis of the rest. Wavelet i
//! is orthogonal to all polynomials of degree below P + i. The wavelets are found by projecting the Legendre
//! polynomials of the degrees P to 2P − 1 onto that space, and orthonormalising them in order.
//!
//! The halves are numbered 0 (left) and 1 (right). The *polynomials of a half* are the Legendre polynomials that are
//! orthonormal on it, √2·Lⱼ(2t − half).

use std::f64::consts::SQRT_2;

use ndarray::{Array2, s};

use super::legendre;
use super::matrix::{self, Matrix, Modes};
use super::quadrature::{self, QuadraturePoint};

/// The number of powers, from the power 0 on, whose moments are tabulated.
pub const TABULATED_MOMENTS: usize = 40;

/// The kind of function that an element holds. As a number, it is the index into tables that have an entry for each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// The Legendre polynomials, which the element of level 0 holds.
    Legendre,
    /// The wavelets, which all finer elements hold.
    Wavelet,
}

impl Shape {
    /// Both shapes, in the order in which tables hold them.
    pub const ALL: [Self; 2] = [Self::Legendre, Self::Wavelet];
}

/// The wavelets of one degree, and the Legendre polynomials that they complement.
#[derive(Debug)]
pub struct Wavelets {
    modes: usize,
    /// The orthogonal 2P × 2P matrix of the two-scale relation. Its rows are the Legendre polynomials and then the
    /// wavelets. Its columns are their coefficients in the polynomials of the left half and then of the right half.
    pub two_scale: Array2<f64>,
    /// The four P × P blocks of `two_scale`, indexed by shape and then by half.
    blocks: [[Matrix; 2]; 2],
    /// The tables that [`Wavelets::moments`] returns, indexed by shape.
    moments: [Vec<Modes>; 2],
}

impl Wavelets {
    pub(super) fn new(modes: usize) -> Self {
        let mut two_scale = project_onto_halves(modes);
        orthonormalise(&mut two_scale, modes);

        let block = |shape: Shape, half: usize| {
            let first_row = shape as usize * modes;
            let first_column = half * modes;
            matrix::padded(two_scale.slice(s![first_row..first_row + modes, first_column..first_column + modes]))
        };
        let blocks = Shape::ALL.map(|shape| [block(shape, 0), block(shape, 1)]);

        let mut wavelets = Self { modes, two_scale, blocks, moments: Default::default() };
        wavelets.moments = Shape::ALL.map(|shape| wavelets.tabulate_moments(shape));
        wavelets
    }

    /// Computes the table of [`Wavelets::moments`]. A moment that vanishes is exactly zero, so that sums can skip it.
    fn tabulate_moments(&self, shape: Shape) -> Vec<Modes> {
        let rule = quadrature::gauss((TABULATED_MOMENTS + self.modes).div_ceil(2));
        let mut table = Vec::with_capacity(TABULATED_MOMENTS);
        for power in 0..TABULATED_MOMENTS {
            // Unless a moment vanishes, its integrand is even in s = 2t − 1, so the right half is enough.
            let mut moments = Modes::default();
            for &QuadraturePoint { point: s, weight } in &rule {
                matrix::add_scaled(&mut moments, weight * s.powi(power as i32), &self.values(shape, (s + 1.0) / 2.0));
            }

            for (mode, moment) in moments.iter_mut().enumerate() {
                let lowest_power = self.vanishing_moments(shape, mode);
                if power < lowest_power || !(power - lowest_power).is_multiple_of(2) {
                    *moment = 0.0;
                }
            }
            table.push(moments);
        }
        table
    }

    /// Returns the lowest degree of the polynomials to which a function is not orthogonal.
    fn vanishing_moments(&self, shape: Shape, mode: usize) -> usize {
        mode + self.modes * shape as usize
    }

    /// Returns the table whose entry n holds ∫₀¹ (2t − 1)ⁿ g(t) dt for each function g of a shape.
    #[inline]
    pub fn moments(&self, shape: Shape) -> &[Modes] {
        &self.moments[shape as usize]
    }

    /// Returns the matrix whose row i holds the coefficients of function i in the polynomials of one half.
    #[inline]
    pub fn on_half(&self, shape: Shape, half: usize) -> &Matrix {
        &self.blocks[shape as usize][half]
    }

    /// Returns the values at t of the functions of a shape. At the midpoint it gives their limits from the right.
    pub fn values(&self, shape: Shape, t: f64) -> Modes {
        match shape {
            Shape::Legendre => legendre::values(self.modes, t),
            Shape::Wavelet => self.values_on_half(usize::from(t >= 0.5), t),
        }
    }

    /// Returns the values at t of the polynomials that equal the wavelets on one half. t may lie outside that half.
    pub fn values_on_half(&self, half: usize, t: f64) -> Modes {
        let polynomials = legendre::values(self.modes, 2.0 * t - half as f64);
        matrix::scaled(&matrix::apply(self.on_half(Shape::Wavelet, half), &polynomials), SQRT_2)
    }

    /// Returns the matrix whose row i holds the coefficients of 1, s, s² and s³ in wavelet i on one half.
    ///
    /// The variable is s = 2t − 1, which is 0 at the midpoint.
    pub fn monomials(&self, half: usize) -> Matrix {
        // On the right half, s runs from 0 to 1, so the polynomials of that half are √2·Lⱼ(s).
        let to_monomials = matrix::transposed(&legendre::monomials());
        let right_half = self.on_half(Shape::Wavelet, 1);
        let mut rows = right_half.map(|row| matrix::scaled(&matrix::apply(&to_monomials, &row), SQRT_2));

        // The left half follows by symmetry, since each wavelet and each power of s is even or odd.
        if half != 1 {
            for (mode, row) in rows.iter_mut().enumerate() {
                for (power, coefficient) in row.iter_mut().enumerate() {
                    *coefficient *= self.parity(Shape::Wavelet, mode) * self.parity(Shape::Legendre, power);
                }
            }
        }
        rows
    }

    /// Returns the sign that a function takes under the reflection t → 1 − t.
    pub fn parity(&self, shape: Shape, mode: usize) -> f64 {
        if self.vanishing_moments(shape, mode).is_multiple_of(2) { 1.0 } else { -1.0 }
    }
}

/// Returns the 2P × 2P matrix whose row n holds the integrals of Lₙ against the polynomials of the two halves.
fn project_onto_halves(modes: usize) -> Array2<f64> {
    let mut rows = Array2::<f64>::zeros((2 * modes, 2 * modes));
    for QuadraturePoint { point: t, weight } in quadrature::gauss(2 * modes) {
        // The rule covers the right half, and the left half follows from the parities.
        for (n, on_whole) in legendre::orthonormal((t + 1.0) / 2.0).take(2 * modes).enumerate() {
            // On a half, Lₙ is orthogonal to the polynomials whose degree exceeds n.
            for (j, on_half) in legendre::orthonormal(t).take(modes.min(n + 1)).enumerate() {
                let right = weight * on_whole * on_half / SQRT_2;
                rows[[n, modes + j]] += right;
                rows[[n, j]] += if (n + j) % 2 == 0 { right } else { -right };
            }
        }
    }
    rows
}

/// Orthonormalises the rows in order, by Gram–Schmidt. The first `modes` rows must be orthogonal already.
fn orthonormalise(rows: &mut Array2<f64>, modes: usize) {
    /// A second pass removes what the rounding of the first has left.
    const PASSES: usize = 2;

    for n in 0..2 * modes {
        let mut row = rows.row(n).to_owned();
        if n >= modes {
            for _ in 0..PASSES {
                // The rows of the opposite parity are orthogonal to this one by symmetry.
                for earlier in (n % 2..n).step_by(2) {
                    let overlap = row.dot(&rows.row(earlier));
                    row.scaled_add(-overlap, &rows.row(earlier));
                }
            }
        }
        let length = row.dot(&row).sqrt();
        rows.row_mut(n).assign(&(row / length));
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
                    let points = quadrature::gauss_on_halves(8).into_iter();
                    points
                        .map(|QuadraturePoint { point: t, weight }| {
                            weight * t.powi(power as i32) * wavelets.values(Shape::Wavelet, t)[i]
                        })
                        .sum()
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

//! Converts between the polynomials and wavelets on a velocity cell, and the polynomials on its two halves.
//!
//! Let `H[i][j]` be the coefficient of the Legendre polynomial j on one half in the cell's function i. Both sets of
//! functions are orthonormal, so the two conversions are each other's transposes:
//!
//! ```text
//! split:  half[j]  = Σᵢ H[i][j] · modes[i]
//! join:   modes[i] = Σ_halves Σⱼ H[i][j] · half[j]
//! ```
//!
//! Every function is even or odd about the middle of the cell, so the left half's H is the right one's up to signs.
//! Working with the sums and the differences of the two halves thus saves half of the multiplications.

use super::modes::add_lane_combination;
use crate::basis::{Matrix, Shape, Wavelets, matrix};
use crate::runtime::row::{Part, Row, outlined_if_scalar};

/// The matrices H of one degree. In each table, the first index is the shape: 0 for polynomials and 1 for wavelets.
pub struct Halves {
    /// The matrix of the right half, which is all that is needed if each mode is a row.
    on_right: [Matrix; 2],
    /// The matrices of the left and the right half, for splitting modes that are lanes.
    on_halves: [[Matrix; 2]; 2],
    /// The transposes of `on_halves`, for joining modes that are lanes.
    transposed: [[Matrix; 2]; 2],
}

/// The symmetry of an entry of H that is the same on both halves.
const SAME: usize = 0;

/// The symmetry of an entry of H that has opposite signs on the two halves.
const OPPOSITE: usize = 1;

/// Returns the symmetry of `H[i][j]`, which is [`SAME`] or [`OPPOSITE`], or `None` if that entry is 0.
///
/// The polynomial i has the parity of i and no part of a higher degree. The wavelet i has the parity of P + i.
#[inline(always)]
fn symmetry<const P: usize, const WAVELETS: bool>(i: usize, j: usize) -> Option<usize> {
    if WAVELETS { Some((P + i + j) % 2) } else { (j <= i).then_some((i + j) % 2) }
}

impl Halves {
    pub fn new(wavelets: &Wavelets) -> Self {
        let of_shape = |shape| [0, 1].map(|half| *wavelets.on_half(shape, half));
        let on_halves = [Shape::Legendre, Shape::Wavelet].map(of_shape);
        let transposed = on_halves.map(|matrices| matrices.map(|matrix| matrix::transposed(&matrix)));
        Self { on_right: on_halves.map(|[_, right]| right), on_halves, transposed }
    }

    /// Sets the halves to the expansion of the cell's polynomials. With `WAVELETS`, adds that of its wavelets instead.
    ///
    /// The P `modes` are held in Q rows. Only this `part` of each row is written.
    #[inline(always)]
    pub fn split<R: Row, const P: usize, const Q: usize, const WAVELETS: bool>(
        &self,
        simd: R::Simd,
        part: Part,
        modes: [R; Q],
        left: &mut [R; Q],
        right: &mut [R; Q],
    ) {
        if const { Q < P } {
            for (half, matrix) in [left, right].into_iter().zip(&self.on_halves[usize::from(WAVELETS)]) {
                let start = if WAVELETS { half[0] } else { R::zero(simd) };
                half[0] = add_lane_combination::<R, P>(simd, start, matrix, modes[0]);
            }
            return;
        }

        outlined_if_scalar!(R, {
            for j in 0..P {
                let mut by_symmetry = [R::zero(simd); 2];
                for i in 0..P {
                    if let Some(symmetry) = symmetry::<P, WAVELETS>(i, j) {
                        let entry = self.on_right[usize::from(WAVELETS)][i][j];
                        by_symmetry[symmetry] = by_symmetry[symmetry].plus(entry, modes[i]);
                    }
                }
                let on_left = by_symmetry[SAME].sub(by_symmetry[OPPOSITE]);
                let on_right = by_symmetry[SAME].add(by_symmetry[OPPOSITE]);
                left[j].assign(part, if WAVELETS { left[j].add(on_left) } else { on_left });
                right[j].assign(part, if WAVELETS { right[j].add(on_right) } else { on_right });
            }
        })
    }

    /// Returns the projection of the halves onto the cell's polynomials, or with `WAVELETS` onto its wavelets.
    #[inline(always)]
    pub fn join<R: Row, const P: usize, const Q: usize, const WAVELETS: bool>(
        &self,
        simd: R::Simd,
        left: &[R; Q],
        right: &[R; Q],
    ) -> [R; Q] {
        let mut modes = [R::zero(simd); Q];
        if const { Q < P } {
            for (half, matrix) in [left, right].into_iter().zip(&self.transposed[usize::from(WAVELETS)]) {
                modes[0] = add_lane_combination::<R, P>(simd, modes[0], matrix, half[0]);
            }
            return modes;
        }

        outlined_if_scalar!(R, {
            for j in 0..P {
                // An entry that is the same on both halves multiplies their sum, and an opposite one their difference.
                let by_symmetry = [right[j].add(left[j]), right[j].sub(left[j])];
                for i in 0..P {
                    if let Some(symmetry) = symmetry::<P, WAVELETS>(i, j) {
                        modes[i] = modes[i].plus(self.on_right[usize::from(WAVELETS)][i][j], by_symmetry[symmetry]);
                    }
                }
            }
            modes
        })
    }
}

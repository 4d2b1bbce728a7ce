//! The two-scale relation between a cell's polynomials and wavelets, and its halves' polynomials.
//!
//! Every function is even or odd, so the left half's matrix is the right one's up to signs. Sums and
//! differences of the halves use that, and halve the multiplications.

use super::modes::combine_onto;
use crate::basis::{Matrix, Shape, Wavelets, matrix};
use crate::runtime::row::{Part, Row, outlined_if_scalar};

pub struct Halves {
    /// The functions on the right half, by shape.
    right: [Matrix; 2],
    /// The same by shape and half, and transposed, for modes that are lanes.
    both: [[[Matrix; 2]; 2]; 2],
}

/// 0 if function i has the same coefficient of polynomial j on both halves, 1 if the opposite one,
/// and `None` if it has none.
#[inline(always)]
fn parity<const P: usize, const WAVELETS: bool>(i: usize, j: usize) -> Option<usize> {
    if WAVELETS { Some((P + i + j) % 2) } else { (j <= i).then_some((i + j) % 2) }
}

impl Halves {
    pub fn new(wavelets: &Wavelets) -> Self {
        let blocks = [Shape::Legendre, Shape::Wavelet].map(|shape| [0, 1].map(|half| *wavelets.on_half(shape, half)));
        let transposed = blocks.map(|halves| halves.map(|block| matrix::transposed(&block)));
        Self { right: blocks.map(|[_, right]| right), both: [blocks, transposed] }
    }

    /// Sets the halves from the cell's polynomials, or with `WAVELETS` adds its wavelets to them.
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
            for (half, block) in [left, right].into_iter().zip(&self.both[0][usize::from(WAVELETS)]) {
                half[0] = combine_onto::<R, P>(simd, if WAVELETS { half[0] } else { R::zero(simd) }, block, modes[0]);
            }
            return;
        }
        outlined_if_scalar!(R, {
            for j in 0..P {
                let mut sums = [R::zero(simd); 2];
                for i in 0..P {
                    if let Some(parity) = parity::<P, WAVELETS>(i, j) {
                        sums[parity] = sums[parity].plus(self.right[usize::from(WAVELETS)][i][j], modes[i]);
                    }
                }
                let (on_left, on_right) = (sums[0].sub(sums[1]), sums[0].add(sums[1]));
                left[j].assign(part, if WAVELETS { left[j].add(on_left) } else { on_left });
                right[j].assign(part, if WAVELETS { right[j].add(on_right) } else { on_right });
            }
        })
    }

    /// The cell's polynomials, or its wavelets, from the halves.
    #[inline(always)]
    pub fn join<R: Row, const P: usize, const Q: usize, const WAVELETS: bool>(
        &self,
        simd: R::Simd,
        left: &[R; Q],
        right: &[R; Q],
    ) -> [R; Q] {
        let mut modes = [R::zero(simd); Q];
        if const { Q < P } {
            for (half, block) in [left, right].into_iter().zip(&self.both[1][usize::from(WAVELETS)]) {
                modes[0] = combine_onto::<R, P>(simd, modes[0], block, half[0]);
            }
            return modes;
        }
        outlined_if_scalar!(R, {
            for j in 0..P {
                let sums = [right[j].add(left[j]), right[j].sub(left[j])];
                for i in 0..P {
                    if let Some(parity) = parity::<P, WAVELETS>(i, j) {
                        modes[i] = modes[i].plus(self.right[usize::from(WAVELETS)][i][j], sums[parity]);
                    }
                }
            }
            modes
        })
    }
}

//! The two-scale relation between a cell's polynomials and wavelets, and its halves' polynomials.
//!
//! Every function is even or odd, so the left half's matrix is the right one's up to signs. Sums and
//! differences of the halves use that, and halve the multiplications.

use crate::basis::{Matrix, Shape, Wavelets};
use crate::runtime::row::{Part, Row};

pub struct Halves {
    /// The functions on the right half, by shape.
    right: [Matrix; 2],
}

/// 0 if function i has the same coefficient of polynomial j on both halves, 1 if the opposite one,
/// and `None` if it has none.
#[inline(always)]
fn parity<const P: usize, const WAVELETS: bool>(i: usize, j: usize) -> Option<usize> {
    if WAVELETS { Some((P + i + j) % 2) } else { (j <= i).then_some((i + j) % 2) }
}

impl Halves {
    pub fn new(wavelets: &Wavelets) -> Self {
        Self { right: [Shape::Legendre, Shape::Wavelet].map(|shape| *wavelets.on_half(shape, 1)) }
    }

    /// Sets the halves from the cell's polynomials, or with `WAVELETS` adds its wavelets to them.
    #[inline(always)]
    pub fn split<R: Row, const P: usize, const WAVELETS: bool>(
        &self,
        simd: R::Simd,
        part: Part,
        modes: [R; P],
        left: &mut [R; P],
        right: &mut [R; P],
    ) {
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
    }

    /// The cell's polynomials, or its wavelets, from the halves.
    #[inline(always)]
    pub fn join<R: Row, const P: usize, const WAVELETS: bool>(
        &self,
        simd: R::Simd,
        left: &[R; P],
        right: &[R; P],
    ) -> [R; P] {
        let mut modes = [R::zero(simd); P];
        for j in 0..P {
            let sums = [right[j].add(left[j]), right[j].sub(left[j])];
            for i in 0..P {
                if let Some(parity) = parity::<P, WAVELETS>(i, j) {
                    modes[i] = modes[i].plus(self.right[usize::from(WAVELETS)][i][j], sums[parity]);
                }
            }
        }
        modes
    }
}

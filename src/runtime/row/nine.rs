//! The wide row of degree 2: a vector of eight lanes, and the ninth.

use fearless_simd::{f64x2, f64x4, f64x8, mask64x8, prelude::*, u8x64};

use super::Row;
use crate::runtime::simd::vectorized;

/// Packed, so that arrays of rows have no padding. Aligning them is no faster.
#[derive(Clone, Copy)]
#[repr(C, packed(8))]
pub struct Nine<V>(V, f64);

impl<V: Copy> Nine<V> {
    /// A copy, because a packed field cannot be borrowed.
    #[inline(always)]
    fn eight(self) -> V {
        self.0
    }

    #[inline(always)]
    fn ninth(self) -> f64 {
        self.1
    }
}

impl<S: Simd> Row for Nine<f64x8<S>> {
    type Simd = S;
    type Vector = f64x8<S>;
    const LANES: usize = 9;

    #[inline(always)]
    fn zero(simd: S) -> Self {
        Self(f64x8::splat(simd, 0.0), 0.0)
    }

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        vectorized!(self.eight().token(), { Self(self.eight() + other.eight(), self.ninth() + other.ninth()) })
    }

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        vectorized!(self.eight().token(), { Self(self.eight() - other.eight(), self.ninth() - other.ninth()) })
    }

    #[inline(always)]
    fn times(self, factor: f64) -> Self {
        vectorized!(self.eight().token(), { Self(self.eight() * factor, self.ninth() * factor) })
    }

    #[inline(always)]
    fn plus(self, factor: f64, other: Self) -> Self {
        vectorized!(self.eight().token(), {
            // As a vector, so that it is fused only where the instruction set has that.
            let ninth = f64x2::splat(self.eight().token(), other.ninth()).mul_add(factor, self.ninth())[0];
            Self(other.eight().mul_add(factor, self.eight()), ninth)
        })
    }

    #[inline(always)]
    fn peak(self, peak: f64x8<S>) -> f64x8<S> {
        vectorized!(self.eight().token(), { peak.max(self.eight().abs().max(self.ninth().abs())) })
    }

    #[inline(always)]
    fn load(simd: S, values: &[f64]) -> Self {
        vectorized!(simd, {
            let values = &values[..9];
            Self(f64x8::from_slice(simd, &values[..8]), values[8])
        })
    }

    #[inline(always)]
    fn store(self, values: &mut [f64]) {
        vectorized!(self.eight().token(), {
            values[8] = self.ninth();
            self.eight().store_slice(&mut values[..8]);
        })
    }

    #[inline(always)]
    fn lane(self, index: usize) -> f64 {
        if index == 8 { self.ninth() } else { self.eight()[index] }
    }

    #[inline(always)]
    fn outer<const P: usize>(across: f64x4<S>, along: f64x4<S>) -> Self {
        vectorized!(along.token(), {
            let (simd, [a, b, c, _], [x, y, z, _]) = (along.token(), across.to_array(), along.to_array());
            Self(
                f64x8::load_array(simd, [a, a, a, b, b, b, c, c]) * f64x8::load_array(simd, [x, y, z, x, y, z, x, y]),
                c * z,
            )
        })
    }

    #[inline(always)]
    fn exchange<const P: usize, const LAST: bool, const BACK: bool>(rows: [Self; P]) -> [Self; P] {
        let mut result = rows;
        (result[0], result[1], result[2]) = (collect(&rows, 0, LAST), collect(&rows, 1, LAST), collect(&rows, 2, LAST));
        result
    }
}

/// The row and the lane with which these change places.
#[inline(always)]
const fn exchanged(is_last: bool, row: usize, lane: usize) -> (usize, usize) {
    let (first, last) = (lane / 3, lane % 3);
    if is_last { (last, 3 * first + row) } else { (first, 3 * row + last) }
}

/// One row of the exchange.
#[inline(always)]
fn collect<S: Simd>(rows: &[Nine<f64x8<S>>], row: usize, is_last: bool) -> Nine<f64x8<S>> {
    let (mut eight, simd) = (rows[0].eight(), rows[0].eight().token());
    let mut lanes = [0.0; 9];
    for lane in 0..9 {
        let (source, from) = exchanged(is_last, row, lane);
        lanes[lane] = rows[source].lane(from);
    }
    if S::f64s::LEN < 8 {
        let [a, b, c, d, e, f, g, h, ninth] = lanes;
        return Nine(f64x4::load_array(simd, [a, b, c, d]).combine(f64x4::load_array(simd, [e, f, g, h])), ninth);
    }
    // Left to itself, the compiler takes three times as many of AVX-512's shuffles.
    let shuffles = &const { [shuffles(false), shuffles(true)] }[usize::from(is_last)][row];
    for source in 1..3 {
        eight = eight.concat_swizzle_dyn(rows[source].eight(), u8x64::load_array_ref(simd, &shuffles[source - 1]));
    }
    for lane in 0..8 {
        if let (_, 8) = exchanged(is_last, row, lane) {
            eight = mask64x8::from_bitmask(simd, 1 << lane).select(f64x8::splat(simd, lanes[lane]), eight);
        }
    }
    Nine(eight, lanes[8])
}

/// For each row, the byte shuffles that collect its lanes from rows 0 and 1, and then from row 2.
const fn shuffles(is_last: bool) -> [[[u8; 64]; 2]; 3] {
    let (mut table, mut index) = ([[[0; 64]; 2]; 3], 0);
    while index < 3 * 64 {
        let (row, byte) = (index / 64, index % 64);
        let (source, lane) = exchanged(is_last, row, byte / 8);
        let from = (lane % 8 * 8 + byte % 8) as u8;
        table[row][0][byte] = if source == 1 { 64 + from } else { from };
        table[row][1][byte] = if source == 2 { 64 + from } else { byte as u8 };
        index += 1;
    }
    table
}

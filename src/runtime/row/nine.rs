//! Implements the wide row of degree 2, whose nine lanes are a vector of eight and one more number.

use fearless_simd::{f64x2, f64x4, f64x8, mask64x8, prelude::*, u8x64};

use super::Row;
use crate::runtime::simd::vectorized;

/// A row of nine lanes. It is packed, so that an array of rows has no gaps. Aligning the rows is no faster.
#[derive(Clone, Copy)]
#[repr(C, packed(8))]
pub struct Nine<V> {
    eight: V,
    ninth: f64,
}

impl<V: Copy> Nine<V> {
    /// Returns a copy of the first eight lanes, because a field of a packed struct cannot be borrowed.
    #[inline(always)]
    fn eight(self) -> V {
        self.eight
    }

    #[inline(always)]
    fn ninth(self) -> f64 {
        self.ninth
    }
}

impl<S: Simd> Row for Nine<f64x8<S>> {
    type Simd = S;
    type Vector = f64x8<S>;
    const LANES: usize = 9;

    #[inline(always)]
    fn zero(simd: S) -> Self {
        Self { eight: f64x8::splat(simd, 0.0), ninth: 0.0 }
    }

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        vectorized!(self.eight().token(), {
            Self { eight: self.eight() + other.eight(), ninth: self.ninth() + other.ninth() }
        })
    }

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        vectorized!(self.eight().token(), {
            Self { eight: self.eight() - other.eight(), ninth: self.ninth() - other.ninth() }
        })
    }

    #[inline(always)]
    fn times(self, factor: f64) -> Self {
        vectorized!(self.eight().token(), { Self { eight: self.eight() * factor, ninth: self.ninth() * factor } })
    }

    #[inline(always)]
    fn plus(self, factor: f64, other: Self) -> Self {
        vectorized!(self.eight().token(), {
            // The ninth lane goes through a vector, so that its multiply-add is fused exactly if that of the others is.
            let ninth = f64x2::splat(self.eight().token(), other.ninth()).mul_add(factor, self.ninth())[0];
            Self { eight: other.eight().mul_add(factor, self.eight()), ninth }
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
            Self { eight: f64x8::from_slice(simd, &values[..8]), ninth: values[8] }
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
            let simd = along.token();
            let [a, b, c, _] = across.to_array();
            let [x, y, z, _] = along.to_array();
            let across = f64x8::load_array(simd, [a, a, a, b, b, b, c, c]);
            let along = f64x8::load_array(simd, [x, y, z, x, y, z, x, y]);
            Self { eight: across * along, ninth: c * z }
        })
    }

    #[inline(always)]
    fn exchange<const P: usize, const LAST: bool, const BACK: bool>(rows: [Self; P]) -> [Self; P] {
        let mut result = rows;
        result[0] = exchanged_row(&rows, 0, LAST);
        result[1] = exchanged_row(&rows, 1, LAST);
        result[2] = exchanged_row(&rows, 2, LAST);
        result
    }
}

/// The place of a number among three rows.
#[derive(Clone, Copy)]
struct RowAndLane {
    row: usize,
    lane: usize,
}

/// Returns the place with which a lane of a row changes places in [`Row::exchange`]. Lane (a, b) has the index 3a + b.
#[inline(always)]
const fn partner(is_last: bool, row: usize, lane: usize) -> RowAndLane {
    let a = lane / 3;
    let b = lane % 3;
    if is_last { RowAndLane { row: b, lane: 3 * a + row } } else { RowAndLane { row: a, lane: 3 * row + b } }
}

/// Returns one row of the result of [`Row::exchange`].
#[inline(always)]
fn exchanged_row<S: Simd>(rows: &[Nine<f64x8<S>>], row: usize, is_last: bool) -> Nine<f64x8<S>> {
    let mut eight = rows[0].eight();
    let simd = eight.token();
    let mut lanes = [0.0; 9];
    for lane in 0..9 {
        let source = partner(is_last, row, lane);
        lanes[lane] = rows[source.row].lane(source.lane);
    }

    // With vectors of fewer than eight lanes, the compiler finds good shuffles by itself.
    if S::f64s::LEN < 8 {
        let [a, b, c, d, e, f, g, h, ninth] = lanes;
        let eight = f64x4::load_array(simd, [a, b, c, d]).combine(f64x4::load_array(simd, [e, f, g, h]));
        return Nine { eight, ninth };
    }

    // These two shuffles merge in the rows 1 and 2. For AVX-512 the compiler itself would take three times as many.
    let shuffles = &const { [shuffles(false), shuffles(true)] }[usize::from(is_last)][row];
    for source in 1..3 {
        eight = eight.concat_swizzle_dyn(rows[source].eight(), u8x64::load_array_ref(simd, &shuffles[source - 1]));
    }
    // A number that comes from a ninth lane is in none of the vectors, and is blended in separately.
    for lane in 0..8 {
        if partner(is_last, row, lane).lane == 8 {
            eight = mask64x8::from_bitmask(simd, 1 << lane).select(f64x8::splat(simd, lanes[lane]), eight);
        }
    }
    Nine { eight, ninth: lanes[8] }
}

/// The number of bytes in a vector of eight lanes.
const VECTOR_BYTES: usize = 64;

/// Returns two byte shuffles for each row of the result of [`Row::exchange`].
///
/// The first collects the lanes that come from the rows 0 and 1. The second keeps those, and adds the ones from row 2.
/// A shuffle picks bytes from two vectors, and counts those of the second from [`VECTOR_BYTES`] on.
const fn shuffles(is_last: bool) -> [[[u8; VECTOR_BYTES]; 2]; 3] {
    const LANE_BYTES: usize = size_of::<f64>();

    let mut table = [[[0; VECTOR_BYTES]; 2]; 3];
    let mut index = 0;
    while index < 3 * VECTOR_BYTES {
        let row = index / VECTOR_BYTES;
        let byte = index % VECTOR_BYTES;
        let source = partner(is_last, row, byte / LANE_BYTES);
        let in_first = source.lane % 8 * LANE_BYTES + byte % LANE_BYTES;
        let in_second = VECTOR_BYTES + in_first;
        table[row][0][byte] = if source.row == 1 { in_second } else { in_first } as u8;
        table[row][1][byte] = if source.row == 2 { in_second } else { byte } as u8;
        index += 1;
    }
    table
}

//! Declares the operations that every type of row has, and in terms of which the kernels are written.

use fearless_simd::{f64x4, prelude::*};

/// A vector that holds the modes of one dimension, padded to four.
pub type Quad<R> = f64x4<<R as Row>::Simd>;

/// A short vector of numbers, its *lanes*, on all of which a kernel does the same arithmetic.
pub trait Row: Copy + Send + 'static {
    /// The token of the instruction set that the row uses.
    type Simd: Simd;
    /// The SIMD vector that the row is made of, in which a kernel can compute other functions of the lanes.
    type Vector: SimdFloat<Self::Simd, Element = f64>;
    /// The number of lanes, not counting any padding.
    const LANES: usize;
    /// Whether P of these rows fill the registers, so that `in_parts!` works on one half of the lanes at a time.
    const IS_HALVED: bool = false;
    /// Whether this is a row of the scalar instruction set, for which `outlined_if_scalar!` keeps the code small.
    const IS_SCALAR: bool = false;

    fn zero(simd: Self::Simd) -> Self;
    fn add(self, other: Self) -> Self;
    fn sub(self, other: Self) -> Self;

    /// Returns factor · self.
    fn times(self, factor: f64) -> Self;

    /// Returns self + factor · other, with a fused multiply-add if the instruction set has one.
    fn plus(self, factor: f64, other: Self) -> Self;

    /// Raises the lanes of `peak` so that the largest of them is at least the magnitude of every lane of this row.
    fn peak(self, peak: Self::Vector) -> Self::Vector;

    /// Copies the lanes of one part from `other`, and leaves the rest as they are.
    #[inline(always)]
    fn assign(&mut self, _part: Part, other: Self) {
        *self = other;
    }

    /// Returns the row of the first `LANES` values, with zeros as its padding.
    fn load(simd: Self::Simd, values: &[f64]) -> Self;

    /// Writes the lanes to the first `LANES` values.
    fn store(self, values: &mut [f64]);

    /// Returns the number in one lane.
    fn lane(self, index: usize) -> f64;

    /// Returns the wide row whose lane (a, b) is `across[a] · along[b]`. A narrow row is simply `along`.
    fn outer<const P: usize>(across: Quad<Self>, along: Quad<Self>) -> Self;

    /// Transposes P rows, so that the dimension that numbers the rows changes places with a dimension of the lanes.
    ///
    /// Lane (a, b) of row r goes to lane (r, b) of row a, or with `LAST` to lane (a, r) of row b. Narrow rows have only
    /// the index b, and need `LAST`. All resulting rows may have their lanes in some other common order, if that is
    /// faster. The same call with `BACK` undoes the exchange, and that order with it.
    fn exchange<const P: usize, const LAST: bool, const BACK: bool>(rows: [Self; P]) -> [Self; P];
}

/// One half of the lanes of a row that [`Row::IS_HALVED`]. For any other row, the first part is all of its lanes.
#[derive(Clone, Copy)]
pub struct Part {
    pub(super) index: usize,
}

impl Part {
    pub const FIRST: Self = Self { index: 0 };
    pub const SECOND: Self = Self { index: 1 };
}

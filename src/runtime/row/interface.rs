//! What every type of row can do.

use fearless_simd::{f64x4, prelude::*};

/// The modes of one dimension, padded to four.
pub type Quad<R> = f64x4<<R as Row>::Simd>;

pub trait Row: Copy + Send + 'static {
    type Simd: Simd;
    /// The vector in which to compute a function of the lanes.
    type Vector: SimdFloat<Self::Simd, Element = f64>;
    /// Without the padding.
    const LANES: usize;
    /// Whether P rows fill the registers. See `in_parts`.
    const IS_HALVED: bool = false;
    /// Whether this is a row of the scalar level, which is compiled for size. See `outlined_if_scalar`.
    const IS_SCALAR: bool = false;

    fn zero(simd: Self::Simd) -> Self;
    fn add(self, other: Self) -> Self;
    fn sub(self, other: Self) -> Self;
    fn times(self, factor: f64) -> Self;
    /// self + factor · other
    fn plus(self, factor: f64, other: Self) -> Self;
    /// max(peak, |self|), lane by lane.
    fn peak(self, peak: Self::Vector) -> Self::Vector;

    /// Takes the lanes of one part from `other`.
    #[inline(always)]
    fn assign(&mut self, _part: Part, other: Self) {
        *self = other;
    }

    /// The first `LANES` values, and zeros for padding.
    fn load(simd: Self::Simd, values: &[f64]) -> Self;
    fn store(self, values: &mut [f64]);
    fn lane(self, index: usize) -> f64;
    /// Lane (a, b) is across[a] · along[b]. A narrow row is `along`.
    fn outer<const P: usize>(across: Quad<Self>, along: Quad<Self>) -> Self;

    /// Exchanges the rows' index for the lanes' first, or with `LAST` for their last.
    /// The lanes may come in any order that `BACK` undoes.
    fn exchange<const P: usize, const LAST: bool, const BACK: bool>(rows: [Self; P]) -> [Self; P];
}

/// Half of a row's lanes, or all of them.
#[derive(Clone, Copy)]
pub struct Part(pub(super) usize);

impl Part {
    pub const FIRST: Self = Self(0);
    pub const SECOND: Self = Self(1);
}

//! Implements the rows of the scalar instruction set, whose operations are function calls.
//!
//! Without vector instructions, an operation on a row is up to sixteen operations on numbers. Inlining them all into
//! every kernel would take longer to compile than any other set, for machines that are rarely used.

use fearless_simd::prelude::*;

use super::interface::{Quad, Row};

/// A row that computes the same numbers as `R`, but never inlines its operations.
#[derive(Clone, Copy)]
pub struct Outlined<R>(R);

impl<R: Row> Row for Outlined<R> {
    type Simd = R::Simd;
    // All rows use the same vector, so that they share the code that is generic over it.
    type Vector = Quad<R>;
    const LANES: usize = R::LANES;
    const IS_SCALAR: bool = true;

    #[inline]
    fn zero(simd: R::Simd) -> Self {
        Self(R::zero(simd))
    }

    #[inline(never)]
    fn add(self, other: Self) -> Self {
        Self(self.0.add(other.0))
    }

    #[inline(never)]
    fn sub(self, other: Self) -> Self {
        Self(self.0.sub(other.0))
    }

    #[inline(never)]
    fn times(self, factor: f64) -> Self {
        Self(self.0.times(factor))
    }

    #[inline(never)]
    fn plus(self, factor: f64, other: Self) -> Self {
        Self(self.0.plus(factor, other.0))
    }

    #[inline(never)]
    fn peak(self, peak: Quad<R>) -> Quad<R> {
        peak.max(self.0.peak(R::Vector::splat(peak.token(), 0.0)).reduce_max())
    }

    #[inline(never)]
    fn load(simd: R::Simd, values: &[f64]) -> Self {
        Self(R::load(simd, values))
    }

    #[inline(never)]
    fn store(self, values: &mut [f64]) {
        self.0.store(values);
    }

    #[inline]
    fn lane(self, index: usize) -> f64 {
        self.0.lane(index)
    }

    #[inline(never)]
    fn outer<const P: usize>(across: Quad<R>, along: Quad<R>) -> Self {
        Self(R::outer::<P>(across, along))
    }

    #[inline(never)]
    fn exchange<const P: usize, const LAST: bool, const BACK: bool>(rows: [Self; P]) -> [Self; P] {
        R::exchange::<P, LAST, BACK>(rows.map(|row| row.0)).map(Self)
    }
}

/// Calls `body` without inlining it, so that all callers share one copy of its code.
#[inline(never)]
pub fn call_outlined<Output>(body: impl FnOnce() -> Output) -> Output {
    body()
}

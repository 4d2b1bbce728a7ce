//! The unit of arithmetic in the tree sweeps: one mode of an element, across many lanes.
//!
//! A sweep acts on the modes of some dimensions. The modes of up to two other dimensions are its
//! lanes. A *wide* row has the P² of two, in the order of a block. A narrow one has the P of one, padded to four.

mod interface;
mod nine;
mod outlined;
mod vectors;

use fearless_simd::{f64x4, f64x8, prelude::*};

use super::simd::Level;
pub use interface::{Part, Row};
use nine::Nine;
use outlined::Outlined;
pub use outlined::call_outlined;
use vectors::Vectors;
pub use vectors::transpose;

/// Runs `$body` for each part of a row. It computes with whole rows, but stores with [`Row::assign`].
/// So the compiler drops the other lanes, which would spill out of the registers.
macro_rules! in_parts {
    ($row:ty, $part:ident => $body:expr) => {{
        let $part = $crate::runtime::row::Part::FIRST;
        $body;
        if <$row>::IS_HALVED {
            let $part = $crate::runtime::row::Part::SECOND;
            $body;
        }
    }};
}

/// Runs `$body` in place, but as a function call at the scalar level. It suits large functions that many kernels inline.
macro_rules! outlined_if_scalar {
    ($row:ty, $body:expr) => {
        if const { <$row>::IS_SCALAR } { $crate::runtime::row::call_outlined(|| $body) } else { $body }
    };
}

pub(crate) use {in_parts, outlined_if_scalar};

/// [`Row::assign`] for several rows.
#[inline(always)]
pub fn assign<R: Row, const P: usize>(rows: &mut [R; P], part: Part, others: [R; P]) {
    for i in 0..P {
        rows[i].assign(part, others[i]);
    }
}

/// Σ weights[j] · rows[j]
#[inline(always)]
pub fn dot<R: Row, const P: usize>(weights: &[f64; 4], rows: &[R; P]) -> R {
    outlined_if_scalar!(R, {
        let mut sum = rows[0].times(weights[0]);
        for j in 1..P {
            sum = sum.plus(weights[j], rows[j]);
        }
        sum
    })
}

/// sum + Σ weights[j] · rows[j]
#[inline(always)]
pub fn dot_onto<R: Row, const P: usize>(mut sum: R, weights: &[f64; 4], rows: &[R; P]) -> R {
    outlined_if_scalar!(R, {
        for j in 0..P {
            sum = sum.plus(weights[j], rows[j]);
        }
        sum
    })
}

/// matrix · rows
#[inline(always)]
pub fn product<R: Row, const P: usize>(matrix: &[[f64; 4]; 4], rows: &[R; P]) -> [R; P] {
    outlined_if_scalar!(R, {
        let mut result = *rows;
        for i in 0..P {
            result[i] = dot(&matrix[i], rows);
        }
        result
    })
}

/// sum + matrix · rows
#[inline(always)]
pub fn product_onto<R: Row, const P: usize>(mut sum: [R; P], matrix: &[[f64; 4]; 4], rows: &[R; P]) -> [R; P] {
    outlined_if_scalar!(R, {
        for i in 0..P {
            sum[i] = dot_onto(sum[i], &matrix[i], rows);
        }
        sum
    })
}

/// An operation that is written once, for any row type and number of modes P.
pub trait Kernel {
    fn run<R: Row, const P: usize>(self, simd: R::Simd);
}

/// A narrow row, or the wide row of degree 1: one vector, of which the first `LANES` numbers count.
type Short<S, const LANES: usize> = Vectors<f64x4<S>, 1, LANES>;

/// Runs `kernel` on wide or narrow rows for this many modes.
///
/// Each call of `run` below is one more copy of every kernel for the compiler to optimise.
pub fn run(modes: usize, wide: bool, kernel: impl Kernel) {
    match Level::current() {
        Level::Scalar(simd) => match (modes, wide) {
            (2, false) => kernel.run::<Outlined<Short<_, 2>>, 2>(simd),
            (2, true) => kernel.run::<Outlined<Short<_, 4>>, 2>(simd),
            (3, false) => kernel.run::<Outlined<Short<_, 3>>, 3>(simd),
            (3, true) => kernel.run::<Outlined<Nine<f64x8<_>>>, 3>(simd),
            (4, false) => kernel.run::<Outlined<Short<_, 4>>, 4>(simd),
            (4, true) => kernel.run::<Outlined<Vectors<f64x4<_>, 4, 16>>, 4>(simd),
            _ => unreachable!("degrees are checked when a space is made"),
        },
        #[cfg(target_arch = "x86_64")]
        Level::Avx2(simd) => run_with(simd, modes, wide, kernel),
        #[cfg(target_arch = "x86_64")]
        Level::Avx512(simd) => match (modes, wide) {
            (3, true) => kernel.run::<Nine<f64x8<_>>, 3>(simd),
            (4, true) => kernel.run::<Vectors<f64x8<_>, 2, 16>, 4>(simd),
            // The other rows have at most four lanes, so they share the code of AVX2.
            _ => run_with(simd.level().as_avx2().expect("AVX-512 includes AVX2"), modes, wide, kernel),
        },
        #[cfg(target_arch = "aarch64")]
        Level::Neon(simd) => run_with(simd, modes, wide, kernel),
    }
}

#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
fn run_with<S: Simd>(simd: S, modes: usize, wide: bool, kernel: impl Kernel) {
    match (modes, wide) {
        (2, false) => kernel.run::<Short<S, 2>, 2>(simd),
        (2, true) => kernel.run::<Short<S, 4>, 2>(simd),
        (3, false) => kernel.run::<Short<S, 3>, 3>(simd),
        (3, true) => kernel.run::<Nine<f64x8<S>>, 3>(simd),
        (4, false) => kernel.run::<Short<S, 4>, 4>(simd),
        (4, true) => kernel.run::<Vectors<f64x4<S>, 4, 16>, 4>(simd),
        _ => unreachable!("degrees are checked when a space is made"),
    }
}

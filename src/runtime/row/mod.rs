//! Provides *rows*, the unit of arithmetic of the kernels that sweep over poles and slabs.
//!
//! An element has P = k + 1 modes in each dimension. A sweep combines the modes of some dimensions, and treats those of
//! all others alike. So the modes of up to two other dimensions become the SIMD *lanes* of a row, and a kernel computes
//! with rows as if they were single numbers.
//!
//! - A *wide* row has the P² lanes of two dimensions, in the order in which a block stores them.
//! - A *narrow* row has the P lanes of one dimension, padded to four.
//!
//! A [`Kernel`] is written once for any [`Row`], and [`run`] chooses the type of row for the degree and the machine.

mod interface;
mod nine;
mod outlined;
mod vectors;

use fearless_simd::{f64x4, f64x8, prelude::*};

use super::simd::InstructionSet;
pub use interface::{Part, Row};
use nine::Nine;
use outlined::Outlined;
pub use outlined::call_outlined;
use vectors::Vectors;
pub use vectors::transpose;

/// Runs `$body` once for each [`Part`] of a row of the type `$row`, with `$part` bound to that part.
///
/// It is for a body that holds so many wide rows at once that they would spill out of the registers. The body computes
/// with whole rows, but must store its results with [`Row::assign`]. The compiler then drops all arithmetic on the
/// lanes of the other part, so each run needs only half as many registers.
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

/// Runs `$body` in place, but as a function call at the scalar instruction set. It suits large bodies that many kernels
/// inline.
macro_rules! outlined_if_scalar {
    ($row:ty, $body:expr) => {
        if const { <$row>::IS_SCALAR } { $crate::runtime::row::call_outlined(|| $body) } else { $body }
    };
}

pub(crate) use {in_parts, outlined_if_scalar};

/// Copies the lanes of one part from each of `others` to the corresponding one of `rows`.
#[inline(always)]
pub fn assign<R: Row, const P: usize>(rows: &mut [R; P], part: Part, others: [R; P]) {
    for i in 0..P {
        rows[i].assign(part, others[i]);
    }
}

/// Returns `Σⱼ weights[j] · rows[j]`.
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

/// Returns `sum + Σⱼ weights[j] · rows[j]`.
#[inline(always)]
pub fn add_dot<R: Row, const P: usize>(mut sum: R, weights: &[f64; 4], rows: &[R; P]) -> R {
    outlined_if_scalar!(R, {
        for j in 0..P {
            sum = sum.plus(weights[j], rows[j]);
        }
        sum
    })
}

/// Returns `matrix · rows`, using the first P rows and columns of the matrix.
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

/// Returns `sum + matrix · rows`, using the first P rows and columns of the matrix.
#[inline(always)]
pub fn add_product<R: Row, const P: usize>(mut sum: [R; P], matrix: &[[f64; 4]; 4], rows: &[R; P]) -> [R; P] {
    outlined_if_scalar!(R, {
        for i in 0..P {
            sum[i] = add_dot(sum[i], &matrix[i], rows);
        }
        sum
    })
}

/// An operation that is written once, for any row type and number of modes P.
pub trait Kernel {
    /// Does the work with rows of the type `R`. Only loops inside `vectorized!` get the instructions of `simd`.
    fn run<R: Row, const P: usize>(self, simd: R::Simd);
}

/// A row of one vector, whose first `LANES` numbers count. It is a narrow row, or the wide row of degree 1.
type Short<S, const LANES: usize> = Vectors<f64x4<S>, 1, LANES>;

/// Runs `kernel` with the wide or the narrow row for this number of modes, in the current instruction set.
///
/// Each call of `run` below is one more copy of every kernel for the compiler to optimise.
pub fn run(modes: usize, wide: bool, kernel: impl Kernel) {
    match InstructionSet::current() {
        InstructionSet::Scalar(simd) => match (modes, wide) {
            (2, false) => kernel.run::<Outlined<Short<_, 2>>, 2>(simd),
            (2, true) => kernel.run::<Outlined<Short<_, 4>>, 2>(simd),
            (3, false) => kernel.run::<Outlined<Short<_, 3>>, 3>(simd),
            (3, true) => kernel.run::<Outlined<Nine<f64x8<_>>>, 3>(simd),
            (4, false) => kernel.run::<Outlined<Short<_, 4>>, 4>(simd),
            (4, true) => kernel.run::<Outlined<Vectors<f64x4<_>, 4, 16>>, 4>(simd),
            _ => unreachable!("degrees are checked when a space is made"),
        },
        #[cfg(target_arch = "x86_64")]
        InstructionSet::Avx2(simd) => run_with(simd, modes, wide, kernel),
        #[cfg(target_arch = "x86_64")]
        InstructionSet::Avx512(simd) => match (modes, wide) {
            (3, true) => kernel.run::<Nine<f64x8<_>>, 3>(simd),
            (4, true) => kernel.run::<Vectors<f64x8<_>, 2, 16>, 4>(simd),
            // The other rows have at most four lanes, so they share the code of AVX2.
            _ => run_with(simd.level().as_avx2().expect("AVX-512 includes AVX2"), modes, wide, kernel),
        },
        #[cfg(target_arch = "aarch64")]
        InstructionSet::Neon(simd) => run_with(simd, modes, wide, kernel),
    }
}

/// Runs `kernel` with the rows that suit an instruction set whose vectors have at most four lanes.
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

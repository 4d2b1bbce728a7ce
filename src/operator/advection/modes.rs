//! Does arithmetic across the P velocity modes of an element, which are held in Q rows.
//!
//! Usually each mode is a row, so Q = P, and the lanes of a row are the modes of other dimensions. In 1x1v there are no
//! other dimensions. There the velocity modes are the lanes of a single row, so Q = 1, and a single number for all
//! modes is held in the first lane of a row. The functions here hide that difference from the walk.

use fearless_simd::{f64x4, prelude::*};

use crate::basis::{Matrix, Modes};
use crate::runtime::row::{self, Row, assign, in_parts};

/// Returns the narrow row whose lanes are these modes.
#[inline(always)]
fn as_lanes<R: Row, const P: usize>(simd: R::Simd, modes: &Modes) -> R {
    // For a narrow row, `outer` ignores its first argument and returns the second.
    let quad = f64x4::load_array_ref(simd, modes);
    R::outer::<P>(quad, quad)
}

/// Returns `sum + Σᵢ modes[i] · matrix[i]`, where `modes` and the result have their modes in the lanes.
#[inline(always)]
pub fn add_lane_combination<R: Row, const P: usize>(simd: R::Simd, mut sum: R, matrix: &Matrix, modes: R) -> R {
    for i in 0..P {
        sum = sum.plus(modes.lane(i), as_lanes::<R, P>(simd, &matrix[i]));
    }
    sum
}

/// Returns `Σⱼ weights[j] · modes[j]`. If the modes are lanes, each lane of the result holds that sum.
#[inline(always)]
pub fn dot<R: Row, const P: usize, const Q: usize>(simd: R::Simd, weights: &Modes, modes: &[R; Q]) -> R {
    if const { Q == P } {
        return row::dot(weights, modes);
    }
    let weights_in_all_lanes = [[weights[0]; 4], [weights[1]; 4], [weights[2]; 4], [weights[3]; 4]];
    add_lane_combination::<R, P>(simd, R::zero(simd), &weights_in_all_lanes, modes[0])
}

/// Replaces `modes` by `matrix · modes`. The matrix must be symmetric.
#[inline(always)]
pub fn multiply<R: Row, const P: usize, const Q: usize>(simd: R::Simd, matrix: &Matrix, modes: &mut [R; Q]) {
    if const { Q == P } {
        in_parts!(R, part => assign(modes, part, row::product(matrix, modes)));
    } else {
        modes[0] = add_lane_combination::<R, P>(simd, R::zero(simd), matrix, modes[0]);
    }
}

/// Adds `weights[j] · value` to each mode j. All weights after the first `N` must be 0, and may be skipped.
#[inline(always)]
pub fn add_multiples<R: Row, const P: usize, const Q: usize, const N: usize>(
    simd: R::Simd,
    modes: &mut [R; Q],
    weights: &Modes,
    value: R,
) {
    if const { Q == P } {
        for j in 0..N {
            modes[j] = modes[j].plus(weights[j], value);
        }
    } else {
        modes[0] = modes[0].plus(value.lane(0), as_lanes::<R, P>(simd, weights));
    }
}

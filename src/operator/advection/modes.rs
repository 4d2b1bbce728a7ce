//! Arithmetic across the P velocity modes, which are held in Q rows.
//!
//! As a rule each mode is a row, and Q = P. In 1x1v no other dimension could fill the lanes, so the modes are the lanes
//! of one row. A single function is then the first lane.

use fearless_simd::{f64x4, prelude::*};

use crate::basis::{Matrix, Modes};
use crate::runtime::row::{self, Row, assign, in_parts};

#[inline(always)]
fn packed<R: Row, const P: usize>(simd: R::Simd, modes: &Modes) -> R {
    let quad = f64x4::load_array_ref(simd, modes);
    R::outer::<P>(quad, quad)
}

/// sum + Σᵢ modes[i] · matrix[i], for modes that are lanes.
#[inline(always)]
pub fn combine_onto<R: Row, const P: usize>(simd: R::Simd, mut sum: R, matrix: &Matrix, modes: R) -> R {
    for i in 0..P {
        sum = sum.plus(modes.lane(i), packed::<R, P>(simd, &matrix[i]));
    }
    sum
}

/// Σⱼ weights[j] · modes[j]
#[inline(always)]
pub fn dot<R: Row, const P: usize, const Q: usize>(simd: R::Simd, weights: &Modes, modes: &[R; Q]) -> R {
    if const { Q == P } {
        return row::dot(weights, modes);
    }
    combine_onto::<R, P>(
        simd,
        R::zero(simd),
        &[[weights[0]; 4], [weights[1]; 4], [weights[2]; 4], [weights[3]; 4]],
        modes[0],
    )
}

/// modes ← matrix · modes, for a symmetric matrix.
#[inline(always)]
pub fn multiply<R: Row, const P: usize, const Q: usize>(simd: R::Simd, matrix: &Matrix, modes: &mut [R; Q]) {
    if const { Q == P } {
        in_parts!(R, part => assign(modes, part, row::product(matrix, modes)));
    } else {
        modes[0] = combine_onto::<R, P>(simd, R::zero(simd), matrix, modes[0]);
    }
}

/// modes[j] += weights[j] · function, for the first `N` modes.
#[inline(always)]
pub fn add_multiples<R: Row, const P: usize, const Q: usize, const N: usize>(
    simd: R::Simd,
    modes: &mut [R; Q],
    weights: &Modes,
    function: R,
) {
    if const { Q == P } {
        for j in 0..N {
            modes[j] = modes[j].plus(weights[j], function);
        }
    } else {
        modes[0] = modes[0].plus(function.lane(0), packed::<R, P>(simd, weights));
    }
}

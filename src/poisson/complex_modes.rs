//! Holds one complex number for each mode of a cell, and applies real matrices to such vectors.

use rustfft::num_complex::Complex64;

use crate::basis::{Matrix, Modes, matrix};

/// A complex number for each mode. The real and the imaginary parts are kept apart, so that each fills a SIMD vector.
#[derive(Clone, Copy, Default)]
pub struct ComplexModes {
    re: Modes,
    im: Modes,
}

impl ComplexModes {
    /// Takes one value for each of the first modes, and pads them with zeros.
    #[inline]
    pub fn padded(values: &[Complex64]) -> Self {
        let mut result = Self::default();
        for (mode, &value) in values.iter().enumerate().take(matrix::MAX_MODES) {
            result.set(mode, value);
        }
        result
    }

    #[inline]
    pub fn get(&self, mode: usize) -> Complex64 {
        Complex64::new(self.re[mode], self.im[mode])
    }

    #[inline]
    pub fn set(&mut self, mode: usize, value: Complex64) {
        self.re[mode] = value.re;
        self.im[mode] = value.im;
    }

    /// Adds the linear combination Σⱼ weightsⱼ · rowⱼ of the rows of a matrix.
    #[inline(always)]
    pub fn add_combination(&mut self, rows: &Matrix, weights: &Self) {
        for (row, &weight) in rows.iter().zip(&weights.re) {
            matrix::add_scaled(&mut self.re, weight, row);
        }
        for (row, &weight) in rows.iter().zip(&weights.im) {
            matrix::add_scaled(&mut self.im, weight, row);
        }
    }
}

/// The integrals of the products of two sets of orthonormal functions, with which each is projected onto the other.
///
/// Both matrices are meant for [`ComplexModes::add_combination`], and each is the transpose of the other.
pub struct BasisChange {
    /// Row i holds function i of the first set, in the second set. This leads from the wavelets towards the waves.
    pub forward: Matrix,
    /// Row i holds function i of the second set, in the first set.
    pub backward: Matrix,
}

impl BasisChange {
    pub fn new(forward: Matrix) -> Self {
        Self { forward, backward: matrix::transposed(&forward) }
    }
}

//! Solves the upwind DG equations of one cell, for several velocities at once.
//!
//! With the damping s and the rate aₘ = |vₘ|/hₘ of each position, the matrix is s + Σₘ aₘ·Dₘ, where Dₘ is the upwind
//! derivative along that position. The eigenvectors of D make it diagonal, one position at a time. They are complex,
//! and since the data are real, the first position needs only one of each conjugate pair.

use fearless_simd::{f64x8, prelude::*};
use rustfft::num_complex::Complex64;

use super::tensor::{LANES, Lanes, add_product, load, store};
use crate::basis::{Matrix, Modes, legendre, matrix};

/// The eigenvalues of D with no negative imaginary part, roughly. They are the poles of a Padé approximant of exp(−z).
const ROUGH_EIGENVALUES: [&[[f64; 2]]; 3] =
    [&[[2.0, 1.414]], &[[2.681, 3.050], [3.638, 0.0]], &[[3.213, 4.773], [4.787, 1.567]]];

/// A complex matrix, as its real and its imaginary part.
#[derive(Clone, Copy, Default)]
struct ComplexMatrix {
    real: Matrix,
    imaginary: Matrix,
}

/// The upwind derivative on the unit interval, for particles that move in one direction.
#[derive(Clone)]
pub(super) struct Upwind {
    /// The values of the polynomials at the end where the particles enter, and at that where they leave.
    pub entrance: Modes,
    pub exit: Modes,
    /// The eigenvalues. Those with a negative imaginary part come last.
    eigenvalues: [Complex64; 4],
    to_eigen: ComplexMatrix,
    from_eigen: ComplexMatrix,
    /// The columns of `from_eigen` for the first of each conjugate pair, doubled to stand for the second too.
    from_halves: ComplexMatrix,
}

/// Returns the matrix whose entry (i, j) is ∫ Lᵢ′·Lⱼ dt.
pub(super) fn stiffness() -> Matrix {
    let entry = |i: usize, j: usize| {
        if i > j && (i - j) % 2 == 1 { 2.0 * legendre::normalisation(i) * legendre::normalisation(j) } else { 0.0 }
    };
    std::array::from_fn(|i| std::array::from_fn(|j| entry(i, j)))
}

impl Upwind {
    /// Diagonalises D = exit·exitᵀ − sign·K, where K is the [`stiffness`].
    ///
    /// The right eigenvectors are (λ + sign·K)⁻¹·exit, and the left ones the same with the transpose of K.
    pub fn new(modes: usize, is_forward: bool) -> Self {
        let sign = if is_forward { 1.0 } else { -1.0 };
        let exit = legendre::values(modes, f64::from(is_forward));
        let lower = stiffness().map(|row| matrix::scaled(&row, sign));
        let upper = matrix::transposed(&lower);
        // K is nilpotent, so this iteration is exact after as many rounds as there are modes.
        let resolvent = |eigenvalue: Complex64, k: &Matrix| {
            let mut x = [Complex64::ZERO; 4];
            for _ in 0..modes {
                for i in 0..modes {
                    x[i] = (exit[i] - (0..modes).map(|j| k[i][j] * x[j]).sum::<Complex64>()) / eigenvalue;
                }
            }
            x
        };
        let dot = |a: &[Complex64; 4], b: &[Complex64; 4]| a.iter().zip(b).map(|(a, b)| a * b).sum::<Complex64>();

        let rough = ROUGH_EIGENVALUES[modes - 2];
        let conjugates = rough.iter().filter(|guess| guess[1] > 0.0).map(|&[real, imaginary]| [real, -imaginary]);
        let blank = ComplexMatrix::default();
        let mut upwind = Self {
            entrance: legendre::values(modes, f64::from(!is_forward)),
            exit,
            eigenvalues: [Complex64::ZERO; 4],
            to_eigen: blank,
            from_eigen: blank,
            from_halves: blank,
        };
        for (index, [real, imaginary]) in rough.iter().copied().chain(conjugates).enumerate() {
            // Newton's method finds the λ for which the right eigenvector has the value 1 at the exit.
            let mut eigenvalue = Complex64::new(real, imaginary);
            for _ in 0..6 {
                let right = resolvent(eigenvalue, &lower);
                eigenvalue +=
                    (dot(&right, &exit.map(Complex64::from)) - 1.0) / dot(&resolvent(eigenvalue, &upper), &right);
            }
            let right = resolvent(eigenvalue, &lower);
            let left = resolvent(eigenvalue, &upper);
            upwind.eigenvalues[index] = eigenvalue;
            for mode in 0..modes {
                upwind.to_eigen.set(index, mode, left[mode] / dot(&left, &right));
                upwind.from_eigen.set(mode, index, right[mode]);
                if index < rough.len() {
                    upwind.from_halves.set(mode, index, right[mode] * if imaginary > 0.0 { 2.0 } else { 1.0 });
                }
            }
        }
        upwind
    }
}

impl ComplexMatrix {
    fn set(&mut self, row: usize, column: usize, value: Complex64) {
        self.real[row][column] = value.re;
        self.imaginary[row][column] = value.im;
    }
}

/// The modes of a cell in the basis of the eigenvectors.
pub(super) struct CellWorkSpace {
    real: [Lanes; 32],
    imaginary: [Lanes; 32],
}

impl Default for CellWorkSpace {
    fn default() -> Self {
        Self { real: [[0.0; LANES]; 32], imaginary: [[0.0; LANES]; 32] }
    }
}

impl CellWorkSpace {
    /// Replaces the right-hand side in `block` by the solution. `upwinds` and `rates` have an entry for each position.
    #[inline(always)]
    pub fn solve<S: Simd, const P: usize>(
        &mut self,
        simd: S,
        block: &mut [Lanes],
        upwinds: &[&Upwind],
        rates: &[f64x8<S>],
        damping: f64,
    ) {
        let zero = f64x8::splat(simd, 0.0);
        let rest = block.len() / P;
        let halves = P.div_ceil(2);
        let first = upwinds[0];
        for line in 0..rest {
            let modes = load::<S, P>(simd, &block[line..], rest);
            for half in 0..halves {
                let mut real = zero;
                let mut imaginary = zero;
                for mode in 0..P {
                    real = modes[mode].mul_add(first.to_eigen.real[half][mode], real);
                    imaginary = modes[mode].mul_add(first.to_eigen.imaginary[half][mode], imaginary);
                }
                real.store_array(&mut self.real[half * rest + line]);
                imaginary.store_array(&mut self.imaginary[half * rest + line]);
            }
        }

        for pass in 0..2 {
            let mut stride = rest;
            for upwind in &upwinds[1..] {
                stride /= P;
                self.multiply::<S, P>(
                    simd,
                    if pass == 0 { &upwind.to_eigen } else { &upwind.from_eigen },
                    stride,
                    halves * rest,
                );
            }
            if pass == 0 {
                self.divide::<S, P>(simd, upwinds, rates, damping, halves * rest);
            }
        }

        for line in 0..rest {
            let mut modes = [zero; P];
            for half in 0..halves {
                let real = f64x8::load_array_ref(simd, &self.real[half * rest + line]);
                let imaginary = f64x8::load_array_ref(simd, &self.imaginary[half * rest + line]);
                for mode in 0..P {
                    modes[mode] = real.mul_add(first.from_halves.real[mode][half], modes[mode]);
                    modes[mode] = imaginary.mul_add(-first.from_halves.imaginary[mode][half], modes[mode]);
                }
            }
            store(modes, &mut block[line..], rest);
        }
    }

    /// Multiplies the first `len` entries by a matrix, along the position whose modes lie `stride` apart.
    #[inline(always)]
    fn multiply<S: Simd, const P: usize>(&mut self, simd: S, matrix: &ComplexMatrix, stride: usize, len: usize) {
        let zero = [f64x8::splat(simd, 0.0); P];
        for slab in (0..len).step_by(P * stride) {
            for start in slab..slab + stride {
                let real = load::<S, P>(simd, &self.real[start..], stride);
                let mut imaginary = load::<S, P>(simd, &self.imaginary[start..], stride);
                let crossed = add_product::<S, P, false>(zero, &matrix.imaginary, &real);
                store(
                    add_product::<S, P, false>(crossed, &matrix.real, &imaginary),
                    &mut self.imaginary[start..],
                    stride,
                );
                for mode in 0..P {
                    imaginary[mode] = -imaginary[mode];
                }
                let straight = add_product::<S, P, false>(zero, &matrix.real, &real);
                store(
                    add_product::<S, P, false>(straight, &matrix.imaginary, &imaginary),
                    &mut self.real[start..],
                    stride,
                );
            }
        }
    }

    /// Divides the first `len` entries by their eigenvalues.
    #[inline(always)]
    fn divide<S: Simd, const P: usize>(
        &mut self,
        simd: S,
        upwinds: &[&Upwind],
        rates: &[f64x8<S>],
        damping: f64,
        len: usize,
    ) {
        for entry in 0..len {
            let mut a = f64x8::splat(simd, damping);
            let mut b = f64x8::splat(simd, 0.0);
            let mut digits = entry;
            for (upwind, &rate) in upwinds.iter().zip(rates).rev() {
                let eigenvalue = upwind.eigenvalues[digits % P];
                a = rate.mul_add(eigenvalue.re, a);
                b = rate.mul_add(eigenvalue.im, b);
                digits /= P;
            }
            let inverse = f64x8::splat(simd, 1.0) / a.mul_add(a, b * b);
            let real = f64x8::load_array_ref(simd, &self.real[entry]) * inverse;
            let imaginary = f64x8::load_array_ref(simd, &self.imaginary[entry]) * inverse;
            real.mul_add(a, imaginary * b).store_array(&mut self.real[entry]);
            (imaginary * a - real * b).store_array(&mut self.imaginary[entry]);
        }
    }
}

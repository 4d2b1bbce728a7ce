//! Finds the discrete *waves* of a periodic mesh of equal cells, and transforms to them and back.
//!
//! The waves are the eigenfunctions of the antiderivative, after that has been projected onto the piecewise
//! polynomials. They play the part of exp(iκx), whose antiderivative is exp(iκx)/(iκ).
//!
//! On N cells of width h, an FFT over the cells separates the phases φ = 2πp/N by which a function advances from one
//! cell to the next. For one phase, and with Legendre polynomial n multiplied by iⁿ, the projected antiderivative is
//! the P × P matrix −i·h·T. Here T is real, symmetric and tridiagonal, and its only nonzero entries are
//!
//! ```text
//! T(0, 0) = cot(φ/2)/2,    T(n, n + 1) = T(n + 1, n) = 1/(2·√((2n + 1)(2n + 3))).
//! ```
//!
//! So each eigenvector of T is a wave, and its eigenvalue μ gives the wavenumber κ = 1/(hμ).

use std::f64::consts::PI;
use std::sync::Arc;

use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftPlanner};

use super::complex_modes::{BasisChange, ComplexModes};
use crate::basis::{Matrix, legendre, matrix};

/// The least magnitude that an eigenvalue is given. One of 0 then has a huge but finite wavenumber, and so no field.
const SMALLEST_EIGENVALUE: f64 = 1e-30;

/// The waves of one mesh, with the unitary transform from the Legendre coefficients of its cells to their amplitudes.
pub struct Waves {
    modes: usize,
    forward_fft: Arc<dyn Fft<f64>>,
    inverse_fft: Arc<dyn Fft<f64>>,
    /// For each phase, the change from the polynomials to the eigenvectors. It includes the FFT's factor 1/√N.
    eigenvectors: Vec<BasisChange>,
    /// The wavenumber of each wave, ordered by the phase and then by the eigenvector.
    pub wavenumbers: Vec<f64>,
}

/// The arrays in which the FFTs work.
#[derive(Default)]
pub struct FftWorkSpace {
    /// The sequence over the cells of each mode, one mode after another.
    sequences: Vec<Complex64>,
    scratch: Vec<Complex64>,
}

impl Waves {
    /// Finds the waves of a periodic interval of this `length` that is divided into equal `cells`.
    pub fn new(modes: usize, cells: usize, length: f64) -> Self {
        let mut eigenvectors = Vec::new();
        let mut wavenumbers = Vec::new();
        for phase in 0..cells {
            let eigensystem = matrix::symmetric_eigen(antiderivative(modes, phase, cells));
            for (wave, &eigenvalue) in eigensystem.values[..modes].iter().enumerate() {
                let is_constant = phase == 0 && wave == 0;
                let nonzero = eigenvalue.abs().max(SMALLEST_EIGENVALUE).copysign(eigenvalue);
                wavenumbers.push(if is_constant { 0.0 } else { cells as f64 / (length * nonzero) });
            }
            let rows = eigensystem.vectors.map(|row| matrix::scaled(&row, 1.0 / (cells as f64).sqrt()));
            eigenvectors.push(BasisChange::new(matrix::transposed(&rows)));
        }

        let mut planner = FftPlanner::new();
        let forward_fft = planner.plan_fft_forward(cells);
        let inverse_fft = planner.plan_fft_inverse(cells);
        Self { modes, forward_fft, inverse_fft, eigenvectors, wavenumbers }
    }

    /// Returns the number of cells, which is also the number of phases.
    pub fn cells(&self) -> usize {
        self.eigenvectors.len()
    }

    /// Turns the Legendre coefficients of each cell into the amplitudes of the waves of each phase, in place.
    pub fn analyse(&self, values: &mut [ComplexModes], work: &mut FftWorkSpace) {
        self.transform_each_mode(&*self.forward_fft, -Complex64::I, values, work);
        for (modes, eigenvectors) in values.iter_mut().zip(&self.eigenvectors) {
            let given = std::mem::take(modes);
            modes.add_combination(&eigenvectors.forward, &given);
        }
    }

    /// Turns the amplitudes of the waves of each phase into the Legendre coefficients of each cell, in place.
    pub fn synthesise(&self, values: &mut [ComplexModes], work: &mut FftWorkSpace) {
        for (modes, eigenvectors) in values.iter_mut().zip(&self.eigenvectors) {
            let given = std::mem::take(modes);
            modes.add_combination(&eigenvectors.backward, &given);
        }
        self.transform_each_mode(&*self.inverse_fft, Complex64::I, values, work);
    }

    /// Multiplies mode n by `unit`ⁿ, and applies the FFT over the cells to each mode.
    fn transform_each_mode(
        &self,
        fft: &dyn Fft<f64>,
        unit: Complex64,
        values: &mut [ComplexModes],
        FftWorkSpace { sequences, scratch }: &mut FftWorkSpace,
    ) {
        sequences.clear();
        for mode in 0..self.modes {
            let factor = unit.powu(mode as u32);
            sequences.extend(values.iter().map(|modes| factor * modes.get(mode)));
        }

        scratch.resize(fft.get_inplace_scratch_len(), Complex64::ZERO);
        fft.process_with_scratch(sequences, scratch);

        for (mode, sequence) in sequences.chunks_exact(values.len()).enumerate() {
            for (modes, &value) in values.iter_mut().zip(sequence) {
                modes.set(mode, value);
            }
        }
    }
}

/// Returns the matrix T for the phase φ = 2π·phase/cells.
///
/// At the phase 0, the constant has no periodic antiderivative. Its row and its column are then left zero.
fn antiderivative(modes: usize, phase: usize, cells: usize) -> Matrix {
    let mut entries = Matrix::default();
    if phase > 0 {
        entries[0][0] = 0.5 / libm::tan(PI * phase as f64 / cells as f64);
    }
    let first_coupled = if phase == 0 { 1 } else { 0 };
    for n in first_coupled..modes - 1 {
        let coupling = 0.5 / (legendre::normalisation(n) * legendre::normalisation(n + 1));
        entries[n][n + 1] = coupling;
        entries[n + 1][n] = coupling;
    }
    entries
}

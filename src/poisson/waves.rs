//! The waves of a periodic mesh of equal cells: the eigenfunctions of its antiderivative, projected onto the cells.
//!
//! For a phase φ from cell to cell, and with polynomial n multiplied by iⁿ, that operator is −i·h·T. T is real and
//! tridiagonal, with T₀₀ = cot(φ/2)/2 and Tₙ,ₙ₊₁ = 1/(2√((2n + 1)(2n + 3))). An eigenvalue μ stands for the wavenumber 1/(hμ).

use std::f64::consts::PI;
use std::sync::Arc;

use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftPlanner};

use crate::basis::{Matrix, Modes, legendre, matrix};

/// The real and the imaginary parts of one number per mode.
pub type Amplitudes = [Modes; 2];

/// sum += Σⱼ amplitudes[j] · rows[j]
#[inline(always)]
pub fn add_combination(sum: &mut Amplitudes, rows: &Matrix, amplitudes: &Amplitudes) {
    for (sum, parts) in sum.iter_mut().zip(amplitudes) {
        rows.iter().zip(parts).for_each(|(row, &part)| matrix::add_scaled(sum, part, row));
    }
}

pub struct Waves {
    modes: usize,
    /// Forward and back.
    transforms: [Arc<dyn Fft<f64>>; 2],
    /// By phase: the eigenvectors as columns, and as rows. Both hold the transform's factor 1/√cells.
    vectors: Vec<[Matrix; 2]>,
    /// By phase, then eigenvector.
    pub wavenumbers: Vec<f64>,
}

/// The work space of the transforms.
#[derive(Default)]
pub struct Sequences {
    by_mode: Vec<Complex64>,
    scratch: Vec<Complex64>,
}

impl Waves {
    pub fn new(modes: usize, cells: usize, length: f64) -> Self {
        let (mut vectors, mut wavenumbers) = (Vec::new(), Vec::new());
        for phase in 0..cells {
            // Without a phase the constant stands apart, with the wavenumber 0.
            let (mut operator, first) = (Matrix::default(), usize::from(phase == 0));
            operator[0][0] = if phase == 0 { 0.0 } else { 0.5 / libm::tan(PI * phase as f64 / cells as f64) };
            for n in first..modes - 1 {
                let entry = 0.5 / (legendre::norm(n) * legendre::norm(n + 1));
                (operator[n][n + 1], operator[n + 1][n]) = (entry, entry);
            }
            let matrix::Eigensystem { values, vectors: rows } = matrix::symmetric_eigen(operator);
            let wavenumber = |mu: f64| cells as f64 / (length * mu.abs().max(1e-30).copysign(mu));
            wavenumbers.extend((0..modes).map(|j| if j < first { 0.0 } else { wavenumber(values[j]) }));
            let rows = rows.map(|row| matrix::scaled(&row, 1.0 / (cells as f64).sqrt()));
            vectors.push([matrix::transposed(&rows), rows]);
        }
        let mut planner = FftPlanner::new();
        Self {
            modes,
            transforms: [planner.plan_fft_forward(cells), planner.plan_fft_inverse(cells)],
            vectors,
            wavenumbers,
        }
    }

    pub fn cells(&self) -> usize {
        self.vectors.len()
    }

    /// Turns the coefficients of each cell into the amplitudes of each phase.
    pub fn analyse(&self, line: &mut [Amplitudes], work: &mut Sequences) {
        self.transform(0, line, work);
        self.mix(0, line);
    }

    /// The inverse of that.
    pub fn synthesise(&self, line: &mut [Amplitudes], work: &mut Sequences) {
        self.mix(1, line);
        self.transform(1, line, work);
    }

    fn mix(&self, way: usize, line: &mut [Amplitudes]) {
        for (amplitudes, vectors) in line.iter_mut().zip(&self.vectors) {
            let given = std::mem::take(amplitudes);
            add_combination(amplitudes, &vectors[way], &given);
        }
    }

    fn transform(&self, way: usize, line: &mut [Amplitudes], Sequences { by_mode, scratch }: &mut Sequences) {
        by_mode.clear();
        for mode in 0..self.modes {
            let turn = [-Complex64::I, Complex64::I][way].powu(mode as u32);
            by_mode
                .extend(line.iter().map(|amplitudes| turn * Complex64::new(amplitudes[0][mode], amplitudes[1][mode])));
        }
        scratch.resize(self.transforms[way].get_inplace_scratch_len(), Complex64::ZERO);
        self.transforms[way].process_with_scratch(by_mode, scratch);
        for (mode, sequence) in by_mode.chunks_exact(line.len()).enumerate() {
            line.iter_mut().zip(sequence).for_each(|([re, im], value)| (re[mode], im[mode]) = (value.re, value.im));
        }
    }
}

//! Computes L2 norms, inner products and integrals of fields.
//!
//! The basis is orthonormal, so ∫ f·g is the sum of the products of the coefficients of f and g. Long sums are taken in
//! runs of a fixed length. That limits their rounding errors, and does not depend on the number of threads.

use fearless_simd::{f64x4, prelude::*};

use super::Field;
use crate::grid::volume;
use crate::runtime::parallel;
use crate::runtime::simd::dispatch;

/// A thread takes about this many coefficients at a time.
const COEFFICIENTS_PER_TASK: usize = 16_384;

/// Squaring and adding this many coefficients costs one unit of the work of `parallel`, since nothing is written.
const SQUARES_PER_UNIT_OF_WORK: usize = 4;

/// The length of the runs in which the squared norms of the elements are summed.
const ELEMENTS_PER_RUN: usize = 256;

/// The length of the runs in which the products of an inner product are summed.
const PRODUCTS_PER_RUN: usize = 1024;

/// Returns Σ value². It keeps four independent vectors of sums, so that an addition need not wait for the one before.
#[inline(always)]
fn sum_of_squares<S: Simd>(simd: S, values: &[f64]) -> f64 {
    let mut sums = [f64x4::splat(simd, 0.0); 4];
    let (groups, rest) = values.as_chunks::<16>();
    for group in groups {
        for (sum, quad) in sums.iter_mut().zip(group.as_chunks::<4>().0) {
            let quad = f64x4::load_array_ref(simd, quad);
            *sum = quad.mul_add(quad, *sum);
        }
    }

    let mut total = ((sums[0] + sums[1]) + (sums[2] + sums[3])).reduce_sum();
    for value in rest {
        total += value * value;
    }
    total
}

impl Field {
    /// Returns the sum of the squared coefficients of each element. They are computed once, and kept.
    pub fn squared_norms(&self) -> &[f64] {
        self.storage.squared_norms.get_or_init(|| {
            let block_size = self.space().block_size();
            let coefficients = self.coefficients();
            let mut norms = vec![0.0; self.grid.len()];

            let elements_per_task = COEFFICIENTS_PER_TASK.div_ceil(block_size);
            let tasks = norms.chunks_mut(elements_per_task).zip(coefficients.chunks(elements_per_task * block_size));
            parallel::for_each(tasks, coefficients.len() / SQUARES_PER_UNIT_OF_WORK, |(norms, blocks)| {
                dispatch!(simd => for (norm, block) in norms.iter_mut().zip(blocks.chunks_exact(block_size)) {
                    *norm = sum_of_squares(simd, block);
                });
            });
            norms
        })
    }

    /// Returns ∫ f² over the box.
    pub fn squared_norm(&self) -> f64 {
        self.squared_norms().chunks(ELEMENTS_PER_RUN).map(|run| run.iter().sum::<f64>()).sum()
    }

    /// Returns the L2 norm over the box.
    pub fn norm(&self) -> f64 {
        self.squared_norm().sqrt()
    }

    /// Returns the inner product ∫ f·g with another field, which must be on the same grid.
    pub fn dot(&self, other: &Self) -> f64 {
        let runs = self.coefficients().chunks(PRODUCTS_PER_RUN).zip(other.coefficients().chunks(PRODUCTS_PER_RUN));
        let sum_of_products = |(own, others): (&[f64], &[f64])| own.iter().zip(others).map(|(a, b)| a * b).sum::<f64>();
        runs.map(sum_of_products).sum()
    }

    /// Returns ∫ f over the box. Only the first basis function, the constant 1/√volume, has an integral other than 0.
    pub fn integral(&self) -> f64 {
        self.coefficients()[0] * volume(self.space().axes()).sqrt()
    }
}

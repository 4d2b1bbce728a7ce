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

/// Returns Σ first · second. It keeps four independent vectors of sums, so that an addition need not wait for the one
/// before.
#[inline(always)]
fn sum_of_products<S: Simd>(simd: S, first: &[f64], second: &[f64]) -> f64 {
    let mut sums = [f64x4::splat(simd, 0.0); 4];
    let (groups, rest) = first.as_chunks::<16>();
    let (other_groups, other_rest) = second.as_chunks::<16>();
    for (group, other_group) in groups.iter().zip(other_groups) {
        for ((sum, quad), other) in sums.iter_mut().zip(group.as_chunks::<4>().0).zip(other_group.as_chunks::<4>().0) {
            *sum = f64x4::load_array_ref(simd, quad).mul_add(f64x4::load_array_ref(simd, other), *sum);
        }
    }

    let mut total = ((sums[0] + sums[1]) + (sums[2] + sums[3])).reduce_sum();
    for (value, other) in rest.iter().zip(other_rest) {
        total += value * other;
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
                    *norm = sum_of_products(simd, block, block);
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
        let sum_of_run = |(own, others): (&[f64], &[f64])| own.iter().zip(others).map(|(a, b)| a * b).sum::<f64>();
        runs.map(sum_of_run).sum()
    }

    /// Returns the inner product with each of several fields on the same grid. This is faster than [`Self::dot`].
    pub fn dots(&self, others: &[&Self]) -> Vec<f64> {
        let mut products = vec![0.0; others.len()];
        let work = others.len() * self.coefficients().len() / SQUARES_PER_UNIT_OF_WORK;
        parallel::for_each(products.iter_mut().zip(others), work, |(product, other)| {
            let runs = self.coefficients().chunks(PRODUCTS_PER_RUN).zip(other.coefficients().chunks(PRODUCTS_PER_RUN));
            dispatch!(simd => for (own, others) in runs {
                *product += sum_of_products(simd, own, others);
            });
        });
        products
    }

    /// Returns ∫ f over the box. Only the first basis function, the constant 1/√volume, has an integral other than 0.
    pub fn integral(&self) -> f64 {
        self.coefficients()[0] * volume(self.space().axes()).sqrt()
    }
}

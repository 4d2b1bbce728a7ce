//! L2 norms. The basis is orthonormal, so they are norms of the coefficients.

use fearless_simd::{f64x4, prelude::*};

use super::Field;
use crate::grid::volume;
use crate::runtime::parallel;
use crate::runtime::simd::dispatch;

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
    rest.iter().fold(((sums[0] + sums[1]) + (sums[2] + sums[3])).reduce_sum(), |sum, value| sum + value * value)
}

impl Field {
    /// The sum of the squared coefficients of each element.
    pub fn squared_norms(&self) -> &[f64] {
        self.storage.squared_norms.get_or_init(|| {
            let (block, coefficients) = (self.space().block(), self.coefficients());
            let mut norms = vec![0.0; self.grid.len()];
            let run = 16_384usize.div_ceil(block);
            let runs = norms.chunks_mut(run).zip(coefficients.chunks(run * block));
            parallel::for_each(runs, coefficients.len() / 4, |(norms, blocks)| {
                dispatch!(simd => for (norm, block) in norms.iter_mut().zip(blocks.chunks_exact(block)) {
                    *norm = sum_of_squares(simd, block);
                });
            });
            norms
        })
    }

    pub fn squared_norm(&self) -> f64 {
        self.squared_norms().chunks(256).map(|run| run.iter().sum::<f64>()).sum()
    }

    pub fn norm(&self) -> f64 {
        self.squared_norm().sqrt()
    }

    /// The inner product with a field on the same grid.
    pub fn dot(&self, other: &Self) -> f64 {
        let runs = self.coefficients().chunks(1024).zip(other.coefficients().chunks(1024));
        runs.map(|(own, others)| own.iter().zip(others).map(|(a, b)| a * b).sum::<f64>()).sum()
    }

    /// The integral over the box: only the constant function of the root has one.
    pub fn integral(&self) -> f64 {
        self.coefficients()[0] * volume(self.space().axes()).sqrt()
    }
}

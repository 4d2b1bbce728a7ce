//! A [`Target`] is an array of coefficients in which a kernel stores `base + result`.
//!
//! The base is a linear combination of arrays, such as the earlier stages of a time step. A kernel that writes every
//! coefficient once adds the base as it goes. Any other kernel calls [`Target::store_base`] first, and adds to
//! the array.

use crate::runtime::base::Base;
use crate::runtime::parallel;
use crate::runtime::simd::dispatch;
use crate::runtime::weighted::Weighted;

/// An array that is to receive the sum of a base and a kernel's result.
pub struct Target<'a> {
    pub data: &'a mut [f64],
    pub base: Base<'a>,
}

impl<'a> Target<'a> {
    /// Returns the target whose result replaces the contents of `data`.
    pub fn overwrite(data: &'a mut [f64]) -> Self {
        Self { data, base: Base::ZERO }
    }

    /// Returns the target whose result is added to the contents of `data`.
    pub fn add_to(data: &'a mut [f64]) -> Self {
        Self { data, base: Base::Own(1.0) }
    }

    /// Returns the target for the next of several results. The first gets the base, and each later one adds to that.
    pub fn next(&mut self) -> Target<'_> {
        let base = std::mem::replace(&mut self.base, Base::Own(1.0));
        Target { data: self.data, base }
    }

    /// Stores the base alone, and returns the array so that the caller can add to it.
    pub fn store_base(self) -> &'a mut [f64] {
        let Self { data, base } = self;
        match base {
            Base::Own(1.0) => {}
            Base::Own(keep) => parallel::for_each_run(data, 1, |_, run| {
                dispatch!(simd => for value in run.iter_mut() {
                    *value *= keep;
                });
            }),
            Base::Sum(terms) => parallel::for_each_run(data, 1, |first, run| {
                dispatch!(simd => store_sum(terms, first, run));
            }),
        }
        data
    }

    /// Stores base + factor · values.
    pub fn add(self, factor: f64, values: &[f64]) {
        let Self { data, base } = self;
        match base {
            Base::Own(keep) => parallel::for_each_run(data, 1, |first, run| {
                dispatch!(simd => for (sum, value) in run.iter_mut().zip(&values[first..]) {
                    *sum = keep * *sum + factor * value;
                });
            }),
            Base::Sum(terms) => {
                let terms = [terms, &[Weighted { weight: factor, value: values }]].concat();
                Target { data, base: Base::Sum(&terms) }.store_base();
            }
        }
    }
}

/// Sets `run` to the sum Σ weight · array over the terms, where each array is read from the index `first` on.
#[inline(always)]
fn store_sum(terms: &[Weighted<&[f64]>], first: usize, run: &mut [f64]) {
    match terms {
        [] => run.fill(0.0),
        [Weighted { weight, value: values }] => {
            for (sum, value) in run.iter_mut().zip(&values[first..]) {
                *sum = weight * value;
            }
        }
        // Most stages have two terms, so the first two share a pass.
        [Weighted { weight: a, value: xs }, Weighted { weight: b, value: ys }, later_terms @ ..] => {
            for ((sum, x), y) in run.iter_mut().zip(&xs[first..]).zip(&ys[first..]) {
                *sum = a * x + b * y;
            }
            for Weighted { weight, value: values } in later_terms {
                for (sum, value) in run.iter_mut().zip(&values[first..]) {
                    *sum += weight * value;
                }
            }
        }
    }
}

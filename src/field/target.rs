//! The arrays that kernels write to.

use crate::runtime::base::Base;
use crate::runtime::parallel;
use crate::runtime::simd::dispatch;

/// Where a kernel puts base + its result.
pub struct Target<'a> {
    pub data: &'a mut [f64],
    pub base: Base<'a>,
}

impl<'a> Target<'a> {
    pub fn overwrite(data: &'a mut [f64]) -> Self {
        Self { data, base: Base::ZERO }
    }

    pub fn onto(data: &'a mut [f64]) -> Self {
        Self { data, base: Base::Own(1.0) }
    }

    /// The target for one of several results: the first gets the base, the others add to it.
    pub fn next(&mut self) -> Target<'_> {
        Target { data: self.data, base: std::mem::replace(&mut self.base, Base::Own(1.0)) }
    }

    /// Stores the base, and returns the data for adding to.
    pub fn settle(self) -> &'a mut [f64] {
        let Self { data, base } = self;
        match base {
            Base::Own(1.0) => {}
            Base::Own(keep) => parallel::for_each_run(data, 1, |_, run| {
                dispatch!(simd => run.iter_mut().for_each(|value| *value *= keep));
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
                let terms = [terms, &[(factor, values)]].concat();
                Target { data, base: Base::Sum(&terms) }.settle();
            }
        }
    }
}

/// `run` ← Σ factor · the coefficients from `first` on.
#[inline(always)]
fn store_sum(terms: &[(f64, &[f64])], first: usize, run: &mut [f64]) {
    let rest = match terms {
        [] => return run.fill(0.0),
        [(a, x)] => return run.iter_mut().zip(&x[first..]).for_each(|(sum, x)| *sum = a * x),
        [(a, x), (b, y), rest @ ..] => {
            for ((sum, x), y) in run.iter_mut().zip(&x[first..]).zip(&y[first..]) {
                *sum = a * x + b * y;
            }
            rest
        }
    };
    for (a, x) in rest {
        run.iter_mut().zip(&x[first..]).for_each(|(sum, x)| *sum += a * x);
    }
}

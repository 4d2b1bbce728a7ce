//! Linear combinations of coefficients, which the kernels form as they store their results.

use std::ops::Range;

use crate::runtime::parallel;
use crate::runtime::simd::dispatch;

/// What a result is added to.
#[derive(Clone, Copy)]
pub enum Base<'a> {
    /// The target's present contents, times a factor.
    Own(f64),
    /// Σ factor · coefficients. The target's contents are never read.
    Sum(&'a [(f64, &'a [f64])]),
}

impl Base<'_> {
    pub const ZERO: Base<'static> = Base::Sum(&[]);

    /// Starts `part`, the `range` of the target. The base is then `self.keep()` times its contents.
    #[inline(always)]
    pub fn start(&self, range: Range<usize>, part: &mut [f64]) {
        let Self::Sum(terms) = *self else { return };
        let rest = match terms {
            [] => return part.fill(0.0),
            [(a, x)] => return part.iter_mut().zip(&x[range]).for_each(|(sum, x)| *sum = a * x),
            [(a, x), (b, y), rest @ ..] => {
                for ((sum, x), y) in part.iter_mut().zip(&x[range.clone()]).zip(&y[range.clone()]) {
                    *sum = a * x + b * y;
                }
                rest
            }
        };
        for (a, x) in rest {
            part.iter_mut().zip(&x[range.clone()]).for_each(|(sum, x)| *sum += a * x);
        }
    }

    #[inline(always)]
    pub fn keep(&self) -> f64 {
        match *self {
            Self::Own(factor) => factor,
            Self::Sum(_) => 1.0,
        }
    }
}

/// Where a kernel puts base + its result.
pub struct Target<'a> {
    pub data: &'a mut [f64],
    pub base: Base<'a>,
}

impl<'a> Target<'a> {
    pub fn overwrite(data: &'a mut [f64]) -> Self {
        Self { data, base: Base::ZERO }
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
            Base::Sum(_) => parallel::for_each_run(data, 1, |first, run| {
                dispatch!(simd => base.start(first..first + run.len(), run));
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

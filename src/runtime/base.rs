//! A kernel stores `base + result`, where the base is a linear combination of arrays of coefficients.
//!
//! A stage of a time stepper thus forms its combination while the kernel writes, without another pass over memory.

/// The linear combination to which a kernel adds its result.
#[derive(Clone, Copy)]
pub enum Base<'a> {
    /// The present contents of the array that is written to, times this factor.
    Own(f64),
    /// The sum Σ factor · coefficients over these pairs. The array that is written to is never read.
    Sum(&'a [(f64, &'a [f64])]),
}

impl Base<'_> {
    /// The empty sum, with which a kernel overwrites the array with its result.
    pub const ZERO: Base<'static> = Base::Sum(&[]);
}

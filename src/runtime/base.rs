//! Linear combinations of coefficients, which the kernels form as they store their results.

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
}

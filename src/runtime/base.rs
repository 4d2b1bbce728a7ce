//! A kernel stores `base + result`, where the base is a linear combination of arrays of coefficients.
//!
//! A stage of a time stepper thus forms its combination while the kernel writes, without another pass over memory.

use super::weighted::Weighted;

/// The linear combination to which a kernel adds its result.
#[derive(Clone, Copy)]
pub enum Base<'a> {
    /// The present contents of the array that is written to, times this factor.
    Own(f64),
    /// The sum Σ weight · coefficients over these terms. The array that is written to is never read.
    Sum(&'a [Weighted<&'a [f64]>]),
}

impl Base<'_> {
    /// The empty sum, with which a kernel overwrites the array with its result.
    pub const ZERO: Base<'static> = Base::Sum(&[]);
}

/// The part of a base that belongs to one block of the array that is written to.
#[derive(Clone, Copy)]
pub struct BlockBase<'a> {
    pub base: Base<'a>,
    /// The index at which the block starts in the arrays of the base.
    pub block_start: usize,
}

impl BlockBase<'_> {
    /// The base with which a result replaces the contents of the block.
    pub const ZERO: BlockBase<'static> = BlockBase { base: Base::ZERO, block_start: 0 };
    /// The base with which a result is added to the contents of the block.
    pub const OWN: BlockBase<'static> = BlockBase { base: Base::Own(1.0), block_start: 0 };
}

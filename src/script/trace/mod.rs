//! From closures to formulas. A formula has the same value traced as called with numbers, or it is not traced.

pub mod formula;
pub mod guards;
pub mod tracer;

//! Turns a script's closures into formulas of the core.
//!
//! To *trace* a closure is to call it with symbols in place of numbers, and to record the expression that it computes.
//! A formula has the same value whether it is traced or called with numbers. Where that cannot be ensured, it is not
//! traced, but interpreted point by point.

mod callable;
pub mod formula;
pub mod guards;
mod interpreter;
pub mod tracer;

//! Describes a formula that is known only by calling the user's code, one point at a time.

use anyhow::Result;

use super::dependencies::Dependencies;
use super::graph::RootedGraph;
use super::point::Point;

/// The user's code behind a formula. It can be called only on the thread that made it, and fails on any other.
pub trait Interpreter: Send + Sync {
    /// Calls the code with the numbers of a point.
    fn value(&self, point: &Point) -> Result<f64>;

    /// Returns the formula as an expression in the velocity and `p.f`, with the point's numbers for the other
    /// variables, if it can be traced so.
    fn trace_at(&self, point: &Point) -> Result<Option<RootedGraph>>;

    /// Returns the variables that the code has asked for so far.
    fn reads(&self) -> Dependencies;
}

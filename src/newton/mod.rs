//! Solves operator(f) = σ·(f − base) for f, by Newton's method with GMRES for the corrections.
//!
//! With σ = 0 that is a steady state, and otherwise a stage of an implicit step. Differences of the operator stand in
//! for its Jacobian, so any term works. The preconditioner solves a linear model of the transport and the collisions.

mod demand;
mod gmres;
mod invariants;
mod pacing;
mod preconditioner;
mod problem;
mod solver;
mod task;

pub use demand::Solution;
pub use preconditioner::Scales;
pub use problem::Monitor;
pub use solver::NewtonSolver;
pub use task::{ImplicitStage, Precision};

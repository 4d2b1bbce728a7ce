//! Evaluates the right-hand side of ∂f/∂t = operator(f).
//!
//! An [`Operator`] is a weighted sum of [terms](term::Term). The first group of modules is the frame that all terms
//! share, and names none of them. In the second group, each module is one kind of term.

mod derivative;
mod evaluation;
mod implicit;
mod neighbours;
mod rates;
mod relaxation;
mod sum;
pub mod term;

pub mod advection;
pub mod collision;
pub mod force;
pub mod source;

pub use implicit::{ImplicitOperator, check_step};
pub use rates::Rates;
pub use sum::Operator;

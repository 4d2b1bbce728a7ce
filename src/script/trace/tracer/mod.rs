//! Calls a closure with symbolic values, and so finds the expression that it computes.
//!
//! The closure gets a [`PointHandle`] as its `p`. While it is traced, the properties of `p` are [`Symbol`]s, and each
//! operation on symbols adds a node to an expression graph. The bindings reach that graph through a stack of the calls
//! that are under way on this thread.

mod obstacle;
mod paths;
mod point;
mod stack;
mod symbol;

pub use obstacle::{attempt, note_failed_call, note_risk, obstruct};
pub use paths::{MAX_PATHS, Untraced, decide, trace};
pub use point::{PointHandle, interpret};
pub use stack::{ESCAPED_SYMBOL, PointLayout};
pub use symbol::{Symbol, is_numeric, is_symbolic, number, symbolic};

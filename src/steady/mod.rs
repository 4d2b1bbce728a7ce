//! Finds steady states, by Newton's method or by marching in time, and adapts the grid on the way.

mod anderson;
mod goal;
mod march;
mod regridding;
mod search;

pub use goal::{Goal, Settled, Shortfall, Watcher};
pub use search::settle;

//! Steady states, which are found by marching in time and by mixing the states on the way.

mod anderson;
mod march;
mod regridding;

pub use march::{Goal, Settled, settle};

//! Checks for signs that a run is wrong. Each returns [findings](crate::finding::Finding), and changes no number.
//!
//! The checks that concern one term are methods of that [term](crate::operator::term::Term). This folder has the
//! others, and decides how often each is made.

mod data;
mod gas;
mod geometry;
mod solution;
mod step;
mod weak_flow;

pub use data::{check_data_before_stepping, check_data_of_chosen_step, check_data_of_last_step};
pub use geometry::{check_geometry, check_ranks};
pub use solution::{check_adapted, check_projected, check_settled, check_stepped, forget_strength};
pub use step::check_step_length;

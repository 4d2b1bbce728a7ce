//! Measures what a discretisation loses: moments that it does not keep, and gas outside the velocity box.

pub(super) mod cut_off;
pub(super) mod defect;
pub(super) mod midpoint_rule;
pub(super) mod tails;

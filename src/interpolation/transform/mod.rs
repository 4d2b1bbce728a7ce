//! The transforms between values at the nodes of a grid, hierarchical surpluses and coefficients.

pub(super) mod arrays;
pub(super) mod fluid_variables;
pub(super) mod nodes;
pub(super) mod slab_structure;
pub(super) mod sweep;
pub(super) mod tiles;

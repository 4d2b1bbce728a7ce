//! Converts between values at the nodes of a grid, hierarchical surpluses and wavelet coefficients.
//!
//! Interpolation takes values to surpluses, and surpluses to coefficients. Evaluation is its inverse. Each of these
//! four steps is a *sweep*, which acts along one dimension at a time. The files build on each other in this order:
//!
//! 1. [`sweep`] applies one sweep along one pole. All the arithmetic is there.
//! 2. [`slab_structure`] lists the elements and the poles of a slab.
//! 3. [`tiles`] runs sweeps along several dimensions over all slabs, in parallel. A kernel that works at the nodes
//!    plugs in there as a `TileTask`.
//! 4. [`arrays`] has the plain transforms of whole arrays.
//! 5. [`position_nodes`] evaluates a field's moments at the position nodes, and holds the variables that formulas read
//!    there. [`fluid_variables`] derives those from the moments.

pub(super) mod arrays;
pub(super) mod fluid_variables;
pub(super) mod position_nodes;
pub(super) mod slab_structure;
pub(super) mod sweep;
pub(super) mod tiles;

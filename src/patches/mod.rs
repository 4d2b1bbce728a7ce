//! Grids and fields on a box that is cut into patches, of which some may be solid.
//!
//! Each patch has a [`Grid`](crate::grid::Grid) and a [`Field`](crate::field::Field) of its own. This layer owns the
//! layout, and the loops and sums over the patches. A function here fails on all ranks or on none.

mod arithmetic;
mod cache;
mod cutting;
mod field;
mod grid;
mod halving;
mod layout;
mod locate;
mod moments;
mod outline;
mod recut;
mod shipping;

pub use cache::PatchCache;
pub use cutting::{Beyond, Cutting};
pub use field::PatchedField;
pub use grid::PatchedGrid;
pub use layout::{Layout, Sliver};
pub use outline::{Cuts, MAX_PATCHES, Solid};

//! Provides grids and fields on a box that is cut into patches, with solids between them.
//!
//! Each patch has a [`Grid`](crate::grid::Grid) and a [`Field`](crate::field::Field) of its own, which are called the
//! *parts* of a [`PatchedGrid`] and a [`PatchedField`]. A [`Cutting`] says where the patches lie, and a [`Layout`] says
//! which rank holds each. This layer also owns the loops and the sums over the patches.
//!
//! All ranks must call the functions that communicate in the same order. Unless its comment says otherwise, such a
//! function fails on all ranks or on none.

mod arithmetic;
mod cache;
mod cutting;
mod field;
mod grid;
mod halving;
mod layout;
mod locate;
mod marginal;
mod moments;
mod outline;
mod recut;
mod shipping;
mod signal;

pub use cache::PatchCache;
pub use cutting::{Beyond, Cutting};
pub use field::PatchedField;
pub use grid::PatchedGrid;
pub use layout::{Layout, Sliver};
pub use outline::{Cuts, MAX_PATCHES, Solid};

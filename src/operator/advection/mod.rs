//! The advection term −v·∇ₓf, with upwind fluxes, restricted to the grid by Galerkin projection.
//!
//! Within a patch, a kernel walks over the plane of each position and its velocity. It takes out what leaves through
//! the patch's faces, and puts in nothing there unless the patch is its own periodic neighbour. What enters from a
//! wall, from an inflow or from another patch is added separately.

mod boundary;
mod crossing;
mod emission;
mod emitter;
mod face;
mod halves;
mod inflow;
mod lookahead;
mod maxwellian_flux;
mod mirror;
mod modes;
mod patch_boundaries;
mod plan;
mod plane;
mod speed;
mod surface_flux;
mod surroundings;
mod term;
mod walk;
mod wall;

pub use boundary::{Boundaries, Boundary, Surfaces};
pub(super) use crossing::Trace as FaceValues;
pub use emission::Emission;
pub use face::Face;
pub use surface_flux::{Surface, flux_through};
pub use term::Advection;

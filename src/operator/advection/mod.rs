//! Computes the advection term −v·∇ₓf, with upwind fluxes, restricted to the grid by Galerkin projection.
//!
//! Within a patch, a kernel walks over the plane of each position and its velocity. It takes out what leaves through
//! the patch's faces, and puts in nothing there unless the patch is its own periodic neighbour. What enters from a
//! wall, from an inflow or from another patch is added separately.
//!
//! | Job | Files, from the caller down |
//! | --- | --- |
//! | The term, and its fluxes through surfaces | `term`, `surface_flux`, `imbalance` |
//! | What lies across each face | `surroundings`, `boundary`, `emission`, `face` |
//! | The transport within a patch | `plane`, `walk`, `plan`, `lookahead` |
//! | The flux between two patches | `entering`, `face_values`, `crossing` |
//! | The flux from a boundary | `patch_boundaries`, `inflow`, `wall`, `mirror`, `emitter` |
//! | Its plain and its balanced form | `incoming`, `maxwellian_flux`, `balanced` |
//! | Arithmetic along the velocity | `speed`, `halves`, `modes` |

mod balanced;
mod boundary;
mod crossing;
mod emission;
mod emitter;
mod entering;
mod face;
mod face_values;
mod halves;
mod imbalance;
mod incoming;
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

pub use boundary::{Boundaries, Boundary, BoundaryPair, Surfaces};
pub use emission::Emission;
pub use face::Face;
pub(super) use face_values::FaceValues;
pub use imbalance::Imbalance;
pub use surface_flux::{Surface, flux_through};
pub use term::{Advection, FaceModel};

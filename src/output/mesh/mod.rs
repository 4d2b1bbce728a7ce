//! Holds values on a rectangular mesh with named axes, and exports them in formats that other tools open.
//!
//! A *frame* is a set of named meshes with the same axes, such as the density and the temperature at one time.
//! A frame can become a table or an HDF5 file, and a sequence of frames an XDMF time series.

mod frame;
mod values;
mod xdmf;

pub use frame::{NamedMesh, save, tabulate};
pub use values::{Mesh, MeshAxis};
pub use xdmf::save_series;

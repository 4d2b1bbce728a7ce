//! Reads and writes files, and writes to the console.
//!
//! | Module | Job |
//! | --- | --- |
//! | [`state`] | saves and loads a field with its time, in HDF5 |
//! | [`mesh`] | exports values on a rectangular mesh for other tools |
//! | [`delimited`] | saves and loads a [`Table`] as text, such as CSV |
//! | [`plot`] | draws figures and animations |
//! | [`console`] | prints text and shows progress |
//! | [`atomic`] | replaces a file so that it is never left half written |
//! | [`temporary`] | creates folders that are removed at the end |

pub mod atomic;
pub mod console;
pub mod delimited;
mod hdf;
pub mod mesh;
pub mod plot;
pub mod state;
mod table;
pub mod temporary;
mod text;

pub use table::{Cell, Origin, Table};
pub use text::{rounded, xml_text};

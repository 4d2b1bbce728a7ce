//! The Rhai host.

// Each module may use only those before it.
mod source;

mod report;

mod scope;

mod trace;

mod api;

mod bindings;

mod host;

pub(crate) use api::{Manual, Session};
pub use host::Host;
pub use report::Error;
pub(crate) use report::{Stop, suggest};
pub(crate) use source::Source;

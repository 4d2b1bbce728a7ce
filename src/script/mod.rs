//! Implements the host that runs Rhai scripts, and gives them the solver's functions.
//!
//! Each module may use only those that are declared before it. The blank lines keep rustfmt from sorting them.

mod source;

mod report;

mod scope;

mod trace;

mod api;

mod bindings;

mod engine;

mod host;

pub(crate) use api::{Manual, Session};
pub use host::Host;
pub use report::Error;
pub(crate) use report::{Stop, suggest};
pub(crate) use source::Source;

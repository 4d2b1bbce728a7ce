//! Errors and warnings as the user sees them. The core says what went wrong; the advice in Rhai's syntax is added here.

mod advice;
mod cells;
mod diagnostic;
mod explain;
mod failure;
mod findings;
mod reporter;
mod rhai_text;
mod signature;
mod stop;
pub mod suggest;
mod warnings;

pub use advice::breakdown_of_tag;
pub use cells::{misused_cell, tag_cell};
pub use diagnostic::{Error, Frame};
pub use failure::{RhaiResult, from_script_error, into_script_error, is_script_error, wording};
pub use findings::{blaming_long_step, describe_finding};
pub use reporter::{Notice, Reporter};
pub use rhai_text::{type_name, with_article};
pub use signature::Signature;
pub use stop::Stop;
pub use warnings::{Place, SharedPlace, VELOCITY_BOX};

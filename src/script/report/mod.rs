//! Puts errors and warnings into the words that the user sees.
//!
//! The core only says what went wrong. The line of the script, and the advice in Rhai's syntax, are added here.

mod advice;
mod cells;
mod diagnostic;
mod explain;
mod failure;
mod findings;
mod measurements;
mod reporter;
mod rhai_text;
mod signature;
mod stop;
pub mod suggest;
mod unknown_names;
mod warnings;

pub use advice::breakdown_of_tag;
pub use cells::{misused_cell, tag_cell};
pub use diagnostic::{Error, Frame};
pub use failure::{RhaiResult, describe_for_other_ranks, from_script_error, into_script_error, is_script_error};
pub use findings::{blaming_long_step, describe_finding};
pub use reporter::{Notice, Reporter, Severity};
pub use rhai_text::{type_name, with_article};
pub use signature::Signature;
pub use stop::Stop;
pub use warnings::{COLD_GAS, Place, SharedPlace, VELOCITY_BOX};

//! Registering a function: its arguments, its options, its entry in the manual, and the session that it works on.

pub mod convert;
pub(super) mod frontend;
mod interruption;
mod manual;
pub mod options;
pub mod parameters;
mod register;
mod session;
mod snapshots;
mod warn;

pub use manual::Manual;
pub use register::Api;
pub use session::{Approach, Call, Session, variables};

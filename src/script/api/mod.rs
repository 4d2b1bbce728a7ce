//! The tools with which the bindings are written: registering a function, converting its arguments and options, its
//! entry in the manual, and the session that it works on.

mod call;
pub mod convert;
pub(super) mod frontend;
mod interruption;
mod manual;
pub mod options;
pub mod parameters;
mod register;
mod session;
mod snapshots;
mod statistics;
mod warn;

pub use call::Call;
pub use manual::Manual;
pub use register::Api;
pub use session::{Session, SteppingLoop, variables};

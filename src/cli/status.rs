//! Exit statuses.

pub const FAILED: u8 = 1;
pub const WRONG_CALL: u8 = 2;
/// 128 + SIGPIPE.
pub const CLOSED_PIPE: u8 = 141;

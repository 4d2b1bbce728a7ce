//! Names the exit statuses of the program.

pub const SUCCESS: u8 = 0;

/// The status of a script, a test or a command that has failed.
pub const FAILED: u8 = 1;

/// The status of a command line that is wrong, as with an unknown option or parameter.
pub const WRONG_CALL: u8 = 2;

/// The number that shells add to a signal's number to get the status of a process that the signal has ended.
pub const SIGNAL_BASE: u8 = 128;

/// The status when the reader of standard output has gone, as `head` does. It is that of the signal SIGPIPE.
pub const CLOSED_PIPE: u8 = SIGNAL_BASE + 13;

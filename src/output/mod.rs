//! Files and the console.

pub mod atomic;
pub mod console;
pub mod state;
mod table;

pub use table::{Cell, Table, rounded};

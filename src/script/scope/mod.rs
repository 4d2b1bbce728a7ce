//! Makes a unit's code see the functions, imports and constants of the place where it is written.
//!
//! Rhai looks those up in whatever has called the code, and finds a closure only while its own file runs. So each
//! unit's syntax tree is rewritten once, with nodes that this folder evaluates. Only this folder and the guards in
//! `trace/` touch Rhai's internal types.

mod cases;
mod closure;
mod code;
mod linker;
mod modules;
mod parts;
mod rewrite;

pub use cases::Cases;
pub use closure::{Closure, detach};
pub use code::Namespace;
pub use linker::Linker;
pub use modules::Resolver;
pub use parts::for_each_part;
pub use rewrite::Hook;

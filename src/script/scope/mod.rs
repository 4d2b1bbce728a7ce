//! Makes a unit's code see the functions, imports and constants of the place where it is written.
//!
//! Rhai looks those up in whatever has called the code, and finds a closure only while its own file runs. So each
//! unit's syntax tree is rewritten once: `rewrite` inserts [`Hook`]s, which are nodes that the host evaluates itself,
//! and `handlers` says what they do. The [`Linker`] drives this, and keeps the [`Namespace`] of each unit.
//!
//! Only this folder and the guards in `trace/` touch Rhai's internal types.

mod cases;
mod closure;
mod code;
mod fallback;
mod handlers;
mod hook;
mod linker;
mod modules;
mod parts;
mod rewrite;

pub use cases::Cases;
pub use closure::{Closure, detach};
pub use code::Namespace;
pub use hook::Hook;
pub use linker::Linker;
pub use modules::Resolver;
pub use parts::for_each_part;

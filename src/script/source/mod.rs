//! A script's text: decoding, the one pass over its tokens, and the checks made on those. Nothing here runs it.

mod lint;
mod standard;
mod text;
mod tokens;
mod unit;

pub use lint::first_lint;
pub use standard::STANDARD;
pub use text::Source;
pub use tokens::Tokens;
pub use unit::{Unit, Units};

//! Files and the console.

pub mod atomic;
pub mod console;
pub mod delimited;
mod dimension_scale;
mod hdf;
pub mod mesh;
pub mod plot;
pub mod state;
mod table;
pub mod temporary;

pub use table::{Cell, Origin, Table, rounded};

/// Text as XML content or an attribute's value. Characters that XML forbids are replaced.
pub fn xml_text(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' => escaped += "&amp;",
            '<' => escaped += "&lt;",
            '>' => escaped += "&gt;",
            '"' => escaped += "&quot;",
            '\t' | '\n' | '\r' => escaped += &format!("&#{};", u32::from(character)),
            '\0'..' ' | '\u{fffe}' | '\u{ffff}' => escaped.push('\u{fffd}'),
            _ => escaped.push(character),
        }
    }
    escaped
}

//! Formats numbers for people, and escapes text for XML.

use std::ops::RangeInclusive;

/// The orders of magnitude that [`rounded`] writes without an exponent.
const PLAIN_EXPONENTS: RangeInclusive<i32> = -3..=5;

/// Writes a value with five significant digits and no trailing zeros, as in `0.33333`, `1200` or `1.5e-7`.
pub fn rounded(value: f64) -> String {
    if value == 0.0 || !value.is_finite() {
        // Adding zero turns −0 into 0.
        return (value + 0.0).to_string();
    }

    let scientific = format!("{value:.4e}");
    let (mantissa, exponent) = scientific.split_once('e').unwrap_or((&scientific, "0"));
    if exponent.parse().is_ok_and(|exponent| PLAIN_EXPONENTS.contains(&exponent)) {
        let rounded_value: f64 = scientific.parse().unwrap_or(value);
        return rounded_value.to_string();
    }
    let mantissa = mantissa.trim_end_matches('0').trim_end_matches('.');
    format!("{mantissa}e{exponent}")
}

/// Escapes text for use as the content of an XML element, or as the value of an attribute in double quotes.
/// Characters that XML forbids become U+FFFD.
pub fn xml_text(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' => escaped += "&amp;",
            '<' => escaped += "&lt;",
            '>' => escaped += "&gt;",
            '"' => escaped += "&quot;",
            // In an attribute, a parser would turn these into spaces.
            '\t' | '\n' | '\r' => escaped += &format!("&#{};", u32::from(character)),
            '\0'..' ' | '\u{fffe}' | '\u{ffff}' => escaped.push('\u{fffd}'),
            _ => escaped.push(character),
        }
    }
    escaped
}

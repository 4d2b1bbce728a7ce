//! Numbers as people and programs write them.

use anyhow::{Result, bail};

use crate::output::table::Cell;

/// With this decimal mark. The other mark, a space or an apostrophe may group the thousands.
pub fn number(text: &str, decimal: char) -> Option<Cell> {
    let plain = |character| match character {
        '−' | '–' | '‐' | '‑' => '-',
        'D' | 'd' | 'E' => 'e',
        '\u{a0}' | '\u{202f}' | '\u{2009}' | '\'' | '’' => ' ',
        other => other,
    };
    let text: String = text.chars().map(plain).collect();
    let (sign, unsigned) = text.split_at(usize::from(text.starts_with(['-', '+'])));
    let (whole, rest) = unsigned.split_at(unsigned.find([decimal, 'e']).unwrap_or(unsigned.len()));
    let groups: Vec<_> = whole.split(['.', ',', ' ']).collect();
    let is_grouped = (1..=3).contains(&groups[0].len())
        && !groups[0].starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3);
    if groups.len() > 1 && (!is_grouped || rest.starts_with('e')) {
        return None;
    }
    let mut text = format!("{sign}{}{}", groups.concat(), rest.replacen(decimal, ".", 1));
    // Fortran leaves out the letter before an exponent of three digits.
    if let Some(at) =
        text.rfind(['-', '+']).filter(|&at| at > 1 && text.len() - at == 4 && text.contains('.') && !text.contains('e'))
    {
        text.insert(at, 'e');
    }
    text.parse().map(Cell::Integer).or_else(|_| text.parse().map(Cell::Number)).ok()
}

pub fn is_number(text: &str) -> bool {
    text.parse::<f64>().is_ok() || ['.', ','].into_iter().any(|decimal| number(text, decimal).is_some())
}

/// The decimal mark of these cells, each with its line.
pub fn decimal_mark<'a>(cells: impl Iterator<Item = (usize, &'a str)>, separator: char) -> Result<char> {
    let (mut point, mut comma, mut open) = (None, None, None);
    let (mut grouped, mut has_hundreds) = (None, false);
    for cell @ (_, text) in cells {
        has_hundreds |= text.len() == 3 && text.parse::<u16>().is_ok();
        if !text.contains(['.', ',']) {
            continue;
        }
        match ['.', ','].map(|decimal| number(text, decimal).is_some()) {
            [true, false] => point = point.or(Some(cell)),
            [false, true] => comma = comma.or(Some(cell)),
            [true, true] if text.contains(',') => open = open.or(Some(cell)),
            [true, true] => grouped = grouped.or(Some(cell)),
            _ => {}
        }
    }
    match (point, comma, open) {
        (Some((first, point)), Some((second, comma)), _) => {
            bail!(
                "line {first} has a decimal point in {point}, and line {second} a decimal comma in {comma}; `decimal` says which is meant"
            )
        }
        (None, None, Some((line, text))) => {
            bail!("line {line}: the comma in {text} may mark the decimals or the thousands; `decimal` says which")
        }
        // Semicolons come from places where 1.250 may follow 950.
        (None, None, None) if let Some((line, text)) = grouped.filter(|_| separator == ';' && has_hundreds) => {
            bail!("line {line}: the point in {text} may mark the decimals or the thousands; `decimal` says which")
        }
        (None, Some(_), _) => Ok(','),
        _ => Ok('.'),
    }
}

//! Parses numbers as people and other programs write them, such as `1.234,5`, `1'000`, `−3` or Fortran's `1.5D-03`.

use anyhow::{Result, bail};

use crate::output::table::Cell;

const DECIMAL_MARKS: [char; 2] = ['.', ','];

/// Parses a number that has the given decimal mark. The other mark, a space or an apostrophe may group the thousands.
pub fn number(text: &str, decimal_mark: char) -> Option<Cell> {
    let text: String = text.chars().map(plain_character).collect();
    let sign_length = usize::from(text.starts_with(['-', '+']));
    let (sign, unsigned) = text.split_at(sign_length);
    let integer_length = unsigned.find([decimal_mark, 'e']).unwrap_or(unsigned.len());
    let (integer_part, rest) = unsigned.split_at(integer_length);

    // A text such as 1.234e5 has a decimal mark, since nobody groups the digits of a mantissa.
    let groups: Vec<_> = integer_part.split(['.', ',', ' ']).collect();
    if groups.len() > 1 && (!are_thousands(&groups) || rest.starts_with('e')) {
        return None;
    }

    let mut plain = format!("{sign}{}{}", groups.concat(), rest.replacen(decimal_mark, ".", 1));
    restore_exponent_letter(&mut plain);
    plain_number(&plain)
}

/// Parses a number in Rust's own syntax, as an integer if possible.
pub fn plain_number(text: &str) -> Option<Cell> {
    match text.parse() {
        Ok(integer) => Some(Cell::Integer(integer)),
        Err(_) => text.parse().ok().map(Cell::Number),
    }
}

/// Returns whether a text is a number with either decimal mark.
pub fn is_number(text: &str) -> bool {
    text.parse::<f64>().is_ok() || DECIMAL_MARKS.into_iter().any(|mark| number(text, mark).is_some())
}

/// Maps the variants of the minus sign, of the exponent's letter and of the space between thousands to one form each.
fn plain_character(character: char) -> char {
    match character {
        '−' | '–' | '‐' | '‑' => '-',
        'D' | 'd' | 'E' => 'e',
        '\u{a0}' | '\u{202f}' | '\u{2009}' | '\'' | '’' => ' ',
        other => other,
    }
}

/// Returns whether the groups have the lengths of grouped thousands, as in 12 345 678, and no leading zero.
fn are_thousands(groups: &[&str]) -> bool {
    let leading = groups[0];
    (1..=3).contains(&leading.len()) && !leading.starts_with('0') && groups[1..].iter().all(|group| group.len() == 3)
}

/// Turns 1.5-100 into 1.5e-100. Fortran leaves out the letter before an exponent of three digits.
fn restore_exponent_letter(text: &mut String) {
    let Some(sign_index) = text.rfind(['-', '+']) else { return };
    let exponent_digits = text.len() - sign_index - 1;
    if sign_index > 1 && exponent_digits == 3 && text.contains('.') && !text.contains('e') {
        text.insert(sign_index, 'e');
    }
}

/// The text of one field, together with its line in the file.
#[derive(Clone, Copy)]
pub struct FieldText<'a> {
    pub line: usize,
    pub text: &'a str,
}

/// What the fields of a file reveal about its decimal mark. Of each kind of field, the first one is kept.
#[derive(Default)]
struct DecimalEvidence<'a> {
    /// A field such as 1.5, which is a number only with a decimal point.
    point: Option<FieldText<'a>>,
    /// A field such as 1,5, which is a number only with a decimal comma.
    comma: Option<FieldText<'a>>,
    /// A field such as 1.250, whose point may also group the thousands.
    ambiguous_point: Option<FieldText<'a>>,
    /// A field such as 1,250, whose comma may also group the thousands.
    ambiguous_comma: Option<FieldText<'a>>,
    /// Whether any field is an integer of three digits, such as 950.
    has_hundreds: bool,
}

impl<'a> DecimalEvidence<'a> {
    fn add(&mut self, field: FieldText<'a>) {
        let text = field.text;
        self.has_hundreds |= text.len() == 3 && text.parse::<u16>().is_ok();
        if !text.contains(DECIMAL_MARKS) {
            return;
        }

        let reads_with_point = number(text, '.').is_some();
        let reads_with_comma = number(text, ',').is_some();
        let first_of_its_kind = match (reads_with_point, reads_with_comma) {
            (true, false) => &mut self.point,
            (false, true) => &mut self.comma,
            (true, true) if text.contains(',') => &mut self.ambiguous_comma,
            (true, true) => &mut self.ambiguous_point,
            (false, false) => return,
        };
        first_of_its_kind.get_or_insert(field);
    }
}

/// Infers the decimal mark from the fields of a file. This fails if they contradict each other, or if a guess could be
/// wrong by a factor of a thousand.
pub fn decimal_mark<'a>(fields: impl Iterator<Item = FieldText<'a>>, separator: char) -> Result<char> {
    let mut evidence = DecimalEvidence::default();
    for field in fields {
        evidence.add(field);
    }

    match (evidence.point, evidence.comma) {
        (Some(point), Some(comma)) => bail!(
            "line {} has a decimal point in {}, and line {} a decimal comma in {}; `decimal` says which is meant",
            point.line,
            point.text,
            comma.line,
            comma.text
        ),
        (Some(_), None) => return Ok('.'),
        (None, Some(_)) => return Ok(','),
        (None, None) => {}
    }

    if let Some(FieldText { line, text }) = evidence.ambiguous_comma {
        bail!("line {line}: the comma in {text} may mark the decimals or the thousands; `decimal` says which");
    }
    // Files with semicolons mostly come from countries that use a decimal comma, where 1.250 may well follow 950.
    let may_group_thousands = separator == ';' && evidence.has_hundreds;
    if may_group_thousands && let Some(FieldText { line, text }) = evidence.ambiguous_point {
        bail!("line {line}: the point in {text} may mark the decimals or the thousands; `decimal` says which");
    }
    Ok('.')
}

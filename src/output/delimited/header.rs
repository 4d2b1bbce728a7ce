//! Finds the header of a table, and the first row of its data.
//!
//! A file may start with titles, comments, a row of units and a line of dashes, in any order. The data start at the
//! first record that has numbers and the usual number of fields. The header is the last record above it that has a name
//! for each column and is no row of units.

use anyhow::{Result, bail};

use super::number::is_number;
use super::records::Record;

/// Common units that have no special character by which they could be recognised.
const UNITS: &[&str] = &[
    "1", "-", "m", "km", "cm", "mm", "um", "µm", "μm", "nm", "m2", "m3", "s", "ms", "us", "µs", "μs", "ns", "K", "kg",
    "g", "Pa", "hPa", "kPa", "MPa", "bar", "mbar", "Torr", "N", "J", "eV", "W", "Hz", "mol", "deg", "rad", "a.u.",
];

/// The number of records at the start of a file from which the number of columns is inferred.
const WIDTH_SAMPLE: usize = 1000;

/// The number of records below a possible title that are searched for a header.
const TITLE_LOOKAHEAD: usize = 30;

/// The place and the shape of the data in a file.
#[derive(Clone, Copy)]
pub struct DataStart {
    /// The index of the first record of data.
    pub index: usize,
    /// The number of fields that a record of data usually has.
    pub width: usize,
}

/// Finds the first record of data. Returns `None` if no record holds numbers.
pub fn start_of_data(records: &[Record]) -> Option<DataStart> {
    let width = median_data_width(records)?;
    for (index, record) in records.iter().enumerate() {
        let is_full_row = !record.is_comment && is_data(record) && record.fields.len() >= width;
        if is_full_row && !is_title(record, &records[index + 1..], width) {
            return Some(DataStart { index, width });
        }
    }
    None
}

/// Returns the median number of fields of the records that hold numbers, if there are any.
fn median_data_width(records: &[Record]) -> Option<usize> {
    let sample = records.iter().filter(|record| !record.is_comment).take(WIDTH_SAMPLE);
    let mut widths: Vec<_> = sample.filter(|record| is_data(record)).map(Record::width).collect();
    widths.sort_unstable();
    widths.get(widths.len() / 2).copied()
}

/// Returns whether a record that holds a number is only a title, such as "Run 12". That is so if it starts with text,
/// and if a header comes among the records `below` it before any full row of numbers does.
fn is_title(record: &Record, below: &[Record], width: usize) -> bool {
    if is_number(&record.fields[0]) {
        return false;
    }
    for next in below.iter().take(TITLE_LOOKAHEAD) {
        let numbers = next.fields.iter().filter(|field| is_number(field)).count();
        if numbers >= width {
            return false;
        }
        // A slash outside a unit suggests a date, or N/A in a row of data.
        let has_stray_slash = next.fields.iter().any(|field| field.contains('/')) && !is_units(next);
        if !next.is_comment && could_name_columns(next, width) && !has_stray_slash {
            return true;
        }
    }
    false
}

/// Returns the index of the header among the records that come before the data, which have `width` columns.
///
/// A comment is taken as the header only if no other line could be, and a row of units only as the last resort.
/// This fails if there is no candidate, or if two are equally likely.
pub fn find_header(preamble: &[Record], width: usize) -> Result<usize> {
    let mut candidates: Vec<_> =
        (0..preamble.len()).filter(|&index| could_name_columns(&preamble[index], width)).collect();
    let has_plain_names = candidates.iter().any(|&index| !preamble[index].is_comment && !is_units(&preamble[index]));
    if has_plain_names {
        candidates.retain(|&index| !preamble[index].is_comment);
    }

    let last_with_names = candidates.iter().rfind(|&&index| !is_units(&preamble[index]));
    let Some(&index) = last_with_names.or(candidates.first()) else {
        bail!(
            "no line above the data names its {width} columns; `columns` gives the names, or `skip` the lines above \
             the header"
        )
    };

    if let Some(rival) = rival_header(preamble, index, width) {
        let first = rival.line.min(preamble[index].line);
        let second = rival.line.max(preamble[index].line);
        bail!(
            "line {first} or line {second} may be the header; `skip: [{second}]` or `skip: [{first}]` leaves one out"
        );
    }
    Ok(index)
}

/// Returns another record that may be the header instead of the one at `index`. That is either a record of the same
/// shape on the line directly above, or unexplained text between the header and the data.
fn rival_header(preamble: &[Record], index: usize, width: usize) -> Option<&Record> {
    let header = &preamble[index];
    // Above a single column, every title would have the shape of the header.
    if width > 1
        && let Some(above) = preamble[..index].last()
        && !above.is_comment
        && above.line + 1 == header.line
        && above.width() == header.width()
        && !is_data(above)
    {
        return Some(above);
    }
    preamble[index + 1..].iter().find(|below| !below.is_comment && !is_units(below) && !is_rule(below))
}

/// Returns whether a record has the shape of a header for `width` columns. A comment must match exactly.
fn could_name_columns(record: &Record, width: usize) -> bool {
    if record.is_comment { record.width() == width } else { record.width() >= width && !is_data(record) }
}

/// Returns whether a record holds a number. The 1 in a row of units does not count.
fn is_data(record: &Record) -> bool {
    record.fields.iter().any(|field| is_number(field)) && !is_units(record)
}

/// Returns whether a record gives the units of the columns.
fn is_units(record: &Record) -> bool {
    let fields = || record.fields.iter().filter(|field| !field.is_empty());
    if fields().all(|field| field == "-") {
        return true;
    }
    // Both 1 and - mark a column without a unit, but a row of nothing else may well be data.
    fields().all(|field| is_unit(field)) && fields().any(|field| field != "1" && field != "-")
}

/// Returns whether a field looks like a unit, such as `K`, `[m]` or `kg/m^3`. A name such as `u [m/s]` does not.
fn is_unit(field: &str) -> bool {
    let is_missing_value = field.trim_start_matches('#').eq_ignore_ascii_case("n/a");
    if is_missing_value {
        return false;
    }
    if UNITS.contains(&field) || field.starts_with(['[', '(']) {
        return true;
    }
    let has_unit_symbol = field.contains(['/', '^', '°', '%', '²', '³', '⁻']) || field.ends_with("-3");
    has_unit_symbol && !field.contains(['[', '(']) && !is_number(field)
}

/// Returns whether a record is a horizontal rule, such as `-----` or `===+===`.
pub fn is_rule(record: &Record) -> bool {
    let has_only_dashes = record.fields.iter().all(|field| field.chars().all(|character| "-=_+:".contains(character)));
    // One or two dashes may stand for a missing value.
    has_only_dashes && record.fields.iter().any(|field| field.len() > 2)
}

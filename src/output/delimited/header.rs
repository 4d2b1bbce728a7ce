//! Which lines of a file are its header, and where its data start.

use anyhow::{Result, bail};

use super::number::is_number;
use super::records::Record;

const UNITS: &[&str] = &[
    "1", "-", "m", "km", "cm", "mm", "um", "µm", "μm", "nm", "m2", "m3", "s", "ms", "us", "µs", "μs", "ns", "K", "kg",
    "g", "Pa", "hPa", "kPa", "MPa", "bar", "mbar", "Torr", "N", "J", "eV", "W", "Hz", "mol", "deg", "rad", "a.u.",
];

fn is_units(record: &Record) -> bool {
    let is_unit = |field: &&String| {
        UNITS.contains(&field.as_str())
            || field.starts_with(['[', '('])
            || (field.contains(['/', '^', '°', '%', '²', '³', '⁻']) || field.ends_with("-3"))
                && !field.contains(['[', '('])
                && !is_number(field)
    };
    let is_missing = |field: &&String| field.trim_start_matches('#').eq_ignore_ascii_case("n/a");
    let fields = || record.fields.iter().filter(|field| !field.is_empty());
    if fields().all(|field| field == "-") {
        return true;
    }
    fields().all(|field| is_unit(&field) && !is_missing(&field)) && fields().any(|field| field != "1" && field != "-")
}

fn is_data(record: &Record) -> bool {
    record.fields.iter().any(|field| is_number(field)) && !is_units(record)
}

/// The index of the first record of data, and the usual number of its fields.
pub fn start_of_data(records: &[Record]) -> Option<(usize, usize)> {
    let rows = || records.iter().enumerate().filter(|(_, record)| !record.is_comment);
    let mut widths: Vec<_> =
        rows().take(1000).filter(|(_, record)| is_data(record)).map(|(_, record)| record.width()).collect();
    widths.sort_unstable();
    let width = *widths.get(widths.len() / 2)?;
    // A title may hold a number too, but then text follows: the header.
    let is_header = |record: &Record| {
        record.width() >= width
            && !is_data(record)
            && record.fields.iter().all(|field| !field.contains('/') || is_units(record))
    };
    let numbers = |record: &Record| record.fields.iter().filter(|field| is_number(field)).count();
    let is_start = |&(index, record): &(usize, &Record)| {
        let is_title = || {
            !is_number(&record.fields[0])
                && records[index + 1..]
                    .iter()
                    .take(30)
                    .take_while(|next| numbers(next) < width)
                    .any(|next| !next.is_comment && is_header(next))
        };
        is_data(record) && record.fields.len() >= width && !is_title()
    };
    rows().find(is_start).map(|(index, _)| (index, width))
}

/// The index of the header among the records before the data. It is a comment only if no other line could be.
pub fn header(before: &[Record], width: usize) -> Result<usize> {
    let fits = |index: &usize| {
        let record = &before[*index];
        if record.is_comment { record.width() == width } else { record.width() >= width && !is_data(record) }
    };
    let has_plain = (0..before.len()).filter(fits).any(|index| !before[index].is_comment && !is_units(&before[index]));
    let candidates: Vec<_> =
        (0..before.len()).filter(fits).filter(|&index| !(has_plain && before[index].is_comment)).collect();
    let Some(&index) = candidates.iter().rfind(|&&index| !is_units(&before[index])).or(candidates.first()) else {
        bail!(
            "no line above the data names its {width} columns; `columns` gives the names, or `skip` the lines above the header"
        )
    };
    let is_rival = |other: &&Record| {
        !other.is_comment
            && other.line + 1 == before[index].line
            && other.width() == before[index].width()
            && !is_data(other)
    };
    let rival = index.checked_sub(1).map(|above| &before[above]).filter(is_rival).filter(|_| width > 1);
    if let Some(other) = rival
        .or_else(|| before[index + 1..].iter().find(|other| !other.is_comment && !is_units(other) && !is_rule(other)))
    {
        let (first, second) = (other.line.min(before[index].line), other.line.max(before[index].line));
        bail!(
            "line {first} or line {second} may be the header; `skip: [{second}]` or `skip: [{first}]` leaves one out"
        );
    }
    Ok(index)
}

/// A line of dashes or the like.
pub fn is_rule(record: &Record) -> bool {
    record.fields.iter().all(|field| field.chars().all(|next| "-=_+:".contains(next)))
        && record.fields.iter().any(|field| field.len() > 2)
}

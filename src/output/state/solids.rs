//! Writes and reads the solids of a saved field.
//!
//! A solid has a name and consists of boxes. The file holds the boxes of all solids in one array, and the number of
//! boxes that belong to each solid in another.

use std::collections::HashSet;

use anyhow::{Result, ensure};
use ndarray::{Array3, ArrayView2, Ix3};

use crate::output::hdf::{
    integer, numbers, rows, sum_of_counts, whole_numbers, write_attribute, write_dataset, write_list,
};
use crate::patches::Solid;

/// Writes the solids of a field with `dx` positions.
pub fn write(file: &hdf5::File, solids: &[Solid], dx: usize) -> Result<()> {
    write_attribute(file, "solids", solids.len() as i64)?;
    if solids.is_empty() {
        return Ok(());
    }

    // The names are stored as lines of bytes, since HDF5 keeps no checksum for strings of varying length.
    write_list(file, "solid_names", solids.iter().flat_map(|solid| solid.name.bytes().chain([b'\n'])))?;
    write_list(file, "solid_box_counts", solids.iter().map(|solid| solid.boxes.len() as i64))?;

    let intervals: Vec<[f64; 2]> = solids.iter().flat_map(|solid| solid.boxes.concat()).collect();
    let box_count = intervals.len() / dx;
    let boxes = Array3::from_shape_vec((box_count, dx, 2), intervals.into_flattened())?;
    write_dataset(file, "solid_boxes", boxes.view().into_dyn())?;
    Ok(())
}

/// Reads the solids of a field with `dx` positions.
pub fn read(file: &hdf5::File, dx: usize) -> Result<Vec<Solid>> {
    let count = integer(file, "solids")? as usize;
    if count == 0 {
        return Ok(Vec::new());
    }

    let names = read_names(file, count)?;
    let box_counts = whole_numbers(file, "solid_box_counts", count)?;
    let total_boxes = sum_of_counts(&box_counts, "solid_box_counts")?;
    let all_boxes = numbers::<Ix3>(file, "solid_boxes", &[total_boxes, dx, 2])?;

    let mut remaining_boxes = all_boxes.outer_iter().map(intervals_of);
    let mut solids = Vec::new();
    for (name, box_count) in names.into_iter().zip(box_counts) {
        solids.push(Solid { name, boxes: remaining_boxes.by_ref().take(box_count).collect() });
    }
    Ok(solids)
}

/// Returns the interval `[lo, hi]` of a box along each position.
fn intervals_of(ends: ArrayView2<f64>) -> Vec<[f64; 2]> {
    ends.outer_iter().map(|row| [row[0], row[1]]).collect()
}

/// Reads the names of the solids, and checks that there are `count` different ones.
fn read_names(file: &hdf5::File, count: usize) -> Result<Vec<String>> {
    let values = whole_numbers(file, "solid_names", rows(file, "solid_names")?)?;
    // Invalid text counts as no names at all, and so fails the check below.
    let text = decode_utf8(&values).unwrap_or_default();
    let names: Vec<_> = text.split_terminator('\n').map(str::to_owned).collect();

    let distinct_names: HashSet<_> = names.iter().collect();
    ensure!(
        names.len() == count && distinct_names.len() == count,
        "`solid_names` does not hold {count} different names in UTF-8"
    );
    Ok(names)
}

/// Returns the text whose bytes these values are, if they are bytes and form valid UTF-8.
fn decode_utf8(values: &[usize]) -> Option<String> {
    let bytes: Option<Vec<u8>> = values.iter().map(|&value| u8::try_from(value).ok()).collect();
    String::from_utf8(bytes?).ok()
}

//! Reads attributes and datasets, and checks that they exist, are intact and have the expected shape.
//!
//! All numbers are read as floats, since HDF5 would silently clip a value to fit a narrower type. Where an integer is
//! needed, [`whole`] checks and converts the float.

use anyhow::{Context, Result, ensure};
use hdf5::Dataset;
use ndarray::{Dimension, Ix1, IxDyn};

use super::chunk::{row_length, rows_per_chunk, select_rows};
use crate::runtime::memory;

/// The number of chunks that a [`RowReader`] fetches with one call to the library.
const CHUNKS_PER_READ: usize = 8;

/// Reads an attribute that holds one finite number.
pub fn scalar(file: &hdf5::File, name: &str) -> Result<f64> {
    let value = file.attr(name).and_then(|attribute| attribute.read_scalar::<f64>());
    let finite_value = value.ok().filter(|value| value.is_finite());
    finite_value.with_context(|| format!("the attribute `{name}` is missing, damaged or not a finite number"))
}

/// Reads an attribute that holds one non-negative integer.
pub fn integer(file: &hdf5::File, name: &str) -> Result<i64> {
    let value = whole(scalar(file, name)?, name)?;
    Ok(value.try_into()?)
}

/// Converts a value that was read from the attribute or dataset `name` to a non-negative integer.
pub fn whole(value: f64, name: &str) -> Result<usize> {
    ensure!(value >= 0.0 && value.fract() == 0.0, "`{name}` holds {value}, where a whole number is needed");
    Ok(value as usize)
}

/// Returns the number of rows of a dataset, without reading its values.
pub fn rows(file: &hdf5::File, name: &str) -> Result<usize> {
    let dataset = file.dataset(name).ok().with_context(|| missing_message(name))?;
    dataset.shape().first().copied().with_context(|| missing_message(name))
}

/// Reads a whole dataset, which must have this shape and fit into the memory budget.
pub fn numbers<D: Dimension>(file: &hdf5::File, name: &str, shape: &[usize]) -> Result<ndarray::Array<f64, D>> {
    let dataset = open_dataset(file, name, shape)?;
    // The shape comes from the file, so a product of integers could overflow.
    let count: f64 = shape.iter().map(|&length| length as f64).product();
    memory::check(size_of::<f64>() as f64 * count, count)?;
    dataset.read().ok().with_context(|| damaged_message(name))
}

/// Reads a one-dimensional dataset that must hold `length` non-negative integers.
pub fn whole_numbers(file: &hdf5::File, name: &str, length: usize) -> Result<Vec<usize>> {
    let values = numbers::<Ix1>(file, name, &[length])?;
    values.iter().map(|&value| whole(value, name)).collect()
}

/// Adds counts that were read from the dataset `name`. This fails if the sum overflows.
pub fn sum_of_counts(counts: &[usize], name: &str) -> Result<usize> {
    let mut sum: usize = 0;
    for &count in counts {
        sum = sum.checked_add(count).with_context(|| format!("`{name}` holds impossible counts"))?;
    }
    Ok(sum)
}

/// A reader that returns the rows of a dataset one after another.
pub struct RowReader {
    dataset: Dataset,
    name: &'static str,
    shape: Vec<usize>,
    /// The number of rows that have been fetched from the file, including those in `buffer`.
    rows_fetched: usize,
    /// The values of the rows that were fetched last.
    buffer: Vec<f64>,
    /// The index in `buffer` at which the next row starts.
    position: usize,
}

impl RowReader {
    /// Opens a dataset, which must have this shape.
    pub fn new(file: &hdf5::File, name: &'static str, shape: &[usize]) -> Result<Self> {
        let dataset = open_dataset(file, name, shape)?;
        Ok(Self { dataset, name, shape: shape.to_vec(), rows_fetched: 0, buffer: Vec::new(), position: 0 })
    }

    /// Returns the values of the next row. This fails after the last row.
    pub fn next_row(&mut self) -> Result<&[f64]> {
        if self.position == self.buffer.len() {
            self.refill_buffer()?;
        }
        let start = self.position;
        self.position += row_length(&self.shape);
        Ok(&self.buffer[start..self.position])
    }

    fn refill_buffer(&mut self) -> Result<()> {
        let rows_left = self.shape[0] - self.rows_fetched;
        let count = rows_left.min(CHUNKS_PER_READ * rows_per_chunk(&self.shape));
        ensure!(count > 0, "the dataset `{}` has too few rows", self.name);

        let selection = select_rows(self.rows_fetched, count, self.shape.len());
        let array = self.dataset.read_slice::<f64, _, IxDyn>(selection);
        let (values, _) = array.ok().with_context(|| damaged_message(self.name))?.into_raw_vec_and_offset();

        self.buffer = values;
        self.position = 0;
        self.rows_fetched += count;
        Ok(())
    }
}

/// Opens a dataset, and checks that it has this shape and that its values have been written.
fn open_dataset(file: &hdf5::File, name: &str, shape: &[usize]) -> Result<Dataset> {
    let dataset = file.dataset(name).ok().with_context(|| missing_message(name))?;
    ensure!(dataset.shape() == shape, "the dataset `{name}` has the shape {:?} instead of {shape:?}", dataset.shape());
    ensure!(dataset.storage_size() > 0, "the dataset `{name}` is damaged or was never written");
    Ok(dataset)
}

fn missing_message(name: &str) -> String {
    format!("the dataset `{name}` is missing or damaged")
}

fn damaged_message(name: &str) -> String {
    format!("the dataset `{name}` is damaged: it fails its checksum, or does not hold numbers")
}

//! Divides a dataset into chunks of whole rows. HDF5 stores each chunk in one piece, with a checksum of its own.

use hdf5::{Hyperslab, SliceOrIndex};

/// The number of values in a chunk, before it is rounded up to whole rows.
const VALUES_PER_CHUNK: usize = 1 << 16;

/// Returns the number of values in one row of a dataset with this shape.
pub fn row_length(shape: &[usize]) -> usize {
    shape[1..].iter().product()
}

/// Returns the number of rows in a chunk of a dataset with this shape.
pub fn rows_per_chunk(shape: &[usize]) -> usize {
    shape[0].min(VALUES_PER_CHUNK.div_ceil(row_length(shape)))
}

/// Returns the shape of a chunk of a dataset with this shape.
pub fn chunk_shape(shape: &[usize]) -> Vec<usize> {
    let mut chunk = shape.to_vec();
    chunk[0] = rows_per_chunk(shape);
    chunk
}

/// Selects `count` whole rows, starting at the row `first`, of a dataset with so many dimensions.
pub fn select_rows(first: usize, count: usize, dimensions: usize) -> Hyperslab {
    let mut ranges = vec![SliceOrIndex::from(..); dimensions];
    ranges[0] = SliceOrIndex::from(first..first + count);
    ranges.into()
}

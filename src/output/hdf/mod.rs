//! Writes HDF5 files with checksums, and reads files that may be damaged or come from another program.
//!
//! A *row* of a dataset is all that shares one value of the first index. Large datasets are written and read some rows
//! at a time, so that they never need a second copy in memory.

mod chunk;
mod dimension_scale;
mod file;
mod read;
mod write;

pub use dimension_scale::{attach_scales, list_uses, mark_as_scale};
pub use file::{create, open};
pub use read::{RowReader, integer, numbers, rows, scalar, sum_of_counts, whole, whole_numbers};
pub use write::{RowWriter, write_attribute, write_dataset, write_list, write_text};

//! Writes attributes and datasets. Every chunk of a dataset gets a Fletcher-32 checksum.

use anyhow::{Result, ensure};
use hdf5::types::VarLenUnicode;
use hdf5::{Dataset, H5Type, Location};
use ndarray::{Array1, ArrayViewD, arr0};

use super::chunk::{chunk_shape, select_rows};

/// Writes an attribute that holds a single value.
pub fn write_attribute<T: H5Type>(location: &Location, name: &str, value: T) -> Result<()> {
    location.new_attr_builder().with_data(&arr0(value)).create(name)?;
    Ok(())
}

/// Writes an attribute that holds text. Null characters, which HDF5 cannot store, become U+FFFD.
pub fn write_text(location: &Location, name: &str, text: &str) -> Result<()> {
    let text: VarLenUnicode = text.replace('\0', "\u{fffd}").parse()?;
    write_attribute(location, name, text)
}

/// Writes a whole dataset at once.
pub fn write_dataset<T: H5Type>(group: &hdf5::Group, name: &str, data: ArrayViewD<T>) -> Result<Dataset> {
    let chunk = chunk_shape(data.shape());
    Ok(group.new_dataset_builder().with_data(data).chunk(chunk).fletcher32().create(name)?)
}

/// Writes a one-dimensional dataset.
pub fn write_list<T: H5Type>(file: &hdf5::File, name: &str, values: impl IntoIterator<Item = T>) -> Result<()> {
    write_dataset(file, name, Array1::from_iter(values).view().into_dyn())?;
    Ok(())
}

/// A writer that fills a dataset from its first row to its last.
///
/// It collects values until they fill a chunk, so that HDF5 writes each chunk only once. The caller must supply all
/// values of the dataset, since an incomplete chunk is never written.
pub struct RowWriter<T> {
    dataset: Dataset,
    /// The shape of the chunk that is being collected. The last chunk may have fewer rows than the others.
    chunk_shape: Vec<usize>,
    rows_written: usize,
    total_rows: usize,
    /// The values that have been collected for the current chunk.
    pending: Vec<T>,
}

impl<T: H5Type + Copy> RowWriter<T> {
    /// Creates a dataset with this name and shape.
    pub fn new(file: &hdf5::File, name: &str, shape: &[usize]) -> Result<Self> {
        let chunk_shape = chunk_shape(shape);
        let dataset = file.new_dataset::<T>().shape(shape).chunk(chunk_shape.clone()).fletcher32().create(name)?;
        Ok(Self { dataset, chunk_shape, rows_written: 0, total_rows: shape[0], pending: Vec::new() })
    }

    /// Appends values in row-major order.
    pub fn write(&mut self, mut values: &[T]) -> Result<()> {
        while !values.is_empty() {
            let chunk_length: usize = self.chunk_shape.iter().product();
            ensure!(chunk_length > 0, "the dataset {} is full", self.dataset.name());

            let count = values.len().min(chunk_length - self.pending.len());
            self.pending.extend_from_slice(&values[..count]);
            values = &values[count..];

            if self.pending.len() == chunk_length {
                self.write_chunk()?;
            }
        }
        Ok(())
    }

    /// Writes the chunk that has been collected, and starts the next one.
    fn write_chunk(&mut self) -> Result<()> {
        let rows = self.chunk_shape[0];
        let selection = select_rows(self.rows_written, rows, self.chunk_shape.len());
        let chunk = ArrayViewD::from_shape(self.chunk_shape.clone(), &self.pending)?;
        self.dataset.write_slice(chunk, selection)?;

        self.rows_written += rows;
        self.chunk_shape[0] = rows.min(self.total_rows - self.rows_written);
        self.pending.clear();
        Ok(())
    }
}

//! Writing HDF5 files with checksums, and reading them without trust.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use hdf5::types::VarLenUnicode;
use hdf5::{Dataset, H5Type, Hyperslab, Location, MinorErrorCode, SliceOrIndex};
use ndarray::{ArrayViewD, Dimension, arr0};

use super::atomic;
use crate::runtime::memory;
use crate::runtime::timings::{self, Phase};

/// The numbers in a checksummed chunk, at most.
const CHUNK: usize = 1 << 16;

/// Creates an HDF5 file atomically. Its structure carries checksums, and failing to close it is an error.
pub fn create(path: &Path, fill: impl FnOnce(&hdf5::File) -> Result<()>) -> Result<()> {
    let _timer = timings::enter(Phase::Output);
    atomic::replace(path, |temporary| {
        // Without a chunk cache, a failed write is reported at once, and not lost when a dataset is dropped.
        let (name, _handle) = utf8_name(temporary, true)?;
        let file =
            hdf5::File::with_options().with_fapl(|access| access.libver_v110().chunk_cache(0, 0, 0.0)).create(name)?;
        let filled = fill(&file);
        let closed = file.close();
        filled.and(closed.map_err(Into::into)).map_err(cause)
    })
}

/// The `hdf5` crate takes only names in UTF-8. Any other file gets that of a descriptor, which is valid while the handle lives.
fn utf8_name(path: &Path, is_written: bool) -> Result<(PathBuf, std::fs::File)> {
    let handle = std::fs::File::options().read(true).write(is_written).open(path)?;
    #[cfg(unix)]
    if path.to_str().is_none() {
        return Ok((format!("/dev/fd/{}", std::os::fd::AsRawFd::as_raw_fd(&handle)).into(), handle));
    }
    Ok((path.to_owned(), handle))
}

/// The system's own message, where HDF5 buries one in a list of addresses and sizes.
fn cause(error: anyhow::Error) -> anyhow::Error {
    let text = format!("{error:#}");
    match text.split_once("error message = '").and_then(|(_, rest)| rest.split_once('\'')) {
        Some((message, _)) => anyhow::anyhow!("{message}"),
        None => error,
    }
}

pub fn write_attribute<T: H5Type>(location: &Location, name: &str, value: T) -> Result<()> {
    Ok(location.new_attr_builder().with_data(&arr0(value)).create(name).map(drop)?)
}

pub fn write_text(location: &Location, name: &str, text: &str) -> Result<()> {
    write_attribute(location, name, text.replace('\0', "\u{fffd}").parse::<VarLenUnicode>()?)
}

fn chunk_of(shape: &[usize]) -> Vec<usize> {
    [&[shape[0].min(CHUNK.div_ceil(shape[1..].iter().product()))], &shape[1..]].concat()
}

pub fn write_dataset<T: H5Type>(group: &hdf5::Group, name: &str, data: ArrayViewD<T>) -> Result<Dataset> {
    let chunk = chunk_of(data.shape());
    Ok(group.new_dataset_builder().with_data(data).chunk(chunk).fletcher32().create(name)?)
}

fn rows_from(first: usize, count: usize, dimensions: usize) -> Hyperslab {
    let others = (1..dimensions).map(|_| SliceOrIndex::from(..));
    [(first..first + count).into()].into_iter().chain(others).collect::<Vec<_>>().into()
}

/// Fills a dataset from its start, a whole chunk at a time.
pub struct RowWriter<T> {
    dataset: Dataset,
    /// The shape of the next chunk, and the rows before and from it.
    chunk: Vec<usize>,
    rows: [usize; 2],
    pending: Vec<T>,
}

impl<T: H5Type + Copy> RowWriter<T> {
    pub fn new(file: &hdf5::File, name: &str, shape: &[usize]) -> Result<Self> {
        let chunk = chunk_of(shape);
        let dataset = file.new_dataset::<T>().shape(shape).chunk(chunk.clone()).fletcher32().create(name)?;
        Ok(Self { dataset, chunk, rows: [0, shape[0]], pending: Vec::new() })
    }

    pub fn write(&mut self, mut values: &[T]) -> Result<()> {
        while !values.is_empty() {
            let (size, [written, left]) = (self.chunk.iter().product::<usize>(), &mut self.rows);
            ensure!(size > 0, "the dataset {} is full", self.dataset.name());
            let part;
            (part, values) = values.split_at(values.len().min(size - self.pending.len()));
            self.pending.extend_from_slice(part);
            if self.pending.len() == size {
                let place = rows_from(*written, self.chunk[0], self.chunk.len());
                self.dataset.write_slice(ArrayViewD::from_shape(self.chunk.clone(), &self.pending)?, place)?;
                (*written, *left) = (*written + self.chunk[0], *left - self.chunk[0]);
                self.chunk[0] = self.chunk[0].min(*left);
                self.pending.clear();
            }
        }
        Ok(())
    }
}

/// Reads a dataset from its start as floats, some chunks at a time.
pub struct RowReader {
    dataset: Dataset,
    name: &'static str,
    shape: Vec<usize>,
    rows_read: usize,
    values: Vec<f64>,
    used: usize,
}

impl RowReader {
    pub fn new(file: &hdf5::File, name: &'static str, shape: &[usize]) -> Result<Self> {
        Ok(Self {
            dataset: dataset(file, name, shape)?,
            name,
            shape: shape.to_vec(),
            rows_read: 0,
            values: Vec::new(),
            used: 0,
        })
    }

    pub fn next_row(&mut self) -> Result<&[f64]> {
        if self.used == self.values.len() {
            let count = (8 * chunk_of(&self.shape)[0]).min(self.shape[0] - self.rows_read);
            ensure!(count > 0, "the dataset `{}` has too few rows", self.name);
            let values =
                self.dataset.read_slice::<f64, _, ndarray::IxDyn>(rows_from(self.rows_read, count, self.shape.len()));
            self.values = values.ok().with_context(|| damaged(self.name))?.into_raw_vec_and_offset().0;
            (self.rows_read, self.used) = (self.rows_read + count, 0);
        }
        let start = self.used;
        self.used += self.shape[1..].iter().product::<usize>();
        Ok(&self.values[start..self.used])
    }
}

pub fn open(path: &Path) -> Result<hdf5::File> {
    ensure!(std::fs::metadata(path)?.is_file(), "it is not a regular file");
    let (name, _handle) = utf8_name(path, false)?;
    hdf5::File::open(name).map_err(|error| {
        let causes = [
            (MinorErrorCode::NotHdf5, "it is not an HDF5 file"),
            (MinorErrorCode::Truncated, "the file is truncated"),
            (MinorErrorCode::CantLockFile, "another program has the file open for writing"),
        ];
        let cause = causes.into_iter().find(|(code, _)| error.contains_minor(*code));
        anyhow::anyhow!(cause.map_or("the file is damaged or truncated", |(_, cause)| cause))
    })
}

pub fn scalar(file: &hdf5::File, name: &str) -> Result<f64> {
    let value =
        file.attr(name).and_then(|attribute| attribute.read_scalar::<f64>()).ok().filter(|value| value.is_finite());
    value.with_context(|| format!("the attribute `{name}` is missing, damaged or not a finite number"))
}

pub fn whole(value: f64, name: &str) -> Result<usize> {
    ensure!(value >= 0.0 && value.fract() == 0.0, "`{name}` holds {value}, where a whole number is needed");
    Ok(value as usize)
}

pub fn integer(file: &hdf5::File, name: &str) -> Result<i64> {
    Ok(whole(scalar(file, name)?, name)?.try_into()?)
}

fn dataset(file: &hdf5::File, name: &str, shape: &[usize]) -> Result<Dataset> {
    let dataset = file.dataset(name).ok().with_context(|| format!("the dataset `{name}` is missing or damaged"))?;
    ensure!(dataset.shape() == shape, "the dataset `{name}` has the shape {:?} instead of {shape:?}", dataset.shape());
    ensure!(dataset.storage_size() > 0, "the dataset `{name}` is damaged or was never written");
    Ok(dataset)
}

fn damaged(name: &str) -> String {
    format!("the dataset `{name}` is damaged: it fails its checksum, or does not hold numbers")
}

/// Reads as floats, since HDF5 would silently clip values to fit a narrower type.
pub fn numbers<D: Dimension>(file: &hdf5::File, name: &str, shape: &[usize]) -> Result<ndarray::Array<f64, D>> {
    let (dataset, count) = (dataset(file, name, shape)?, shape.iter().map(|&len| len as f64).product::<f64>());
    memory::check(8.0 * count, count)?;
    dataset.read().ok().with_context(|| damaged(name))
}

pub fn rows(file: &hdf5::File, name: &str) -> Result<usize> {
    let rows = file.dataset(name).ok().and_then(|dataset| dataset.shape().first().copied());
    rows.with_context(|| format!("the dataset `{name}` is missing or damaged"))
}

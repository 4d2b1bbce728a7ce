//! Fields in HDF5 files. `docs/file-format.md` describes the layout.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use hdf5::MinorErrorCode;
use hdf5::types::VarLenUnicode;
use hdf5::{Dataset, H5Type, Hyperslab, Location, SliceOrIndex};
use ndarray::{Array1, Array2, ArrayViewD, Dimension, arr0};

use super::atomic;
use crate::fault::Fault;
use crate::field::Field;
use crate::grid::element::level;
use crate::grid::{Coordinate, Element, Grid, MAX_LEVEL, Number, Space};
use crate::runtime::buffer::Buffer;
use crate::runtime::memory;
use crate::runtime::timings::{self, Phase};

pub const FORMAT_VERSION: i64 = 1;
/// The numbers in a checksummed chunk, at most.
const CHUNK: usize = 1 << 16;

/// What made a file.
#[derive(Clone, Debug, Default)]
pub struct Provenance {
    pub program_version: String,
    pub script: String,
    /// One `name = value` per line.
    pub parameters: String,
}

/// Creates an HDF5 file atomically. Its structure carries checksums, and failing to close it is an error.
pub(super) fn create(path: &Path, fill: impl FnOnce(&hdf5::File) -> Result<()>) -> Result<()> {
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

pub(super) fn write_attribute<T: H5Type>(location: &Location, name: &str, value: T) -> Result<()> {
    Ok(location.new_attr_builder().with_data(&arr0(value)).create(name).map(drop)?)
}

pub(super) fn write_text(location: &Location, name: &str, text: &str) -> Result<()> {
    write_attribute(location, name, text.replace('\0', "\u{fffd}").parse::<VarLenUnicode>()?)
}

pub(super) fn write_dataset<T: H5Type>(group: &hdf5::Group, name: &str, data: ArrayViewD<T>) -> Result<Dataset> {
    let mut chunk = data.shape().to_vec();
    chunk[0] = chunk[0].min(CHUNK.div_ceil(chunk[1..].iter().product()));
    Ok(group.new_dataset_builder().with_data(data).chunk(chunk).fletcher32().create(name)?)
}

fn coefficient_shape(space: &Space, elements: usize) -> Vec<usize> {
    std::iter::once(elements).chain(space.axes().iter().map(|_| space.modes())).collect()
}

pub fn save(field: &Field, path: &Path, provenance: &Provenance) -> Result<()> {
    ensure!(
        field.coefficients().iter().all(|value| value.is_finite()),
        "the field holds NaN or infinite values, and is not saved"
    );
    let (grid, axes) = (field.grid(), field.space().axes());
    let numbers = Array2::from_shape_fn((grid.len(), axes.len()), |(element, axis)| {
        grid.elements()[element].number(axes[axis].coordinate)
    });
    create(path, |file| {
        write_attribute(file, "format_version", FORMAT_VERSION)?;
        write_attribute(file, "degree", field.space().degree() as i64)?;
        write_attribute(file, "time", field.time)?;
        write_attribute(file, "steps", field.steps as i64)?;
        write_text(file, "program_version", &provenance.program_version)?;
        write_text(file, "script", &provenance.script)?;
        write_text(file, "parameters", &provenance.parameters)?;
        write_dataset(
            file,
            "coordinates",
            Array1::from_iter(axes.iter().map(|axis| axis.coordinate.index() as u8)).view().into_dyn(),
        )?;
        write_dataset(
            file,
            "box",
            Array2::from(axes.iter().map(|axis| [axis.lo, axis.hi]).collect::<Vec<_>>()).view().into_dyn(),
        )?;
        write_dataset(file, "level_caps", Array1::from_iter(axes.iter().map(|axis| axis.cap as u8)).view().into_dyn())?;
        write_dataset(file, "levels", numbers.mapv(|number| level(number) as u8).view().into_dyn())?;
        write_dataset(
            file,
            "indices",
            numbers.mapv(|number| i32::from(number - first_number(level(number)))).view().into_dyn(),
        )?;
        write_dataset(
            file,
            "coefficients",
            ArrayViewD::from_shape(coefficient_shape(field.space(), grid.len()), field.coefficients())?,
        )?;
        Ok(())
    })
}

fn first_number(level: usize) -> Number {
    (1 << level) / 2
}

pub fn load(path: &Path) -> Result<Field> {
    let _timer = timings::enter(Phase::Output);
    open(path).and_then(|file| read_field(&file)).with_context(|| format!("cannot load {}", path.display()))
}

/// Entries that a file lacks are empty.
pub fn load_provenance(path: &Path) -> Result<Provenance> {
    let file = open(path)?;
    let text = |name| {
        file.attr(name)
            .and_then(|text| text.read_scalar::<VarLenUnicode>())
            .map(|text| String::from_utf8_lossy(text.as_bytes()).into_owned())
            .unwrap_or_default()
    };
    Ok(Provenance { program_version: text("program_version"), script: text("script"), parameters: text("parameters") })
}

fn open(path: &Path) -> Result<hdf5::File> {
    ensure!(std::fs::metadata(path)?.is_file(), "it is not a regular file");
    let (name, _handle) = utf8_name(path, false)?;
    let file = hdf5::File::open(name).map_err(|error| {
        let causes = [
            (MinorErrorCode::NotHdf5, "it is not an HDF5 file"),
            (MinorErrorCode::Truncated, "the file is truncated"),
            (MinorErrorCode::CantLockFile, "another program has the file open for writing"),
        ];
        let cause = causes.into_iter().find(|(code, _)| error.contains_minor(*code));
        anyhow::anyhow!(cause.map_or("the file is damaged or truncated", |(_, cause)| cause))
    })?;
    let names = file.attr_names().ok().context("the file is damaged")?;
    ensure!(
        names.iter().any(|name| name == "format_version"),
        "it is an HDF5 file, but not a field saved by asg-script: it has no `format_version`"
    );
    match integer(&file, "format_version")? {
        FORMAT_VERSION => Ok(file),
        version if version > FORMAT_VERSION => bail!(
            Fault::NewerFormat
                .error(format!("its format version {version} is newer than this program's, {FORMAT_VERSION}"))
        ),
        version => bail!("there is no format version {version}"),
    }
}

fn scalar(file: &hdf5::File, name: &str) -> Result<f64> {
    let value =
        file.attr(name).and_then(|attribute| attribute.read_scalar::<f64>()).ok().filter(|value| value.is_finite());
    value.with_context(|| format!("the attribute `{name}` is missing, damaged or not a finite number"))
}

fn whole(value: f64, name: &str) -> Result<usize> {
    ensure!(value >= 0.0 && value.fract() == 0.0, "`{name}` holds {value}, where a whole number is needed");
    Ok(value as usize)
}

fn integer(file: &hdf5::File, name: &str) -> Result<i64> {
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
fn numbers<D: Dimension>(file: &hdf5::File, name: &str, shape: &[usize]) -> Result<ndarray::Array<f64, D>> {
    dataset(file, name, shape)?.read().ok().with_context(|| damaged(name))
}

fn rows(file: &hdf5::File, name: &str) -> Result<usize> {
    let rows = file.dataset(name).ok().and_then(|dataset| dataset.shape().first().copied());
    rows.with_context(|| format!("the dataset `{name}` is missing or damaged"))
}

fn read_space(file: &hdf5::File) -> Result<Space> {
    let dimensions = rows(file, "coordinates")?;
    ensure!((1..=Coordinate::COUNT).contains(&dimensions), "it has {dimensions} dimensions");
    let list = |name| {
        numbers::<ndarray::Ix1>(file, name, &[dimensions])?
            .iter()
            .map(|&value| whole(value, name))
            .collect::<Result<Vec<_>>>()
    };
    let coordinate = |index| Coordinate::all().nth(index).with_context(|| format!("there is no coordinate {index}"));
    let coordinates = list("coordinates")?.into_iter().map(coordinate).collect::<Result<Vec<_>>>()?;
    let intervals: Array2<f64> = numbers(file, "box", &[dimensions, 2])?;
    let intervals: Vec<_> = intervals.rows().into_iter().map(|row| [row[0], row[1]]).collect();
    Space::of_coordinates(&coordinates, &intervals, integer(file, "degree")? as usize, &list("level_caps")?)
}

fn read_elements(file: &hdf5::File, space: &Space) -> Result<Vec<Element>> {
    let shape = [rows(file, "levels")?, space.dimensions()];
    let dofs = shape[0] as f64 * space.block() as f64;
    memory::check(8.0 * dofs + 16.0 * shape[0] as f64 * shape[1] as f64, dofs)?;
    let (levels, indices): (Array2<f64>, Array2<f64>) =
        (numbers(file, "levels", &shape)?, numbers(file, "indices", &shape)?);
    let mut elements = vec![Element::ROOT; shape[0]];
    for (((row, dimension), &level), &index) in levels.indexed_iter().zip(&indices) {
        let (level, index) = (whole(level, "levels")?, whole(index, "indices")?);
        ensure!(
            level <= MAX_LEVEL && index < first_number(level).max(1).into(),
            "element {row} has the impossible level {level} and index {index}"
        );
        elements[row] = elements[row].with(space.axes()[dimension].coordinate, first_number(level) + index as Number);
    }
    Ok(elements)
}

fn read_field(file: &hdf5::File) -> Result<Field> {
    let space = read_space(file)?;
    // A stepper's idle arrays may not suit this grid, and would then add to the peak memory.
    memory::release_spares();
    let elements = read_elements(file, &space)?;
    let (block, shape) = (space.block(), coefficient_shape(&space, elements.len()));
    let (grid, stored) = (Grid::from_elements(space, elements.clone())?, dataset(file, "coefficients", &shape)?);
    let mut coefficients = Buffer::stale(grid.dofs())?;
    let at_once = 8 * CHUNK.div_ceil(block);
    for (run, elements) in elements.chunks(at_once).enumerate() {
        let mut selection: Vec<SliceOrIndex> = shape.iter().map(|_| (..).into()).collect();
        selection[0] = (run * at_once..run * at_once + elements.len()).into();
        let values = stored
            .read_slice::<f64, _, ndarray::IxDyn>(Hyperslab::from(selection))
            .ok()
            .with_context(|| damaged("coefficients"))?;
        ensure!(values.iter().all(|value| value.is_finite()), "the coefficients hold NaN or infinite values");
        for (&element, values) in elements.iter().zip(values.into_raw_vec_and_offset().0.chunks_exact(block)) {
            let index = grid.find(element).context("an element is missing from the grid")?;
            coefficients[index * block..][..block].copy_from_slice(values);
        }
    }
    let mut field = Field::new(grid, coefficients);
    (field.time, field.steps) = (scalar(file, "time")?, integer(file, "steps")? as u64);
    Ok(field)
}

//! Writes and reads the header of a saved field, which is all but its elements and its coefficients.

use anyhow::{Context, Result, ensure};
use ndarray::{Array2, Ix2};
use serde::{Deserialize, Serialize};

use super::cuts::{self, SavedCuts};
use crate::grid::{Coordinate, Space};
use crate::output::hdf::{integer, numbers, rows, scalar, whole_numbers, write_attribute, write_dataset, write_list};
use crate::patches::PatchedField;
use crate::state::State;

/// The first format version, which knows neither cuts nor solids.
pub const SINGLE_PATCH_VERSION: i64 = 1;

/// The newest format version, which adds cuts and solids.
pub const NEWEST_VERSION: i64 = 2;

/// Returns the oldest format version that can hold a field, so that as many releases as possible can read its file.
pub fn version_for(field: &PatchedField) -> i64 {
    if field.cutting().is_plain() { SINGLE_PATCH_VERSION } else { NEWEST_VERSION }
}

/// Writes the time of a state and the space of its field, and the cuts and solids if there are any.
pub fn write(file: &hdf5::File, state: &State) -> Result<()> {
    let field = state.field();
    let space = field.space();
    write_attribute(file, "degree", space.degree() as i64)?;
    write_attribute(file, "time", state.time)?;
    write_attribute(file, "steps", state.steps as i64)?;
    write_list(file, "coordinates", space.axes().iter().map(|axis| axis.coordinate.index() as u8))?;
    write_dataset(file, "box", Array2::from(space.intervals()).view().into_dyn())?;
    write_list(file, "level_caps", space.axes().iter().map(|axis| axis.cap as u8))?;

    if !field.cutting().is_plain() {
        cuts::write(file, field)?;
    }
    Ok(())
}

/// The header of a file as plain data, which the first rank can send to the others.
#[derive(Default, Serialize, Deserialize)]
pub struct Header {
    /// The index of each dimension's [`Coordinate`].
    coordinates: Vec<usize>,
    /// The interval `[lo, hi]` of each dimension.
    intervals: Vec<[f64; 2]>,
    degree: usize,
    /// The finest level that each dimension may have.
    caps: Vec<usize>,
    pub time: f64,
    pub steps: u64,
    pub cuts: SavedCuts,
}

impl Header {
    /// Reads the header of a file that has this format version.
    pub fn read(file: &hdf5::File, version: i64) -> Result<Self> {
        let dimensions = rows(file, "coordinates")?;
        ensure!((1..=Coordinate::COUNT).contains(&dimensions), "it has {dimensions} dimensions");
        let mut header = Self {
            coordinates: whole_numbers(file, "coordinates", dimensions)?,
            intervals: read_intervals(file, dimensions)?,
            degree: integer(file, "degree")? as usize,
            caps: whole_numbers(file, "level_caps", dimensions)?,
            time: scalar(file, "time")?,
            steps: integer(file, "steps")? as u64,
            cuts: SavedCuts::default(),
        };

        let space = header.space()?;
        header.cuts = if version == SINGLE_PATCH_VERSION {
            SavedCuts::single_patch(&space, rows(file, "levels")?)
        } else {
            SavedCuts::read(file, &space)?
        };
        Ok(header)
    }

    /// Returns the space of the whole field, or an error if the header describes no valid one.
    pub fn space(&self) -> Result<Space> {
        let mut coordinates = Vec::new();
        for &index in &self.coordinates {
            let coordinate = Coordinate::all().nth(index).with_context(|| format!("there is no coordinate {index}"))?;
            coordinates.push(coordinate);
        }
        Space::of_coordinates(&coordinates, &self.intervals, self.degree, &self.caps)
    }
}

fn read_intervals(file: &hdf5::File, dimensions: usize) -> Result<Vec<[f64; 2]>> {
    let ends = numbers::<Ix2>(file, "box", &[dimensions, 2])?;
    Ok(ends.outer_iter().map(|row| [row[0], row[1]]).collect())
}

//! Writes and reads the elements and the coefficients of one patch after another.
//!
//! The datasets `levels`, `indices` and `coefficients` each have one row for each element. In memory, an element has
//! one number in each dimension. The file splits that number into a level l and an index i within the level, such that
//! number = ⌊2ˡ⁻¹⌋ + i.

use anyhow::{Context, Result, ensure};

use crate::field::Field;
use crate::grid::element::level;
use crate::grid::{Element, Grid, MAX_LEVEL, Number, Space};
use crate::output::hdf::{RowReader, RowWriter, whole};
use crate::runtime::buffer::Buffer;
use crate::runtime::memory;

/// An estimate of the memory that reading takes for each element, apart from its coefficients.
const BYTES_PER_ELEMENT: f64 = 32.0;

/// Returns the shape of the dataset `coefficients`. Its indices are the element, and then the mode in each dimension.
fn coefficient_shape(space: &Space, elements: usize) -> Vec<usize> {
    let mut shape = vec![space.modes(); 1 + space.dimensions()];
    shape[0] = elements;
    shape
}

/// Returns the number of the first element on a level, which is ⌊2ˡ⁻¹⌋.
fn first_number(level: usize) -> Number {
    (1 << level) / 2
}

/// Returns how many elements a level has in one dimension.
fn elements_on_level(level: usize) -> usize {
    first_number(level).max(1).into()
}

/// A writer that appends patches to the three datasets of a file.
pub struct PatchWriter {
    levels: RowWriter<u8>,
    indices: RowWriter<i32>,
    coefficients: RowWriter<f64>,
}

impl PatchWriter {
    /// Creates the datasets for a field that has `total_elements` in all its patches together.
    pub fn new(file: &hdf5::File, space: &Space, total_elements: usize) -> Result<Self> {
        Ok(Self {
            levels: RowWriter::new(file, "levels", &[total_elements, space.dimensions()])?,
            indices: RowWriter::new(file, "indices", &[total_elements, space.dimensions()])?,
            coefficients: RowWriter::new(file, "coefficients", &coefficient_shape(space, total_elements))?,
        })
    }

    /// Appends the field of one patch.
    pub fn write(&mut self, patch: &Field) -> Result<()> {
        let elements = patch.grid().elements();
        let axes = patch.space().axes();
        let mut levels = Vec::with_capacity(elements.len() * axes.len());
        let mut indices = Vec::with_capacity(elements.len() * axes.len());
        for element in elements {
            for axis in axes {
                let number = element.number(axis.coordinate);
                let level = level(number);
                levels.push(level as u8);
                indices.push(i32::from(number - first_number(level)));
            }
        }

        self.levels.write(&levels)?;
        self.indices.write(&indices)?;
        self.coefficients.write(patch.coefficients())
    }
}

/// A reader that returns the patches of a file in the order in which they are stored.
pub struct PatchReader {
    levels: RowReader,
    indices: RowReader,
    coefficients: RowReader,
    /// The number of elements that have been read, by which a message names an invalid one.
    elements_read: usize,
}

impl PatchReader {
    /// Opens the datasets of a field that has `total_elements` in all its patches together.
    pub fn new(file: &hdf5::File, space: &Space, total_elements: usize) -> Result<Self> {
        Ok(Self {
            levels: RowReader::new(file, "levels", &[total_elements, space.dimensions()])?,
            indices: RowReader::new(file, "indices", &[total_elements, space.dimensions()])?,
            coefficients: RowReader::new(file, "coefficients", &coefficient_shape(space, total_elements))?,
            elements_read: 0,
        })
    }

    /// Reads the next patch, which has this space and this number of elements. The elements may come in any order.
    pub fn read(&mut self, space: Space, element_count: usize) -> Result<Field> {
        let block = space.block_size();
        let dofs = element_count as f64 * block as f64;
        memory::check(size_of::<f64>() as f64 * dofs + BYTES_PER_ELEMENT * element_count as f64, dofs)?;

        let mut elements = Vec::new();
        for _ in 0..element_count {
            elements.push(self.next_element(&space)?);
        }
        let grid = Grid::from_elements(space, elements.clone())?;

        // The grid has sorted the elements, so each row of coefficients goes to the place that its element has there.
        let mut coefficients = Buffer::with_arbitrary_contents(grid.dofs())?;
        for element in elements {
            let values = self.coefficients.next_row()?;
            let index = grid.find(element).context("an element is missing from the grid")?;
            ensure!(values.iter().all(|value| value.is_finite()), "the coefficients hold NaN or infinite values");
            coefficients[index * block..][..block].copy_from_slice(values);
        }
        Ok(Field::new(grid, coefficients))
    }

    fn next_element(&mut self, space: &Space) -> Result<Element> {
        let row = self.elements_read;
        self.elements_read += 1;
        let levels = self.levels.next_row()?;
        let indices = self.indices.next_row()?;

        let mut element = Element::ROOT;
        for (dimension, axis) in space.axes().iter().enumerate() {
            let level = whole(levels[dimension], "levels")?;
            let index = whole(indices[dimension], "indices")?;
            ensure!(
                level <= MAX_LEVEL && index < elements_on_level(level),
                "element {row} has the impossible level {level} and index {index}"
            );
            element = element.with(axis.coordinate, first_number(level) + index as Number);
        }
        Ok(element)
    }
}

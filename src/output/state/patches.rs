//! The elements and coefficients of one patch after another.

use anyhow::{Context, Result, ensure};

use crate::field::Field;
use crate::grid::element::level;
use crate::grid::{Element, Grid, MAX_LEVEL, Number, Space};
use crate::output::hdf::{RowReader, RowWriter, whole};
use crate::runtime::buffer::Buffer;
use crate::runtime::memory;

fn coefficient_shape(space: &Space, elements: usize) -> Vec<usize> {
    std::iter::once(elements).chain(space.axes().iter().map(|_| space.modes())).collect()
}

fn first_number(level: usize) -> Number {
    (1 << level) / 2
}

pub struct PatchWriter {
    levels: RowWriter<u8>,
    indices: RowWriter<i32>,
    coefficients: RowWriter<f64>,
}

impl PatchWriter {
    /// For so many elements in all.
    pub fn new(file: &hdf5::File, space: &Space, elements: usize) -> Result<Self> {
        Ok(Self {
            levels: RowWriter::new(file, "levels", &[elements, space.dimensions()])?,
            indices: RowWriter::new(file, "indices", &[elements, space.dimensions()])?,
            coefficients: RowWriter::new(file, "coefficients", &coefficient_shape(space, elements))?,
        })
    }

    pub fn write(&mut self, part: &Field) -> Result<()> {
        let numbers = || {
            part.grid()
                .elements()
                .iter()
                .flat_map(|element| part.space().axes().iter().map(|axis| element.number(axis.coordinate)))
        };
        self.levels.write(&numbers().map(|number| level(number) as u8).collect::<Vec<_>>())?;
        self.indices
            .write(&numbers().map(|number| i32::from(number - first_number(level(number)))).collect::<Vec<_>>())?;
        self.coefficients.write(part.coefficients())
    }
}

pub struct PatchReader {
    levels: RowReader,
    indices: RowReader,
    coefficients: RowReader,
    elements_read: usize,
}

impl PatchReader {
    /// For so many elements in all.
    pub fn new(file: &hdf5::File, space: &Space, elements: usize) -> Result<Self> {
        Ok(Self {
            levels: RowReader::new(file, "levels", &[elements, space.dimensions()])?,
            indices: RowReader::new(file, "indices", &[elements, space.dimensions()])?,
            coefficients: RowReader::new(file, "coefficients", &coefficient_shape(space, elements))?,
            elements_read: 0,
        })
    }

    fn element(&mut self, space: &Space) -> Result<Element> {
        let (mut element, row) = (Element::ROOT, self.elements_read);
        self.elements_read += 1;
        for ((axis, &level), &index) in space.axes().iter().zip(self.levels.next_row()?).zip(self.indices.next_row()?) {
            let (level, index) = (whole(level, "levels")?, whole(index, "indices")?);
            ensure!(
                level <= MAX_LEVEL && index < first_number(level).max(1).into(),
                "element {row} has the impossible level {level} and index {index}"
            );
            element = element.with(axis.coordinate, first_number(level) + index as Number);
        }
        Ok(element)
    }

    /// The next patch, whose elements may come in any order.
    pub fn read(&mut self, space: Space, count: usize) -> Result<Field> {
        let (block, dofs) = (space.block(), count as f64 * space.block() as f64);
        memory::check(8.0 * dofs + 32.0 * count as f64, dofs)?;
        let elements = (0..count).map(|_| self.element(&space)).collect::<Result<Vec<_>>>()?;
        let grid = Grid::from_elements(space, elements.clone())?;
        let mut coefficients = Buffer::stale(grid.dofs())?;
        for element in elements {
            let (values, index) =
                (self.coefficients.next_row()?, grid.find(element).context("an element is missing from the grid")?);
            ensure!(values.iter().all(|value| value.is_finite()), "the coefficients hold NaN or infinite values");
            coefficients[index * block..][..block].copy_from_slice(values);
        }
        Ok(Field::new(grid, coefficients))
    }
}

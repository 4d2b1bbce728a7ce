//! Evaluates a field at points.
//!
//! In each dimension, only one element of each level has the point in its support. The value is the sum, over the
//! products of those elements that the grid holds, of each coefficient times its function's value at the point.
//! The sum is taken in one dimension after another.

use anyhow::{Result, ensure};

use super::Field;
use crate::basis::Modes;
use crate::grid::{ABSENT, Number, Space};
use crate::runtime::parallel;

/// A point costs about as much as a pass over this many blocks.
const BLOCKS_PER_POINT: usize = 32;

/// A thread takes this many points at a time.
const POINTS_PER_TASK: usize = 64;

/// An element of one dimension whose support holds a point.
struct ElementAtPoint {
    number: Number,
    /// The values of its functions at the point.
    values: Modes,
}

impl Space {
    /// Fails unless a point with this number of coordinates has one for each dimension.
    pub fn check_point(&self, coordinates: usize) -> Result<()> {
        ensure!(
            coordinates == self.dimensions(),
            "a point here needs the {} coordinates [{}], not {coordinates}",
            self.dimensions(),
            self.axes().iter().map(|axis| axis.coordinate.name()).collect::<Vec<_>>().join(", ")
        );
        Ok(())
    }

    /// Returns the unit position of a point on each axis, or fails if the point lies outside the box.
    fn locate(&self, point: &[f64]) -> Result<Vec<f64>> {
        self.check_point(point.len())?;
        self.axes().iter().zip(point).map(|(axis, &value)| axis.locate(value)).collect()
    }
}

impl Field {
    /// Returns the value at a point. On the edge of a cell, that is the limit from the right.
    pub fn at(&self, point: &[f64]) -> Result<f64> {
        Ok(self.at_unit_point(&self.space().locate(point)?))
    }

    /// Returns the value at each of the points, as [`Field::at`] would, but in parallel.
    pub fn at_each<Point: AsRef<[f64]>>(&self, points: &[Point]) -> Result<Vec<f64>> {
        let points = points.iter().map(|point| self.space().locate(point.as_ref())).collect::<Result<Vec<_>>>()?;
        let mut values = vec![0.0; points.len()];
        let work = points.len() * self.space().block_size() * BLOCKS_PER_POINT;
        let tasks = values.chunks_mut(POINTS_PER_TASK).zip(points.chunks(POINTS_PER_TASK));
        parallel::for_each(tasks, work, |(values, points)| {
            for (value, point) in values.iter_mut().zip(points) {
                *value = self.at_unit_point(point);
            }
        });
        Ok(values)
    }

    fn at_unit_point(&self, point: &[f64]) -> f64 {
        let chains: Vec<_> = point.iter().enumerate().map(|(dimension, &unit)| self.chain(dimension, unit)).collect();
        // The partial sums of the dimensions take 1 + P + … + P^(D−1) numbers, which is less than two blocks.
        let mut partial_sums = vec![0.0; 2 * self.space().block_size()];
        self.sum_slab(&chains, point.len() - 1, 0, &mut partial_sums);
        partial_sums[0]
    }

    /// Returns the elements of one dimension that hold a unit position, from the root to the finest level in use.
    fn chain(&self, dimension: usize, unit: f64) -> Vec<ElementAtPoint> {
        let axis = &self.space().axes()[dimension];
        let numbers = axis.elements_at(unit).take(self.grid.links(dimension).finest_level + 1);
        numbers.map(|number| ElementAtPoint { number, values: axis.values(number, unit) }).collect()
    }

    /// Evaluates the slab of `root` along the dimensions from 0 to `dimension`, at the point that gave the `chains`.
    ///
    /// The result has a number for each combination of the modes of the later dimensions. It is left at the start of
    /// `sums`, and the rest of `sums` is work space for the earlier dimensions.
    fn sum_slab(&self, chains: &[Vec<ElementAtPoint>], dimension: usize, root: u32, sums: &mut [f64]) {
        let later_modes = self.space().stride(dimension);
        let block_size = self.space().block_size();
        let (result, earlier_sums) = sums.split_at_mut(later_modes);
        result.fill(0.0);

        let mut element = root;
        for ElementAtPoint { number, values } in &chains[dimension] {
            if *number > 0 {
                element = self.grid.links(dimension).children[element as usize][usize::from(number % 2)];
                if element == ABSENT {
                    break;
                }
            }

            let coefficients = if dimension == 0 {
                &self.coefficients()[element as usize * block_size..][..block_size]
            } else {
                self.sum_slab(chains, dimension - 1, element, earlier_sums);
                &*earlier_sums
            };
            for (value, of_mode) in values[..self.space().modes()].iter().zip(coefficients.chunks_exact(later_modes)) {
                for (sum, coefficient) in result.iter_mut().zip(of_mode) {
                    *sum += value * coefficient;
                }
            }
        }
    }
}

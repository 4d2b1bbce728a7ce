//! Values at points. Only the elements whose supports hold the point are visited.

use anyhow::{Result, ensure};

use super::Field;
use crate::basis::Modes;
use crate::grid::{ABSENT, Number, Space};
use crate::runtime::parallel;

/// For each dimension, the elements that hold a point and their functions' values there.
type Chains = Vec<Vec<(Number, Modes)>>;

impl Space {
    /// Refuses a point with any other number of coordinates.
    pub fn check_point(&self, coordinates: usize) -> Result<()> {
        ensure!(
            coordinates == self.dimensions(),
            "a point here needs the {} coordinates [{}], not {coordinates}",
            self.dimensions(),
            self.axes().iter().map(|axis| axis.coordinate.name()).collect::<Vec<_>>().join(", ")
        );
        Ok(())
    }

    /// The point's coordinates in [0, 1].
    fn locate(&self, point: &[f64]) -> Result<Vec<f64>> {
        self.check_point(point.len())?;
        self.axes().iter().zip(point).map(|(axis, &value)| axis.locate(value)).collect()
    }
}

impl Field {
    /// The value at a point; on a cell edge, the limit from the right.
    pub fn at(&self, point: &[f64]) -> Result<f64> {
        Ok(self.at_unit_point(&self.space().locate(point)?))
    }

    pub fn at_each<Point: AsRef<[f64]>>(&self, points: &[Point]) -> Result<Vec<f64>> {
        let points = points.iter().map(|point| self.space().locate(point.as_ref())).collect::<Result<Vec<_>>>()?;
        let mut values = vec![0.0; points.len()];
        let work = points.len() * self.space().block() * 32;
        parallel::for_each(values.chunks_mut(64).zip(points.chunks(64)), work, |(values, points)| {
            values.iter_mut().zip(points).for_each(|(value, point)| *value = self.at_unit_point(point));
        });
        Ok(values)
    }

    fn at_unit_point(&self, point: &[f64]) -> f64 {
        let chain = |(dimension, &unit): (usize, &f64)| {
            let axis = &self.space().axes()[dimension];
            let numbers = axis.chain(unit).take(self.grid.links(dimension).finest_level + 1);
            numbers.map(|number| (number, axis.values(number, unit))).collect()
        };
        let chains: Chains = point.iter().enumerate().map(chain).collect();
        let mut partial_sums = vec![0.0; 2 * self.space().block()];
        self.sum_from(&chains, point.len() - 1, 0, &mut partial_sums);
        partial_sums[0]
    }

    /// Leaves in `sums` the sum over the dimensions up to `dimension`, for each mode of the later ones.
    fn sum_from(&self, chains: &Chains, dimension: usize, mut element: u32, sums: &mut [f64]) {
        let (len, block) = (self.space().stride(dimension), self.space().block());
        let (sum, deeper) = sums.split_at_mut(len);
        sum.fill(0.0);
        for &(number, values) in &chains[dimension] {
            if number > 0 {
                element = self.grid.links(dimension).children[element as usize][usize::from(number % 2)];
                if element == ABSENT {
                    break;
                }
            }
            let terms = if dimension == 0 {
                &self.coefficients()[element as usize * block..][..block]
            } else {
                self.sum_from(chains, dimension - 1, element, deeper);
                &*deeper
            };
            for (value, terms) in values[..self.space().modes()].iter().zip(terms.chunks_exact(len)) {
                sum.iter_mut().zip(terms).for_each(|(sum, term)| *sum += value * term);
            }
        }
    }
}

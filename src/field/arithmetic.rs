//! Sums and multiples of fields, and moving a field to another grid.

use std::sync::Arc;

use anyhow::Result;

use super::Field;
use crate::grid::{Grid, NEW};
use crate::runtime::buffer::Buffer;
use crate::runtime::parallel;

impl Field {
    pub fn scaled(self, factor: f64) -> Result<Self> {
        self.updated(factor, |target| {
            target.settle();
            Ok(())
        })
    }

    /// self + factor · other on the union of the grids.
    pub fn plus(self, factor: f64, other: Self) -> Result<Self> {
        let grid = self.grid.union(&other.grid)?;
        let mut terms = [(1.0, self.on_grid(&grid)?), (factor, other.on_grid(&grid)?)];
        // Overwrite a temporary rather than fill a new array.
        terms.sort_by_key(|(_, field)| field.is_shared());
        let [(keep, first), (factor, second)] = terms;
        first.updated(keep, |target| {
            target.add(factor, second.coefficients());
            Ok(())
        })
    }

    /// The projection onto another grid of the same box and degree.
    pub fn on_grid(self, grid: &Arc<Grid>) -> Result<Self> {
        if self.grid == *grid {
            return Ok(Self { grid: grid.clone(), ..self });
        }
        let mut own = self.grid.elements().iter().zip(0..).peekable();
        let origin = |element| {
            while own.next_if(|&(old, _)| old < element).is_some() {}
            own.next_if(|&(old, _)| old == element).map_or(NEW, |(_, index)| index)
        };
        let origins: Vec<_> = grid.elements().iter().map(origin).collect();
        self.transferred(grid.clone(), &origins)
    }

    /// The field on `grid`, whose elements have these indices in the present grid. New ones are zero.
    pub fn transferred(&self, grid: Arc<Grid>, origins: &[u32]) -> Result<Self> {
        let (block, old) = (self.space().block(), self.coefficients());
        let mut coefficients = Buffer::stale(grid.dofs())?;
        parallel::for_each_run(&mut coefficients, block, |first, mut run| {
            for neighbours in
                origins[first..][..run.len() / block].chunk_by(|&a, &b| a != NEW && b != NEW && a + 1 == b)
            {
                let part;
                (part, run) = run.split_at_mut(neighbours.len() * block);
                match neighbours[0] {
                    NEW => part.fill(0.0),
                    origin => part.copy_from_slice(&old[origin as usize * block..][..part.len()]),
                }
            }
        });
        Ok(Self::new(grid, coefficients))
    }
}

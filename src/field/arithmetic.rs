//! Forms sums and multiples of fields, and moves a field to another grid of the same box and degree.
//!
//! The basis is hierarchical and orthonormal. So the L2 projection onto such a grid keeps the blocks of the elements
//! that both grids have, and gives zeros to the new ones.

use std::sync::Arc;

use anyhow::Result;

use super::Field;
use crate::grid::{Grid, NEW_ELEMENT};
use crate::runtime::buffer::Buffer;
use crate::runtime::parallel;

impl Field {
    /// Returns factor · self.
    pub fn scaled(self, factor: f64) -> Result<Self> {
        self.updated(factor, |target| {
            target.store_base();
            Ok(())
        })
    }

    /// Returns self + factor · other on the union of the two grids.
    pub fn plus(self, factor: f64, other: Self) -> Result<Self> {
        let grid = self.grid.union(&other.grid)?;
        let own = self.on_grid(&grid)?;
        let other = other.on_grid(&grid)?;

        // The sum overwrites an operand that nothing else shares, if there is one, which saves a new array.
        if own.is_shared() && !other.is_shared() {
            other.combined(factor, 1.0, &own)
        } else {
            own.combined(1.0, factor, &other)
        }
    }

    /// Returns keep · self + factor · other, for two fields on the same grid.
    fn combined(self, keep: f64, factor: f64, other: &Self) -> Result<Self> {
        self.updated(keep, |target| {
            target.add(factor, other.coefficients());
            Ok(())
        })
    }

    /// Returns the L2 projection onto another grid of the same box and degree.
    pub fn on_grid(self, grid: &Arc<Grid>) -> Result<Self> {
        if self.grid == *grid {
            return Ok(Self { grid: grid.clone(), ..self });
        }

        // Both lists of elements are sorted, so one pass over them finds the common ones.
        let old_elements = self.grid.elements();
        let mut origins = Vec::with_capacity(grid.len());
        let mut old_index = 0;
        for element in grid.elements() {
            while old_elements.get(old_index).is_some_and(|old| old < element) {
                old_index += 1;
            }
            origins.push(if old_elements.get(old_index) == Some(element) { old_index as u32 } else { NEW_ELEMENT });
        }
        self.transferred(grid.clone(), &origins)
    }

    /// Copies this field to `grid`. `origins` has each element's index in the present grid, or [`NEW_ELEMENT`] for
    /// zeros.
    pub fn transferred(&self, grid: Arc<Grid>, origins: &[u32]) -> Result<Self> {
        let block_size = self.space().block_size();
        let old = self.coefficients();
        let mut coefficients = Buffer::with_arbitrary_contents(grid.dofs())?;
        parallel::for_each_run(&mut coefficients, block_size, |first, run| {
            // Elements that were consecutive in the old grid are copied in one piece.
            let are_consecutive = |&a: &u32, &b: &u32| a != NEW_ELEMENT && b != NEW_ELEMENT && a + 1 == b;
            let mut start = 0;
            for piece in origins[first..][..run.len() / block_size].chunk_by(are_consecutive) {
                let blocks = &mut run[start..][..piece.len() * block_size];
                match piece[0] {
                    NEW_ELEMENT => blocks.fill(0.0),
                    origin => blocks.copy_from_slice(&old[origin as usize * block_size..][..blocks.len()]),
                }
                start += blocks.len();
            }
        });
        Ok(Self::new(grid, coefficients))
    }
}

//! Integrating dimensions away against profiles, and the transpose of that.
//!
//! Moments, marginals, slices and traces on the boundary are all contractions.

use anyhow::{Result, ensure};

use super::{Field, Profile};
use crate::fault::Fault;
use crate::grid::{ABSENT, Coordinate, Grid, Number, Space};
use crate::runtime::buffer::Buffer;
use crate::runtime::parallel;

/// A dimension, and the weights of its functions.
pub type Weights<'a> = (usize, &'a Profile);

/// Calls `visit(element, offset in its block, weight)` for each weighted mode of a slab.
fn walk(
    grid: &Grid,
    weights: &[Weights],
    at: (u32, Number),
    offset: usize,
    weight: f64,
    visit: &mut impl FnMut(u32, usize, f64),
) {
    let (element, number) = at;
    let Some((&(dimension, profile), rest)) = weights.split_first() else {
        return visit(element, offset, weight);
    };
    let Some(modes) = profile.get(number) else { return };
    let stride = grid.space().stride(dimension);
    for (mode, &factor) in modes.iter().enumerate().filter(|&(_, &factor)| factor != 0.0) {
        walk(grid, rest, (element, 0), offset + mode * stride, weight * factor, visit);
    }
    for (child, side) in grid.links(dimension).children[element as usize].into_iter().zip(0..) {
        if child != ABSENT && profile.get(2 * number + side).is_some() {
            walk(grid, weights, (child, 2 * number + side), offset, weight, visit);
        }
    }
}

/// The weighted dimensions, and the offsets in a block of the modes of the others.
fn split(space: &Space, weights: &[Weights]) -> (Vec<usize>, Vec<usize>) {
    let weighted: Vec<_> = weights.iter().map(|&(dimension, _)| dimension).collect();
    let others: Vec<_> = (0..space.dimensions()).filter(|dimension| !weighted.contains(dimension)).collect();
    (weighted, space.mode_offsets(&others))
}

impl Field {
    /// The field of the dimensions that `weights` leaves.
    pub fn contracted(&self, weights: &[Weights]) -> Result<Self> {
        let axes = self.space().axes();
        let is_weighted = |coordinate| weights.iter().any(|&(dimension, _)| axes[dimension].coordinate == coordinate);
        let grid = self.grid.section(|coordinate| !is_weighted(coordinate))?;
        let mut coefficients = Buffer::zeros(grid.dofs())?;
        self.add_contraction(weights, 1.0, &mut coefficients);
        Ok(Self::new(grid, coefficients))
    }

    /// sum += factor · the coefficients of `self.contracted(weights)`.
    pub(super) fn add_contraction(&self, weights: &[Weights], factor: f64, sum: &mut [f64]) {
        let (weighted, offsets) = split(self.space(), weights);
        let (roots, block, coefficients) = (self.grid.slab_roots(&weighted), self.space().block(), self.coefficients());
        let (work, run) = (4 * sum.len(), 1024usize.div_ceil(offsets.len()));
        parallel::for_each(sum.chunks_mut(run * offsets.len()).zip(roots.chunks(run)), work, |(sums, roots)| {
            for (sum, &root) in sums.chunks_exact_mut(offsets.len()).zip(roots) {
                walk(&self.grid, weights, (root, 0), 0, factor, &mut |element, offset, weight| {
                    let block = &coefficients[element as usize * block + offset..];
                    sum.iter_mut().zip(&offsets).for_each(|(sum, &offset)| *sum += weight * block[offset]);
                });
            }
        });
    }

    /// data += factor · (this field) ⊗ (the profiles), on the grid of which this field's is a section.
    pub fn add_expansion(&self, grid: &Grid, weights: &[Weights], factor: f64, data: &mut [f64]) {
        let (weighted, offsets) = split(grid.space(), weights);
        let roots = grid.slab_roots(&weighted);
        // The modes of the dimensions after the last weighted one are contiguous.
        let run = weighted.iter().max().map_or(1, |&last| grid.space().stride(last));
        let starts: Vec<_> = offsets.iter().copied().step_by(run).collect();
        grid.for_each_slab(&weighted, data, |(): &mut (), mut slab| {
            let index = roots.partition_point(|&root| root < slab.root());
            let values = &self.coefficients()[index * offsets.len()..][..offsets.len()];
            walk(grid, weights, (slab.root(), 0), 0, factor, &mut |element, offset, weight| {
                let block = &mut slab.block(element)[offset..];
                for (values, &offset) in values.chunks_exact(run).zip(&starts) {
                    block[offset..].iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
                }
            });
        });
    }

    /// The field of the other coordinates where these have the given values.
    pub fn slice(&self, fixed: &[(Coordinate, f64)]) -> Result<Self> {
        let mut profiles = Vec::new();
        for &(coordinate, value) in fixed {
            let dimension = self.space().dimension_of(coordinate)?;
            let axis = &self.space().axes()[dimension];
            profiles
                .push((dimension, Profile::point(axis, axis.locate(value)?, self.grid.links(dimension).finest_level)));
        }
        profiles.sort_by_key(|&(dimension, _)| dimension);
        self.contracted(&profiles.iter().map(|(dimension, profile)| (*dimension, profile)).collect::<Vec<_>>())
    }

    /// The integral over one coordinate, as a field of the others.
    pub fn marginal(&self, coordinate: Coordinate) -> Result<Self> {
        let dimension = self.space().dimension_of(coordinate)?;
        ensure!(
            self.space().dimensions() > 1,
            Fault::OnlyCoordinate.error(format!("{} is this field's only coordinate", coordinate.name()))
        );
        self.contracted(&[(dimension, &Profile::constant(&self.space().axes()[dimension], 1.0))])
    }
}

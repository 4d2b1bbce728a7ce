//! Integrates a field against a function of each of some dimensions, and forms the transpose of that operation.
//!
//! With a profile w(y) for each *weighted* dimension y, and x for the other dimensions, these are
//!
//! ```text
//! contraction   g(x)    = ∫ f(x, y) · Π w(y) dy,
//! expansion     f(x, y) = g(x) · Π w(y), projected onto the grid.
//! ```
//!
//! The basis is orthonormal, so both are sums of products of coefficients within each slab along the weighted
//! dimensions. Moments, marginals, slices and face values are all contractions.

use anyhow::{Result, ensure};

use super::{Field, Profile};
use crate::fault::Fault;
use crate::grid::{ABSENT, Coordinate, Grid, Number, Space};
use crate::runtime::buffer::Buffer;
use crate::runtime::parallel;

/// A weighted dimension, and the profile whose coefficients weight its functions.
#[derive(Clone, Copy)]
pub struct WeightedDimension<'a> {
    pub dimension: usize,
    pub profile: &'a Profile,
}

impl<'a> WeightedDimension<'a> {
    /// Weights each velocity of `space` by its entry in `profiles`.
    pub fn velocities(space: &Space, profiles: &'a [Profile]) -> Vec<Self> {
        (space.dx()..).zip(profiles).map(|(dimension, profile)| Self { dimension, profile }).collect()
    }
}

/// A coordinate, and the value at which a slice fixes it.
#[derive(Clone, Copy)]
pub struct FixedCoordinate {
    pub coordinate: Coordinate,
    pub value: f64,
}

/// The work of one coefficient of a contraction, in the units of `parallel`.
const WORK_PER_SUM: usize = 4;

/// A thread takes about this many coefficients of a contraction at a time.
const SUMS_PER_TASK: usize = 1024;

/// A product of one function of each weighted dimension, within a slab.
#[derive(Clone, Copy)]
struct WeightedMode {
    /// The index in the grid of the element that holds it.
    element: u32,
    /// The offset in that element's block, for the mode 0 in all other dimensions.
    offset: usize,
    /// The product of its coefficients in the profiles, times a factor that is common to the slab.
    weight: f64,
}

/// Calls `visit` for each product of functions in the slab of `root` whose coefficient in no profile is zero.
fn for_each_weighted_mode(
    grid: &Grid,
    weights: &[WeightedDimension],
    root: u32,
    factor: f64,
    mut visit: impl FnMut(WeightedMode),
) {
    walk_subtree(grid, weights, 0, WeightedMode { element: root, offset: 0, weight: factor }, &mut visit);
}

/// Walks the subtree of an element along the first weighted dimension, and from each mode there, the later dimensions.
///
/// `number` is the element's number in that dimension, and `partial` holds what the earlier dimensions contribute.
fn walk_subtree(
    grid: &Grid,
    weights: &[WeightedDimension],
    number: Number,
    partial: WeightedMode,
    visit: &mut impl FnMut(WeightedMode),
) {
    let Some((&WeightedDimension { dimension, profile }, later_weights)) = weights.split_first() else {
        visit(partial);
        return;
    };
    let Some(coefficients) = profile.get(number) else { return };

    let stride = grid.space().stride(dimension);
    for (mode, &coefficient) in coefficients.iter().enumerate() {
        if coefficient != 0.0 {
            let offset = partial.offset + mode * stride;
            let weight = partial.weight * coefficient;
            walk_subtree(grid, later_weights, 0, WeightedMode { offset, weight, ..partial }, visit);
        }
    }

    let children = grid.links(dimension).children[partial.element as usize];
    for (child, child_number) in children.into_iter().zip(2 * number..) {
        if child != ABSENT && profile.get(child_number).is_some() {
            walk_subtree(grid, weights, child_number, WeightedMode { element: child, ..partial }, visit);
        }
    }
}

fn weighted_dimensions(weights: &[WeightedDimension]) -> Vec<usize> {
    weights.iter().map(|weight| weight.dimension).collect()
}

/// Returns the offset in a block of each combination of the modes of the dimensions that are not `weighted`.
fn unweighted_offsets(space: &Space, weighted: &[usize]) -> Vec<usize> {
    let others: Vec<_> = (0..space.dimensions()).filter(|dimension| !weighted.contains(dimension)).collect();
    space.mode_offsets(&others)
}

impl Field {
    /// Returns the contraction with these profiles, as a field over the dimensions that are not weighted.
    pub fn contracted(&self, weights: &[WeightedDimension]) -> Result<Self> {
        let axes = self.space().axes();
        let is_weighted = |coordinate| weights.iter().any(|weight| axes[weight.dimension].coordinate == coordinate);
        let grid = self.grid.section(|coordinate| !is_weighted(coordinate))?;
        let mut coefficients = Buffer::zeros(grid.dofs())?;
        self.add_contraction(weights, 1.0, &mut coefficients);
        Ok(Self::new(grid, coefficients))
    }

    /// Adds `factor` times the coefficients of `self.contracted(weights)` to `sums`.
    pub(super) fn add_contraction(&self, weights: &[WeightedDimension], factor: f64, sums: &mut [f64]) {
        let weighted = weighted_dimensions(weights);
        let offsets = unweighted_offsets(self.space(), &weighted);
        let block_size = self.space().block_size();
        let coefficients = self.coefficients();

        // Each slab along the weighted dimensions gives one block of the result.
        let roots = self.grid.slab_roots(&weighted);
        let work = WORK_PER_SUM * sums.len();
        let slabs_per_task = SUMS_PER_TASK.div_ceil(offsets.len());
        let tasks = sums.chunks_mut(slabs_per_task * offsets.len()).zip(roots.chunks(slabs_per_task));
        parallel::for_each(tasks, work, |(blocks, roots)| {
            for (block, &root) in blocks.chunks_exact_mut(offsets.len()).zip(roots) {
                for_each_weighted_mode(&self.grid, weights, root, factor, |mode| {
                    let source = &coefficients[mode.element as usize * block_size + mode.offset..];
                    for (sum, &offset) in block.iter_mut().zip(&offsets) {
                        *sum += mode.weight * source[offset];
                    }
                });
            }
        });
    }

    /// Adds `factor` times the expansion of this field with these profiles to `data`, the coefficients on `grid`.
    ///
    /// This field must live on the section of `grid` that lacks the weighted dimensions.
    pub fn add_expansion(&self, grid: &Grid, weights: &[WeightedDimension], factor: f64, data: &mut [f64]) {
        let weighted = weighted_dimensions(weights);
        let offsets = unweighted_offsets(grid.space(), &weighted);
        let roots = grid.slab_roots(&weighted);

        // The modes of the dimensions after the last weighted one are contiguous, so they are added as one run.
        let run_length = weighted.iter().max().map_or(1, |&last| grid.space().stride(last));
        let run_starts: Vec<_> = offsets.iter().copied().step_by(run_length).collect();

        grid.for_each_slab(&weighted, data, |(): &mut (), mut slab| {
            let index_in_section = roots.partition_point(|&root| root < slab.root());
            let source = &self.coefficients()[index_in_section * offsets.len()..][..offsets.len()];
            for_each_weighted_mode(grid, weights, slab.root(), factor, |mode| {
                let block = &mut slab.block(mode.element)[mode.offset..];
                for (run, &start) in source.chunks_exact(run_length).zip(&run_starts) {
                    for (sum, value) in block[start..].iter_mut().zip(run) {
                        *sum += mode.weight * value;
                    }
                }
            });
        });
    }

    /// Fixes some coordinates at the given values, and returns the field over the others.
    pub fn slice(&self, fixed: &[FixedCoordinate]) -> Result<Self> {
        let mut dimensions = Vec::new();
        let mut profiles = Vec::new();
        for &FixedCoordinate { coordinate, value } in fixed {
            let dimension = self.space().dimension_of(coordinate)?;
            let axis = &self.space().axes()[dimension];
            dimensions.push(dimension);
            profiles.push(Profile::point(axis, axis.locate(value)?, self.grid.links(dimension).finest_level));
        }

        // The order of the dimensions is that of the sums, so it must not depend on the order of the arguments.
        let mut weights = Vec::new();
        for (dimension, profile) in dimensions.into_iter().zip(&profiles) {
            weights.push(WeightedDimension { dimension, profile });
        }
        weights.sort_by_key(|weight| weight.dimension);
        self.contracted(&weights)
    }

    /// Returns the integral over one coordinate, as a field over the others.
    pub fn marginal(&self, coordinate: Coordinate) -> Result<Self> {
        let dimension = self.space().dimension_of(coordinate)?;
        ensure!(
            self.space().dimensions() > 1,
            Fault::OnlyCoordinate.error(format!("{} is this field's only coordinate", coordinate.name()))
        );
        let one = Profile::constant(&self.space().axes()[dimension], 1.0);
        self.contracted(&[WeightedDimension { dimension, profile: &one }])
    }
}

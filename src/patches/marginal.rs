//! Integrates a patched field over one coordinate.
//!
//! An integral over a velocity stays within each patch. An integral over a position adds up the integrals in a *column*
//! of patches, which differ in that position only and may be on different ranks. Each column becomes one patch.

use std::sync::Arc;

use anyhow::Result;

use super::cutting::Cutting;
use super::field::PatchedField;
use super::grid::PatchedGrid;
use super::layout::Layout;
use super::outline::Solid;
use super::shipping::{self, Route};
use crate::field::Field;
use crate::grid::{Coordinate, Element, Grid, Space};
use crate::runtime::buffer::Buffer;

impl PatchedField {
    /// Returns the integral over one coordinate, as a field of the others.
    ///
    /// The field counts as 0 inside the solids. Of their boxes, only those that span the whole coordinate remain.
    pub fn marginal(&self, coordinate: Coordinate) -> Result<Self> {
        let dimension = self.space().dimension_of(coordinate)?;
        let is_kept = |other| other != coordinate;
        let space = self.space().subspace(is_kept);
        if coordinate.is_velocity() {
            return self.mapped_into(space, |_, part| part.marginal(coordinate));
        }

        let own_marginals = self.each(|_, part| part.marginal(coordinate))?;
        let old_layout = self.layout();
        let cutting = cutting_without(old_layout, dimension, &space)?;
        let columns = patches_by_column(&old_layout.cutting, dimension, &cutting);
        let layout = Layout::new(space, cutting, self.communicator());

        // The marginal of each patch goes to the owner of its column.
        let mut routes = Vec::new();
        for (column, patches) in columns.iter().enumerate() {
            for &patch in patches {
                routes.push(Route::from_owner(old_layout, patch, layout.owner(column)));
            }
        }
        let marginals = shipping::ship(
            self.communicator(),
            routes,
            |patch| own_marginals[patch - old_layout.own_patches().start].clone(),
            |patch| Ok(old_layout.space_of(patch)?.subspace(is_kept)),
        )?;

        let roots = PatchedGrid::build(layout.clone(), |_, space| Grid::from_elements(space, vec![Element::ROOT]))?;
        let sums = roots.each(|column, root| {
            // A column has no patch if several boxes of solids fill it together.
            let Some((first, others)) = columns[column].split_first() else {
                return Ok(Field::new(root.clone(), Buffer::zeros(root.dofs())?));
            };
            let mut sum = marginals[first].clone();
            for patch in others {
                sum = sum.plus(1.0, marginals[patch].clone())?;
            }
            Ok(sum)
        })?;
        Self::of_parts(layout, sums)
    }
}

/// Returns a copy of a list that has an entry for each position, without the entry of one `dimension`.
fn without<T: Clone>(by_position: &[T], dimension: usize) -> Vec<T> {
    [&by_position[..dimension], &by_position[dimension + 1..]].concat()
}

/// Returns the cutting of `space`, which is the space of the layout without the position `dimension`.
fn cutting_without(layout: &Layout, dimension: usize, space: &Space) -> Result<Arc<Cutting>> {
    let axis = &layout.space.axes()[dimension];
    let mut solids = Vec::new();
    for solid in layout.cutting.solids() {
        let spanning_boxes = solid.boxes.iter().filter(|intervals| intervals[dimension] == [axis.lo, axis.hi]);
        let boxes: Vec<_> = spanning_boxes.map(|intervals| without(intervals, dimension)).collect();
        if !boxes.is_empty() {
            solids.push(Solid { name: solid.name.clone(), boxes });
        }
    }

    let given_edges = without(layout.cutting.given_edges(), dimension);
    let edges = without(layout.cutting.edges(), dimension);
    Cutting::with_edges(space.positions(), &given_edges, solids)?.refined(space.positions(), edges)
}

/// Returns, for each patch of `columns`, the patches of `cutting` that lie on it when `dimension` is left out.
fn patches_by_column(cutting: &Cutting, dimension: usize, columns: &Cutting) -> Vec<Vec<usize>> {
    let mut patches = vec![Vec::new(); columns.len()];
    for patch in 0..cutting.len() {
        // The later positions move up by one, and the place that becomes free at the end gets 0.
        let mut cell = cutting.cell(patch);
        cell[dimension] = 0;
        cell[dimension..].rotate_left(1);
        if let Some(column) = columns.patch_in(cell) {
            patches[column].push(patch);
        }
    }
    patches
}

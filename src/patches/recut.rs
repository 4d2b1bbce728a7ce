//! The projection onto other patches.

use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};

use super::cutting::{Cell, Cutting, cells_in};
use super::field::PatchedField;
use super::grid::PatchedGrid;
use crate::fault::Fault;
use crate::grid::Space;

/// The cells of `other` that overlap a patch by more than rounding.
fn overlapping(cutting: &Cutting, patch: usize, other: &Cutting, space: &Space) -> impl Iterator<Item = Cell> + use<> {
    let mut cells = [0..1, 0..1, 0..1];
    for (dimension, (axis, edges)) in space.positions().iter().zip(other.edges()).enumerate() {
        let ([lo, hi], rounding) = (cutting.interval(patch, dimension), 4.0 * axis.few_ulps());
        cells[dimension] = edges.partition_point(|&edge| edge <= lo + rounding) - 1
            ..edges.partition_point(|&edge| edge < hi - rounding);
    }
    cells_in(cells)
}

/// For each patch, those of `other` that it overlaps.
pub(super) fn sources(cutting: &Cutting, other: &Cutting, space: &Space) -> Result<Vec<Vec<usize>>> {
    let of_patch = |patch| {
        let Some(sources) = overlapping(cutting, patch, other, space).map(|cell| other.patch_in(cell)).collect() else {
            bail!(Fault::OtherGas.error(format!(
                "the field and the grid have different solids: one has gas in {}, and the other not in all of it",
                cutting.space_of(patch, space)?.position_space()
            )));
        };
        Ok(sources)
    };
    (0..cutting.len()).map(of_patch).collect()
}

impl PatchedField {
    /// The exact L2 projection onto any grid of the same gas.
    pub fn projected(&self, grid: &Arc<PatchedGrid>) -> Result<Self> {
        let (old, new) = (self.space(), grid.space());
        ensure!(old.has_box_of(new), "the field and the grid are on different boxes: {old} and {new}");
        // This fails if the field has gas where the grid has none.
        sources(self.cutting(), grid.cutting(), old)?;
        let sources = sources(grid.cutting(), self.cutting(), new)?;
        let wanted = sources
            .iter()
            .zip(0..)
            .flat_map(|(sources, patch)| sources.iter().map(move |&source| (source, grid.layout().owner(patch))));
        let parts = self.fetch(wanted)?;
        let projections = grid.each(|patch, target| {
            let mut shares = sources[patch].iter().map(|source| parts[source].projected(target));
            let first = shares.next().context("a patch overlaps no other")??;
            shares.try_fold(first, |sum, share| sum.plus(1.0, share?))
        })?;
        Ok(Self::new(grid.clone(), projections))
    }
}

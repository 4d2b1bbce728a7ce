//! Projects a field onto a grid that may be cut into other patches.
//!
//! The L2 projection onto a new patch is the sum of the projections of the old patches that overlap it.

use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};

use super::cutting::{CellRanges, Cutting, cells_in};
use super::field::PatchedField;
use super::grid::PatchedGrid;
use super::shipping::Route;
use crate::fault::Fault;
use crate::grid::Space;

/// An overlap of at most this many times [`Axis::few_ulps`](crate::grid::Axis::few_ulps) is taken for a rounding error.
const OVERLAP_TOLERANCE: f64 = 4.0;

/// Returns the cells of `other` that overlap a patch of `cutting` by more than a rounding error.
fn overlapping_cells(cutting: &Cutting, patch: usize, other: &Cutting, space: &Space) -> CellRanges {
    let mut cells = [0..1, 0..1, 0..1];
    for (dimension, (axis, edges)) in space.positions().iter().zip(other.edges()).enumerate() {
        let [lo, hi] = cutting.interval(patch, dimension);
        let tolerance = OVERLAP_TOLERANCE * axis.few_ulps();
        let start = edges.partition_point(|&edge| edge <= lo + tolerance) - 1;
        let end = edges.partition_point(|&edge| edge < hi - tolerance);
        cells[dimension] = start..end;
    }
    cells
}

/// Returns, for each patch of `cutting`, the patches of `other` that it overlaps. Fails if it overlaps a solid.
pub(super) fn overlapping_patches(cutting: &Cutting, other: &Cutting, space: &Space) -> Result<Vec<Vec<usize>>> {
    let mut by_patch = Vec::new();
    for patch in 0..cutting.len() {
        let cells = cells_in(overlapping_cells(cutting, patch, other, space));
        let Some(overlapping) = cells.map(|cell| other.patch_in(cell)).collect() else {
            bail!(Fault::OtherSolids.error(format!(
                "the field and the grid have different solids: one has gas in {}, and the other not in all of it",
                cutting.space_of(patch, space)?.position_space()
            )));
        };
        by_patch.push(overlapping);
    }
    Ok(by_patch)
}

impl PatchedField {
    /// Returns the exact L2 projection onto a grid of any degree, caps and cuts. Its gas must fill the same region.
    pub fn projected(&self, grid: &Arc<PatchedGrid>) -> Result<Self> {
        let old_space = self.space();
        let new_space = grid.space();
        ensure!(
            old_space.has_box_of(new_space),
            "the field and the grid are on different boxes: {old_space} and {new_space}"
        );
        // The first call fails if the field has gas where the grid has none, and the second in the opposite case.
        overlapping_patches(self.cutting(), grid.cutting(), old_space)?;
        let sources_by_patch = overlapping_patches(grid.cutting(), self.cutting(), new_space)?;

        let mut routes = Vec::new();
        for (patch, sources) in sources_by_patch.iter().enumerate() {
            for &source in sources {
                routes.push(Route::from_owner(self.layout(), source, grid.layout().owner(patch)));
            }
        }
        let old_parts = self.fetch(routes)?;

        let new_parts = grid.each(|patch, new_grid| {
            let (first, others) = sources_by_patch[patch].split_first().context("a patch overlaps no other")?;
            let mut sum = old_parts[first].projected(new_grid)?;
            for source in others {
                sum = sum.plus(1.0, old_parts[source].projected(new_grid)?)?;
            }
            Ok(sum)
        })?;
        Ok(Self::new(grid.clone(), new_parts))
    }
}

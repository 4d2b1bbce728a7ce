//! Adds the position elements that the data need to the grid of a patch.
//!
//! Each comes with the coarsest velocity elements, which give the data their right moments and fluxes. The gas that
//! they add must also move properly, so each gets finer velocity elements too, the more the larger its share of the
//! datum is. The gas that is there already shows which velocity elements matter.

use std::sync::Arc;

use anyhow::Result;

use super::features::Need;
use crate::field::Field;
use crate::grid::Grid;
use crate::grid::element::level;

/// A position element is joined with a velocity element if the product of their shares reaches this.
const NOTABLE_SHARE: f64 = 2e-3;

/// Returns `grid` with the elements that hold the `needs`, for a gas like `f`.
pub(super) fn with_needs(grid: &Arc<Grid>, needs: &[Need], f: &Field) -> Result<Arc<Grid>> {
    let positions = grid.space().positions();
    let mut added = Vec::new();
    for velocity in velocity_shares(f) {
        let is_coarse =
            grid.space().velocities().iter().map(|axis| level(velocity.element.number(axis.coordinate))).sum::<usize>()
                <= 1;
        let mut is_used = false;
        for need in needs.iter().filter(|need| is_coarse || need.share * velocity.share >= NOTABLE_SHARE) {
            let number_of = |coordinate| need.element.number(coordinate);
            added.push(
                positions
                    .iter()
                    .fold(velocity.element, |both, axis| both.with(axis.coordinate, number_of(axis.coordinate))),
            );
            is_used = true;
        }
        added.extend(is_used.then_some(velocity.element));
    }
    if added.iter().all(|&element| grid.find(element).is_some()) {
        return Ok(grid.clone());
    }
    added.sort_unstable();
    added.dedup();
    grid.union(&*Grid::from_elements(grid.space().clone(), added)?)
}

/// Returns the elements of level 0 in the positions, with the largest norm in or below each as a share of the root's.
fn velocity_shares(f: &Field) -> Vec<Need> {
    let grid = f.grid();
    let roots: Vec<_> = grid.position_slabs().map(|slab| slab.start).collect();
    let mut norms: Vec<_> = roots.iter().map(|&root| f.squared_norms()[root].sqrt()).collect();
    for (index, &root) in roots.iter().enumerate().rev() {
        for dimension in grid.space().velocity_dimensions() {
            let parent = roots.partition_point(|&other| other < grid.links(dimension).parents[root] as usize);
            norms[parent] = norms[parent].max(norms[index]);
        }
    }
    let largest = norms[0].max(f64::MIN_POSITIVE);
    roots
        .into_iter()
        .zip(norms)
        .map(|(root, norm)| Need { element: grid.elements()[root], share: norm / largest })
        .collect()
}

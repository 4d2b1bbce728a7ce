//! Shares the patches of a space among the ranks.
//!
//! Each rank holds a run of patches with consecutive numbers, which lie close together. The runs are chosen so that the
//! heaviest one is as light as possible.

use std::ops::Range;
use std::sync::Arc;

use anyhow::Result;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::cutting::{Cutting, cap_on};
use crate::grid::{Coordinate, Space};
use crate::runtime::ranks::Communicator;

/// Patches move between ranks only if the heaviest rank has more than this many times the mean load.
const TOLERATED_IMBALANCE: f64 = 1.15;

/// Moving patches takes time, so it must bring the load of the heaviest rank below this share of what it was.
const WORTHWHILE_SHARE: f64 = 0.97;

/// A space, its patches, and the rank that holds each patch, which is called the patch's *owner*.
#[derive(Clone)]
pub struct Layout {
    pub cutting: Arc<Cutting>,
    /// The whole box, with the caps that it would have as one patch.
    pub space: Space,
    /// The first patch of each rank, followed by the number of patches.
    starts: Arc<[usize]>,
    communicator: Communicator,
}

/// The patch with the narrowest cells, which limits the time step if it is far narrower than the cells of the others.
pub struct Sliver {
    /// The position in which the patch is narrow.
    pub position: Coordinate,
    /// The interval `[lo, hi]` of the patch in that position.
    pub cuts: [f64; 2],
    /// The factor by which the patch shortens the time step.
    pub factor: f64,
}

/// How finely one patch can be resolved in one position.
struct PatchResolution {
    position: Coordinate,
    interval: [f64; 2],
    /// The width of the cells on the finest level that the patch's cap allows.
    cell_width: f64,
}

impl Layout {
    /// Gives each rank about the same number of patches.
    pub fn new(space: Space, cutting: Arc<Cutting>, communicator: &Communicator) -> Self {
        let loads = vec![1; cutting.len()];
        Self::with_loads(space, cutting, &loads, communicator)
    }

    /// Gives each rank about the same sum of `loads`, of which there is one for each patch.
    pub fn with_loads(space: Space, cutting: Arc<Cutting>, loads: &[usize], communicator: &Communicator) -> Self {
        let starts = partition(loads, communicator.rank_count()).into();
        Self { cutting, space, starts, communicator: communicator.clone() }
    }

    /// Returns the ranks among which the patches are shared.
    pub fn communicator(&self) -> &Communicator {
        &self.communicator
    }

    /// Joins what each rank knows of its own patches into one list, in the order of the patches.
    pub fn joined<T: Serialize + DeserializeOwned>(&self, of_own_patches: Vec<T>) -> Result<Vec<T>> {
        self.communicator.gather(of_own_patches)
    }

    /// Returns whether something holds in any patch, given whether it holds in one of this rank's.
    pub fn holds_anywhere(&self, holds_in_own_patches: bool) -> Result<bool> {
        Ok(self.joined(vec![holds_in_own_patches])?.contains(&true))
    }

    /// Returns a layout with the same patches and owners, for a space with other velocities, caps or another degree.
    pub fn with_space(&self, space: Space) -> Self {
        Self { space, ..self.clone() }
    }

    /// Returns this layout with the owners of another one, which must have the same patches.
    pub(super) fn with_owners_of(&self, other: &Self) -> Self {
        Self { starts: other.starts.clone(), ..self.clone() }
    }

    /// Returns whether each patch has the same owner in both layouts.
    pub(super) fn has_owners_of(&self, other: &Self) -> bool {
        self.starts == other.starts
    }

    /// Returns the patches that this rank holds.
    pub fn own_patches(&self) -> Range<usize> {
        let rank = self.communicator.rank();
        self.starts[rank]..self.starts[rank + 1]
    }

    /// Returns whether there are at least as many patches as ranks, so that no rank is idle.
    pub fn has_patch_for_each_rank(&self) -> bool {
        self.cutting.len() >= self.communicator.rank_count()
    }

    /// Returns the rank that holds a patch.
    pub fn owner(&self, patch: usize) -> usize {
        self.starts.partition_point(|&start| start <= patch) - 1
    }

    /// Returns a patch's part of the space, with the caps of that patch.
    pub fn space_of(&self, patch: usize) -> Result<Space> {
        self.cutting.space_of(patch, &self.space)
    }

    /// Returns the ratio of the load of the heaviest rank to the mean load of the ranks, given the load of each patch.
    pub(super) fn imbalance(&self, loads: &[usize]) -> f64 {
        let load_of_rank = |ends: &[usize]| loads[ends[0]..ends[1]].iter().sum::<usize>();
        let heaviest = self.starts.windows(2).map(load_of_rank).max().unwrap_or(0);
        let total: usize = loads.iter().sum();
        (heaviest * self.communicator.rank_count()) as f64 / total as f64
    }

    /// Returns a layout whose owners suit these loads better, or `None` if moving patches is not worth its cost.
    pub(super) fn rebalanced(&self, loads: &[usize]) -> Option<Self> {
        let imbalance = self.imbalance(loads);
        if imbalance > TOLERATED_IMBALANCE {
            let balanced = Self::with_loads(self.space.clone(), self.cutting.clone(), loads, &self.communicator);
            if balanced.imbalance(loads) < WORTHWHILE_SHARE * imbalance {
                return Some(balanced);
            }
        }
        None
    }

    /// Returns the patch and position with the narrowest cells, or `None` if the space has no position.
    fn finest_resolution(&self) -> Option<PatchResolution> {
        let mut finest: Option<PatchResolution> = None;
        for patch in 0..self.cutting.len() {
            for (dimension, axis) in self.space.positions().iter().enumerate() {
                let interval @ [lo, hi] = self.cutting.interval(patch, dimension);
                let cell_width = (hi - lo) / f64::from(1 << cap_on(axis, interval));
                if finest.as_ref().is_none_or(|finest| cell_width < finest.cell_width) {
                    finest = Some(PatchResolution { position: axis.coordinate, interval, cell_width });
                }
            }
        }
        finest
    }

    /// Returns the nominal explicit step for the narrowest cell that the caps of any patch allow.
    pub fn max_dt(&self) -> f64 {
        let cell_width = self.finest_resolution().map_or(f64::INFINITY, |finest| finest.cell_width);
        self.space.nominal_step_on(cell_width)
    }

    /// Returns the number of DoFs that full grids on all patches would have.
    pub fn full_dofs(&self) -> Result<f64> {
        (0..self.cutting.len()).map(|patch| Ok(self.space_of(patch)?.full_dofs())).sum()
    }

    /// Returns the patch with the narrowest cells, and how much narrower those are than the user has asked for.
    pub fn narrowest_patch(&self) -> Option<Sliver> {
        let finest = self.finest_resolution()?;

        // The caps ask for a width, and so do many equal patches, even if those are narrower than a cell of the caps.
        let mut intended_width = f64::INFINITY;
        for (axis, edges) in self.space.positions().iter().zip(self.cutting.edges()) {
            let widest_patch = edges.windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max);
            let cell_of_cap = axis.length() / f64::from(1 << axis.cap);
            intended_width = intended_width.min(widest_patch.min(cell_of_cap));
        }
        Some(Sliver { position: finest.position, cuts: finest.interval, factor: intended_width / finest.cell_width })
    }
}

/// Divides the loads into `run_count` runs, such that the heaviest run is as light as possible.
///
/// Returns the start of each run, followed by the number of loads. If there are too few loads, the last runs are empty.
fn partition(loads: &[usize], run_count: usize) -> Vec<usize> {
    // The heaviest run weighs at least the largest load and the mean of the runs, and at most the total.
    let total: usize = loads.iter().sum();
    let largest = loads.iter().copied().max().unwrap_or(0);
    let mut lowest_limit = largest.max(total / run_count);
    let mut highest_limit = total;

    // Bisection finds the lowest limit that needs no more than `run_count` runs.
    while lowest_limit < highest_limit {
        let limit = lowest_limit.midpoint(highest_limit);
        if fill_runs(loads, run_count, limit).len() <= run_count {
            highest_limit = limit;
        } else {
            lowest_limit = limit + 1;
        }
    }

    let mut starts = fill_runs(loads, run_count, lowest_limit);
    starts.resize(run_count + 1, loads.len());
    starts
}

/// Fills one run after another with loads, up to the sum `limit`, and returns the start of each run.
///
/// A run ends early if the remaining loads are needed to give each of `run_count` runs one.
fn fill_runs(loads: &[usize], run_count: usize, limit: usize) -> Vec<usize> {
    let mut starts = vec![0];
    let mut sum = 0;
    for (index, &load) in loads.iter().enumerate() {
        let remaining_loads = loads.len() - index;
        let remaining_runs = run_count.saturating_sub(starts.len());
        let is_needed_by_next_run = sum > 0 && remaining_loads <= remaining_runs;
        if sum + load > limit || is_needed_by_next_run {
            starts.push(index);
            sum = 0;
        }
        sum += load;
    }
    starts
}

#[cfg(test)]
mod tests {
    use super::partition;

    #[test]
    fn the_heaviest_run_is_as_light_as_can_be() {
        assert_eq!(partition(&[1, 2, 3, 4, 5, 6, 7, 8, 9], 3), [0, 5, 7, 9]);
        assert_eq!(partition(&[9, 1, 1, 1], 3), [0, 1, 3, 4]);
        assert_eq!(partition(&[5, 5], 4), [0, 1, 2, 2, 2]);
        assert_eq!(partition(&[5, 5], 1), [0, 2]);
    }
}

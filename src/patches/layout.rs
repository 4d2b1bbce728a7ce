//! The patches of one space, and the rank that holds each.

use std::ops::Range;
use std::sync::Arc;

use anyhow::Result;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::cutting::{Cutting, cap_on};
use crate::grid::{Axis, Coordinate, Space};
use crate::runtime::ranks::Communicator;

/// Patches move when the heaviest rank has so many times the mean load, and that would lighten it by `GAIN`.
const TOLERATED: f64 = 1.15;
const GAIN: f64 = 0.97;

#[derive(Clone)]
pub struct Layout {
    pub cutting: Arc<Cutting>,
    /// The whole box, with the caps that it would have as one patch.
    pub space: Space,
    /// The first patch of each rank, and then the number of patches.
    starts: Arc<[usize]>,
    communicator: Communicator,
}

/// A patch that is far narrower than the cells of the others.
pub struct Sliver {
    pub position: Coordinate,
    pub cuts: [f64; 2],
    /// How many times it shortens the step.
    pub factor: f64,
}

impl Layout {
    pub fn new(space: Space, cutting: Arc<Cutting>, communicator: &Communicator) -> Self {
        let loads = vec![1; cutting.len()];
        Self::with_loads(space, cutting, &loads, communicator)
    }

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

    /// The same patches and owners, with other velocities, caps or another degree.
    pub fn with_space(&self, space: Space) -> Self {
        Self { space, ..self.clone() }
    }

    pub(super) fn with_owners_of(&self, other: &Self) -> Self {
        Self { starts: other.starts.clone(), ..self.clone() }
    }

    pub(super) fn has_owners_of(&self, other: &Self) -> bool {
        self.starts == other.starts
    }

    /// The patches of this rank.
    pub fn own(&self) -> Range<usize> {
        let rank = self.communicator.rank();
        self.starts[rank]..self.starts[rank + 1]
    }

    pub fn owner(&self, patch: usize) -> usize {
        self.starts.partition_point(|&start| start <= patch) - 1
    }

    pub fn space_of(&self, patch: usize) -> Result<Space> {
        self.cutting.space_of(patch, &self.space)
    }

    /// The load of the heaviest rank over the mean.
    pub(super) fn imbalance(&self, loads: &[usize]) -> f64 {
        let heaviest = self.starts.windows(2).map(|ends| loads[ends[0]..ends[1]].iter().sum::<usize>()).max();
        (heaviest.unwrap_or(0) * self.communicator.rank_count()) as f64 / loads.iter().sum::<usize>() as f64
    }

    /// With other owners, if moving patches is worth it.
    pub(super) fn rebalanced(&self, loads: &[usize]) -> Option<Self> {
        let imbalance = Some(self.imbalance(loads)).filter(|&imbalance| imbalance > TOLERATED)?;
        let better = Self::with_loads(self.space.clone(), self.cutting.clone(), loads, &self.communicator);
        (better.imbalance(loads) < GAIN * imbalance).then_some(better)
    }

    /// Each position interval of each patch, with the width of its cells under the caps.
    fn cells(&self) -> impl Iterator<Item = (&Axis, [f64; 2], f64)> {
        (0..self.cutting.len()).flat_map(move |patch| {
            self.space.positions().iter().enumerate().map(move |(dimension, axis)| {
                let [lo, hi] = self.cutting.interval(patch, dimension);
                (axis, [lo, hi], (hi - lo) / f64::from(1 << cap_on(axis, [lo, hi])))
            })
        })
    }

    /// The nominal explicit step on the smallest cell.
    pub fn max_dt(&self) -> f64 {
        self.space.nominal_step_on(self.cells().map(|(.., width)| width).fold(f64::INFINITY, f64::min))
    }

    /// The coefficients of full grids on all patches.
    pub fn full_dofs(&self) -> Result<f64> {
        (0..self.cutting.len()).map(|patch| Ok(self.space_of(patch)?.full_dofs())).sum()
    }

    /// The patch with the narrowest cells. Equal parts are no slivers, however many they are.
    pub fn narrowest(&self) -> Option<Sliver> {
        let usual = self.space.positions().iter().zip(self.cutting.edges()).map(|(axis, edges)| {
            let widest = edges.windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max);
            widest.min(axis.length() / f64::from(1 << axis.cap))
        });
        let (axis, cuts, width) = self.cells().min_by(|a, b| a.2.total_cmp(&b.2))?;
        Some(Sliver { position: axis.coordinate, cuts, factor: usual.fold(f64::INFINITY, f64::min) / width })
    }
}

/// The starts of `parts` runs of the loads, and their end, such that the heaviest run is as light as can be.
fn partition(loads: &[usize], parts: usize) -> Vec<usize> {
    let starts_within = |limit: usize| {
        let (mut starts, mut sum) = (vec![0], 0);
        for (index, &load) in loads.iter().enumerate() {
            // No run stays empty while there are enough loads.
            let is_needed = sum > 0 && loads.len() - index <= parts.saturating_sub(starts.len());
            if sum + load > limit || is_needed {
                starts.push(index);
                sum = 0;
            }
            sum += load;
        }
        starts
    };
    let total: usize = loads.iter().sum();
    let mut limits = loads.iter().copied().max().unwrap_or(0).max(total / parts)..total;
    while !limits.is_empty() {
        let limit = limits.start.midpoint(limits.end);
        limits = if starts_within(limit).len() <= parts { limits.start..limit } else { limit + 1..limits.end };
    }
    let mut starts = starts_within(limits.start);
    starts.resize(parts + 1, loads.len());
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

//! A grid for each patch.

use std::fmt;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::Arc;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::cutting::Cutting;
use super::layout::Layout;
use crate::fault::Fault;
use crate::grid::{Coordinate, Grid, Space};
use crate::runtime::tasks::{self, Threads};

/// What a patch costs besides its coefficients, in numbers.
const OVERHEAD: usize = 2_000;

pub struct PatchedGrid {
    layout: Layout,
    /// Of this rank's patches.
    parts: Vec<Arc<Grid>>,
    /// Of all patches.
    sizes: Vec<Size>,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
struct Size {
    elements: usize,
    position_elements: usize,
    /// How many levels under its caps are not in use.
    spare_levels: [u8; Coordinate::COUNT],
}

impl Size {
    fn of(grid: &Grid) -> Self {
        let spare = |dimension: usize| {
            grid.space().axes().get(dimension).map_or(0, |axis| axis.cap - grid.links(dimension).finest_level)
        };
        Self {
            elements: grid.len(),
            position_elements: grid.position_elements().len(),
            spare_levels: std::array::from_fn(|dimension| spare(dimension) as u8),
        }
    }
}

/// Runs a task for each of this rank's patches, which have an item each. The tasks cannot reach the other ranks.
fn run_tasks<T: Send, R: Send>(
    layout: &Layout,
    threads: Threads,
    items: &mut [T],
    work: impl Fn(usize) -> usize,
    task: impl Fn(usize, &mut T) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    let patches = layout.cutting.len();
    layout.communicator().work_alone(|| tasks::map(threads, items, work, task)).map_err(|error| {
        // An error about the memory names the DoFs of one patch, which would mislead without the number of patches.
        if patches > 1 && Fault::of(&error) == Some(Fault::OutOfMemory) {
            error.context(format!("in one of {patches} patches"))
        } else {
            error
        }
    })
}

impl PatchedGrid {
    /// With the grid that `build` makes in each patch's space.
    pub fn build(layout: Layout, build: impl Fn(usize, Space) -> Result<Arc<Grid>> + Sync) -> Result<Arc<Self>> {
        let mut own: Vec<_> = layout.own().collect();
        let build = |_, patch: &mut usize| build(*patch, layout.space_of(*patch)?);
        let parts = layout.communicator().agree(run_tasks(&layout, Threads::Any, &mut own, |_| OVERHEAD, build))?;
        Self::new(layout, parts)
    }

    pub fn new(layout: Layout, parts: Vec<Arc<Grid>>) -> Result<Arc<Self>> {
        assert_eq!(parts.len(), layout.own().len());
        let sizes = layout.joined(parts.iter().map(|grid| Size::of(grid)).collect())?;
        Ok(Arc::new(Self { layout, parts, sizes }))
    }

    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    pub fn cutting(&self) -> &Arc<Cutting> {
        &self.layout.cutting
    }

    pub fn space(&self) -> &Space {
        &self.layout.space
    }

    /// The elements of each patch.
    pub fn loads(&self) -> Vec<usize> {
        self.sizes.iter().map(|size| size.elements).collect()
    }

    /// The DoFs of the heaviest rank over the mean.
    pub fn imbalance(&self) -> f64 {
        self.layout.imbalance(&self.loads())
    }

    /// The number of elements.
    pub fn len(&self) -> usize {
        self.sizes.iter().map(|size| size.elements).sum()
    }

    pub fn dofs(&self) -> usize {
        self.len() * self.space().block()
    }

    /// Those that this rank holds.
    pub fn own_dofs(&self) -> usize {
        self.parts.iter().map(|grid| grid.dofs()).sum()
    }

    pub fn position_elements(&self) -> usize {
        self.sizes.iter().map(|size| size.position_elements).sum()
    }

    /// As levels of the whole box: they lie as far below its caps as those of the finest patch lie below its own.
    pub fn finest_levels(&self) -> Vec<usize> {
        let spare = |dimension: usize| self.sizes.iter().map(|size| size.spare_levels[dimension]).min().unwrap_or(0);
        self.space()
            .axes()
            .iter()
            .enumerate()
            .map(|(dimension, axis)| axis.cap - usize::from(spare(dimension)))
            .collect()
    }

    /// Whether each patch has all elements up to the levels that it uses.
    pub fn is_full(&self) -> Result<bool> {
        let is_full = |grid: &Arc<Grid>| {
            Some(grid.len()) == 1usize.checked_shl(grid.finest_levels().iter().sum::<usize>() as u32)
        };
        Ok(!self.layout.holds_anywhere(!self.parts.iter().all(is_full))?)
    }

    /// Returns `task(patch, item)` for each of this rank's patches, which have an item each.
    ///
    /// It may fail on this rank alone, so the caller must agree on the outcome with the others.
    pub fn each_here<T: Send, R: Send>(
        &self,
        threads: Threads,
        items: &mut [T],
        task: impl Fn(usize, &mut T) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        let first = self.layout.own().start;
        let work = |index: usize| self.parts[index].work() + OVERHEAD;
        run_tasks(&self.layout, threads, items, work, |index, item| task(first + index, item))
    }

    /// Returns `task(patch, item)` for each of this rank's patches, and fails if a task does so on any rank.
    pub fn each_with<T: Send, R: Send>(
        &self,
        threads: Threads,
        items: &mut [T],
        task: impl Fn(usize, &mut T) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        self.layout.communicator().agree(self.each_here(threads, items, task))
    }

    /// Returns `task(patch, grid)` for each of this rank's patches, computed on the given threads.
    pub fn each_on<R: Send>(
        &self,
        threads: Threads,
        task: impl Fn(usize, &Arc<Grid>) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        self.each_with(threads, &mut self.parts.iter().collect::<Vec<_>>(), |patch, grid| task(patch, grid))
    }

    /// Returns `task(patch, grid)` for each of this rank's patches. The task must call no user's code.
    pub fn each<R: Send>(&self, task: impl Fn(usize, &Arc<Grid>) -> Result<R> + Sync) -> Result<Vec<R>> {
        self.each_on(Threads::Any, task)
    }

    /// The centre of each position element's support.
    pub fn position_centres(&self) -> Result<Vec<Vec<f64>>> {
        let centres = self
            .parts
            .iter()
            .flat_map(|grid| grid.position_elements().iter().map(|&element| grid.space().position_centre(element)));
        self.layout.joined(centres.collect())
    }

    pub fn equals(&self, other: &Self) -> Result<bool> {
        if self.space() != other.space() || self.cutting() != other.cutting() || self.sizes != other.sizes {
            return Ok(false);
        }
        if self.layout.has_owners_of(&other.layout) {
            return Ok(!self.layout.holds_anywhere(self.parts != other.parts)?);
        }
        let hash = |grid: &Arc<Grid>| BuildHasherDefault::<DefaultHasher>::default().hash_one(grid.elements());
        Ok(self.layout.joined(self.parts.iter().map(hash).collect())?
            == self.layout.joined(other.parts.iter().map(hash).collect())?)
    }
}

impl fmt::Display for PatchedGrid {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let (space, count) = (self.space(), |count: usize| indicatif::HumanCount(count as u64));
        write!(formatter, "{}x{}v, degree {}, levels {:?}, ", space.dx(), space.dv(), space.degree(), space.caps())?;
        if !self.cutting().is_plain() {
            write!(formatter, "{}, ", self.cutting())?;
        }
        write!(formatter, "{} elements, {} DoFs", count(self.len()), count(self.dofs()))
    }
}

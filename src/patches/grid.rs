//! Holds a grid for each patch, and runs tasks on the patches.
//!
//! A rank holds only the grids of its own patches, but it knows the sizes of all. So it can tell the number of
//! elements, the finest levels and the balance of the load without asking the other ranks.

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

/// The fixed cost of a task on a patch, expressed as the number of coefficients that take as long to work on.
const WORK_PER_PATCH: usize = 2_000;

/// A grid on all patches. The [`Grid`] of one patch is called its *part*.
pub struct PatchedGrid {
    layout: Layout,
    /// The grids of this rank's patches.
    parts: Vec<Arc<Grid>>,
    /// The sizes of the grids of all patches, on whichever rank they are.
    sizes: Vec<PatchSize>,
}

/// What every rank knows about the grid of a patch.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
struct PatchSize {
    elements: usize,
    position_elements: usize,
    /// For each dimension, the cap less the finest level in use.
    unused_levels: [u8; Coordinate::COUNT],
}

impl PatchSize {
    fn of(grid: &Grid) -> Self {
        let mut unused_levels = [0; Coordinate::COUNT];
        for (dimension, axis) in grid.space().axes().iter().enumerate() {
            unused_levels[dimension] = (axis.cap - grid.links(dimension).finest_level) as u8;
        }
        Self { elements: grid.len(), position_elements: grid.position_elements().len(), unused_levels }
    }
}

/// Returns `task(index, item)` for each of the `items`, of which there is one for each of this rank's patches.
///
/// `work(index)` estimates the cost of a task. The tasks cannot reach the other ranks.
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
    /// Makes the grid whose parts are `build(patch, space)`, where `space` is that of the patch.
    pub fn build(layout: Layout, build: impl Fn(usize, Space) -> Result<Arc<Grid>> + Sync) -> Result<Arc<Self>> {
        let mut own_patches: Vec<_> = layout.own_patches().collect();
        let build_part = |_, patch: &mut usize| build(*patch, layout.space_of(*patch)?);
        let parts = run_tasks(&layout, Threads::Any, &mut own_patches, |_| WORK_PER_PATCH, build_part);
        let parts = layout.communicator().agree(parts)?;
        Self::new(layout, parts)
    }

    /// Joins the grids of this rank's patches, and learns the sizes of the others from their ranks.
    pub fn new(layout: Layout, parts: Vec<Arc<Grid>>) -> Result<Arc<Self>> {
        assert_eq!(parts.len(), layout.own_patches().len());
        let sizes = layout.joined(parts.iter().map(|grid| PatchSize::of(grid)).collect())?;
        Ok(Arc::new(Self { layout, parts, sizes }))
    }

    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    pub fn cutting(&self) -> &Arc<Cutting> {
        &self.layout.cutting
    }

    /// Returns the space of the whole box.
    pub fn space(&self) -> &Space {
        &self.layout.space
    }

    /// Returns the grid of a patch, which must be one of this rank's.
    pub fn part(&self, patch: usize) -> &Arc<Grid> {
        &self.parts[patch - self.layout.own_patches().start]
    }

    /// Returns the load of each patch, which is its number of elements.
    pub fn loads(&self) -> Vec<usize> {
        self.sizes.iter().map(|size| size.elements).collect()
    }

    /// Returns the ratio of the largest number of DoFs on any rank to the mean over the ranks.
    pub fn imbalance(&self) -> f64 {
        self.layout.imbalance(&self.loads())
    }

    /// Returns the number of elements in all patches.
    pub fn element_count(&self) -> usize {
        self.sizes.iter().map(|size| size.elements).sum()
    }

    /// Returns the number of DoFs in all patches.
    pub fn dofs(&self) -> usize {
        self.element_count() * self.space().block_size()
    }

    /// Returns the number of DoFs in this rank's patches.
    pub fn own_dofs(&self) -> usize {
        self.parts.iter().map(|grid| grid.dofs()).sum()
    }

    /// Returns the number of elements in the position grids of all patches.
    pub fn position_element_count(&self) -> usize {
        self.sizes.iter().map(|size| size.position_elements).sum()
    }

    /// Returns the finest level in use in each dimension, as a level of the whole box.
    ///
    /// It lies as far below the cap of the whole box as the most refined patch stays below its own cap.
    pub fn finest_levels(&self) -> Vec<usize> {
        let mut levels = self.space().caps();
        for (dimension, level) in levels.iter_mut().enumerate() {
            let unused_levels = self.sizes.iter().map(|size| size.unused_levels[dimension]).min().unwrap_or(0);
            *level -= usize::from(unused_levels);
        }
        levels
    }

    /// Returns whether each patch has all elements up to the finest levels that it uses.
    pub fn is_full(&self) -> Result<bool> {
        // The levels from 0 to l of one dimension have 2^l elements.
        let is_full = |grid: &Arc<Grid>| {
            let sum_of_levels: usize = grid.finest_levels().iter().sum();
            Some(grid.len()) == 1usize.checked_shl(sum_of_levels as u32)
        };
        let lacks_elements_here = !self.parts.iter().all(is_full);
        Ok(!self.layout.holds_anywhere(lacks_elements_here)?)
    }

    /// Returns `task(patch, item)` for each of this rank's patches. `items` must hold one item for each of them.
    ///
    /// It may fail on this rank alone, so the caller must agree on the outcome with the others.
    pub fn each_here<T: Send, R: Send>(
        &self,
        threads: Threads,
        items: &mut [T],
        task: impl Fn(usize, &mut T) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        let first_patch = self.layout.own_patches().start;
        let work = |index: usize| self.parts[index].work() + WORK_PER_PATCH;
        run_tasks(&self.layout, threads, items, work, |index, item| task(first_patch + index, item))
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
        let mut parts: Vec<_> = self.parts.iter().collect();
        self.each_with(threads, &mut parts, |patch, grid| task(patch, grid))
    }

    /// Returns `task(patch, grid)` for each of this rank's patches. The task must call no user's code.
    pub fn each<R: Send>(&self, task: impl Fn(usize, &Arc<Grid>) -> Result<R> + Sync) -> Result<Vec<R>> {
        self.each_on(Threads::Any, task)
    }

    /// Returns the centre of the support of each position element, patch by patch.
    pub fn position_centres(&self) -> Result<Vec<Vec<f64>>> {
        let mut centres = Vec::new();
        for grid in &self.parts {
            for &element in grid.position_elements().iter() {
                centres.push(grid.space().position_centre(element));
            }
        }
        self.layout.joined(centres)
    }

    /// Returns whether two grids have the same space, patches and elements, whichever ranks hold them.
    pub fn equals(&self, other: &Self) -> Result<bool> {
        if self.space() != other.space() || self.cutting() != other.cutting() || self.sizes != other.sizes {
            return Ok(false);
        }
        if self.layout.has_owners_of(&other.layout) {
            let differs_here = self.parts != other.parts;
            return Ok(!self.layout.holds_anywhere(differs_here)?);
        }

        // The two grids of a patch may be on different ranks, so the ranks compare hashes of their elements.
        let hash = |grid: &Arc<Grid>| BuildHasherDefault::<DefaultHasher>::default().hash_one(grid.elements());
        let own_hashes = self.layout.joined(self.parts.iter().map(hash).collect())?;
        let other_hashes = self.layout.joined(other.parts.iter().map(hash).collect())?;
        Ok(own_hashes == other_hashes)
    }
}

impl fmt::Display for PatchedGrid {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let space = self.space();
        let count = |count: usize| indicatif::HumanCount(count as u64);
        write!(formatter, "{}x{}v, degree {}, levels {:?}, ", space.dx(), space.dv(), space.degree(), space.caps())?;
        if !self.cutting().is_plain() {
            write!(formatter, "{}, ", self.cutting())?;
        }
        write!(formatter, "{} elements, {} DoFs", count(self.element_count()), count(self.dofs()))
    }
}

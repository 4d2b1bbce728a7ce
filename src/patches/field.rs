//! A function on a box that is cut into patches: one [`Field`] for each patch, which is called its *part*.

use std::sync::{Arc, OnceLock};

use anyhow::{Context, Result};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::cutting::Cutting;
use super::grid::PatchedGrid;
use super::layout::Layout;
use crate::field::Field;
use crate::grid::Space;
use crate::runtime::ranks::Communicator;
use crate::runtime::tasks::Threads;

/// A field on all patches. Clones share their coefficients until one of them is written.
#[derive(Clone)]
pub struct PatchedField {
    grid: Arc<PatchedGrid>,
    pub(super) contents: Arc<Contents>,
}

/// The parts of a field, and what has been worked out from them.
#[derive(Default)]
pub(super) struct Contents {
    /// The parts on this rank's patches.
    pub parts: Vec<Field>,
    pub moments: OnceLock<Vec<PatchedField>>,
    /// Copies of the parts on all patches, once a formula has had to look into those of other ranks.
    pub all_parts: OnceLock<Vec<Field>>,
}

impl PatchedField {
    /// Joins the parts on this rank's patches of `grid`.
    pub fn new(grid: Arc<PatchedGrid>, parts: Vec<Field>) -> Self {
        Self { grid, contents: Arc::new(Contents { parts, ..Contents::default() }) }
    }

    /// Joins the parts on this rank's patches of `layout`, on whatever grids they have.
    pub fn of_parts(layout: Layout, parts: Vec<Field>) -> Result<Self> {
        let grids = parts.iter().map(|part| part.grid().clone()).collect();
        Ok(Self::new(PatchedGrid::new(layout, grids)?, parts))
    }

    pub fn grid(&self) -> &Arc<PatchedGrid> {
        &self.grid
    }

    pub fn layout(&self) -> &Layout {
        self.grid.layout()
    }

    pub fn communicator(&self) -> &Communicator {
        self.layout().communicator()
    }

    pub fn cutting(&self) -> &Arc<Cutting> {
        self.grid.cutting()
    }

    pub fn space(&self) -> &Space {
        self.grid.space()
    }

    /// Returns the part on a patch, which must be one of this rank's.
    pub fn part(&self, patch: usize) -> &Field {
        &self.contents.parts[patch - self.layout().own_patches().start]
    }

    /// Takes the parts out. They can be written in place, unless a clone of this field shares them.
    pub fn into_parts(self) -> Vec<Field> {
        match Arc::try_unwrap(self.contents) {
            Ok(contents) => contents.parts,
            Err(shared) => shared.parts.clone(),
        }
    }

    /// Returns a field with other parts on the same grids.
    pub fn with_parts(&self, parts: Vec<Field>) -> Self {
        Self::new(self.grid.clone(), parts)
    }

    /// Returns the L2 projection onto a grid with the same space, patches and owners.
    pub fn on_grid(&self, grid: &Arc<PatchedGrid>) -> Result<Self> {
        Ok(Self::new(grid.clone(), self.each(|patch, part| part.clone().on_grid(grid.part(patch)))?))
    }

    /// Returns `task(patch, part)` for each of this rank's patches. The task must call no user's code.
    pub fn each<R: Send>(&self, task: impl Fn(usize, &Field) -> Result<R> + Sync) -> Result<Vec<R>> {
        self.each_on(Threads::Any, task)
    }

    /// Returns `task(patch, part)` for each of this rank's patches, computed on the given threads.
    pub fn each_on<R: Send>(
        &self,
        threads: Threads,
        task: impl Fn(usize, &Field) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        self.grid.each_on(threads, |patch, _| task(patch, self.part(patch)))
    }

    /// Returns `task(patch, part)` for the patches of all ranks, in their order. The task must call no user's code.
    pub fn gathered<R: Send + Serialize + DeserializeOwned>(
        &self,
        task: impl Fn(usize, &Field) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        self.gathered_on(Threads::Any, task)
    }

    /// Returns `task(patch, part)` for the patches of all ranks, in their order, computed on the given threads.
    pub fn gathered_on<R: Send + Serialize + DeserializeOwned>(
        &self,
        threads: Threads,
        task: impl Fn(usize, &Field) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        // A rank that is interpreting a formula cannot ask the others, and uses its own copies of their parts.
        if self.communicator().is_working_alone()
            && let Some(parts) = self.contents.all_parts.get()
        {
            return parts.iter().enumerate().map(|(patch, part)| task(patch, part)).collect();
        }
        self.layout().joined(self.each_on(threads, task)?)
    }

    /// Sums `term(patch, part)` over all patches, in their order.
    pub fn sum(&self, term: impl Fn(usize, &Field) -> Result<f64> + Sync) -> Result<f64> {
        Ok(self.gathered(term)?.into_iter().sum())
    }

    /// Returns the field whose parts are `task(patch, part)`. These must be on the grids of the present parts.
    pub fn mapped(&self, task: impl Fn(usize, &Field) -> Result<Field> + Sync) -> Result<Self> {
        Ok(self.with_parts(self.each(task)?))
    }

    /// Returns the field whose parts are `task(patch, part)`. These may be on any grids in the patches of `space`.
    pub fn mapped_into(&self, space: Space, task: impl Fn(usize, &Field) -> Result<Field> + Sync) -> Result<Self> {
        Self::of_parts(self.layout().with_space(space), self.each(task)?)
    }

    /// Replaces each part by `change(patch, part)`, which keeps its grid and may write it in place.
    pub fn changed(self, threads: Threads, change: impl Fn(usize, Field) -> Result<Field> + Sync) -> Result<Self> {
        let grid = self.grid.clone();
        let mut parts: Vec<_> = self.into_parts().into_iter().map(Some).collect();
        let changed = grid
            .each_with(threads, &mut parts, |patch, part| change(patch, part.take().context("a patch is used up")?))?;
        Ok(Self::new(grid, changed))
    }
}

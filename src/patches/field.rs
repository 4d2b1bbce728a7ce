//! A field for each patch.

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

/// Clones share their coefficients until one is written.
#[derive(Clone)]
pub struct PatchedField {
    grid: Arc<PatchedGrid>,
    pub(super) contents: Arc<Contents>,
    pub time: f64,
    pub steps: u64,
}

#[derive(Default)]
pub(super) struct Contents {
    /// Of this rank's patches. They get the time and the steps as they are handed out.
    pub parts: Vec<Field>,
    pub moments: OnceLock<Vec<PatchedField>>,
    /// Copies of all patches, once a formula has had to look into those of other ranks.
    pub all_parts: OnceLock<Vec<Field>>,
}

impl PatchedField {
    /// A field at time 0, from the parts on the grid's own patches.
    pub fn new(grid: Arc<PatchedGrid>, parts: Vec<Field>) -> Self {
        Self { grid, contents: Arc::new(Contents { parts, ..Contents::default() }), time: 0.0, steps: 0 }
    }

    /// The same on the grids that the parts have.
    pub fn of_parts(layout: Layout, parts: Vec<Field>) -> Result<Self> {
        Ok(Self::new(PatchedGrid::new(layout, parts.iter().map(|part| part.grid().clone()).collect())?, parts))
    }

    /// With the time and the steps of another field.
    pub fn at_moment_of(self, other: &Self) -> Self {
        Self { time: other.time, steps: other.steps, ..self }
    }

    /// The same function at a later time.
    pub fn delayed(&self, delay: f64) -> Self {
        Self { time: self.time + delay, ..self.clone() }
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

    fn stamped(&self, mut part: Field) -> Field {
        (part.time, part.steps) = (self.time, self.steps);
        part
    }

    /// One of this rank's patches.
    pub fn part(&self, patch: usize) -> Field {
        self.stamped(self.contents.parts[patch - self.layout().own().start].clone())
    }

    /// Takes the parts out, unshared if this field was. It leaves a shell, which only [`Self::refilled`] may use.
    pub fn take_parts(&mut self) -> Vec<Field> {
        let contents = Arc::try_unwrap(std::mem::take(&mut self.contents));
        let parts = contents.map_or_else(|shared| shared.parts.clone(), |own| own.parts);
        parts.into_iter().map(|part| self.stamped(part)).collect()
    }

    /// With other parts on the same grids.
    pub fn refilled(&self, parts: Vec<Field>) -> Self {
        Self::new(self.grid.clone(), parts).at_moment_of(self)
    }

    /// `task(patch, part)` for this rank's patches.
    pub fn each<R: Send>(&self, task: impl Fn(usize, &Field) -> Result<R> + Sync) -> Result<Vec<R>> {
        self.grid.each(|patch, _| task(patch, &self.part(patch)))
    }

    /// The same for all patches, in their order.
    pub fn gathered<R: Send + Serialize + DeserializeOwned>(
        &self,
        task: impl Fn(usize, &Field) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        // A formula that one rank interprets can ask only its own copies.
        if let Some(parts) = self.contents.all_parts.get().filter(|_| self.communicator().is_working_alone()) {
            return parts.iter().enumerate().map(|(patch, part)| task(patch, &self.stamped(part.clone()))).collect();
        }
        self.layout().joined(self.each(task)?)
    }

    pub fn sum(&self, term: impl Fn(usize, &Field) -> Result<f64> + Sync) -> Result<f64> {
        Ok(self.gathered(term)?.into_iter().sum())
    }

    /// The field of what `task` makes of each part, on the same grid.
    pub fn mapped(&self, task: impl Fn(usize, &Field) -> Result<Field> + Sync) -> Result<Self> {
        Ok(self.refilled(self.each(task)?))
    }

    /// The same on any grids in the patches of `space`.
    pub fn mapped_into(&self, space: Space, task: impl Fn(usize, &Field) -> Result<Field> + Sync) -> Result<Self> {
        Ok(Self::of_parts(self.layout().with_space(space), self.each(task)?)?.at_moment_of(self))
    }

    /// Lets `change` use up each part, with what `prepare` has made of it. Only that may call a user's code.
    pub fn changed<Plan>(
        mut self,
        prepare: impl Fn(usize, &Field) -> Result<Plan> + Sync,
        change: impl Fn(Field, Plan) -> Result<Field> + Sync,
    ) -> Result<Self> {
        let mut parts: Vec<_> = self.take_parts().into_iter().map(Some).collect();
        let outcomes = self.grid.each_here(&mut parts, |patch, part| {
            let plan = part.as_ref().map(|part| prepare(patch, part)).transpose()?;
            Ok(part.take().zip(plan).context("a patch is used up").and_then(|(part, plan)| change(part, plan)))
        });
        Ok(self.refilled(self.communicator().agree(outcomes.and_then(|outcomes| outcomes.into_iter().collect()))?))
    }
}

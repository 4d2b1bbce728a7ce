//! Defines what a term of ∂f/∂t must be able to do.

use std::any::Any;
use std::sync::Arc;

use anyhow::Result;

use super::implicit::ImplicitTerm;
use super::neighbours::NeighbourValues;
use super::rates::{Damping, Rates};
use super::relaxation::Relaxation;
use crate::field::{Field, Target};
use crate::finding::Finding;
use crate::formula;
use crate::grid::Space;
use crate::patches::{Layout, PatchedField};
use crate::runtime::tasks::Threads;
use crate::state::State;
use crate::survey::{Datum, PatchFace};

/// One term of ∂f/∂t, such as the advection or a force.
///
/// A term must give its name, what it adds and how fast it is. The other methods have defaults that suit a term with
/// no formulas, no implicit solve and nothing to check. In a run on several ranks, all of them call each method.
pub trait Term: Any + Send + Sync {
    /// Returns the name by which messages call the term.
    fn name(&self) -> &'static str;

    /// Does the work that takes the whole field, and returns what then adds the term in each patch.
    ///
    /// This is called once in each stage of a step.
    fn prepare(&self, operand: Operand) -> Result<Box<dyn Contribution + '_>>;

    /// Returns how fast the term changes the field, in each of this rank's patches. The safe step follows from that.
    fn rates(&self, operand: Operand) -> Result<Vec<Rates>>;

    /// Returns how fast the term damps a change of the field at each position node of a patch, if it does.
    ///
    /// This only steers the preconditioner of the implicit solvers. They are right without it, but may be slow.
    fn damping(&self, _patch: Patch) -> Result<Option<Damping>> {
        Ok(None)
    }

    /// Returns the user's formulas that drive the term in this space. It must list all that it evaluates.
    ///
    /// The engine makes the grid and the step follow them, or warns that they do not.
    fn data(&self, _space: &Space) -> Vec<Datum> {
        Vec::new()
    }

    /// Returns the faces on which one of the [data](Self::data) acts, or `None` if it acts throughout the gas.
    fn faces_of(&self, _datum: &Datum, _layout: &Layout) -> Result<Option<Vec<PatchFace>>> {
        Ok(None)
    }

    /// Returns whether the term's [rates](Self::rates) change with the time, so that a safe step must look ahead.
    fn varies_in_time(&self, _operand: Operand) -> Result<bool> {
        Ok(false)
    }

    /// Returns whether a step of this length is short enough for a term that [varies in time](Self::varies_in_time).
    ///
    /// The step follows the term's data anyway. This is for a term that asks for more.
    fn is_followed_by_step(&self, _operand: Operand, _dt: f64) -> Result<bool> {
        Ok(true)
    }

    /// Returns the term as one that can be solved implicitly, if it can.
    fn implicit(self: Arc<Self>) -> Option<Arc<dyn ImplicitTerm>> {
        None
    }

    /// Fails if the term makes no sense in one operator with `other`.
    fn check_sum_with(&self, _other: &dyn Term) -> Result<()> {
        Ok(())
    }

    /// Looks for signs that the term is spoiling the solution. This is called every few steps.
    fn check_solution(&self, _operand: Operand) -> Result<Vec<Finding>> {
        Ok(Vec::new())
    }

    /// Returns whether the term treats the field as a gas, whose Maxwellian the velocity box must hold.
    fn involves_gas(&self, space: &Space) -> Result<bool> {
        let mut involves_gas = false;
        for datum in self.data(space) {
            let dependencies = datum.formula.formula(space)?.dependencies();
            involves_gas |=
                !datum.is_discretised || dependencies.is_none_or(|on| on.has_maxwellian() || on.on_temperature());
        }
        Ok(involves_gas)
    }

    /// Builds the term's formulas, and returns the threads on which they can be evaluated.
    fn threads(&self, space: &Space) -> Result<Threads> {
        let formulas: Vec<_> = self.data(space).into_iter().map(|datum| datum.formula).collect();
        Ok(formula::threads_for(&formula::build_all(&formulas, space)?))
    }
}

/// The field that a term acts on, within its state.
#[derive(Clone, Copy)]
pub struct Operand<'a> {
    pub state: &'a State,
    /// The place of the field among those of the state.
    pub index: usize,
}

/// One patch of an [`Operand`].
#[derive(Clone, Copy)]
pub struct Patch<'a> {
    /// The number of the patch among those of all ranks.
    pub index: usize,
    /// The field's part on this patch.
    pub f: &'a Field,
    pub time: f64,
}

impl<'a> Operand<'a> {
    /// Returns an operand for each field of a state.
    pub fn all(state: &'a State) -> impl Iterator<Item = Self> {
        (0..state.fields().len()).map(move |index| Self { state, index })
    }

    /// Returns the operand for the first field of a state.
    pub fn first(state: &'a State) -> Self {
        Self { state, index: 0 }
    }

    pub fn field(self) -> &'a PatchedField {
        &self.state.fields()[self.index]
    }

    pub fn space(self) -> &'a Space {
        self.field().space()
    }

    pub fn time(self) -> f64 {
        self.state.time
    }

    /// Returns `task(patch)` for each of this rank's patches.
    ///
    /// A task that evaluates a term's formulas must be given that term's [`threads`](Term::threads).
    pub fn each_patch<R: Send>(self, threads: Threads, task: impl Fn(Patch) -> Result<R> + Sync) -> Result<Vec<R>> {
        let time = self.time();
        self.field().each_on(threads, |index, f| task(Patch { index, f, time }))
    }

    /// Returns a copy of `value` for each of this rank's patches.
    pub fn in_each_patch<T: Clone>(self, value: T) -> Vec<T> {
        vec![value; self.field().layout().own_patches().len()]
    }
}

/// A term that has been prepared for one field at one time. Several threads use it at once, each for another patch.
pub trait Contribution: Sync {
    /// Adds factor · the term to the coefficients of one patch.
    ///
    /// Each write must go through `target.next()`, since the first of them also stores the stage's other summands.
    fn add_to(&self, patch: Patch, factor: f64, target: &mut Target) -> Result<()>;

    /// Returns the part of factor · the term that has the form w·(g − f), which `add_to` must then leave out.
    ///
    /// That part is added with one pass over the memory less.
    fn relaxation(&self, _patch: Patch, _factor: f64) -> Result<Option<Relaxation>> {
        Ok(None)
    }

    /// Hands over what flows from each patch into its neighbours, which `add_to` must then leave out.
    fn take_neighbour_values(&mut self) -> Option<NeighbourValues> {
        None
    }

    /// Does what is left once all patches are done, such as to report on the whole field.
    fn finish(self: Box<Self>) -> Result<()> {
        Ok(())
    }
}

//! Defines what is stepped: one field or several, at a time.
//!
//! A field knows nothing of the time. Steppers, rules, the search for a steady state and the files all work on a
//! [`State`], and treat its fields as one vector.

mod history;

use anyhow::{Result, ensure};

use crate::patches::PatchedField;
use crate::runtime::weighted::Weighted;
use crate::survey::Drivers;
pub use history::{CheckedStep, History, Weakness};

/// The unknowns of a run at one time. Clones share their coefficients until one of them is written.
#[derive(Clone)]
pub struct State {
    pub time: f64,
    /// The number of steps that have led to this state.
    pub steps: u64,
    pub history: History,
    /// What is known about the data of the latest steps.
    pub drivers: Drivers,
    /// There is always at least one field.
    fields: Vec<PatchedField>,
}

impl From<PatchedField> for State {
    fn from(field: PatchedField) -> Self {
        Self::new(vec![field])
    }
}

impl State {
    /// Returns the state at time 0 that has these fields, of which there must be at least one.
    pub fn new(fields: Vec<PatchedField>) -> Self {
        assert!(!fields.is_empty(), "a state needs a field");
        Self { time: 0.0, steps: 0, history: History::default(), drivers: Drivers::default(), fields }
    }

    pub fn fields(&self) -> &[PatchedField] {
        &self.fields
    }

    /// Returns the first field, which is the only one of a gas with one species.
    pub fn field(&self) -> &PatchedField {
        &self.fields[0]
    }

    /// Runs a task that works on the drivers, and needs the fields to do so.
    pub fn with_drivers<R>(&mut self, task: impl FnOnce(&mut Drivers, &[PatchedField]) -> R) -> R {
        task(&mut self.drivers, &self.fields)
    }

    /// Returns the state on grids with the elements that its data need, or `None` if its own have enough of them.
    pub fn refined_for_data(&mut self) -> Result<Option<Self>> {
        let mut grids = Vec::new();
        for (index, field) in self.fields.iter().enumerate() {
            grids.push(self.drivers.refined(index, field.grid(), field)?);
        }
        if grids.iter().all(Option::is_none) {
            return Ok(None);
        }
        let refined = self.clone().map_fields(|index, field| match &grids[index] {
            Some(grid) => field.on_grid(grid)?.balanced(),
            None => Ok(field),
        });
        refined.map(Some)
    }

    pub fn into_fields(self) -> Vec<PatchedField> {
        self.fields
    }

    /// Returns a state with this one's time, steps and history, whose only field is `field`.
    pub fn with_field(&self, field: PatchedField) -> Self {
        Self { history: self.history.clone(), drivers: Drivers::default(), fields: vec![field], ..*self }
    }

    /// Replaces each field by `change(index, field)`, and keeps the time, the steps and the history.
    pub fn map_fields(self, mut change: impl FnMut(usize, PatchedField) -> Result<PatchedField>) -> Result<Self> {
        let fields = self.fields.into_iter().enumerate().map(|(index, field)| change(index, field));
        Ok(Self { fields: fields.collect::<Result<_>>()?, ..self })
    }

    /// Returns the same fields at another time.
    pub fn at_time(self, time: f64) -> Self {
        Self { time, ..self }
    }

    /// Returns the same fields at a later time.
    pub fn delayed(&self, delay: f64) -> Self {
        Self { time: self.time + delay, ..self.clone() }
    }

    /// Counts the elements of all fields.
    pub fn elements(&self) -> usize {
        self.fields.iter().map(|field| field.grid().element_count()).sum()
    }

    /// Counts the coefficients of all fields.
    pub fn dofs(&self) -> usize {
        self.fields.iter().map(|field| field.grid().dofs()).sum()
    }

    /// Sums `term(field)` over the fields.
    pub fn sum(&self, term: impl FnMut(&PatchedField) -> Result<f64>) -> Result<f64> {
        self.fields.iter().map(term).sum()
    }

    /// Returns the L2 norm of all fields together.
    pub fn norm(&self) -> Result<f64> {
        self.sum(PatchedField::squared_norm).map(f64::sqrt)
    }

    /// Returns the L2 product with a state whose fields are on the same grids.
    pub fn dot(&self, other: &Self) -> Result<f64> {
        self.fields.iter().zip(&other.fields).map(|(own, other)| own.dot(other)).sum()
    }

    pub fn scaled(self, factor: f64) -> Result<Self> {
        self.map_fields(|_, field| field.scaled(factor))
    }

    /// Returns self + factor · other on the union of the grids, with this state's time, steps and history.
    pub fn plus(self, factor: f64, other: Self) -> Result<Self> {
        ensure!(self.fields.len() == other.fields.len(), "the states have different numbers of fields");
        let sums = self.fields.into_iter().zip(other.fields).map(|(own, other)| own.plus(factor, other));
        Ok(Self { fields: sums.collect::<Result<_>>()?, ..self })
    }

    /// Returns Σ weight · state, for states on this one's grids, with this one's time, steps and history.
    pub fn combination(&self, terms: &[Weighted<&Self>]) -> Result<Self> {
        self.clone().map_fields(|index, field| {
            let terms: Vec<_> = terms.iter().map(|term| term.map(|state| &state.fields[index])).collect();
            field.combination(&terms)
        })
    }
}

//! Decides when the search for a steady state adapts its grid.
//!
//! Each change of the grid throws away the history that speeds the search up, so the grid is adapted often only while
//! it changes much. Elements are removed only a limited number of times. After that the grid can only grow, and so it
//! must come to rest.

use anyhow::Result;

use crate::adapt::Rule;
use crate::state::State;

/// The grid counts as changing while adapting alters its size by more than this share.
const NOTABLE_CHANGE: f64 = 0.01;
/// Otherwise it is adapted when the residual has fallen by this factor since the last time...
const RESIDUAL_FALL: f64 = 10.0;
/// ...or after this many steps.
const LONGEST_INTERVAL: u64 = 2_000;
/// Removing elements is worth a change of the grid only if it leaves less than this share of them.
const WORTHWHILE_SHRINKING: f64 = 0.9;

pub(super) struct Regridding<'a> {
    rule: &'a Rule,
    removals_left: usize,
    is_changing: bool,
    /// The residual at which the grid was last adapted.
    last_residual: f64,
    /// The number of steps after which the grid was last adapted.
    last_steps: u64,
}

impl<'a> Regridding<'a> {
    pub fn new(rule: &'a Rule, start: &State) -> Self {
        let removals_left = Rule::rounds_with_removal(start.field().space());
        Self { rule, removals_left, is_changing: true, last_residual: 0.0, last_steps: 0 }
    }

    pub fn is_changing(&self) -> bool {
        self.is_changing
    }

    pub fn is_due(&self, residual: f64, steps: u64) -> bool {
        self.is_changing || residual < self.last_residual / RESIDUAL_FALL || steps >= self.last_steps + LONGEST_INTERVAL
    }

    /// Returns the state on an adapted grid, or `None` if that has as many elements as the present one.
    pub fn adapt(&mut self, state: &State, residual: f64, steps: u64) -> Result<Option<State>> {
        let adapted = match self.shrunk(state)? {
            Some(shrunk) => shrunk,
            None => self.rule.grow(state)?,
        };
        let growth = adapted.elements() as f64 / state.elements() as f64;
        self.is_changing = (growth - 1.0).abs() > NOTABLE_CHANGE;
        self.last_residual = residual;
        self.last_steps = steps;
        Ok((adapted.elements() != state.elements()).then_some(adapted))
    }

    /// Returns the state on a grid from which elements have been removed, if that is still allowed and worth it.
    fn shrunk(&mut self, state: &State) -> Result<Option<State>> {
        if self.removals_left == 0 {
            return Ok(None);
        }
        let adapted = self.rule.adapt(state)?;
        if adapted.elements() as f64 >= WORTHWHILE_SHRINKING * state.elements() as f64 {
            return Ok(None);
        }
        self.removals_left -= 1;
        Ok(Some(adapted))
    }
}

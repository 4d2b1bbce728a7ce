//! Projects initial conditions, and finds the grids that suit them.
//!
//! With a rule, the initial condition is projected, the grid is adapted, and that is repeated until the grid no longer
//! changes. Each round projects anew, so the new elements get their true coefficients and not zeros.

use std::cell::Cell;
use std::sync::Arc;

use anyhow::Result;

use super::oversample::Oversampler;
use super::rule::{OnUnphysicalNode, Removal, Rule};
use crate::field::Field;
use crate::formula::{Deferred, Formula, Kind};
use crate::grid::Grid;
use crate::interpolation::{Discretiser, Setting};
use crate::patches::{Layout, PatchCache, PatchedField, PatchedGrid};
use crate::runtime::memory;
use crate::runtime::timings::{self, Phase};
use crate::state::State;

/// Returns the L2 projection of a state onto a grid, with the state's time, steps and history.
pub fn project_state(grid: &Arc<PatchedGrid>, rule: Option<&Rule>, state: &State) -> Result<State> {
    let projected = state
        .clone()
        .map_fields(|_, field| on_adapted_grid(grid, rule, state.time, |grid| field.projected(grid)?.balanced()))?;
    checked(projected, rule)
}

/// Returns a formula as a state at time 0.
///
/// With `extra_levels`, the formula is interpolated on position levels that are so much higher, and that is projected.
pub fn project_formula(
    grid: &Arc<PatchedGrid>,
    rule: Option<&Rule>,
    formula: &dyn Deferred,
    extra_levels: usize,
) -> Result<State> {
    let initial = InitialCondition { formula: formula.formula(grid.space())?, discretisers: PatchCache::default() };
    grid.each_on(initial.formula.threads(), |_, part| Oversampler::fine_space(part.space(), extra_levels).map(drop))?;

    // Plain interpolation finds most of the grid, at a small part of the cost of oversampling.
    let first_signal = Cell::new(None);
    let mut field = on_adapted_grid(grid, rule, 0.0, |grid| {
        let field = initial.discretised(grid)?.balanced()?;
        // A loose rule may remove the whole signal, so the checks are told what there was at first.
        if rule.is_some() && first_signal.get().is_none() {
            first_signal.set(Some(field.signal()? / field.norm()?.max(f64::MIN_POSITIVE)));
        }
        Ok(field)
    })?;
    initial.open(field.layout())?;
    if extra_levels > 0 {
        field = initial.oversampled(field, rule, extra_levels)?;
    }
    let mut state = checked(field.into(), rule)?;
    state.history.weakness.peak_signal = first_signal.get().unwrap_or(0.0);

    state.field().grid().each_on(initial.formula.threads(), |patch, grid| {
        initial.with_discretiser(patch, grid, |discretiser| {
            for warning in discretiser.warnings(&Setting::initial(grid), || true) {
                formula.warn(warning);
            }
            Ok(())
        })
    })?;
    state.map_fields(|_, field| field.balanced())
}

/// A formula that is discretised on one grid after another.
struct InitialCondition {
    formula: Arc<Formula>,
    discretisers: PatchCache<Discretiser>,
}

/// What oversampling keeps of one patch from round to round.
struct OversampledPatch {
    oversampler: Oversampler,
    /// The last result, which serves for every grid that lies within its own.
    last: Option<Field>,
}

impl InitialCondition {
    fn open(&self, layout: &Layout) -> Result<()> {
        self.discretisers.open(layout, || Ok(()))
    }

    fn with_discretiser<R>(
        &self,
        patch: usize,
        grid: &Grid,
        task: impl FnOnce(&mut Discretiser) -> Result<R>,
    ) -> Result<R> {
        self.discretisers.with(patch, || Ok(Discretiser::new(self.formula.clone(), grid.space(), None)), task)
    }

    fn discretised(&self, grid: &Arc<PatchedGrid>) -> Result<PatchedField> {
        self.open(grid.layout())?;
        let parts = grid.each_on(self.formula.threads(), |patch, grid| {
            self.with_discretiser(patch, grid, |discretiser| discretiser.field(&Setting::initial(grid)))
        })?;
        Ok(PatchedField::new(grid.clone(), parts))
    }

    /// Oversamples the formula, starting from the grid of `plain`, which is its plain discretisation.
    fn oversampled(&self, plain: PatchedField, rule: Option<&Rule>, extra_levels: usize) -> Result<PatchedField> {
        let squared_norms = plain.gathered(|_, part| Ok(part.squared_norm()))?;
        let total: f64 = squared_norms.iter().sum();
        let start = plain.grid().clone();
        let for_oversampling = rule.map(|rule| rule.for_field(&plain)).transpose()?;
        drop(plain);

        let kept = PatchCache::default();
        let in_patch = |patch: usize, grid: &Arc<Grid>| {
            self.with_discretiser(patch, grid, |discretiser| {
                // Separable terms are projected exactly, and gain nothing from finer levels.
                if discretiser.kind() == Kind::Separable {
                    return discretiser.field(&Setting::initial(grid));
                }
                let new = || {
                    let oversampler = Oversampler::new(discretiser, grid.space(), extra_levels)?;
                    Ok(OversampledPatch { oversampler, last: None })
                };
                let norm_elsewhere = (total - squared_norms[patch]).sqrt();
                kept.with(patch, new, |kept| kept.field(grid, for_oversampling.as_ref(), norm_elsewhere))
            })
        };
        // The patches stay on their ranks, since the result depends on what they keep from round to round.
        on_adapted_grid(&start, rule, 0.0, |grid| {
            Ok(PatchedField::new(grid.clone(), grid.each_on(self.formula.threads(), in_patch)?))
        })
    }
}

impl OversampledPatch {
    fn field(&mut self, grid: &Arc<Grid>, rule: Option<&Rule>, norm_elsewhere: f64) -> Result<Field> {
        let holds_grid = |last: &Field| grid.elements().iter().all(|&element| last.grid().find(element).is_some());
        let field = match self.last.take().filter(holds_grid) {
            Some(last) => last,
            None => self.oversampler.project(grid, rule, norm_elsewhere)?,
        };
        self.last.insert(field).clone().on_grid(grid)
    }
}

/// Fails if the rule could not adapt the state, although it has put up with unphysical nodes while building its grid.
fn checked(mut state: State, rule: Option<&Rule>) -> Result<State> {
    if let Some(rule) = rule {
        for field in state.fields() {
            rule.check(field, state.time)?;
        }
        state.history.note_adaptation();
    } else {
        state.history.note_chosen_grid();
    }
    Ok(state)
}

/// Returns what `project` makes on `grid`, or with a rule on the grid that adapting again and again leads to.
fn on_adapted_grid(
    grid: &Arc<PatchedGrid>,
    rule: Option<&Rule>,
    time: f64,
    project: impl Fn(&Arc<PatchedGrid>) -> Result<PatchedField>,
) -> Result<PatchedField> {
    let mut field = project(grid)?;
    let Some(rule) = rule else { return Ok(field) };
    let _timer = timings::enter(Phase::Adapting);

    // Adding and removing elements could alternate for ever. A grid that can only grow must come to rest.
    let rounds_with_removal = Rule::rounds_with_removal(grid.space());
    for round in 0.. {
        let removal = if round < rounds_with_removal { Removal::Allowed } else { Removal::Forbidden };
        let grids = rule.each_refinement(&field, time, OnUnphysicalNode::Mark, removal, |part, refinement| {
            Ok(refinement.map_or_else(|| part.grid().clone(), |refinement| refinement.grid))
        })?;
        let next = PatchedGrid::new(field.layout().clone(), grids)?;
        if next.equals(field.grid())? {
            break;
        }
        drop(field);
        field = project(&next)?;
    }
    // The arrays of the earlier rounds have sizes that will not come again.
    memory::release_spares();
    Ok(field)
}

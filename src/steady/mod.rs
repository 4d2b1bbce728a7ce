//! Steady states: marching in rounds, whose results are mixed.

mod anderson;

use anyhow::{Result, bail, ensure};

use crate::adapt::Rule;
use crate::fault::Fault;
use crate::interpolation::PositionNodes;
use crate::patches::PatchedField;
use crate::stepper::Stepper;
use anderson::Anderson;

const ROUND: u64 = 100;
/// The steps between adapting while the grid changes much.
const SHORT_ROUND: u64 = 10;
/// Without a `max_time`.
const MAX_STEPS: u64 = 1_000_000;
/// A mixed state is given up if it leads to a residual that is so many times the last.
const SETBACK: f64 = 1e3;

pub struct Goal<'a> {
    /// For ‖∂f/∂t‖ / ‖f‖.
    pub tolerance: f64,
    /// Counted from the start.
    pub max_time: Option<f64>,
    pub rule: Option<&'a Rule>,
    pub accelerates: bool,
}

pub struct Settled {
    pub field: PatchedField,
    pub steps: u64,
    pub residual: f64,
}

/// When to adapt, and whether to remove elements. That is done only a few times, so that the grid must settle.
struct Adapter<'a> {
    rule: &'a Rule,
    removals_left: usize,
    is_changing: bool,
    /// The residual and the steps at the last time.
    last: (f64, u64),
}

impl Adapter<'_> {
    /// The field on a new grid, if one is due and it differs.
    fn adapt(&mut self, Settled { field, steps, residual }: &Settled, is_steady: bool) -> Result<Option<PatchedField>> {
        if !(self.is_changing || is_steady || *residual < self.last.0 / 10.0 || *steps >= self.last.1 + 20 * ROUND) {
            return Ok(None);
        }
        let size = |field: &PatchedField| field.grid().len() as f64;
        let pruned = (self.removals_left > 0).then(|| self.rule.adapt(field)).transpose()?;
        let pruned = pruned.filter(|pruned| size(pruned) < 0.9 * size(field)).inspect(|_| self.removals_left -= 1);
        let adapted = pruned.map_or_else(|| self.rule.grow(field), Ok)?;
        (self.is_changing, self.last) = ((size(&adapted) / size(field) - 1.0).abs() > 0.01, (*residual, *steps));
        Ok(Some(adapted).filter(|adapted| size(adapted) != size(field)))
    }
}

fn unphysical_nodes(field: &PatchedField) -> Result<f64> {
    field.sum(|_, part| Ok(PositionNodes::with_fluid(part, Some(Default::default()))?.unphysical(None)?.len() as f64))
}

/// `step(field, dt, residual)` takes one step of the stepper.
pub fn settle(
    start: &PatchedField,
    stepper: &Stepper,
    goal: &Goal,
    mut step: impl FnMut(&PatchedField, f64, f64) -> Result<PatchedField>,
) -> Result<Settled> {
    let (tolerance, max_time) = (goal.tolerance, start.time + goal.max_time.unwrap_or(f64::INFINITY));
    ensure!(tolerance > 0.0 && tolerance.is_finite(), "the `tolerance` must be positive and finite, not {tolerance}");
    ensure!(max_time > start.time, "`max_time` must be positive, not {}", max_time - start.time);
    let removals_left = 2 * start.space().caps().iter().sum::<usize>();
    let mut adapter = goal.rule.map(|rule| Adapter { rule, removals_left, is_changing: true, last: (0.0, 0) });
    let mut state = Settled { field: start.clone(), steps: 0, residual: f64::INFINITY };
    let (mut anderson, mut mixed, mut dt) = (Anderson::default(), None, f64::INFINITY);
    loop {
        // Rounds can be mixed only if their steps are the same, so a step that varies gets a margin.
        let safe = stepper.limit(&state.field)?.finite(state.field.time)?;
        if !(dt..1.5 * dt).contains(&safe) {
            dt = if safe < dt && safe > 0.8 * dt { 0.95 * safe } else { safe };
            anderson = Anderson::default();
        }
        ensure!(
            tolerance * dt > f64::EPSILON / 4.0,
            "the `tolerance` {tolerance:e} is below rounding, which is about {:.0e} with this step",
            f64::EPSILON / dt
        );
        let is_short = adapter.as_ref().is_some_and(|adapter| adapter.is_changing);
        let (is_mixed, first) = (mixed.is_some(), mixed.take().unwrap_or_else(|| state.field.clone()));
        let count = (if is_short { SHORT_ROUND } else { ROUND }).min(((max_time - first.time) / dt).ceil() as u64);
        let mut march = || -> Result<(PatchedField, f64)> {
            let (mut before, mut field) = (None, first.clone());
            for _ in 0..count.max(1) {
                drop(before);
                state.steps += 1;
                let next = step(&field, dt, state.residual)?;
                before = Some(std::mem::replace(&mut field, next));
            }
            let change = before.map_or(Ok(0.0), |before| before.plus(-1.0, field.clone())?.norm())?;
            let residual = if change == 0.0 { 0.0 } else { change / (dt * field.norm()?) };
            Ok((field, residual))
        };
        let is_breakdown = |error: &anyhow::Error| Fault::breakdown_of(error).is_some();
        let round = march();
        if is_mixed && round.as_ref().map_or_else(is_breakdown, |(_, residual)| *residual > SETBACK * state.residual) {
            anderson = Anderson::default();
            continue;
        }
        (state.field, state.residual) = round?;

        let is_steady = state.residual < tolerance;
        let adapted = adapter.as_mut().map(|adapter| adapter.adapt(&state, is_steady)).transpose()?.flatten();
        if is_steady && adapted.is_none() {
            return Ok(state);
        }
        if state.field.time >= max_time || (goal.max_time.is_none() && state.steps >= MAX_STEPS) {
            let Settled { field, steps, residual } = state;
            let shortfall = if is_steady {
                "but the grid still changes".to_owned()
            } else {
                format!("and the tolerance {tolerance:e}")
            };
            bail!(Fault::NotSteady.error(format!(
                "no steady state by t = {:.6}, after {steps} steps: the residual is {residual:.3e}, {shortfall}",
                field.time
            )));
        }
        if let Some(field) = adapted {
            (state.field, anderson) = (field, Anderson::default());
        } else if goal.accelerates && !is_short {
            mixed = anderson.mix(first, &state.field)?;
            if let Some(field) = &mixed
                && !(field.norm()?.is_finite() && unphysical_nodes(field)? <= unphysical_nodes(&state.field)?)
            {
                mixed = None;
            }
        }
    }
}

//! Chooses the length of a step. Every automatic choice is made here, by asking the explicit terms.
//!
//! A step starts from the safe limit that the terms' rates give. It is shortened to land on the end time, and then
//! until it follows the data that vary in time. A grid that is being adapted is first refined where the data need it.
//! If the step then turns out to have outrun the grid, it is taken again.

use anyhow::{Result, ensure};

use super::by_error::implicit_step_towards;
use super::limit::Limit;
use super::stages::Stepper;
use crate::fault::Fault;
use crate::field::Field;
use crate::grid::Grid;
use crate::grid::element::level;
use crate::operator::Operator;
use crate::operator::term::Operand;
use crate::state::State;
use crate::survey::{GridChoice, Span, shortest_step};

/// A term that varies in time may be stronger later in the step, so it is also asked at these shares of the step.
const LOOK_AHEAD: [f64; 2] = [0.5, 1.0];

/// A step is halved at most this often to follow a term in time, since no step follows a jump.
const MAX_HALVINGS: u32 = 12;

/// The rates may grow by this factor within a step, even if the scheme has no margin of stability.
const GROWTH_WITHIN_STEP: f64 = 1.25;

/// A step has outrun the grid if the finest level in use has grown by this factor in it...
const OUTRUNNING_GROWTH: f64 = 10.0;
/// ...and now holds more than this share of the norm, which sets it apart from the growth of rounding errors.
const OUTRUNNING_SHARE: f64 = 1e-4;

/// A step that is to stay the same is given up for a longer one only when that is this many times as long.
const WORTHWHILE_GAIN: f64 = 1.5;
/// If the safe step has shrunk to no less than this share of such a step, it is likely to keep drifting...
const DRIFT: f64 = 0.8;
/// ...so the new step is this share of the safe one, and lasts for a while.
const DRIFT_MARGIN: f64 = 0.95;

/// The cells for which a limit holds.
#[derive(Clone, Copy)]
enum Resolution {
    /// The limit holds for the finest levels that each patch uses now.
    InUse,
    /// The limit holds for the finest levels that the caps allow.
    Caps,
}

impl Resolution {
    fn levels(self, grid: &Grid) -> Vec<usize> {
        match self {
            Self::InUse => grid.finest_levels(),
            Self::Caps => grid.space().caps(),
        }
    }
}

pub struct StepController<'a> {
    stepper: &'a Stepper,
}

impl<'a> StepController<'a> {
    pub fn of(stepper: &'a Stepper) -> Self {
        Self { stepper }
    }

    /// Returns the longest steps that the explicit terms allow, on the levels that the state uses.
    pub fn limit(&self, state: &State) -> Result<Limit> {
        self.limit_within_step(state, Resolution::InUse)
    }

    /// Returns the state one safe step closer to `end`, which must not lie before its time.
    ///
    /// A jump on a cell edge, or at a boundary, needs no fine levels until it moves, and then gains only one level each
    /// time the grid is adapted. So a step that outruns the grid is taken again, as short as the caps ask.
    pub fn step_towards(&self, start: &State, end: f64, choice: GridChoice) -> Result<State> {
        ensure!(end.is_finite(), "the time to step towards must be finite, not {end}");
        ensure!(start.time <= end, "the end time {end} lies before the field's time {}", start.time);
        let mut start = start.clone();
        self.stepper.track_data(&mut start)?;
        start.time = start.drivers.start_of_step(start.time, end);

        if let Some(sdirk) = &self.stepper.sdirk {
            return implicit_step_towards(sdirk, start, end, choice);
        }

        let mut span = self.span_towards(&mut start, end, Resolution::InUse)?;
        start.with_drivers(|drivers, fields| drivers.survey(span, Some(end), choice, fields))?;
        if let Some(refined) = start.refined_for_data()? {
            start = refined;
            // The survey holds for the span that it was made for, so the step must not grow.
            let on_finer_grid = self.span_towards(&mut start, end, Resolution::InUse)?;
            span = if on_finer_grid.dt < span.dt { on_finer_grid } else { span };
        }

        let attempt = self.step_over(&start, span);
        let is_suspect = match &attempt {
            Ok(next) => has_outrun_grid(&start, next)?,
            Err(error) => Fault::breakdown_of(error).is_some(),
        };
        if !is_suspect {
            return attempt;
        }
        let shorter = self.span_towards(&mut start, end, Resolution::Caps)?;
        if shorter.dt >= span.dt {
            return attempt;
        }
        drop(attempt);
        self.step_over(&start, shorter)
    }

    /// Returns a safe step for a caller that gains from equal steps: `current` if that still serves, or else a new one.
    pub fn lasting_step(&self, state: &State, current: f64) -> Result<f64> {
        let safe = self.usable_step(state, Resolution::InUse)?;
        Ok(if current <= safe && safe < WORTHWHILE_GAIN * current {
            current
        } else if DRIFT * current < safe && safe < current {
            DRIFT_MARGIN * safe
        } else {
            safe
        })
    }

    fn step_over(&self, start: &State, span: Span) -> Result<State> {
        let mut next = self.stepper.step(start, span.dt)?;
        next.time = span.end;
        Ok(next)
    }

    /// Returns the next step towards `end`.
    fn span_towards(&self, state: &mut State, end: f64, resolution: Resolution) -> Result<Span> {
        let safe = self.usable_step(state, resolution)?;
        let start = state.time;
        let longest = Span::towards(start, safe, end);

        let mut span = state.with_drivers(|drivers, fields| drivers.followed(longest, end, fields));
        // The safe step has looked ahead at a few times only, between which a brief force can lie.
        if span.dt < longest.dt || state.drivers.have_changing_rate() {
            span = self.halved_to_stay_stable(state, span, resolution);
        }
        if state.drivers.are_too_fast() {
            return Ok(span);
        }
        let dt = self.halved_to_follow_terms(state, span.dt)?;
        Ok(if dt < span.dt { Span::new(start, dt) } else { span })
    }

    /// Halves a step at whose end the data have grown so much that it is no longer stable.
    fn halved_to_stay_stable(&self, state: &State, mut span: Span, resolution: Resolution) -> Span {
        let Some(operator) = &self.stepper.explicit else { return span };
        // A failure is no error here, since the step itself reports it better.
        while let Ok(at_end) = self.limit_now(operator, &state.delayed(span.dt), resolution)
            && span.dt > at_end.stable.max(GROWTH_WITHIN_STEP * at_end.safe)
            && span.dt > shortest_step(span.end)
        {
            span = span.halved();
        }
        span
    }

    fn halved_to_follow_terms(&self, state: &State, mut dt: f64) -> Result<f64> {
        let shortest = (dt / f64::from(1 << MAX_HALVINGS)).max(shortest_step(state.time));
        for operand in Operand::all(state) {
            for term in self.stepper.explicit_terms() {
                if term.varies_in_time(operand)? {
                    while dt > shortest && !term.is_followed_by_step(operand, dt)? {
                        dt /= 2.0;
                    }
                }
            }
        }
        Ok(dt)
    }

    /// Returns the safe step, or fails if there is none that advances the time.
    fn usable_step(&self, state: &State, resolution: Resolution) -> Result<f64> {
        let safe = self.limit_within_step(state, resolution)?.safe;
        ensure!(
            safe.is_finite(),
            Fault::UnlimitedStep.error(
                "nothing limits this stepper's step: it has no advection, no force at this time and no explicit collisions"
            )
        );
        ensure!(
            safe > shortest_step(state.time),
            "the stable step {safe:e} is too small to advance the time from {}",
            state.time
        );
        Ok(safe)
    }

    /// Returns the limit that holds from the state's time to the end of a safe step.
    fn limit_within_step(&self, state: &State, resolution: Resolution) -> Result<Limit> {
        let Some(operator) = &self.stepper.explicit else { return Ok(Limit::NONE) };
        let mut limit = self.limit_now(operator, state, resolution)?;
        if limit.safe.is_finite() && varies_in_time(operator, state)? {
            for share in LOOK_AHEAD {
                // A failure is no error here, since tabulated data may end before that time, and the run with them.
                if let Ok(later) = self.limit_now(operator, &state.delayed(share * limit.safe), resolution) {
                    limit = limit.min(later);
                }
            }
        }
        Ok(limit)
    }

    /// Returns the strictest limit of any patch of any field, at the state's time.
    fn limit_now(&self, operator: &Operator, state: &State, resolution: Resolution) -> Result<Limit> {
        let stability = &self.stepper.scheme.stability;
        let mut own = Limit::NONE;
        for operand in Operand::all(state) {
            let field = operand.field();
            for (patch, rates) in field.layout().own_patches().zip(operator.rates(operand)?) {
                let grid = field.part(patch).grid();
                own = own.min(Limit::new(stability, &rates, grid.space(), &resolution.levels(grid)));
            }
        }
        Ok(state.field().layout().joined(vec![own])?.into_iter().fold(Limit::NONE, Limit::min))
    }
}

fn varies_in_time(operator: &Operator, state: &State) -> Result<bool> {
    for operand in Operand::all(state) {
        for term in operator.terms() {
            if term.varies_in_time(operand)? {
                return Ok(true);
            }
        }
    }
    Ok(false)
}

/// Returns whether a step has suddenly filled the finest position levels in use, although the caps allow finer ones.
fn has_outrun_grid(before: &State, after: &State) -> Result<bool> {
    let finest_norm =
        |state: &State| state.sum(|field| field.sum(|_, part| Ok(squared_norm_of_finest_levels(part)))).map(f64::sqrt);
    let finest = finest_norm(after)?;
    Ok(finest > OUTRUNNING_SHARE * after.norm()? && finest > OUTRUNNING_GROWTH * finest_norm(before)?)
}

/// Returns the squared norm of the elements that have the finest level in use of a position that is below its cap.
fn squared_norm_of_finest_levels(part: &Field) -> f64 {
    let finest_levels = part.space().positions().iter().zip(part.grid().finest_levels());
    let below_cap: Vec<_> = finest_levels.filter(|(axis, finest)| *finest < axis.cap).collect();
    if below_cap.is_empty() {
        return 0.0;
    }
    let mut sum = 0.0;
    for (element, squared_norm) in part.grid().elements().iter().zip(part.squared_norms()) {
        if below_cap.iter().any(|(axis, finest)| level(element.number(axis.coordinate)) == *finest) {
            sum += squared_norm;
        }
    }
    sum
}

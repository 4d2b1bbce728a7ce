//! Compares the errors of a run with its signal, which in a weak flow is far smaller than the field's norm.
//!
//! A flow may start weak and grow, or start strong and die away. So these checks use the largest signal so far, and
//! their findings are doubts that a later check can dismiss.

use anyhow::Result;

use crate::field::Field;
use crate::finding::{Concern, Finding};
use crate::grid::element::level;
use crate::grid::{Axis, volume};
use crate::operator::Operator;
use crate::operator::advection::{Advection, Imbalance};
use crate::operator::collision::Collision;
use crate::operator::term::Operand;
use crate::state::State;
use crate::stepper::Stepper;

/// A signal below this share of the norm may be rounding error.
const ROUNDING: f64 = 1e-11;
/// A threshold above this share of the signal neglects too much of it.
const LOOSE_THRESHOLD: f64 = 0.1;

/// The error of plain boundaries matters if it exceeds this share of the flow...
const NOTABLE_IMBALANCE: f64 = 0.01;
/// ...whose range of densities and temperatures is about this many times its relative signal.
const RANGE_PER_SIGNAL: f64 = 5.0;
/// A boundary with a net flux above this share is far from equilibrium, where neither form is the more accurate.
const STRONG_DRIVE: f64 = 0.5;

/// The finest levels grow unstably if their norm, and their share of the signal, have both grown by this factor...
const UNSTABLE_GROWTH: f64 = 4.0;
/// ...and that share exceeds this.
const UNSTABLE_SHARE: f64 = 0.03;

/// Notes the state's signal, and returns it as a share of the norm.
fn note_signal(state: &mut State) -> Result<f64> {
    let squared_signal = state.sum(|field| Ok(field.signal()?.powi(2)))?;
    let share = squared_signal.sqrt() / state.norm()?.max(f64::MIN_POSITIVE);
    let weakness = &mut state.history.weakness;
    weakness.peak_signal = weakness.peak_signal.max(share);
    Ok(share)
}

/// Finds a rule whose `threshold`, as a share of the norm, has stayed too large for the signal.
pub(super) fn check_tolerance(state: &mut State, threshold: f64) -> Result<Option<Finding>> {
    if threshold > LOOSE_THRESHOLD * state.history.weakness.peak_signal {
        note_signal(state)?;
    }
    let signal = state.history.weakness.peak_signal;
    if signal > ROUNDING && threshold > LOOSE_THRESHOLD * signal {
        return Ok(Some(Finding::LooseTolerance { threshold, signal }));
    }
    state.history.dismiss_doubt(Concern::LooseTolerance);
    Ok(None)
}

/// Measures the imbalance of the stepper's plain walls and inflows, for [`check_balance`].
pub(super) fn measure_imbalance(state: &mut State, stepper: &Stepper) -> Result<()> {
    let mut largest = Imbalance::default();
    for advection in stepper.terms_of_type::<Advection>() {
        for operand in Operand::all(state) {
            largest = largest.max(advection.imbalance(operand)?);
        }
    }
    let drift = energy_drift(state, stepper)?;
    let weakness = &mut state.history.weakness;
    weakness.imbalance = Some(largest.error);
    weakness.energy_drift = drift;
    weakness.peak_drive = weakness.peak_drive.max(largest.drive);
    Ok(())
}

/// Returns the share of the energy that collisions at degree 1 gain or lose while a particle crosses the box.
fn energy_drift(state: &State, stepper: &Stepper) -> Result<f64> {
    let mut rate = 0.0;
    if state.field().space().degree() == 1 {
        for collision in stepper.terms_of_type::<Collision>() {
            // A gas that the collisions refuse ends the run at its next step.
            let Ok(change) = Operator::of(collision.clone()).apply(state.clone()) else { return Ok(0.0) };
            rate += change.field().totals()?.energy / state.field().totals()?.energy;
        }
    }
    Ok(if rate == 0.0 { 0.0 } else { rate.abs() / crossing_rate(state)? })
}

/// Finds plain boundaries, or collisions at degree 1, whose error is not small against the flow. With `is_steady`, it
/// has had its full effect.
pub(super) fn check_balance(state: &mut State, is_steady: bool) -> Result<Option<Finding>> {
    let drift = state.history.weakness.energy_drift;
    let error = state.history.weakness.imbalance.unwrap_or(0.0).max(drift);
    let drive = state.history.weakness.peak_drive;
    if drive < STRONG_DRIVE && error > ROUNDING.max(NOTABLE_IMBALANCE * drive) {
        note_signal(state)?;
        let weakness = state.history.weakness;
        let flow = RANGE_PER_SIGNAL * weakness.peak_signal;
        let exposure = if is_steady { 1.0 } else { (state.time.abs() * crossing_rate(state)?).min(1.0) };
        if exposure * error > NOTABLE_IMBALANCE * flow {
            return Ok(Some(Finding::Unbalanced { error, is_of_collisions: error == drift }));
        }
    }
    state.history.dismiss_doubt(Concern::Unbalanced);
    Ok(None)
}

/// Returns how often a particle with the thermal speed crosses the box in unit time.
fn crossing_rate(state: &State) -> Result<f64> {
    let positions = state.field().space().positions();
    let theta = state.field().totals()?.mean_fluid(volume(positions)).theta;
    Ok(theta.abs().sqrt() / positions.iter().map(Axis::length).fold(f64::INFINITY, f64::min))
}

/// Finds that the finest position levels grow by themselves, as they can under collisions on a fixed sparse grid.
pub(super) fn check_growth(state: &mut State) -> Result<Option<Finding>> {
    let signal = note_signal(state)?;
    let squared_finest = state.sum(|field| field.sum(|_, part| Ok(squared_norm_of_two_finest_levels(part))))?;
    let finest = squared_finest.sqrt() / state.norm()?;
    let is_driven = state.drivers.are_in_use();

    let weakness = &mut state.history.weakness;
    if signal <= ROUNDING {
        // Whatever comes of a uniform gas that nothing drives has grown from rounding errors.
        if !is_driven {
            weakness.least_finest = Some(ROUNDING);
            weakness.least_finest_share = Some(0.0);
        }
        return Ok(None);
    }
    let share = finest / signal;
    let least = *weakness.least_finest.insert(weakness.least_finest.map_or(finest, |least| least.min(finest)));
    let least_share =
        *weakness.least_finest_share.insert(weakness.least_finest_share.map_or(share, |least| least.min(share)));
    let is_growing = share > UNSTABLE_SHARE.max(UNSTABLE_GROWTH * least_share) && finest > UNSTABLE_GROWTH * least;
    Ok(is_growing.then_some(Finding::GrowthOnFixedGrid { share, time: state.time }))
}

/// Returns the squared norm of the elements that have one of the two finest levels in use along some position.
///
/// The levels 0 and 1 hold the smooth part of any flow, and never count.
fn squared_norm_of_two_finest_levels(part: &Field) -> f64 {
    let finest_levels = part.grid().finest_levels();
    let mut sum = 0.0;
    for (element, squared_norm) in part.grid().elements().iter().zip(part.squared_norms()) {
        let mut levels =
            part.space().positions().iter().map(|axis| level(element.number(axis.coordinate))).zip(&finest_levels);
        if levels.any(|(own, &finest)| own > 1 && own + 1 >= finest) {
            sum += squared_norm;
        }
    }
    sum
}

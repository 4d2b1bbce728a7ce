//! How long a step may be.

use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};

use super::scheme::Scheme;
use crate::fault::Fault;
use crate::grid::Space;
use crate::operator::Rates;

/// Each scheme damps a decay at the rate ν up to about ν·dt = 2.
const DECAY_LIMIT: f64 = 2.0;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Limiter {
    Advection,
    Forces,
    Drag,
    Oscillation,
    Collisions,
    Sources,
}

/// The steps are infinite if nothing limits them.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Limit {
    pub safe: f64,
    /// Past this a run is unstable.
    pub tolerable: f64,
    /// The term with the largest part in that.
    pub limiter: Limiter,
}

impl Limit {
    pub(super) const NONE: Self = Self { safe: f64::INFINITY, tolerable: f64::INFINITY, limiter: Limiter::Advection };

    /// The limit of two patches together.
    pub(super) fn min(self, other: Self) -> Self {
        Self { safe: self.safe.min(other.safe), ..if other.tolerable < self.tolerable { other } else { self } }
    }

    pub(super) fn new(
        scheme: &Scheme,
        Rates { advection, forces, drag, oscillation, collisions, sources }: Rates,
        space: &Space,
        levels: &[usize],
    ) -> Self {
        let degree = space.degree();
        let transport = match scheme.tolerable {
            Some(shares) => (advection + forces) / shares[degree - 1],
            // Forward Euler amplifies at any step, and collisions often make up for that.
            None if advection > 0.0 => 1.0 / space.nominal_step(levels) + forces,
            None => forces,
        };
        let limiter = match collisions.max(sources).max(drag) {
            decay if transport >= decay / DECAY_LIMIT && forces > advection => Limiter::Forces,
            decay if transport >= decay / DECAY_LIMIT => Limiter::Advection,
            decay if decay == collisions => Limiter::Collisions,
            decay if decay == drag => Limiter::Drag,
            _ => Limiter::Sources,
        };
        let tolerable = 1.0 / (transport + (collisions + sources + drag) / DECAY_LIMIT);
        let safe = 1.0 / ((advection + forces) / scheme.safe[degree - 1] + collisions + sources + drag);
        let [safe_phase, tolerable_phase] = scheme.phases;
        let oscillation = Self {
            safe: safe_phase / oscillation,
            tolerable: tolerable_phase / oscillation,
            limiter: Limiter::Oscillation,
        };
        Self { safe, tolerable: tolerable.max(safe), limiter }.min(oscillation)
    }

    /// The safe step, if there is one that advances the time.
    pub fn finite(self, time: f64) -> Result<f64> {
        ensure!(
            self.safe.is_finite(),
            Fault::UnlimitedStep
                .error("nothing limits this stepper's step: it has no advection, no force at this time and no explicit collisions")
        );
        ensure!(
            self.safe > 1e3 * f64::EPSILON * time.abs(),
            "the stable step {:e} is too small to advance the time from {time}",
            self.safe
        );
        Ok(self.safe)
    }

    /// The safe step, shortened to land on `end`. The last two are equal, so that neither is a sliver.
    pub fn step_towards(self, time: f64, end: f64) -> Result<f64> {
        ensure!(end.is_finite(), "the time to step towards must be finite, not {end}");
        ensure!(time <= end, "the end time {end} lies before the field's time {time}");
        let (dt, rest) = (self.finite(time)?, end - time);
        Ok(if rest <= dt * (1.0 + 1e-9) { rest } else { dt.min(rest / 2.0) })
    }
}

//! How long a step may be in one patch, given the rates of the explicit terms and the stability of the scheme.
//!
//! Transport along a coordinate has the rate (2k + 1)·speed/h, at degree k on cells of width h. With c the Courant
//! number of the scheme, the safe step is 1/(Σ transport rates/c + Σ decay rates). An oscillation sets a limit of its
//! own.

use serde::{Deserialize, Serialize};

use super::scheme::Stability;
use crate::finding::Limiter;
use crate::grid::Space;
use crate::operator::Rates;

/// Each scheme damps a decay at the rate ν up to about ν·dt = 2.
const STABLE_DECAY_PER_STEP: f64 = 2.0;

/// The longest steps that some terms allow. They are infinite if nothing limits them.
#[derive(Clone, Serialize, Deserialize)]
pub struct Limit {
    /// The step to take, which keeps a margin.
    pub safe: f64,
    /// The step beyond which a run is unstable.
    pub stable: f64,
    /// The process that does most to set `stable`.
    pub limiter: Limiter,
}

impl Limit {
    pub(super) const NONE: Self = Self { safe: f64::INFINITY, stable: f64::INFINITY, limiter: Limiter::Advection };

    /// Returns the limit in a patch whose finest cells have these levels.
    pub(super) fn new(stability: &Stability, rates: &Rates, space: &Space, levels: &[usize]) -> Self {
        let oscillation = Self {
            safe: stability.safe_phase / rates.frequency,
            stable: stability.stable_phase / rates.frequency,
            limiter: Limiter::Oscillation,
        };
        Self::of_transport_and_decay(stability, rates, space, levels).min(oscillation)
    }

    fn of_transport_and_decay(stability: &Stability, rates: &Rates, space: &Space, levels: &[usize]) -> Self {
        let advection = rates.advection * space.advection_rate(levels);
        let forces = space.acceleration_rate(levels, rates.acceleration);

        let safe_transport = (advection + forces) / stability.safe_courant[space.degree() - 1];
        let safe = 1.0 / rates.decay.values().fold(safe_transport, |sum, rate| sum + rate);

        let transport = match stability.stable_courant {
            Some(courant) => (advection + forces) / courant[space.degree() - 1],
            // Forward Euler amplifies at any step, but collisions often make up for that, up to the nominal step.
            None if advection > 0.0 => 1.0 / space.nominal_step(levels) + forces,
            None => forces,
        };
        let stable = 1.0 / (transport + rates.decay.values().sum::<f64>() / STABLE_DECAY_PER_STEP);

        let mut limiter = if forces > advection { Limiter::Forces } else { Limiter::Advection };
        let mut largest_part = transport;
        for (cause, rate) in &rates.decay {
            if rate / STABLE_DECAY_PER_STEP > largest_part {
                largest_part = rate / STABLE_DECAY_PER_STEP;
                limiter = Limiter::Decay(cause.clone());
            }
        }
        Self { safe, stable: stable.max(safe), limiter }
    }

    /// Returns the limit that keeps to both.
    pub(super) fn min(self, other: Self) -> Self {
        let safe = self.safe.min(other.safe);
        let stricter = if other.stable < self.stable { other } else { self };
        Self { safe, ..stricter }
    }
}

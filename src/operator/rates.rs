//! Describes how fast terms change a field, which sets the length of an explicit step.

use std::collections::BTreeMap;

use crate::finding::Decay;

/// What some terms do to the field in one patch, sorted by the way in which it limits the step.
///
/// The default is a term that does not limit the step at all.
#[derive(Clone, Default)]
pub struct Rates {
    /// The factor c in a term −c·v·∇ₓf.
    pub advection: f64,
    /// The largest magnitude of each component of a, in a term −∇ᵥ·(a f).
    pub acceleration: [f64; 3],
    /// The largest angular frequency at which the terms make the gas oscillate.
    pub frequency: f64,
    /// For each cause of decay, the largest ν in a term −ν·f.
    pub decay: BTreeMap<Decay, f64>,
}

impl Rates {
    /// Returns the rates of a term that makes the field decay at most as fast as exp(−rate·t).
    pub fn of_decay(cause: Decay, rate: f64) -> Self {
        Self { decay: BTreeMap::from([(cause, rate)]), ..Self::default() }
    }

    /// Adds the rates of weight · another term.
    pub(super) fn add(&mut self, weight: f64, other: Self) {
        let weight = weight.abs();
        self.advection += weight * other.advection;
        for (sum, component) in self.acceleration.iter_mut().zip(other.acceleration) {
            *sum += weight * component;
        }
        // Restoring forces add, and each is the square of its frequency.
        self.frequency = self.frequency.hypot(weight * other.frequency);
        for (cause, rate) in other.decay {
            *self.decay.entry(cause).or_default() += weight * rate;
        }
    }
}

/// The rates at which some terms damp a change of the field, at each position node of a patch.
pub struct Damping {
    /// The rate at which the change relaxes to a Maxwellian with the same mass, momentum and energy.
    pub collisions: Vec<f64>,
    /// The rate at which it is removed.
    pub absorption: Vec<f64>,
}

impl Damping {
    /// Returns no damping at so many nodes.
    pub fn none(nodes: usize) -> Self {
        Self { collisions: vec![0.0; nodes], absorption: vec![0.0; nodes] }
    }

    /// Adds the rates of weight · another term.
    pub(super) fn add(&mut self, weight: f64, other: &Self) {
        for (sums, rates) in [(&mut self.collisions, &other.collisions), (&mut self.absorption, &other.absorption)] {
            for (sum, rate) in sums.iter_mut().zip(rates) {
                *sum += weight * rate;
            }
        }
    }
}

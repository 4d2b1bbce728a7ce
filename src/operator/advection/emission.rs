//! Describes what a diffuse wall emits, as the user has given it.

use std::sync::Arc;

use anyhow::{Result, ensure};

use crate::formula::{Deferred, Site, VectorFormula};

/// The Maxwellian that a wall emits. Its parameters are formulas of the time and the position.
#[derive(Clone)]
pub struct Emission {
    /// The temperature θ of the wall.
    pub theta: Arc<dyn Deferred>,
    /// The velocity u of the wall, which must be tangential. `None` means that the wall is at rest.
    pub velocity: Option<VectorFormula>,
    /// The share of the arriving particles that the wall emits again as its Maxwellian. It mirrors the rest.
    pub accommodation: f64,
    /// The place to which warnings about the wall refer.
    pub site: Arc<dyn Site>,
}

impl Emission {
    /// Returns the emission, unless its accommodation or a constant temperature is out of range.
    pub fn checked(self) -> Result<Self> {
        let accommodation = self.accommodation;
        ensure!((0.0..=1.0).contains(&accommodation), "the accommodation must be from 0 to 1, not {accommodation}");
        if let Some(theta) = self.theta.constant() {
            ensure!(theta > 0.0 && theta.is_finite(), "the wall's temperature `theta` must be positive, not {theta}");
        }
        Ok(self)
    }

    /// Returns the components of u for a space with `dv` velocities. There are none if the wall is at rest.
    pub(super) fn velocity_components(&self, dv: usize) -> &[Arc<dyn Deferred>] {
        self.velocity.as_ref().map_or(&[], |velocity| velocity.components(dv))
    }

    /// Returns θ, followed by the components of u if those are given.
    pub(super) fn formulas(&self, dv: usize) -> impl Iterator<Item = &Arc<dyn Deferred>> {
        std::iter::once(&self.theta).chain(self.velocity_components(dv))
    }
}

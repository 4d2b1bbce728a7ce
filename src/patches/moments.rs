//! Computes the velocity moments and the derivatives of patched fields, which each patch can do on its own.

use anyhow::{Result, ensure};

use super::field::PatchedField;
use crate::field::{Fluid, Totals};
use crate::grid::Coordinate;

impl PatchedField {
    /// Returns the density, each momentum and the energy, as fields over the positions. They are computed only once.
    pub fn moments(&self) -> Result<Vec<Self>> {
        self.space().require_moments()?;
        if let Some(moments) = self.contents.moments.get() {
            return Ok(moments.clone());
        }

        let moments_by_patch = self.each(|_, part| part.moments())?;
        let parts_of = |moment: usize| moments_by_patch.iter().map(|moments| moments[moment].clone()).collect();
        // All moments share the patched grid of the density.
        let density = Self::of_parts(self.layout().with_space(self.space().position_space()), parts_of(0))?;
        let moments = (0..self.space().dv() + 2).map(|moment| density.with_parts(parts_of(moment))).collect();
        Ok(self.contents.moments.get_or_init(|| moments).clone())
    }

    /// Returns ∫ Πₘ vₘ^pₘ · f dv for the `powers` pₘ, as a field over the positions.
    pub fn moment(&self, powers: &[usize]) -> Result<Self> {
        self.space().require_moments()?;
        self.mapped_into(self.space().position_space(), |_, part| part.moment(powers))
    }

    /// Returns the density, the flow velocity and the temperature at a position.
    pub fn fluid(&self, position: &[f64]) -> Result<Fluid> {
        let mut moments = Vec::new();
        for moment in self.moments()? {
            moments.push(moment.at(position)?);
        }
        let density = moments[0];
        ensure!(density != 0.0, "the density at {position:?} is 0, so the velocity and the temperature are undefined");
        Ok(Fluid::from_moments(&moments))
    }

    /// Returns the values at a position of the moments of [`Field::flux_moments`](crate::field::Field::flux_moments).
    pub fn fluxes(&self, position: &[f64]) -> Result<Vec<f64>> {
        self.space().position_space().check_point(position.len())?;
        self.in_patch_at(position, |part, position| {
            part.flux_moments()?.iter().map(|moment| moment.at(position)).collect()
        })
    }

    /// Returns the mass, the momentum and the energy in all patches together.
    pub fn totals(&self) -> Result<Totals> {
        self.space().require_moments()?;
        let totals_by_patch = self.gathered(|_, part| part.totals())?;
        Ok(Totals::sum(self.space().dv(), &totals_by_patch))
    }

    /// Returns the derivative along a coordinate within each cell. It ignores the jumps between cells and patches.
    pub fn derivative(&self, coordinate: Coordinate) -> Result<Self> {
        self.mapped(|_, part| part.derivative(coordinate))
    }
}

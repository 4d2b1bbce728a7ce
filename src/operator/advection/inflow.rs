//! Computes the flux through faces on which the distribution g of the incoming particles is given.
//!
//! The flux is s(v)·g, where s is the normal speed of the particles that enter, and 0 for those that leave. It is
//! discretised like any other formula, but on the grid of the face, and is then added to ∂f/∂t as a source.

use std::sync::Arc;

use anyhow::Result;

use super::face::Face;
use crate::field::{Field, OuterProduct, Profile, Target};
use crate::formula::{Deferred, Dependencies, Variable, Warning};
use crate::grid::Space;
use crate::interpolation::{Discretiser, Interpolation, SeparableSum, Setting};
use crate::runtime::buffer::Buffer;

/// The inflows through all faces of a patch, prepared for the space of that patch.
#[derive(Default)]
pub struct Inflows {
    /// The terms of all fluxes that are separable and do not depend on the time. They are projected only once.
    pub steady: SeparableSum,
    faces: Vec<Inflow>,
}

/// The inflow through one face.
struct Inflow {
    face: Face,
    /// The values on the face of the basis functions of the normal position.
    basis_on_face: Profile,
    /// The distribution g as the user has given it, to which warnings refer.
    distribution: Arc<dyn Deferred>,
    /// The terms of the flux that are not in [`Inflows::steady`], in the phase space of the face.
    flux: Discretiser,
}

impl Inflows {
    /// Adds a face through which particles with this distribution enter.
    pub fn add(&mut self, space: &Space, face: Face, distribution: &Arc<dyn Deferred>) -> Result<()> {
        let axis = &space.axes()[face.dimension];
        let face_space = space.subspace(|coordinate| face.has(coordinate));
        let formula = distribution.formula(space)?.with_fixed(axis.coordinate, face.position(axis));
        let mut flux = Discretiser::new(Arc::new(formula), &face_space, Some(face.incoming_speed()));

        let basis_on_face = face.basis_values(space);
        let steady_terms = flux.take_steady_separable(&face_space)?.extended(face.dimension, &basis_on_face);
        self.steady.terms.extend(steady_terms.terms);
        self.faces.push(Inflow { face, basis_on_face, distribution: distribution.clone(), flux });
        Ok(())
    }

    /// Returns factor · the fluxes that are not in [`Inflows::steady`], as terms of ∂f/∂t.
    pub fn other_fluxes(&mut self, f: &Field, time: f64, factor: f64) -> Result<Vec<OuterProduct>> {
        let mut fluxes = Vec::new();
        for inflow in &mut self.faces {
            fluxes.extend(inflow.other_flux(f, time, factor)?);
        }
        Ok(fluxes)
    }
}

impl Inflow {
    /// Returns factor · the part of the flux that is not in [`Inflows::steady`], if there is any, and gives warnings.
    fn other_flux(&mut self, f: &Field, time: f64, factor: f64) -> Result<Option<OuterProduct>> {
        let are_tails_due = self.flux.are_tails_due();
        if self.flux.is_empty() && !are_tails_due {
            return Ok(None);
        }

        // A formula whose dependencies are unknown may read the field too.
        let face_grid = self.face.grid(f.grid())?;
        let mut face_values = None;
        if self.flux.formula().dependencies().is_none_or(Dependencies::on_field) {
            face_values = Some(f.contracted(&self.face.weights(&self.basis_on_face))?);
        }
        let setting =
            Setting { grid: &face_grid, time, field: face_values.as_ref(), interpolation: Interpolation::AUTOMATIC };

        let mut flux = Buffer::with_arbitrary_contents(face_grid.dofs())?;
        self.flux.add_to(&setting, factor, Target::overwrite(&mut flux))?;
        self.warn(&setting, f.space(), are_tails_due);

        if self.flux.is_empty() {
            return Ok(None);
        }
        Ok(Some(self.face.term_of_flux(&self.basis_on_face, Field::new(face_grid, flux))))
    }

    /// Warns if the flux copies `p.f`, if its moments are inexact, or if too much of it lies outside the velocity box.
    fn warn(&mut self, setting: &Setting, space: &Space, are_tails_due: bool) {
        let copies_field = self.flux.formula().reads().on(Variable::Distribution);
        let tails = if are_tails_due { self.flux.tails(setting) } else { None };

        // The remedy for copying the field also cures inexact moments, so one of these two warnings is enough.
        if copies_field {
            self.distribution.warn(Warning::InflowCopiesField);
        } else if let Some(warning) = self.flux.inexact_moments(setting, || self.distribution.is_worth_measuring(space))
        {
            self.distribution.warn(warning);
        }
        if let Some(tails) = tails {
            self.distribution.warn(self.face.warning_about(tails, false));
        }
    }
}

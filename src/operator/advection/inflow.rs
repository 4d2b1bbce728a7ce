//! Prescribed inflow as a source: the projection of |vₘ|·data over the incoming velocities, on a face.

use std::sync::Arc;

use anyhow::Result;

use super::face::Face;
use crate::field::{Field, OuterProduct, Profile, Target};
use crate::formula::{Deferred, Dependencies, Variable, Warning};
use crate::grid::Space;
use crate::interpolation::{Discretiser, Interpolation, SeparableSum, Setting};
use crate::runtime::buffer::Buffer;

/// The inflow through all faces of one space.
#[derive(Default)]
pub struct Inflows {
    /// Separable data that do not depend on time.
    pub steady: SeparableSum,
    faces: Vec<Inflow>,
}

struct Inflow {
    face: Face,
    /// The basis functions of the normal position on the face.
    edge: Profile,
    data: Arc<dyn Deferred>,
    /// The rest of the flux |vₘ|·data, in the face's phase space.
    flux: Discretiser,
}

impl Inflows {
    pub fn add(&mut self, space: &Space, face: Face, data: &Arc<dyn Deferred>) -> Result<()> {
        let (axis, on_face) = (&space.axes()[face.dimension], space.subspace(|coordinate| face.has(coordinate)));
        let formula = data.formula(space)?.with_fixed(axis.coordinate, face.position(axis));
        let mut flux = Discretiser::new(Arc::new(formula), &on_face, Some(face.incoming_speed()));
        let edge = Profile::point(axis, face.unit(), axis.cap);
        self.steady.0.extend(flux.take_steady_separable(&on_face)?.extended(face.dimension, &edge).0);
        self.faces.push(Inflow { face, edge, data: data.clone(), flux });
        Ok(())
    }

    /// Factor · what `steady` lacks.
    pub fn other_fluxes(&mut self, f: &Field, time: f64, factor: f64) -> Result<Vec<OuterProduct>> {
        self.faces.iter_mut().filter_map(|inflow| inflow.flux(f, time, factor).transpose()).collect()
    }
}

impl Inflow {
    fn flux(&mut self, f: &Field, time: f64, factor: f64) -> Result<Option<OuterProduct>> {
        let checks_tails = self.flux.are_tails_due();
        if self.flux.is_empty() && !checks_tails {
            return Ok(None);
        }
        let (edge, grid) = ([(self.face.dimension, &self.edge)], &self.face.grid(f.grid())?);
        let needs_trace = self.flux.formula().dependencies().is_none_or(Dependencies::on_field);
        let trace = needs_trace.then(|| f.contracted(&edge)).transpose()?;
        let setting = Setting { grid, time, field: trace.as_ref(), interpolation: Interpolation::AUTOMATIC };
        let mut flux = Buffer::stale(grid.dofs())?;
        self.flux.add_to(&setting, factor, Target::overwrite(&mut flux))?;

        let copies = self.flux.formula().reads().on(Variable::Distribution);
        let tails = checks_tails.then(|| self.flux.tails(&setting)).flatten();
        // The remedy for copying is the one that helps with its moments too.
        let doubt = if copies {
            Some(Warning::InflowCopiesField)
        } else {
            self.flux.inexact_moments(&setting, || self.data.is_worth_measuring(f.space()))
        };
        doubt
            .into_iter()
            .chain(tails.map(|tails| self.face.warning(tails, false)))
            .for_each(|warning| self.data.warn(warning));
        Ok((!self.flux.is_empty()).then(|| self.face.sheet(&self.edge, Field::new(grid.clone(), flux))))
    }
}

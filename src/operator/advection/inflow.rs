//! Computes the flux through faces on which the distribution g of the incoming particles is given.
//!
//! The flux is s(v)·g, where s is the normal speed of the particles that enter, and 0 for those that leave. In the
//! plain form it is discretised like any other formula, but on the grid of the face, and is then added to ∂f/∂t as a
//! source. In the balanced form g itself is discretised.

use std::sync::Arc;

use anyhow::Result;

use super::balanced::UniformFlux;
use super::face::Face;
use super::face_values::FaceValues;
use super::incoming::{EnteringValues, FluxForm, Incoming};
use crate::field::{Field, Profile, Target};
use crate::formula::{Deferred, Dependencies, Formula, Node, Variable, Warning};
use crate::grid::{Grid, Space};
use crate::interpolation::{Discretiser, Interpolation, SeparableSum, Setting, TooCold};
use crate::runtime::buffer::Buffer;

/// A Maxwellian's temperature counts only where it has at least this share of its largest density.
const NOTABLE_DENSITY: f64 = 0.01;
/// One that drifts through the face at this many thermal speeds is a beam, whose flux is right on any velocity grid.
const BEAM_SPEED: f64 = 4.0;

/// The inflows through all faces of a patch, prepared for the space of that patch.
#[derive(Default)]
pub(super) struct Inflows {
    /// The terms of all plain fluxes that are separable and do not depend on the time. They are projected only once.
    pub steady: SeparableSum,
    faces: Vec<Inflow>,
    /// Whether no warnings are given.
    pub is_silent: bool,
}

/// The inflow through one face.
struct Inflow {
    face: Face,
    /// The values on the face of the basis functions of the normal position.
    basis_on_face: Profile,
    /// The distribution g as the user has given it, to which warnings refer.
    distribution: Arc<dyn Deferred>,
    /// The terms of the plain flux that are not in [`Inflows::steady`], in the phase space of the face.
    /// A balanced inflow uses them only to measure its tails.
    flux: Discretiser,
    balanced: Option<BalancedInflow>,
}

struct BalancedInflow {
    /// The distribution g, in the phase space of the face.
    data: Discretiser,
    kept: Option<KeptFlux>,
}

/// The balanced flux of a steady inflow.
enum KeptFlux {
    Uniform(UniformFlux),
    Varying { grid: Arc<Grid>, values: Arc<FaceValues> },
}

impl Inflows {
    /// Adds a face through which particles with this distribution enter.
    pub fn add(&mut self, space: &Space, face: Face, distribution: &Arc<dyn Deferred>, form: FluxForm) -> Result<()> {
        let axis = &space.axes()[face.dimension];
        let face_space = space.subspace(|coordinate| face.has(coordinate));
        let formula = Arc::new(distribution.formula(space)?.with_fixed(axis.coordinate, face.position(axis)));
        let mut flux = Discretiser::new(formula.clone(), &face_space, Some(face.incoming_speed()));

        let basis_on_face = face.basis_values(space);
        let mut balanced = None;
        if form == FluxForm::Balanced {
            balanced = Some(BalancedInflow { data: Discretiser::new(formula, &face_space, None), kept: None });
        } else {
            let steady_terms = flux.take_steady_separable(&face_space)?.extended(face.dimension, &basis_on_face);
            self.steady.terms.extend(steady_terms.terms);
        }
        self.faces.push(Inflow { face, basis_on_face, distribution: distribution.clone(), flux, balanced });
        Ok(())
    }

    /// Collects factor · the fluxes that are not in [`Inflows::steady`].
    pub fn collect(&mut self, f: &Field, time: f64, factor: f64, incoming: &mut Incoming) -> Result<()> {
        self.faces.iter_mut().try_for_each(|inflow| inflow.collect(f, time, factor, self.is_silent, incoming))
    }
}

impl Inflow {
    /// Collects factor · the part of the flux that is not in [`Inflows::steady`], if there is any, and gives warnings.
    fn collect(&mut self, f: &Field, time: f64, factor: f64, is_silent: bool, incoming: &mut Incoming) -> Result<()> {
        let are_tails_due = self.flux.are_tails_due();
        let is_done = match &self.balanced {
            Some(balanced) => balanced.collect_kept(f.grid(), self.face, &self.basis_on_face, factor, incoming),
            None => self.flux.is_empty() && !are_tails_due,
        };
        if is_done {
            return Ok(());
        }

        // A formula whose dependencies are unknown may read the field too.
        let face_grid = self.face.grid(f.grid())?;
        let mut face_values = None;
        if self.flux.formula().dependencies().is_none_or(Dependencies::on_field) {
            face_values = Some(f.contracted(&self.face.weights(&self.basis_on_face))?);
        }
        let setting =
            Setting { grid: &face_grid, time, field: face_values.as_ref(), interpolation: Interpolation::AUTOMATIC };

        if let Some(balanced) = &mut self.balanced {
            balanced.kept = Some(balanced.flux(f.grid(), self.face, &setting)?);
            balanced.collect_kept(f.grid(), self.face, &self.basis_on_face, factor, incoming);
            balanced.kept.take_if(|_| !balanced.data.formula().reads().is_steady());
        } else {
            let mut flux = Buffer::with_arbitrary_contents(face_grid.dofs())?;
            self.flux.add_to(&setting, factor, Target::overwrite(&mut flux))?;
            if !self.flux.is_empty() {
                incoming
                    .products
                    .push(self.face.term_of_flux(&self.basis_on_face, Field::new(face_grid.clone(), flux)));
            }
        }
        if !is_silent {
            self.warn(&setting, f.space(), are_tails_due);
        }
        Ok(())
    }

    /// Warns if the flux copies `p.f`, if its moments are inexact, or if the velocity grid cannot hold it.
    fn warn(&mut self, setting: &Setting, space: &Space, are_tails_due: bool) {
        let copies_field = self.flux.formula().reads().on(Variable::Distribution);
        let tails = if are_tails_due { self.flux.tails(setting) } else { None };

        // The remedy for copying the field also cures inexact moments, so one of these two warnings is enough.
        let in_use = self.balanced.as_mut().map_or(&mut self.flux, |balanced| &mut balanced.data);
        if copies_field {
            self.distribution.warn(Warning::InflowCopiesField);
        } else if let Some(warning) = in_use.inexact_moments(setting, || self.distribution.is_worth_measuring(space)) {
            self.distribution.warn(warning);
        }
        if let Some(tails) = tails {
            self.distribution.warn(self.face.warning_about(tails, false));
        }
        if are_tails_due
            && let Ok(theta) = least_temperature(self.flux.formula(), self.face, setting)
            && let Some(too_cold) = TooCold::of_gas(space, theta)
        {
            self.distribution.warn(too_cold.warning("inflow"));
        }
    }
}

impl BalancedInflow {
    fn flux(&mut self, grid: &Arc<Grid>, face: Face, setting: &Setting) -> Result<KeptFlux> {
        let is_uniform = |dependencies: Dependencies| dependencies.is_steady() && !dependencies.on_position();
        if self.data.formula().dependencies().is_some_and(is_uniform) {
            let project = |face_grid: &Arc<Grid>| self.data.field(&Setting { grid: face_grid, ..*setting });
            return UniformFlux::new(grid, face, project).map(KeptFlux::Uniform);
        }
        let values = FaceValues::entering(&self.data.field(setting)?, grid, face)?;
        Ok(KeptFlux::Varying { grid: grid.clone(), values: Arc::new(values) })
    }

    /// Collects factor · the kept flux, and returns whether there is one that suits the grid.
    fn collect_kept(
        &self,
        grid: &Arc<Grid>,
        face: Face,
        basis_on_face: &Profile,
        factor: f64,
        incoming: &mut Incoming,
    ) -> bool {
        match &self.kept {
            Some(KeptFlux::Uniform(flux)) if flux.suits(grid) => {
                incoming.products.push(flux.times(face.uniform_sheet(grid, basis_on_face, factor)));
            }
            Some(KeptFlux::Varying { grid: own, values }) if own == grid => {
                incoming.entering.push(EnteringValues { face, factor, values: values.clone() });
            }
            _ => return false,
        }
        true
    }
}

/// Returns the lowest temperature of any Maxwellian in a formula at the nodes of a face. It is infinite if there is
/// none.
fn least_temperature(formula: &Formula, face: Face, setting: &Setting) -> Result<f64> {
    let mut least = f64::INFINITY;
    let Formula::Traced(traced) = formula else { return Ok(least) };
    for (_, node) in traced.graph.parts(traced.root) {
        if let Node::Maxwellian { maxwellian, .. } = node
            && !traced.graph.dependencies(maxwellian.theta).on_field()
        {
            let parameters = [maxwellian.density, maxwellian.theta, maxwellian.velocity[face.dimension]];
            let nodes = setting.nodes(Some(traced.graph.joint_dependencies(parameters)))?;
            let columns = nodes.samples.evaluate(&traced.graph, &parameters)?;
            let notable = NOTABLE_DENSITY * columns[0].iter().copied().fold(0.0, f64::max);
            for ((&density, &theta), drift) in columns[0].iter().zip(&columns[1]).zip(&columns[2]) {
                if density > notable && drift.abs() < BEAM_SPEED * theta.sqrt() {
                    least = least.min(theta);
                }
            }
        }
    }
    Ok(least)
}

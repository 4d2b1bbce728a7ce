//! Computes the BGK and Shakhov collision terms ν·(g − f), and their exact implicit solves.
//!
//! The equilibrium g has the density, the momentum and the energy of f. For BGK it is the Maxwellian, and for
//! Shakhov's model the Maxwellian with a part of the heat flux.

mod frequency;
mod shakhov;
mod skipped;
mod totals;

use std::any::Any;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};

use super::implicit::ImplicitTerm;
use super::rates::{Damping, Rates};
use super::relaxation::Relaxation;
use super::term::{Contribution, Operand, Patch, Term};
use crate::field::{Field, Target};
use crate::finding::Decay;
use crate::formula::{Formula, Graph, Site, Warning};
use crate::grid::Space;
use crate::interpolation::{DerivativeWeights, Interpolation, Maxwellians, NodalProducts};
use crate::patches::{Layout, PatchedField};
use crate::runtime::timings::{self, Phase};
use crate::state::State;
use crate::survey::{Datum, Influence};
pub use frequency::Frequency;
use frequency::NodalFrequencies;
use skipped::SkippedNodes;
use totals::KeptTotals;

/// What the gas relaxes to.
#[derive(Clone, Copy, PartialEq)]
pub enum Model {
    /// The gas relaxes to its Maxwellian.
    Bgk,
    /// The gas relaxes to its Maxwellian with the share 1 − Pr of its heat flux.
    Shakhov { prandtl: f64 },
}

impl Model {
    /// Returns Shakhov's model, which is BGK for Pr = 1.
    pub fn with_prandtl(prandtl: f64) -> Result<Self> {
        ensure!(prandtl > 0.0 && prandtl.is_finite(), "the Prandtl number must be positive, not {prandtl}");
        Ok(if prandtl == 1.0 { Self::Bgk } else { Self::Shakhov { prandtl } })
    }

    fn name(self) -> &'static str {
        match self {
            Self::Bgk => "bgk",
            Self::Shakhov { .. } => "shakhov",
        }
    }

    /// Returns the fastest rate at which anything relaxes. The heat flux does so at Pr·ν, and all else at ν.
    fn fastest_rate(self, nu: f64) -> f64 {
        match self {
            Self::Bgk => nu,
            Self::Shakhov { prandtl } => prandtl.max(1.0) * nu,
        }
    }
}

#[derive(Clone)]
pub struct Collision {
    model: Model,
    frequency: Frequency,
    interpolation: Interpolation,
    site: Arc<dyn Site>,
}

/// The way in which a stage uses the collision term. Either gives a change of the form w·(g − f).
#[derive(Clone, Copy)]
enum Treatment {
    /// The stage adds factor · the term, so w = factor·ν.
    Explicit { factor: f64 },
    /// The stage solves f′ = f + dt·ν·(g − f′). Since f′ has the moments of f, it has the same g, and w = ν·dt/(1 +
    /// ν·dt).
    Implicit { dt: f64 },
}

impl Treatment {
    fn weight(self, nu: f64) -> f64 {
        match self {
            Self::Explicit { factor } => factor * nu,
            Self::Implicit { dt } => 1.0 - 1.0 / (1.0 + nu * dt),
        }
    }

    /// Returns the time over which the heat flux has relaxed when the equilibrium is formed.
    fn implicit_time(self) -> f64 {
        match self {
            Self::Explicit { .. } => 0.0,
            Self::Implicit { dt } => dt,
        }
    }
}

impl Collision {
    pub fn new(model: Model, frequency: Frequency, interpolation: Interpolation, site: Arc<dyn Site>) -> Result<Self> {
        frequency.check()?;
        ensure!(
            model == Model::Bgk || interpolation != Interpolation::PHASE_SPACE,
            "`{}` needs hybrid interpolation",
            model.name()
        );
        Ok(Self { model, frequency, interpolation, site })
    }

    /// Returns the change of one patch, and counts the nodes that it skips.
    fn relaxation(&self, patch: Patch, treatment: Treatment, skipped: &SkippedNodes) -> Result<Relaxation> {
        let Patch { f, time, .. } = patch;
        let NodalFrequencies { nodes, frequencies } = self.frequency.at_nodes(patch, self.interpolation)?;
        skipped.count(patch.index, &nodes);
        let is_uniform = frequencies.iter().all(|&nu| nu == frequencies[0]);
        let weight = treatment.weight(frequencies[0]);
        let weights = || frequencies.iter().map(|&nu| treatment.weight(nu)).collect::<Vec<_>>();

        if self.interpolation == Interpolation::PHASE_SPACE {
            let maxwellian = Arc::new(Formula::build(f.space().dv(), Graph::equilibrium));
            let equilibrium = self.interpolation.apply(f, time, maxwellian)?;
            return Ok(if is_uniform {
                Relaxation::UniformField { weight, equilibrium }
            } else {
                Relaxation::VaryingField { weights: weights(), difference: equilibrium.plus(-1.0, f.clone())? }
            });
        }

        let mut maxwellians = Maxwellians::of_fluid(&nodes, f.space().dv(), self.interpolation.theta_floor())?;
        if let Model::Shakhov { prandtl } = self.model {
            let too_coarse = shakhov::velocities_without_heat_flux(f);
            if !too_coarse.is_empty() {
                self.site.warn(Warning::HeatFluxNotHeld(too_coarse));
            }
            shakhov::add_heat_flux(&mut maxwellians, f, prandtl, &frequencies, treatment.implicit_time());
        }
        if is_uniform {
            let equilibrium = NodalProducts::of_maxwellians(f.grid(), &maxwellians)?;
            return Ok(Relaxation::UniformHybrid { weight, equilibrium });
        }
        let weights = weights();
        for DerivativeWeights { values, .. } in &mut maxwellians.weights {
            for (value, weight) in values.iter_mut().zip(&weights) {
                *value *= weight;
            }
        }
        let weighted_equilibrium = NodalProducts::of_maxwellians(f.grid(), &maxwellians)?;
        Ok(Relaxation::VaryingHybrid { weights, weighted_equilibrium })
    }

    fn report(&self, skipped: SkippedNodes, layout: &Layout, time: f64) -> Result<()> {
        if self.interpolation.remedies().skips_unphysical && !self.frequency.is_zero() {
            skipped.report(&*self.site, layout, time)?;
        }
        Ok(())
    }

    fn solve_field(&self, field: PatchedField, time: f64, dt: f64) -> Result<PatchedField> {
        let threads = self.threads(field.space())?;
        let skipped = SkippedNodes::default();
        let solved = field.changed(threads, |index, f| {
            let relaxation = self.relaxation(Patch { index, f: &f, time }, Treatment::Implicit { dt }, &skipped)?;
            self.relaxed(f, &relaxation)
        })?;
        self.report(skipped, solved.layout(), time)?;
        Ok(solved)
    }

    /// Adds the change to a part, in place unless a clone shares its coefficients.
    fn relaxed(&self, f: Field, relaxation: &Relaxation) -> Result<Field> {
        let grid = f.grid().clone();
        let totals = KeptTotals::of(f.space(), f.coefficients());
        f.updated(1.0 - relaxation.loss(), |mut target| {
            relaxation.add_to(None, target.next());
            if self.interpolation != Interpolation::PHASE_SPACE {
                totals.restore(grid.space(), target.data);
            }
            Ok(())
        })
    }
}

impl Term for Collision {
    fn name(&self) -> &'static str {
        self.model.name()
    }

    fn prepare(&self, operand: Operand) -> Result<Box<dyn Contribution + '_>> {
        let layout = operand.field().layout().clone();
        Ok(Box::new(ExplicitCollision {
            collision: self,
            skipped: SkippedNodes::default(),
            layout,
            time: operand.time(),
        }))
    }

    fn rates(&self, operand: Operand) -> Result<Vec<Rates>> {
        let rates_at = |nu| Rates::of_decay(Decay::Collisions, self.model.fastest_rate(nu));
        if let Some(nu) = self.frequency.as_constant() {
            return Ok(operand.in_each_patch(rates_at(nu)));
        }
        operand.each_patch(self.threads(operand.space())?, |patch| {
            let frequencies = self.frequency.at_nodes(patch, self.interpolation)?.frequencies;
            Ok(rates_at(frequencies.into_iter().fold(0.0, f64::max)))
        })
    }

    fn damping(&self, patch: Patch) -> Result<Option<Damping>> {
        if self.frequency.is_zero() {
            return Ok(None);
        }
        let collisions = self.frequency.at_nodes(patch, self.interpolation)?.frequencies;
        Ok(Some(Damping { absorption: vec![0.0; collisions.len()], collisions }))
    }

    fn data(&self, _: &Space) -> Vec<Datum> {
        let datum =
            |formula| Datum { influence: Influence::Rate, ..Datum::coefficient("collision frequency", formula) };
        self.frequency.formulas.iter().map(datum).collect()
    }

    fn involves_gas(&self, _: &Space) -> Result<bool> {
        Ok(true)
    }

    fn implicit(self: Arc<Self>) -> Option<Arc<dyn ImplicitTerm>> {
        Some(self)
    }
}

impl ImplicitTerm for Collision {
    fn solve(&self, state: State, dt: f64) -> Result<State> {
        let _timer = timings::enter(Phase::Collisions);
        if self.frequency.is_zero() {
            return Ok(state);
        }
        let time = state.time;
        state.map_fields(|_, field| self.solve_field(field, time, dt))
    }

    /// Two collision terms with the same equilibrium are one, with the sum of their frequencies.
    fn plus(&self, other: &dyn ImplicitTerm) -> Result<Arc<dyn ImplicitTerm>> {
        let other: &dyn Any = other;
        let other: &Self = other.downcast_ref().context("collisions cannot be solved together with another term")?;
        ensure!(
            self.interpolation == other.interpolation && self.model == other.model,
            "a sum of collision operators with different interpolations or Prandtl numbers cannot be solved implicitly"
        );
        Ok(Arc::new(Self { frequency: self.frequency.plus(&other.frequency), ..self.clone() }))
    }
}

/// The collision term in one explicit stage.
struct ExplicitCollision<'a> {
    collision: &'a Collision,
    skipped: SkippedNodes,
    layout: Layout,
    time: f64,
}

impl Contribution for ExplicitCollision<'_> {
    /// Nothing is left to add, since the whole term is a relaxation.
    fn add_to(&self, _: Patch, _: f64, _: &mut Target) -> Result<()> {
        Ok(())
    }

    fn relaxation(&self, patch: Patch, factor: f64) -> Result<Option<Relaxation>> {
        let _timer = timings::enter(Phase::Collisions);
        if self.collision.frequency.is_zero() {
            return Ok(None);
        }
        self.collision.relaxation(patch, Treatment::Explicit { factor }, &self.skipped).map(Some)
    }

    fn finish(self: Box<Self>) -> Result<()> {
        self.collision.report(self.skipped, &self.layout, self.time)
    }
}

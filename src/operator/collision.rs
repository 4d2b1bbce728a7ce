//! The BGK and Shakhov operators ν(target − f), and their exact implicit solves.

use std::sync::Arc;

use anyhow::{Result, bail, ensure};

use super::skipped::Skipped;
use super::totals::KeptTotals;
use crate::fault::Fault;
use crate::field::{Field, Fluid, Target};
use crate::formula::{Deferred, Dependencies, Formula, Graph, Powers, Site, Warning};
use crate::grid::Space;
use crate::interpolation::{
    Interpolation, Maxwellians, NodalProducts, NodalWeights, PositionNodes, add_weighted, values_at_nodes,
};
use crate::patches::PatchedField;
use crate::runtime::timings::{self, Phase};

/// A number plus any formulas that are free of the velocity.
#[derive(Clone)]
pub struct Frequency(f64, Vec<Arc<dyn Deferred>>);

impl From<f64> for Frequency {
    fn from(value: f64) -> Self {
        Self(value, Vec::new())
    }
}

impl From<Arc<dyn Deferred>> for Frequency {
    fn from(formula: Arc<dyn Deferred>) -> Self {
        formula.constant().map_or_else(|| Self(0.0, vec![formula]), Self::from)
    }
}

/// What the gas relaxes to.
#[derive(Clone, Copy, PartialEq)]
pub enum Model {
    /// Its Maxwellian.
    Bgk,
    /// That, with the share 1 − Pr of its heat flux.
    Shakhov { prandtl: f64 },
}

impl Model {
    /// Shakhov's model, which is BGK for Pr = 1.
    pub fn with_prandtl(prandtl: f64) -> Result<Self> {
        ensure!(prandtl > 0.0 && prandtl.is_finite(), "the Prandtl number must be positive, not {prandtl}");
        Ok(if prandtl == 1.0 { Self::Bgk } else { Self::Shakhov { prandtl } })
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Bgk => "bgk",
            Self::Shakhov { .. } => "shakhov",
        }
    }
}

#[derive(Clone)]
pub struct Collision {
    pub(super) model: Model,
    frequency: Frequency,
    interpolation: Interpolation,
    site: Arc<dyn Site>,
}

/// The change weight · (target − f), ready to be added.
pub(super) struct Relaxation {
    /// With a varying weight: the hybrid one holds it already, and the phase-space one is target − f.
    target: Equilibrium,
    weight: Weight,
}

enum Equilibrium {
    Hybrid(NodalProducts),
    PhaseSpace(Field),
}

enum Weight {
    Uniform(f64),
    /// At each position node.
    Varying(Vec<f64>),
}

impl Relaxation {
    /// The share of f that is left to the caller to subtract.
    pub fn loss(&self) -> f64 {
        if let Weight::Uniform(weight) = self.weight { weight } else { 0.0 }
    }

    /// Adds the rest. `source` holds the coefficients of f, unless the target does.
    pub fn add_to(&self, source: Option<&[f64]>, target: Target) {
        let _timer = timings::enter(Phase::Collisions);
        match (&self.target, &self.weight) {
            (Equilibrium::Hybrid(product), Weight::Uniform(weight)) => product.add_to(*weight, target),
            (Equilibrium::PhaseSpace(field), Weight::Uniform(weight)) => target.add(*weight, field.coefficients()),
            (Equilibrium::Hybrid(product), Weight::Varying(weights)) => {
                add_weighted(
                    product.grid(),
                    NodalWeights { weights, factor: -1.0, source, products: Some(product) },
                    target.settle(),
                );
            }
            (Equilibrium::PhaseSpace(difference), Weight::Varying(weights)) => {
                let source = Some(difference.coefficients());
                add_weighted(
                    difference.grid(),
                    NodalWeights { weights, factor: 1.0, source, products: None },
                    target.settle(),
                );
            }
        }
    }
}

impl Collision {
    pub fn new(model: Model, frequency: Frequency, interpolation: Interpolation, site: Arc<dyn Site>) -> Result<Self> {
        let nu = frequency.0;
        ensure!(nu >= 0.0 && nu.is_finite(), "the collision frequency nu must be finite and not negative, but is {nu}");
        ensure!(
            model == Model::Bgk || interpolation != Interpolation::PHASE_SPACE,
            "`{}` needs hybrid interpolation",
            model.name()
        );
        Ok(Self { model, frequency, interpolation, site })
    }

    pub(super) fn plus(mut self, other: &Self) -> Result<Self> {
        ensure!(
            (self.interpolation, self.model) == (other.interpolation, other.model),
            "a sum of collision operators with different interpolations or Prandtl numbers cannot be solved implicitly"
        );
        self.frequency.0 += other.frequency.0;
        self.frequency.1.extend(other.frequency.1.iter().cloned());
        Ok(self)
    }

    fn is_off(&self) -> bool {
        self.frequency.0 == 0.0 && self.frequency.1.is_empty()
    }

    pub(super) fn formulas(&self, space: &Space) -> Result<Vec<Arc<Formula>>> {
        self.frequency.1.iter().map(|formula| formula.formula(space)).collect()
    }

    pub(super) fn report(&self, skipped: Skipped, f: &PatchedField) -> Result<()> {
        if self.interpolation.remedies().skips && !self.is_off() {
            skipped.report(&*self.site, f.layout(), f.time)
        } else {
            Ok(())
        }
    }

    /// The checked fluid variables and ν at the position nodes.
    fn nodes(&self, f: &Field) -> Result<(PositionNodes, Vec<f64>)> {
        let formulas = self.formulas(f.space())?;
        let dependencies = || formulas.iter().map(|formula| formula.dependencies());
        ensure!(
            dependencies().flatten().all(|on| on.is_positional()),
            "the collision frequency nu must not depend on the velocity or on `p.f`"
        );
        let mut nodes =
            PositionNodes::with_fluid(f, dependencies().try_fold(Dependencies::default(), |all, on| Some(all | on?)))?;
        if self.interpolation.remedies().skips {
            nodes = nodes.skipping_unphysical(f.space().velocities())?;
        }
        nodes.require_physical(self.interpolation.theta_floor())?;
        let mut frequencies = vec![self.frequency.0; nodes.samples.len()];
        for formula in formulas.iter().filter(|_| nodes.skipped_share() < 1.0) {
            for (node, (sum, nu)) in frequencies.iter_mut().zip(nodes.samples.values_of(formula)?).enumerate() {
                if nu < 0.0 {
                    bail!(
                        "the collision frequency nu must not be negative, but is {nu} at {}",
                        nodes.samples.point(node)
                    );
                }
                *sum += nu;
            }
        }
        nodes.zero_skipped(&mut frequencies);
        Ok((nodes, frequencies))
    }

    /// The fastest rate at which anything in `f` relaxes.
    pub(super) fn rate(&self, f: &Field) -> Result<f64> {
        let largest = if self.frequency.1.is_empty() {
            self.frequency.0
        } else {
            self.nodes(f)?.1.into_iter().fold(0.0, f64::max)
        };
        Ok(if let Model::Shakhov { prandtl } = self.model { prandtl.max(1.0) * largest } else { largest })
    }

    /// `weight(ν)` multiplies target − f. The heat flux is that after an implicit step of `dt`.
    fn relaxation(
        &self,
        f: &Field,
        dt: f64,
        weight: impl Fn(f64) -> f64,
        record: impl Fn(&PositionNodes),
    ) -> Result<Relaxation> {
        let ((nodes, frequencies), dv) = (self.nodes(f)?, f.space().dv());
        record(&nodes);
        let weight = if frequencies.iter().all(|&nu| nu == frequencies[0]) {
            Weight::Uniform(weight(frequencies[0]))
        } else {
            Weight::Varying(frequencies.iter().map(|&nu| weight(nu)).collect())
        };
        if self.interpolation == Interpolation::PHASE_SPACE {
            let maxwellian = self.interpolation.apply(f, Arc::new(Formula::build(dv, Graph::equilibrium)))?;
            let target = if let Weight::Uniform(_) = weight { maxwellian } else { maxwellian.plus(-1.0, f.clone())? };
            return Ok(Relaxation { target: Equilibrium::PhaseSpace(target), weight });
        }
        let mut maxwellians = Maxwellians::of_fluid(&nodes, dv, self.interpolation.theta_floor())?;
        if let Model::Shakhov { prandtl } = self.model {
            self.check_heat_flux(f);
            maxwellians.weights.extend(shakhov_correction(f, &maxwellians, prandtl, &frequencies, dt));
        }
        if let Weight::Varying(weights) = &weight {
            for (_, values) in &mut maxwellians.weights {
                values.iter_mut().zip(weights).for_each(|(value, weight)| *value *= weight);
            }
        }
        Ok(Relaxation { target: Equilibrium::Hybrid(NodalProducts::of_maxwellians(f.grid(), &maxwellians)?), weight })
    }

    /// The heat flux along a velocity takes its third power.
    fn check_heat_flux(&self, f: &Field) {
        let axes = f.space().velocities().iter().zip(f.space().dx()..);
        let coarse =
            axes.filter(|&(_, dimension)| f.space().degree() < 3 && f.grid().links(dimension).finest_level == 0);
        let coarse: Vec<_> = coarse.map(|(axis, _)| axis.coordinate).collect();
        if !coarse.is_empty() {
            self.site.warn(Warning::HeatFluxNotHeld(coarse));
        }
    }

    /// Factor · the operator, unless it is 0.
    pub(super) fn explicit(
        &self,
        f: &Field,
        factor: f64,
        record: impl Fn(&PositionNodes),
    ) -> Result<Option<Relaxation>> {
        let _timer = timings::enter(Phase::Collisions);
        (!self.is_off()).then(|| self.relaxation(f, 0.0, |nu| factor * nu, record)).transpose()
    }

    /// The g with g = f + dt·ν(target − g). It has the moments of f, so g = (f + ν·dt·target) / (1 + ν·dt).
    pub fn solve(&self, f: PatchedField, dt: f64) -> Result<PatchedField> {
        let _timer = timings::enter(Phase::Collisions);
        check_step(dt)?;
        if self.is_off() {
            return Ok(f);
        }
        self.formulas(f.space())?;
        let skipped = Skipped::default();
        let relaxation =
            |patch, part: &Field| self.relaxation(part, dt, |nu| 1.0 - 1.0 / (1.0 + nu * dt), skipped.of(patch));
        let solved = f.changed(relaxation, |part, relaxation| self.relaxed(part, &relaxation))?;
        self.report(skipped, &solved).map(|()| solved)
    }

    fn relaxed(&self, f: Field, relaxation: &Relaxation) -> Result<Field> {
        let (grid, totals) = (f.grid().clone(), KeptTotals::of(f.space(), f.coefficients()));
        f.updated(1.0 - relaxation.loss(), |mut target| {
            relaxation.add_to(None, target.next());
            if self.interpolation != Interpolation::PHASE_SPACE {
                totals.restore(grid.space(), target.data);
            }
            Ok(())
        })
    }
}

/// With G the Maxwellian of unit density, Shakhov's target is n·G + b·∇ᵤΔᵤG. This gives the second part,
/// with b = (1 − Pr)·q/(dv + 2) at each node, where q = q*/(1 + Pr·ν·dt) makes the solve exact.
fn shakhov_correction(
    f: &Field,
    maxwellians: &Maxwellians,
    prandtl: f64,
    frequencies: &[f64],
    dt: f64,
) -> Vec<(Powers, Vec<f64>)> {
    let (dv, moments) = (f.space().dv(), values_at_nodes(f.grid(), f.flux_coefficients()));
    let skew = |(node, nu): (usize, &f64)| {
        let velocity = std::array::from_fn(|m| maxwellians.velocity.get(m).map_or(0.0, |column| column[node]));
        let fluid = Fluid { density: maxwellians.mass()[node], velocity, theta: maxwellians.theta[node] };
        let factor = (1.0 - prandtl) / ((dv + 2) as f64 * (1.0 + prandtl * nu * dt));
        fluid.heat_flux(dv, |index| moments[index][node]).map(|flux| factor * flux)
    };
    let skews: Vec<_> = frequencies.iter().enumerate().map(skew).collect();
    let term = |(once, twice): (usize, usize)| {
        let orders = std::array::from_fn(|m| usize::from(m == once) + 2 * usize::from(m == twice));
        (orders, skews.iter().map(|skew| skew[once]).collect())
    };
    (0..dv * dv).map(|pair| term((pair / dv, pair % dv))).collect()
}

pub fn check_step(dt: f64) -> Result<()> {
    ensure!(
        dt > 0.0 && dt.is_finite(),
        Fault::InvalidStep.error(format!("the time step dt must be positive and finite, not {dt}"))
    );
    Ok(())
}

//! The term −a·∇ᵥf, for an acceleration that is given, or is that of the gas's own electric field.

mod checks;
mod electric;
mod flux;
mod pace;

use std::sync::Arc;

use anyhow::{Result, ensure};

use super::derivative::Direction;
use crate::field::{Field, Target};
use crate::formula::{Dependencies, Formula, Samples, VectorFormula};
use crate::grid::Space;
use crate::interpolation::{Interpolation, Setting, form_products};
use crate::patches::PatchedField;
use crate::runtime::buffer::Buffer;
use crate::runtime::timings::{self, Phase};
pub use checks::Pile;
pub use electric::Electric;
use flux::{Flux, add_divergence};

pub enum Force {
    Given(VectorFormula),
    Electric(Box<Electric>),
}

/// A force on one field.
pub(super) struct Acceleration {
    /// For each of this rank's patches and each component, at the position nodes. One value may stand for all.
    values: Vec<Vec<Vec<f64>>>,
    first_patch: usize,
    /// The largest magnitude of each component, on all patches.
    pub peaks: [f64; 3],
}

fn formulas(given: &VectorFormula, space: &Space) -> Result<Vec<Arc<Formula>>> {
    space.require_moments()?;
    let (components, dv) = (given.components(space.dv()), space.dv());
    ensure!(
        components.len() == dv,
        "the acceleration must have a component for each velocity, {dv} here, not {}",
        components.len()
    );
    let formulas = components.iter().map(|component| component.formula(space)).collect::<Result<Vec<_>>>()?;
    ensure!(
        formulas.iter().filter_map(|formula| formula.dependencies()).all(Dependencies::is_positional),
        "the acceleration must not depend on the velocity or on `p.f`"
    );
    Ok(formulas)
}

/// The position nodes, or one that stands for all.
fn nodes_for(f: &Field, formulas: &[Arc<Formula>]) -> Result<Samples> {
    match formulas.iter().try_fold(Dependencies::default(), |all, formula| Some(all | formula.dependencies()?)) {
        Some(needed) if needed.is_uniform() => Ok(Samples::new(1, f.time)),
        needed => Ok(Setting::of(f, Interpolation::AUTOMATIC).nodes(needed)?.samples),
    }
}

fn values_on(f: &Field, formulas: &[Arc<Formula>]) -> Result<Vec<Vec<f64>>> {
    let samples = nodes_for(f, formulas)?;
    formulas.iter().map(|formula| samples.values_of(formula)).collect()
}

impl Force {
    pub fn name(&self) -> &'static str {
        if let Self::Given(_) = self { "acceleration" } else { "electric_force" }
    }

    pub(super) fn on(&self, f: &PatchedField) -> Result<Acceleration> {
        let _timer = timings::enter(Phase::Forces);
        let values = match self {
            Self::Given(given) => {
                let formulas = formulas(given, f.space())?;
                f.each(|_, part| values_on(part, &formulas))?
            }
            Self::Electric(electric) => electric.accelerations(f)?,
        };
        let peak = |component: usize| {
            values.iter().filter_map(|patch| patch.get(component)).flatten().fold(0.0, |peak, a| a.abs().max(peak))
        };
        let by_rank = f.layout().joined(vec![[0, 1, 2].map(peak)])?;
        let peaks = [0, 1, 2].map(|component| by_rank.iter().map(|peaks| peaks[component]).fold(0.0, f64::max));
        Ok(Acceleration { values, first_patch: f.layout().own().start, peaks })
    }

    /// What the values that a given force has had so far depend on.
    fn reads(&self, space: &Space) -> Dependencies {
        let Self::Given(given) = self else { return Dependencies::default() };
        formulas(given, space).iter().flatten().fold(Dependencies::default(), |all, formula| all | formula.reads())
    }

    /// Whether it may differ from place to place.
    pub fn varies(&self, f: &PatchedField) -> Result<bool> {
        f.layout().holds_anywhere(matches!(self, Self::Electric(_)) || self.reads(f.space()).on_position())
    }
}

impl Acceleration {
    /// Adds factor · the term in one of this rank's patches to the target.
    pub fn add_to(&self, patch: usize, f: &Field, factor: f64, target: &mut Target) -> Result<()> {
        let _timer = timings::enter(Phase::Forces);
        let components = self.values[patch - self.first_patch].iter().zip(self.peaks).enumerate();
        let (uniform, varying): (Vec<_>, Vec<_>) =
            components.filter(|&(_, (_, peak))| peak > 0.0).partition(|(_, (weights, peak))| {
                weights[0].abs() == *peak && weights.iter().all(|&weight| weight == weights[0])
            });
        for (component, (weights, peak)) in uniform {
            let direction = if weights[0] > 0.0 { Direction::Rightward } else { Direction::Leftward };
            add_divergence(f, component, Flux::OneWay(direction), peak, factor, target.next());
        }
        if !varying.is_empty() {
            let (mut fluxes, size) = (Buffer::stale(varying.len() * f.grid().dofs())?, f.space().block());
            form_products(f, &varying.iter().map(|(_, (weights, _))| &weights[..]).collect::<Vec<_>>(), &mut fluxes);
            for (index, &(component, (_, peak))) in varying.iter().enumerate() {
                let flux = Flux::Given { blocks: &fluxes[index * size..], stride: varying.len() * size };
                add_divergence(f, component, flux, peak, factor, target.next());
            }
        }
        Ok(())
    }
}

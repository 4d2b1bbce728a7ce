//! The force of the gas's own electric field, in a periodic box with a background of the opposite charge.
//!
//! The acceleration is a = (charge/mass)·E, where ∇·E = charge·(n − background) is solved anew in each stage.

use std::any::Any;
use std::sync::Arc;

use anyhow::{Result, bail, ensure};

use super::acceleration::Acceleration;
use super::velocity_limits::gas_at_velocity_limits;
use crate::fault::Fault;
use crate::field::{Field, Target};
use crate::finding::Finding;
use crate::formula::Deferred;
use crate::grid::{Grid, Space, volume};
use crate::interpolation::values_at_nodes;
use crate::operator::advection::Advection;
use crate::operator::rates::Rates;
use crate::operator::source::SourceTerm;
use crate::operator::sum::Operator;
use crate::operator::term::{Contribution, Operand, Patch, Term};
use crate::patches::PatchedField;
use crate::poisson::Poisson;
use crate::runtime::buffer::Buffer;
use crate::runtime::tasks::Threads;
use crate::runtime::timings::{self, Phase};
use crate::survey::Datum;

/// A net charge up to this share of the density is spread evenly, and a larger one is an error. A velocity box that
/// reaches 4·√θ loses a little less than this share of a Maxwellian.
const TOLERATED_NET_CHARGE: f64 = 5e-4;

pub struct ElectricForce {
    charge_to_mass: f64,
    charge: f64,
    /// The density of the background, or `None` if it is the mean density of the gas.
    background: Option<SourceTerm>,
    poisson: Poisson,
}

impl ElectricForce {
    pub fn new(charge_to_mass: f64, charge: f64, background: Option<Arc<dyn Deferred>>) -> Result<Self> {
        ensure!(charge_to_mass.is_finite(), "`charge_to_mass` must be finite, not {charge_to_mass}");
        ensure!(charge.is_finite(), "`charge` must be finite, not {charge}");
        Ok(Self { charge_to_mass, charge, background: background.map(SourceTerm::new), poisson: Poisson::default() })
    }

    /// Returns the electric force among the terms of an operator, which must have exactly one.
    pub fn of(operator: &Operator) -> Result<&Self> {
        let forces: Vec<_> = operator.terms_of_type::<Self>().collect();
        match &forces[..] {
            [force] => Ok(force.value),
            _ => bail!("this needs one `electric_force`, but `{}` holds {}", operator.describe(), forces.len()),
        }
    }

    /// Returns the components of E, as fields over position.
    pub fn field(&self, operand: Operand) -> Result<Vec<PatchedField>> {
        let _timer = timings::enter(Phase::Poisson);
        let space = operand.space();
        space.require_phase_space()?;
        ensure!(operand.field().cutting().solids().is_empty(), "`electric_force` needs a periodic box without solids");

        let mut density = operand.field().moment(&vec![0; space.dv()])?;
        if let Some(background) = &self.background {
            let background = project_background(background, operand, &density)?;
            check_neutrality(mean(&density)?, mean(&background)?)?;
            density = density.plus(-1.0, background)?;
        }
        self.poisson.field(&density.scaled(self.charge)?)
    }

    /// Returns the field's energy, ½ ∫ |E|² dx.
    pub fn energy(&self, operand: Operand) -> Result<f64> {
        self.field(operand)?.iter().map(|component| Ok(component.norm()?.powi(2) / 2.0)).sum()
    }

    fn evaluate(&self, operand: Operand) -> Result<Acceleration> {
        let _timer = timings::enter(Phase::Forces);
        let electric_field = self.field(operand)?;
        let by_patch = operand.each_patch(Threads::Any, |patch| {
            let mut components = Vec::new();
            for component in &electric_field {
                let coefficients = component.part(patch.index).coefficients();
                components.push(coefficients.iter().map(|value| self.charge_to_mass * value).collect());
            }
            Ok(values_at_nodes(patch.f.grid(), components))
        })?;
        Acceleration::new(operand.field().layout(), by_patch)
    }

    /// Returns the plasma frequency √(n·charge²/mass) at the densest node of a patch.
    fn plasma_frequency(&self, f: &Field) -> f64 {
        let densities = values_at_nodes(f.grid(), vec![f.density_coefficients()]).swap_remove(0);
        ((self.charge * self.charge_to_mass).abs() * densities.into_iter().fold(0.0, f64::max)).sqrt()
    }
}

impl Term for ElectricForce {
    fn name(&self) -> &'static str {
        "electric_force"
    }

    fn prepare(&self, operand: Operand) -> Result<Box<dyn Contribution + '_>> {
        Ok(Box::new(self.evaluate(operand)?))
    }

    fn rates(&self, operand: Operand) -> Result<Vec<Rates>> {
        let acceleration = self.evaluate(operand)?.peaks;
        operand.each_patch(Threads::Any, |patch| {
            Ok(Rates { acceleration, frequency: self.plasma_frequency(patch.f), ..Rates::default() })
        })
    }

    fn data(&self, _: &Space) -> Vec<Datum> {
        self.background.iter().map(|background| Datum::discretised("background", &background.formula)).collect()
    }

    fn involves_gas(&self, _: &Space) -> Result<bool> {
        Ok(true)
    }

    fn check_sum_with(&self, other: &dyn Term) -> Result<()> {
        let other: &dyn Any = other;
        ensure!(
            other.downcast_ref().is_none_or(Advection::is_periodic),
            "`electric_force` needs a periodic box, but the advection has walls, inflow or outflow"
        );
        Ok(())
    }

    /// The field varies with the position, and has a component along each position only.
    fn check_solution(&self, operand: Operand) -> Result<Vec<Finding>> {
        let at_limits = gas_at_velocity_limits(operand, |component| component < operand.space().dx())?;
        Ok(at_limits.into_iter().chain([Finding::ForceOnFixedGrid]).collect())
    }
}

fn mean(density: &PatchedField) -> Result<f64> {
    Ok(density.integral()? / volume(density.space().positions()))
}

fn check_neutrality(gas: f64, background: f64) -> Result<()> {
    // A density that is not finite is a breakdown, which the step reports as such.
    if gas.is_finite() && (gas - background).abs() > TOLERATED_NET_CHARGE * gas.abs().max(background.abs()) {
        bail!(Fault::NetCharge.error(format!(
            "a periodic box cannot hold a net charge, but the mean density is {gas:.6} and the mean background \
             {background:.6}"
        )));
    }
    Ok(())
}

/// Returns the background as a field over position, on the grid of the operand's `density`.
fn project_background(background: &SourceTerm, operand: Operand, density: &PatchedField) -> Result<PatchedField> {
    let formula = background.formula.formula(operand.space())?;
    let variables = formula.dependencies().unwrap_or_default();
    ensure!(
        variables.is_positional() && !variables.on_fluid(),
        "the `background` may depend only on the time and the position"
    );

    // The background is discretised as a distribution that is flat in the velocity, and so needs only velocity level 0.
    let source = background.prepare(operand)?;
    let parts = operand.each_patch(formula.threads(), |patch| {
        let space = patch.f.space();
        let grid = Grid::from_elements(space.clone(), patch.f.grid().position_elements().to_vec())?;
        let blank = Field::new(grid.clone(), Buffer::zeros(grid.dofs())?);
        let factor = 1.0 / volume(space.velocities());
        let flat =
            blank.derived(|data| source.add_to(Patch { f: &blank, ..patch }, factor, &mut Target::overwrite(data)))?;
        Ok(Field::new(density.part(patch.index).grid().clone(), Buffer::copy_of(&flat.density_coefficients())?))
    })?;
    Ok(density.with_parts(parts))
}

//! The term −a·∇ᵥf, for an acceleration a that is a formula of the time, the position and the fluid variables.

use std::sync::Arc;

use anyhow::{Result, ensure};

use super::acceleration::{Acceleration, NodalComponents};
use super::velocity_limits::gas_at_velocity_limits;
use crate::finding::{Decay, Finding};
use crate::formula::{self, Dependencies, FluidVariable, Formula, Samples, Variable, VectorFormula};
use crate::grid::{Axis, Space};
use crate::interpolation::{Interpolation, Setting};
use crate::operator::rates::Rates;
use crate::operator::term::{Contribution, Operand, Patch, Term};
use crate::runtime::timings::{self, Phase};
use crate::survey::{Datum, Influence};

/// Within a step, the force may leave a straight line by this share of its size. For cos(ωt) that means ω·dt ≤ 0.4.
const TOLERATED_BEND: f64 = 0.02;

/// A change of the velocity by this share of the velocity box is no reason for a shorter step.
const NEGLIGIBLE_VELOCITY: f64 = 1e-10;

/// The force is compared with a straight line at the fractional parts of the roots of these numbers, as shares of the
/// step. The shares are irrational, so that no periodic force looks straight at all of them.
const PROBE_SQUARES: [f64; 6] = [2.0, 3.0, 5.0, 7.0, 17.0, 35.0];

/// The flow velocity is changed by this share of the velocity box to find ∂a/∂u by a difference.
const DIFFERENCE_STEP: f64 = 1e-6;

pub struct GivenForce {
    pub acceleration: VectorFormula,
}

impl GivenForce {
    /// Builds the formula of each component, and checks that they can be an acceleration in this space.
    fn formulas(&self, space: &Space) -> Result<Vec<Arc<Formula>>> {
        space.require_moments()?;
        let dv = space.dv();
        let components = self.acceleration.components(dv);
        ensure!(
            components.len() == dv,
            "the acceleration must have a component for each velocity, {dv} here, not {}",
            components.len()
        );
        let formulas = formula::build_all(components, space)?;
        ensure!(
            formulas.iter().filter_map(|formula| formula.dependencies()).all(Dependencies::is_positional),
            "the acceleration must not depend on the velocity or on `p.f`"
        );
        Ok(formulas)
    }

    fn evaluate(&self, operand: Operand) -> Result<Acceleration> {
        let _timer = timings::enter(Phase::Forces);
        let formulas = self.formulas(operand.space())?;
        let by_patch = operand.each_patch(formula::threads_for(&formulas), |patch| values_in(patch, &formulas))?;
        Acceleration::new(operand.field().layout(), by_patch)
    }

    /// Returns whether the values that the formulas have given so far, in any patch, pass a test of what they depend
    /// on.
    fn reads(&self, operand: Operand, test: impl Fn(Dependencies) -> bool) -> Result<bool> {
        let formulas = self.formulas(operand.space())?;
        operand.field().layout().holds_anywhere(formulas.iter().any(|formula| test(formula.reads())))
    }
}

impl Term for GivenForce {
    fn name(&self) -> &'static str {
        "acceleration"
    }

    fn prepare(&self, operand: Operand) -> Result<Box<dyn Contribution + '_>> {
        Ok(Box::new(self.evaluate(operand)?))
    }

    fn rates(&self, operand: Operand) -> Result<Vec<Rates>> {
        let acceleration = self.evaluate(operand)?.peaks;
        let formulas = self.formulas(operand.space())?;
        operand.each_patch(formula::threads_for(&formulas), |patch| {
            Ok(Rates { acceleration, ..response_to_flow(patch, &formulas)? })
        })
    }

    fn data(&self, space: &Space) -> Vec<Datum> {
        let components = self.acceleration.components(space.dv());
        let datum =
            |component| Datum { influence: Influence::CheckedByTerm, ..Datum::coefficient("acceleration", component) };
        components.iter().map(datum).collect()
    }

    fn varies_in_time(&self, operand: Operand) -> Result<bool> {
        self.reads(operand, |variables| variables.on(Variable::Time))
    }

    /// A step follows the force if the force stays close to the straight line between its values at the step's ends.
    fn is_followed_by_step(&self, operand: Operand, dt: f64) -> Result<bool> {
        let after = |share: f64| self.evaluate(Operand { state: &operand.state.delayed(share * dt), ..operand });
        let start = after(0.0)?;
        let end = after(1.0)?;
        let size = start.peaks.into_iter().chain(end.peaks).fold(0.0, f64::max);
        let narrowest_box = operand.space().velocities().iter().map(Axis::length).fold(f64::INFINITY, f64::min);

        for share in PROBE_SQUARES.map(|square| square.sqrt().fract()) {
            let mut bend = 0.0f64;
            for ((within, first), last) in after(share)?.values().zip(start.values()).zip(end.values()) {
                bend = bend.max((within - first - share * (last - first)).abs());
            }
            let is_too_bent = bend > TOLERATED_BEND * size && bend * dt > NEGLIGIBLE_VELOCITY * narrowest_box;
            if operand.field().layout().holds_anywhere(is_too_bent)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn check_solution(&self, operand: Operand) -> Result<Vec<Finding>> {
        let components = self.acceleration.components(operand.space().dv());
        let is_pushed = |component: usize| components[component].constant() != Some(0.0);
        let mut findings = Vec::from_iter(gas_at_velocity_limits(operand, is_pushed)?);
        if self.reads(operand, Dependencies::on_position)? {
            findings.push(Finding::ForceOnFixedGrid);
        }
        Ok(findings)
    }
}

/// Returns the variables at the position nodes, or at one point that stands for all if no formula tells them apart.
fn nodes_for(Patch { f, time, .. }: Patch, formulas: &[Arc<Formula>]) -> Result<Samples> {
    match formula::joint_dependencies(formulas) {
        Some(needed) if needed.is_uniform() => Ok(Samples::new(1, time)),
        needed => Ok(Setting::of(f, time, Interpolation::AUTOMATIC).nodes(needed)?.samples),
    }
}

fn values_in(patch: Patch, formulas: &[Arc<Formula>]) -> Result<NodalComponents> {
    let samples = nodes_for(patch, formulas)?;
    formulas.iter().map(|formula| samples.values_of(formula)).collect()
}

/// Returns the rates at which the flow decays and oscillates, if the force depends on the flow velocity u.
///
/// The diagonal of ∂a/∂u is a drag. The other entries turn the flow, as the Coriolis force does.
fn response_to_flow(patch: Patch, formulas: &[Arc<Formula>]) -> Result<Rates> {
    let mut drag = 0.0f64;
    let mut frequency = 0.0f64;
    for (changed, axis) in patch.f.space().velocities().iter().enumerate() {
        let velocity = Variable::Fluid(FluidVariable::Velocity(changed));
        if formula::joint_dependencies(formulas).is_some_and(|needed| !needed.on(velocity)) {
            continue;
        }
        let mut samples = nodes_for(patch, formulas)?;
        let before = formulas.iter().map(|formula| samples.values_of(formula)).collect::<Result<Vec<_>>>()?;
        let change = DIFFERENCE_STEP * axis.length();
        samples.set(velocity, samples.column(velocity)?.iter().map(|u| u + change).collect());

        for (component, formula) in formulas.iter().enumerate() {
            let rate = if component == changed { &mut drag } else { &mut frequency };
            for (after, before) in samples.values_of(formula)?.into_iter().zip(&before[component]) {
                *rate = rate.max((after - before).abs() / change);
            }
        }
    }
    Ok(Rates { frequency, ..Rates::of_decay(Decay::Drag, drag) })
}

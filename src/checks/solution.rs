//! Checks of a state that has just been projected, stepped, adapted or settled.

use anyhow::{Result, bail};

use super::gas::{check_cold_gas, check_thin_gas};
use super::weak_flow::{check_balance, check_growth, check_tolerance, measure_imbalance};
use crate::adapt::Rule;
use crate::fault::Fault;
use crate::finding::{Concern, Finding};
use crate::formula::{Formula, Node, Unary};
use crate::interpolation::{CutOff, largest_cut_off};
use crate::operator::advection::Advection;
use crate::operator::collision::Collision;
use crate::operator::term::Operand;
use crate::state::{State, Weakness};
use crate::stepper::Stepper;
use crate::survey::Occasion;

/// The solution is checked after the first step, and then once in this many steps.
const SOLUTION_INTERVAL: u64 = 16;
/// The costlier checks are made ever more rarely, but at least once in this many steps.
const LONGEST_INTERVAL: u64 = 1024;

/// The velocity box may cut off this share of a Maxwellian without a finding.
const TOLERATED_CUT_OFF: f64 = 2e-3;

/// Returns whether the costlier checks are due, as they are after the steps 1, 17, 65, 257 and so on.
fn are_costly_checks_due(steps: u64) -> bool {
    let later = steps.saturating_sub(1);
    later.is_multiple_of(LONGEST_INTERVAL) || [16, 64, 256].contains(&later)
}

/// Makes the checks that are due after the step that has led to this state.
pub fn check_stepped(state: &mut State, stepper: &Stepper) -> Result<Vec<Finding>> {
    let mut findings = Vec::new();
    if state.steps % SOLUTION_INTERVAL != 1 {
        return Ok(findings);
    }
    let is_gas = involves_gas(state, stepper)?;
    if is_gas {
        findings.extend(check_velocity_box(state));
    }
    for term in stepper.terms() {
        for operand in Operand::all(state) {
            for finding in term.check_solution(operand)? {
                if !matches!(finding, Finding::ForceOnFixedGrid) || may_be_fixed_and_sparse(operand)? {
                    findings.push(finding);
                }
            }
        }
    }
    if stepper.terms_of_type::<Advection>().next().is_none() {
        return Ok(findings);
    }

    if are_costly_checks_due(state.steps) || state.history.weakness.imbalance.is_none() {
        measure_imbalance(state, stepper)?;
        for field in state.fields() {
            findings.extend(check_cold_gas(field, state.time, false)?);
        }
    }
    findings.extend(check_balance(state, false)?);
    if stepper.terms_of_type::<Collision>().next().is_some() && may_be_fixed_and_sparse(Operand::first(state))? {
        findings.extend(check_growth(state)?);
    }
    Ok(findings)
}

/// Returns whether any term treats the field as a gas. Radiation, or a linearised flow, has no Maxwellian to be held.
fn involves_gas(state: &State, stepper: &Stepper) -> Result<bool> {
    let mut involves_gas = false;
    for term in stepper.terms() {
        involves_gas |= term.involves_gas(state.field().space())?;
    }
    state.field().layout().holds_anywhere(involves_gas)
}

fn may_be_fixed_and_sparse(operand: Operand) -> Result<bool> {
    Ok(!operand.state.history.is_being_adapted() && !operand.field().grid().is_full()?)
}

/// Checks a state that has just been projected from `formula`.
pub fn check_projected(state: &State, formula: &Formula) -> Result<Vec<Finding>> {
    // A formula that is free of the velocity is a mask or a test function, and one with no exponential has no tails.
    let may_have_tails = match formula {
        Formula::Traced(traced) => traced
            .graph
            .parts(traced.root)
            .any(|(_, node)| matches!(node, Node::Unary(Unary::Exp, _) | Node::Lookup { .. })),
        Formula::Interpreted(_) => true,
    };
    let is_gas = state.field().layout().holds_anywhere(may_have_tails && !formula.reads().is_positional())?;
    Ok(if is_gas { check_velocity_box(state) } else { Vec::new() })
}

/// Finds a gas whose Maxwellian does not fit into the velocity box. A field that is no gas gives no finding.
fn check_velocity_box(state: &State) -> Vec<Finding> {
    let mut findings = Vec::new();
    for field in state.fields() {
        if let Ok(Some(CutOff { share, place })) = largest_cut_off(field, state.time)
            && share > TOLERATED_CUT_OFF
        {
            findings.push(Finding::MaxwellianCutOff { share, place, degree: field.space().degree() });
        }
    }
    findings
}

/// Finds what a rule that has just adapted the state neglects: all of the field, its signal, or a thin region.
pub fn check_adapted(state: &mut State, rule: &Rule) -> Result<Vec<Finding>> {
    let mut findings = Vec::new();
    for field in state.fields() {
        if field.grid().element_count() == field.cutting().len() && field.grid().finest_levels() != field.space().caps()
        {
            let norm = field.norm()?;
            findings.extend((norm > 0.0).then_some(Finding::OnlyRootsLeft { norm }));
        }
    }
    let adaptations = state.history.adaptations();
    if !findings.is_empty() {
        return Ok(findings);
    }
    // A flow that starts from a uniform gas is given some steps to grow.
    let is_due = adaptations % SOLUTION_INTERVAL == 1 && (adaptations > 1 || state.steps == 0);
    if is_due || state.history.has_doubt(Concern::LooseTolerance) {
        findings.extend(check_rule(state, rule, is_due && are_costly_checks_due(adaptations))?);
    }
    Ok(findings)
}

/// Compares a rule with the signal, and if `is_thorough` also with the thinnest gas.
fn check_rule(state: &mut State, rule: &Rule, is_thorough: bool) -> Result<Vec<Finding>> {
    let field = state.field().clone();
    let norm = field.norm()?;
    if !field.space().has_moments() || norm == 0.0 {
        return Ok(Vec::new());
    }
    let rule = rule.for_field(&field)?;
    let threshold = rule.threshold(norm);
    let mut findings = Vec::from_iter(check_tolerance(state, threshold / norm)?);
    if is_thorough {
        findings.extend(check_thin_gas(&field, &rule, threshold, state.time)?);
    }
    Ok(findings)
}

/// Makes the checks forget how strong the flow has been, before a search for a steady state that may be far weaker.
pub fn forget_strength(state: &mut State) {
    state.history.weakness = Weakness::default();
}

/// Checks a steady state, which has been found from `start`, and with this rule if there is one.
///
/// Fails if it is steady only because the closed end of the velocity box holds the gas up against a force.
pub fn check_settled(start: &State, state: &mut State, stepper: &Stepper, rule: Option<&Rule>) -> Result<Vec<Finding>> {
    for term in stepper.terms() {
        for operand in Operand::all(state) {
            for finding in term.check_solution(operand)? {
                if let Finding::GasAtVelocityLimit { velocity, limit, .. } = finding {
                    bail!(Fault::UnbalancedForce.error(format!(
                        "there is no steady state within the velocity box: the force has pushed the gas against {} = {limit}",
                        velocity.name()
                    )));
                }
            }
        }
    }

    let State { steps, time, .. } = *state;
    state.with_drivers(|drivers, fields| drivers.check_resolution(fields, Occasion { steps, time, is_final: true }))?;
    let mut findings = if involves_gas(state, stepper)? { check_velocity_box(state) } else { Vec::new() };
    if stepper.terms_of_type::<Advection>().next().is_some() {
        findings.extend(check_cold_gas(state.field(), time, true)?);
    }

    // A steady flow may have no signal, so how hard it is driven shows best at the start.
    let mut start = start.clone();
    measure_imbalance(&mut start, stepper)?;
    let weakness = &mut state.history.weakness;
    weakness.peak_drive = weakness.peak_drive.max(start.history.weakness.peak_drive);
    measure_imbalance(state, stepper)?;
    findings.extend(check_balance(state, true)?);
    if let Some(rule) = rule {
        findings.extend(check_rule(state, rule, true)?);
    }
    Ok(findings)
}

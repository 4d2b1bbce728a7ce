//! Checks of a state that has just been projected, stepped, adapted or settled.

use anyhow::{Result, bail};

use crate::fault::Fault;
use crate::finding::Finding;
use crate::formula::Formula;
use crate::interpolation::{CutOff, largest_cut_off};
use crate::operator::Operator;
use crate::operator::term::{Operand, Term};
use crate::state::State;
use crate::stepper::Stepper;

/// The solution is checked after the first step, and then once in this many steps.
const SOLUTION_INTERVAL: u64 = 16;
/// The data cost more to check, and are checked once in this many steps.
const DATA_INTERVAL: u64 = 64;

/// A run that adapts may do so only now and then. After this many steps on one grid, that grid counts as fixed.
const LONGEST_ADAPTING_INTERVAL: u64 = 100;

/// The velocity box may cut off this share of a Maxwellian without a finding.
const TOLERATED_CUT_OFF: f64 = 2e-3;

/// Makes the checks that are due after the step that has led to this state.
pub fn check_stepped(state: &State, stepper: &Stepper) -> Result<Vec<Finding>> {
    let mut findings = Vec::new();
    if state.steps % SOLUTION_INTERVAL != 1 {
        return Ok(findings);
    }
    findings.extend(check_velocity_box(state));
    for term in stepper.explicit_terms() {
        for operand in Operand::all(state) {
            for finding in term.check_solution(operand)? {
                if !matches!(finding, Finding::ForceOnFixedGrid) || may_be_fixed_and_sparse(operand)? {
                    findings.push(finding);
                }
            }
        }
        if state.steps % DATA_INTERVAL == 1 {
            findings.extend(check_data(state, term));
        }
    }
    Ok(findings)
}

/// Returns whether the state has gone so long without adapting that its grid is surely meant to stay.
///
/// Before that, a state that has never been adapted may be about to be, so a finding about its grid is provisional.
pub fn is_grid_fixed(state: &State) -> bool {
    state.history.steps_on_grid() > LONGEST_ADAPTING_INTERVAL + 1
}

fn may_be_fixed_and_sparse(operand: Operand) -> Result<bool> {
    let may_be_fixed = is_grid_fixed(operand.state) || !operand.state.history.has_been_adapted();
    Ok(may_be_fixed && !operand.field().grid().is_full()?)
}

/// Finds a term's data that the grid does not resolve.
fn check_data(state: &State, term: &dyn Term) -> Vec<Finding> {
    // The data are probed at points that the run does not use, so their failure there is no error.
    Operand::all(state).flat_map(|operand| term.check_data(operand).unwrap_or_default()).collect()
}

/// Checks the data of an operator that is evaluated outside a step, unless the state's first step has checked them.
pub fn check_data_before_stepping(state: &State, operator: &Operator) -> Vec<Finding> {
    if state.steps > 0 {
        return Vec::new();
    }
    operator.terms().flat_map(|term| check_data(state, term)).collect()
}

/// Checks a state that has just been projected from `formula`.
pub fn check_projected(state: &State, formula: &Formula) -> Result<Vec<Finding>> {
    // A formula that is free of the velocity is a mask or a test function, and no gas that the box must hold.
    let is_gas = state.field().layout().holds_anywhere(!formula.reads().is_positional())?;
    Ok(if is_gas { check_velocity_box(state) } else { Vec::new() })
}

/// Finds a gas whose Maxwellian does not fit into the velocity box. A field that is no gas gives no finding.
fn check_velocity_box(state: &State) -> Vec<Finding> {
    let mut findings = Vec::new();
    for field in state.fields() {
        if let Ok(Some(CutOff { share, place })) = largest_cut_off(field, state.time)
            && share > TOLERATED_CUT_OFF
        {
            findings.push(Finding::MaxwellianCutOff { share, place });
        }
    }
    findings
}

/// Finds a field of which adapting has left only the roots, although the caps allow more.
pub fn check_adapted(state: &State) -> Vec<Finding> {
    let mut findings = Vec::new();
    for field in state.fields() {
        if field.grid().element_count() == field.cutting().len()
            && field.grid().finest_levels() != field.space().caps()
            && let Ok(norm) = field.norm()
        {
            findings.push(Finding::OnlyRootsLeft { norm });
        }
    }
    findings
}

/// Fails if a state is steady only because the closed end of the velocity box holds the gas up against a force.
pub fn check_settled(state: &State, stepper: &Stepper) -> Result<()> {
    for term in stepper.explicit_terms() {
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
    Ok(())
}

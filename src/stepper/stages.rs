//! A stepper, which takes a state through the stages of a Runge–Kutta scheme for ∂f/∂t = explicit(f) + implicit(f).

use anyhow::{Context, Result, bail, ensure};

use super::scheme::{ARS222, ARS443, EULER, HEUN, SSP3, Scheme};
use super::sdirk::Sdirk;
use crate::fault::Breakdown;
use crate::operator::term::Term;
use crate::operator::{ImplicitOperator, Operator, check_step};
use crate::runtime::weighted::Weighted;
use crate::state::State;

#[derive(Clone)]
pub struct Stepper {
    pub name: &'static str,
    pub(super) scheme: &'static Scheme,
    pub(super) explicit: Option<Operator>,
    implicit: Option<ImplicitOperator>,
    /// The explicit and the implicit operator as they were given.
    operators: Vec<Operator>,
    /// The scheme that solves for all terms at once, if the stepper is fully implicit. It then has no other stages.
    pub(super) sdirk: Option<Sdirk>,
}

impl Stepper {
    fn explicit(name: &'static str, scheme: &'static Scheme, operator: Operator) -> Self {
        Self { name, scheme, operators: vec![operator.clone()], explicit: Some(operator), implicit: None, sdirk: None }
    }

    fn imex(name: &'static str, scheme: &'static Scheme, explicit: Operator, implicit: &Operator) -> Result<Self> {
        let operators = vec![explicit.clone(), implicit.clone()];
        Ok(Self {
            name,
            scheme,
            explicit: Some(explicit),
            implicit: Some(implicit.implicit()?),
            operators,
            sdirk: None,
        })
    }

    pub fn forward_euler(operator: Operator) -> Self {
        Self::explicit("forward_euler", &EULER, operator)
    }

    pub fn ssp_rk2(operator: Operator) -> Self {
        Self::explicit("ssp_rk2", &HEUN, operator)
    }

    pub fn ssp_rk3(operator: Operator) -> Self {
        Self::explicit("ssp_rk3", &SSP3, operator)
    }

    pub fn backward_euler(implicit: &Operator) -> Result<Self> {
        let operators = vec![implicit.clone()];
        Ok(Self {
            name: "backward_euler",
            scheme: &EULER,
            explicit: None,
            implicit: Some(implicit.implicit()?),
            operators,
            sdirk: None,
        })
    }

    pub fn imex1(explicit: Operator, implicit: &Operator) -> Result<Self> {
        Self::imex("imex1", &EULER, explicit, implicit)
    }

    pub fn imex2(explicit: Operator, implicit: &Operator) -> Result<Self> {
        Self::imex("imex2", &HEUN, explicit, implicit)
    }

    pub fn ars222(explicit: Operator, implicit: &Operator) -> Result<Self> {
        Self::imex("ars222", &ARS222, explicit, implicit)
    }

    pub fn ars443(explicit: Operator, implicit: &Operator) -> Result<Self> {
        Self::imex("ars443", &ARS443, explicit, implicit)
    }

    pub fn sdirk2(operator: Operator, accuracy: f64) -> Result<Self> {
        ensure!(accuracy > 0.0 && accuracy.is_finite(), "the `accuracy` must be positive and finite, not {accuracy}");
        let operators = vec![operator.clone()];
        Ok(Self {
            name: "sdirk2",
            scheme: &HEUN,
            explicit: None,
            implicit: None,
            operators,
            sdirk: Some(Sdirk { operator, accuracy }),
        })
    }

    /// Returns the sum of all terms.
    pub fn operator(&self) -> Result<Operator> {
        let (first, others) = self.operators.split_first().context("the stepper has no operator")?;
        others.iter().cloned().try_fold(first.clone(), Operator::plus)
    }

    /// Returns a stepper for the same equation whose step is limited by stability.
    pub fn for_marching(&self) -> Self {
        self.sdirk.as_ref().map_or_else(|| self.clone(), |sdirk| Self::ssp_rk3(sdirk.operator.clone()))
    }

    /// Returns the number of times that a step evaluates the operator.
    pub fn stage_count(&self) -> u64 {
        self.scheme.stages.len() as u64
    }

    pub fn explicit_terms(&self) -> impl Iterator<Item = &dyn Term> {
        self.explicit.iter().flat_map(Operator::terms)
    }

    /// Returns the explicit terms, and then the implicit ones.
    pub fn terms(&self) -> impl Iterator<Item = &dyn Term> {
        self.operators.iter().flat_map(Operator::terms)
    }

    /// Returns the explicit and the implicit terms of one type.
    pub fn terms_of_type<T: Term>(&self) -> impl Iterator<Item = &T> {
        self.operators.iter().flat_map(Operator::terms_of_type).map(|term| term.value)
    }

    /// Makes the data of all terms those that the state's drivers follow.
    pub fn track_data(&self, state: &mut State) -> Result<()> {
        let mut data = Vec::new();
        for operator in &self.operators {
            data.extend(operator.varying_data(state)?);
        }
        let steps = state.steps;
        state.with_drivers(|drivers, fields| drivers.track(data, fields, steps))
    }

    /// Returns the state one step of length `dt` later.
    pub fn step(&self, start: &State, dt: f64) -> Result<State> {
        check_step(dt)?;
        if let Some(sdirk) = &self.sdirk {
            return Ok(sdirk.step(start, dt)?.state);
        }
        let mut state = start.clone();
        // These are the states that the scheme numbers, as long as a later stage needs them.
        let mut kept: Vec<Option<State>> = Vec::new();

        for (index, stage) in self.scheme.stages.iter().enumerate() {
            kept.push(Some(state.clone()));
            let base = if self.explicit.is_some() { weighted_states(&stage.weights, &kept) } else { Vec::new() };
            // Arrays are reused, and a solve works in place, only if no kept state shares them.
            for (number, slot) in kept.iter_mut().enumerate() {
                if !self.scheme.is_needed_after(number, index) {
                    *slot = None;
                }
            }

            if let Some(operator) = &self.explicit {
                state = operator.add(state, stage.explicit * dt, base)?;
            }
            state.time = start.time + stage.time * dt;
            kept.push(self.scheme.is_needed_after(kept.len(), index).then(|| state.clone()));
            if let Some(operator) = &self.implicit {
                state = operator.solve(state, stage.implicit * dt)?;
            }
        }

        if !state.norm()?.is_finite() {
            bail!(Breakdown::NotFinite.error(format!("it became NaN or infinite in the step to t = {}", state.time)));
        }
        state.steps += 1;
        Ok(state)
    }
}

/// Pairs the states with their weights, the latest first, and leaves out those whose weight is 0.
fn weighted_states(weights: &[f64], states: &[Option<State>]) -> Vec<Weighted<State>> {
    let mut terms = Vec::new();
    for (&weight, state) in weights.iter().zip(states).rev() {
        if weight != 0.0
            && let Some(state) = state
        {
            terms.push(Weighted { weight, value: state.clone() });
        }
    }
    terms
}

//! Takes a step of the two-stage, L-stable, diagonally implicit scheme of second order (Alexander, 1977).
//!
//! With γ = 1 − 1/√2 and the operator F, the stages are
//!
//! ```text
//! g = f + γ·dt·F(g),    f′ = f + (1 − γ)·dt·F(g) + γ·dt·F(f′).
//! ```
//!
//! The step f + dt·F(g) is of first order, and its distance from f′ is the estimate of the error.

use std::f64::consts::FRAC_1_SQRT_2;

use anyhow::{Result, bail, ensure};

use crate::fault::Fault;
use crate::newton::{ImplicitStage, NewtonSolver, Precision};
use crate::operator::Operator;
use crate::runtime::weighted::Weighted;
use crate::state::State;

const GAMMA: f64 = 1.0 - FRAC_1_SQRT_2;
/// The stages are solved to this share of the accuracy of a step, since their errors add up over the steps.
const STAGE_ACCURACY: f64 = 0.01;
/// An error below this share of the norm is rounding error.
const ROUNDING: f64 = 1e-13;

#[derive(Clone)]
pub struct Sdirk {
    pub operator: Operator,
    /// The error that a step of the controller's choice may have, as a share of the signal.
    pub accuracy: f64,
}

/// The result of a step.
pub struct EstimatedStep {
    pub state: State,
    /// The estimate of the step's error, over that which the accuracy allows.
    pub excess: f64,
}

impl Sdirk {
    pub fn step(&self, start: &State, dt: f64) -> Result<EstimatedStep> {
        ensure!(start.fields().len() == 1, "`sdirk2` needs a state with one field");
        let mut observer = |_| Ok(());
        let mut solver = NewtonSolver::new(&self.operator, &mut observer);
        let precision = Precision { accuracy: STAGE_ACCURACY * self.accuracy, tolerance: None, is_rough: false };
        let mut solve = |guess: State, base: &State, share: f64| {
            let stage = ImplicitStage { shift: 1.0 / (GAMMA * dt), base: base.field() };
            let solution = solver.solve(guess.at_time(start.time + share * dt), Some(stage), precision)?;
            if !solution.has_converged {
                bail!(
                    Fault::ImplicitSolve
                        .error(format!("the implicit step of {dt:e} from t = {} does not converge", start.time))
                );
            }
            Ok(solution.state)
        };
        let mix = |terms: &[(f64, &State)]| {
            start.combination(&terms.iter().map(|&(weight, value)| Weighted { weight, value }).collect::<Vec<_>>())
        };

        // The first stage gives γ·dt·F(g) = g − f.
        let middle = solve(start.clone(), start, GAMMA)?;
        let reach = (1.0 - GAMMA) / GAMMA;
        let base = mix(&[(1.0 - reach, start), (reach, &middle)])?;
        let mut state = solve(middle.clone(), &base, 1.0)?;
        state.steps += 1;

        // The first-order step does not damp the stiff modes, so they are filtered out of the difference.
        let difference = mix(&[(1.0, &state), (1.0 / GAMMA - 1.0, start), (-1.0 / GAMMA, &middle)])?;
        let error = solver.filtered(difference.field().clone())?.norm()?;

        // A gas that is the same everywhere has no signal, and its whole change so far takes that place.
        state.history.distance += mix(&[(1.0, &state), (-1.0, start)])?.norm()?;
        let rounding = ROUNDING * state.norm()?;
        let signal = state.field().signal()?.max(start.field().signal()?);
        let scale = if self.accuracy * signal > rounding { signal } else { state.history.distance };
        let excess = if error == 0.0 { 0.0 } else { error / (self.accuracy * scale).max(rounding) };
        Ok(EstimatedStep { state, excess })
    }
}

//! Says what a search for a steady state is to reach, and what it has reached.

use anyhow::{Result, ensure};

use crate::adapt::Rule;
use crate::newton::Monitor;
use crate::state::State;

pub struct Goal<'a> {
    /// The largest estimate of the error, as a share of the signal.
    pub accuracy: f64,
    /// The largest residual ‖∂f/∂t‖/‖f‖, if the user has given one.
    pub tolerance: Option<f64>,
    /// The longest time to march for.
    pub max_time: Option<f64>,
    pub rule: Option<&'a Rule>,
    /// Whether anything but plain time steps may be used.
    pub accelerates: bool,
}

impl Goal<'_> {
    pub(super) fn check(&self) -> Result<()> {
        for (name, value) in [("accuracy", Some(self.accuracy)), ("tolerance", self.tolerance)] {
            if let Some(value) = value {
                ensure!(value > 0.0 && value.is_finite(), "the `{name}` must be positive and finite, not {value}");
            }
        }
        if let Some(max_time) = self.max_time {
            ensure!(max_time > 0.0, "`max_time` must be positive, not {max_time}");
        }
        Ok(())
    }
}

/// The state that the search has reached.
pub struct Settled {
    pub state: State,
    /// The corrections of Newton's method, or the time steps with those of discarded rounds.
    pub steps: u64,
    /// The evaluations of the operator.
    pub evaluations: u64,
    pub residual: f64,
    /// The estimate of the error as a share of the signal, if there is one.
    pub error: Option<f64>,
    pub shortfall: Option<Shortfall>,
}

/// How rounding has kept a search from its accuracy.
#[derive(Clone, Copy)]
pub enum Shortfall {
    /// The error has stopped falling at this share of the signal.
    Stagnation { error: f64 },
    /// At this Knudsen number, rounding in the collisions hides the viscosity and the conduction of heat.
    DenseGas { knudsen: f64 },
}

/// Whoever follows a search, to show its progress and to check or to stop it.
pub trait Watcher {
    /// Is called before each evaluation of the operator in Newton's method.
    fn evaluating(&mut self, monitor: Monitor) -> Result<()>;

    /// Takes one step of the stepper. The `residual` is the last one, which has to fall to the `tolerance`.
    fn step(&mut self, state: &State, dt: f64, residual: f64, tolerance: f64) -> Result<State>;
}

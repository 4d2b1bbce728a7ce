//! Time integrators.

mod schedule;

use anyhow::{Result, bail};

use crate::fault::Breakdown;
use crate::field::{Field, Target};
use crate::operator::{Collision, Operator, check_step};
use crate::runtime::base::Base;
pub use schedule::Schedule;

/// One stage of a scheme in Shu–Osher form. With f the step's start and g the last stage's result,
/// g ← R((1 − weight)·f + weight·(g + dt·E(g)), weight·dt).
#[derive(Clone, Copy)]
struct Stage {
    weight: f64,
    /// The time of the result, as a share of dt.
    time: f64,
}

const EULER: &[Stage] = &[Stage { weight: 1.0, time: 1.0 }];
const HEUN: &[Stage] = &[EULER[0], Stage { weight: 0.5, time: 1.0 }];
const SSP3: &[Stage] = &[EULER[0], Stage { weight: 0.25, time: 0.5 }, Stage { weight: 2.0 / 3.0, time: 1.0 }];

#[derive(Clone)]
pub struct Stepper {
    pub name: &'static str,
    stages: &'static [Stage],
    explicit: Option<Operator>,
    implicit: Option<Collision>,
}

impl Stepper {
    pub fn forward_euler(operator: Operator) -> Self {
        Self { name: "forward_euler", stages: EULER, explicit: Some(operator), implicit: None }
    }

    pub fn ssp_rk2(operator: Operator) -> Self {
        Self { name: "ssp_rk2", stages: HEUN, ..Self::forward_euler(operator) }
    }

    pub fn ssp_rk3(operator: Operator) -> Self {
        Self { name: "ssp_rk3", stages: SSP3, ..Self::forward_euler(operator) }
    }

    pub fn backward_euler(implicit: &Operator) -> Result<Self> {
        Ok(Self { name: "backward_euler", stages: EULER, explicit: None, implicit: Some(implicit.implicit()?) })
    }

    pub fn imex1(explicit: Operator, implicit: &Operator) -> Result<Self> {
        Ok(Self { name: "imex1", explicit: Some(explicit), ..Self::backward_euler(implicit)? })
    }

    pub fn imex2(explicit: Operator, implicit: &Operator) -> Result<Self> {
        Ok(Self { name: "imex2", stages: HEUN, ..Self::imex1(explicit, implicit)? })
    }

    /// The longest step that advection allows on the levels that `f` uses, if there is advection.
    pub fn stable_step(&self, f: &Field) -> Option<f64> {
        self.explicit.as_ref().filter(|operator| operator.has_advection())?;
        Some(f.space().stable_step(&f.grid().finest_levels()))
    }

    /// The field one step later.
    pub fn step(&self, start: &Field, dt: f64) -> Result<Field> {
        check_step(dt)?;
        let mut field = start.clone();
        for &Stage { weight, time } in self.stages {
            if let Some(operator) = &self.explicit {
                let terms = [(weight, field.coefficients()), (1.0 - weight, start.coefficients())];
                let base = Base::Sum(if weight == 1.0 { &terms[..1] } else { &terms });
                field = field.derived(|data| operator.add_to(&field, weight * dt, Target { data, base }))?;
            }
            field.time = start.time + time * dt;
            if let Some(collision) = &self.implicit {
                field = collision.solve(field, weight * dt)?;
            }
        }
        if !field.norm().is_finite() {
            bail!(Breakdown::NotFinite.error(format!("it became NaN or infinite in the step to t = {}", field.time)));
        }
        field.steps += 1;
        Ok(field)
    }
}

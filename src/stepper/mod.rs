//! Time integrators.

mod limit;
mod schedule;
mod scheme;

use anyhow::{Result, bail};

use crate::fault::Breakdown;
use crate::field::{Field, Target};
use crate::operator::{Collision, Operator, check_step};
use crate::runtime::base::Base;
pub use limit::{Limit, Limiter};
pub use schedule::Schedule;
use scheme::{ARS222, ARS443, EULER, HEUN, SSP3, Scheme};

#[derive(Clone)]
pub struct Stepper {
    pub name: &'static str,
    scheme: &'static Scheme,
    explicit: Option<Operator>,
    implicit: Option<Collision>,
}

impl Stepper {
    pub fn forward_euler(operator: Operator) -> Self {
        Self { name: "forward_euler", scheme: &EULER, explicit: Some(operator), implicit: None }
    }

    pub fn ssp_rk2(operator: Operator) -> Self {
        Self { name: "ssp_rk2", scheme: &HEUN, ..Self::forward_euler(operator) }
    }

    pub fn ssp_rk3(operator: Operator) -> Self {
        Self { name: "ssp_rk3", scheme: &SSP3, ..Self::forward_euler(operator) }
    }

    pub fn backward_euler(implicit: &Operator) -> Result<Self> {
        Ok(Self { name: "backward_euler", scheme: &EULER, explicit: None, implicit: Some(implicit.implicit()?) })
    }

    pub fn imex1(explicit: Operator, implicit: &Operator) -> Result<Self> {
        Ok(Self { name: "imex1", explicit: Some(explicit), ..Self::backward_euler(implicit)? })
    }

    pub fn imex2(explicit: Operator, implicit: &Operator) -> Result<Self> {
        Ok(Self { name: "imex2", scheme: &HEUN, ..Self::imex1(explicit, implicit)? })
    }

    pub fn ars222(explicit: Operator, implicit: &Operator) -> Result<Self> {
        Ok(Self { name: "ars222", scheme: &ARS222, ..Self::imex1(explicit, implicit)? })
    }

    pub fn ars443(explicit: Operator, implicit: &Operator) -> Result<Self> {
        Ok(Self { name: "ars443", scheme: &ARS443, ..Self::imex1(explicit, implicit)? })
    }

    /// The steps that the explicit operator allows, on the levels that `f` uses.
    pub fn limit(&self, f: &Field) -> Result<Limit> {
        let rates = self.explicit.as_ref().map(|operator| operator.rates(f)).transpose()?;
        Ok(Limit::new(self.scheme, rates.unwrap_or_default(), f))
    }

    /// The field one step later.
    pub fn step(&self, start: &Field, dt: f64) -> Result<Field> {
        check_step(dt)?;
        let (mut field, mut states) = (start.clone(), Vec::<Option<Field>>::new());
        for (index, stage) in self.scheme.stages.iter().enumerate() {
            states.push(Some(field.clone()));
            if let Some(operator) = &self.explicit {
                let terms = stage.weights.iter().zip(&states).rev().filter(|&(&weight, _)| weight != 0.0);
                let terms: Vec<_> =
                    terms.filter_map(|(&weight, state)| Some((weight, state.as_ref()?.coefficients()))).collect();
                let base = Base::Sum(&terms);
                field = field.derived(|data| operator.add_to(&field, stage.explicit * dt, Target { data, base }))?;
            }
            field.time = start.time + stage.time * dt;
            states.push(Some(field.clone()));
            // A solve works in place unless its input is kept.
            (0..states.len()).filter(|&state| !self.scheme.needs(state, index)).for_each(|state| states[state] = None);
            if let Some(collision) = &self.implicit {
                field = collision.solve(field, stage.implicit * dt)?;
            }
        }
        if !field.norm().is_finite() {
            bail!(Breakdown::NotFinite.error(format!("it became NaN or infinite in the step to t = {}", field.time)));
        }
        field.steps += 1;
        Ok(field)
    }
}

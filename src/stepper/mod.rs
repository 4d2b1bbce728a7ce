//! Time integrators.

mod limit;
mod schedule;
mod scheme;

use anyhow::{Result, bail};

use crate::fault::{Breakdown, Fault};
use crate::field::{Field, Target};
use crate::grid::Element;
use crate::grid::element::level;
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
        self.limit_on(f, &f.grid().finest_levels())
    }

    fn limit_on(&self, f: &Field, levels: &[usize]) -> Result<Limit> {
        let rates = self.explicit.as_ref().map(|operator| operator.rates(f, levels)).transpose()?;
        Ok(Limit::new(self.scheme, rates.unwrap_or_default(), f.space(), levels))
    }

    /// The field one safe step closer to `end`, which is later than its time.
    ///
    /// A jump on a cell edge, or at a boundary, needs no fine levels until it moves, and then gets only one with each
    /// adapting. So a step that outruns the grid is taken again, as short as the caps ask.
    pub fn step_towards(&self, start: &Field, end: f64) -> Result<Field> {
        let with_levels = |levels: &[usize]| -> Result<Field> {
            let dt = self.limit_on(start, levels)?.step_towards(start.time, end)?;
            let mut field = self.step(start, dt)?;
            if dt == end - start.time {
                field.time = end;
            }
            Ok(field)
        };
        let first = with_levels(&start.grid().finest_levels());
        let outruns = |field: &Field| {
            let frontier = frontier_norm(field);
            frontier > 1e-4 * field.norm() && frontier > 10.0 * frontier_norm(start)
        };
        let dx = start.space().dx();
        let may_be_cured = |error| {
            Fault::breakdown_of(error).is_some() && start.grid().finest_levels()[..dx] != start.space().caps()[..dx]
        };
        if first.as_ref().map_or_else(may_be_cured, outruns) {
            drop(first);
            return with_levels(&start.space().caps());
        }
        first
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

/// Of the elements on the finest position levels in use, where the caps allow finer ones.
fn frontier_norm(field: &Field) -> f64 {
    let finest = field.space().positions().iter().zip(field.grid().finest_levels());
    let open: Vec<_> = finest.filter(|(axis, finest)| *finest < axis.cap).collect();
    let is_on_frontier =
        |element: &Element| open.iter().any(|(axis, finest)| level(element.number(axis.coordinate)) == *finest);
    let squares = field.grid().elements().iter().take_while(|_| !open.is_empty()).zip(field.squared_norms());
    squares.filter(|(element, _)| is_on_frontier(element)).map(|(_, square)| square).sum::<f64>().sqrt()
}

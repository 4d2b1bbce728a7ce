//! Time integrators.

mod limit;
mod schedule;
mod scheme;

use anyhow::{Result, bail};

use crate::fault::{Breakdown, Fault};
use crate::field::Field;
use crate::grid::element::level;
use crate::grid::{Element, Grid};
use crate::operator::{Collision, Force, Operator, check_step};
use crate::patches::PatchedField;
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
    pub fn limit(&self, f: &PatchedField) -> Result<Limit> {
        self.limit_on(f, Grid::finest_levels)
    }

    pub fn forces(&self) -> impl Iterator<Item = &Force> {
        self.explicit.iter().flat_map(Operator::forces)
    }

    /// A force that depends on the time counts as it will be within the step too.
    fn limit_on(&self, f: &PatchedField, levels: fn(&Grid) -> Vec<usize>) -> Result<Limit> {
        let Some(operator) = &self.explicit else { return Ok(Limit::NONE) };
        let after = |delay: f64| -> Result<Limit> {
            let f = f.delayed(delay);
            let rates = operator.rates(&f)?;
            let limits = f.gathered(|_, part| {
                let levels = levels(part.grid());
                Ok(Limit::new(self.scheme, rates(part, &levels)?, part.space(), &levels))
            })?;
            Ok(limits.into_iter().fold(Limit::NONE, Limit::min))
        };
        let mut limit = after(0.0)?;
        if limit.safe.is_finite() && !operator.scheduled_forces(f)?.is_empty() {
            // Data may end before that time, and the run with them.
            for share in [0.5, 1.0] {
                limit = after(share * limit.safe).map_or(limit, |later| limit.min(later));
            }
        }
        Ok(limit)
    }

    /// The step, halved until it follows the forces that depend on the time. A jump ends that after a few halvings.
    fn following_forces(&self, f: &PatchedField, mut dt: f64) -> Result<f64> {
        const HALVINGS: usize = 12;
        let shortest = (dt / f64::from(1 << HALVINGS)).max(1e3 * f64::EPSILON * f.time.abs());
        for force in self.explicit.as_ref().map_or(Ok(Vec::new()), |operator| operator.scheduled_forces(f))? {
            while dt > shortest && !force.is_followed(f, dt)? {
                dt /= 2.0;
            }
        }
        Ok(dt)
    }

    /// The field one safe step closer to `end`, which is later than its time.
    ///
    /// A jump on a cell edge, or at a boundary, needs no fine levels until it moves, and then gets only one with each
    /// adapting. So a step that outruns the grid is taken again, as short as the caps ask.
    pub fn step_towards(&self, start: &PatchedField, end: f64) -> Result<PatchedField> {
        let step_on =
            |levels| self.following_forces(start, self.limit_on(start, levels)?.step_towards(start.time, end)?);
        let with_step = |dt: f64| -> Result<PatchedField> {
            let mut field = self.step(start, dt)?;
            if dt == end - start.time {
                field.time = end;
            }
            Ok(field)
        };
        let dt = step_on(Grid::finest_levels)?;
        let first = with_step(dt);
        let frontier_norm = |field: &PatchedField| field.sum(|_, part| Ok(frontier_square(part))).map(f64::sqrt);
        let is_suspect = match &first {
            Ok(field) => {
                let frontier = frontier_norm(field)?;
                frontier > 1e-4 * field.norm()? && frontier > 10.0 * frontier_norm(start)?
            }
            Err(error) => Fault::breakdown_of(error).is_some(),
        };
        match is_suspect.then(|| step_on(|grid| grid.space().caps())).transpose()? {
            Some(shorter) if shorter != dt => {
                drop(first);
                with_step(shorter)
            }
            _ => first,
        }
    }

    /// The field one step later.
    pub fn step(&self, start: &PatchedField, dt: f64) -> Result<PatchedField> {
        check_step(dt)?;
        let (mut field, mut states) = (start.clone(), Vec::<Option<PatchedField>>::new());
        for (index, stage) in self.scheme.stages.iter().enumerate() {
            states.push(Some(field.clone()));
            let terms = stage.weights.iter().zip(&states).rev().filter(|&(&weight, _)| weight != 0.0);
            let base = terms.filter_map(|(&weight, state)| Some((weight, state.clone()?)));
            let base = base.filter(|_| self.explicit.is_some()).collect();
            // A patch's arrays are reused at once, and a solve works in place, unless a state holds on to them.
            (0..states.len()).filter(|&state| !self.scheme.needs(state, index)).for_each(|state| states[state] = None);
            if let Some(operator) = &self.explicit {
                field = operator.add(field, stage.explicit * dt, base)?;
            }
            field.time = start.time + stage.time * dt;
            states.push(self.scheme.needs(states.len(), index).then(|| field.clone()));
            if let Some(collision) = &self.implicit {
                field = collision.solve(field, stage.implicit * dt)?;
            }
        }
        if !field.norm()?.is_finite() {
            bail!(Breakdown::NotFinite.error(format!("it became NaN or infinite in the step to t = {}", field.time)));
        }
        field.steps += 1;
        Ok(field)
    }
}

/// The squared norm of the elements on the finest position levels in use, where the caps allow finer ones.
fn frontier_square(field: &Field) -> f64 {
    let finest = field.space().positions().iter().zip(field.grid().finest_levels());
    let open: Vec<_> = finest.filter(|(axis, finest)| *finest < axis.cap).collect();
    let is_on_frontier =
        |element: &Element| open.iter().any(|(axis, finest)| level(element.number(axis.coordinate)) == *finest);
    let squares = field.grid().elements().iter().take_while(|_| !open.is_empty()).zip(field.squared_norms());
    squares.filter(|(element, _)| is_on_frontier(element)).map(|(_, square)| square).sum()
}

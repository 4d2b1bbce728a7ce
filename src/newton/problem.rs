//! Evaluates an operator and its Jacobian for the solver, and counts the evaluations.

use anyhow::Result;

use crate::operator::Operator;
use crate::patches::PatchedField;
use crate::runtime::weighted::Weighted;
use crate::state::State;

/// A difference changes the field by this share of its norm. That is more than usual, since frequent collisions magnify
/// the rounding errors, while the error from the curvature only touches modes that they damp.
pub(super) const DIFFERENCE_STEP: f64 = 1e-6;

/// How far a solve has come.
#[derive(Clone, Copy)]
pub struct Monitor {
    pub evaluations: u64,
    /// The latest estimate of the error, as a share of the signal.
    pub error: f64,
    pub dofs: usize,
    /// Whether GMRES has stalled in a dense gas on a sparse position grid, where a full grid would do far better.
    pub needs_full_grid: bool,
}

/// A function that is called before each evaluation. An error from it ends the solve.
pub type Observer<'a> = &'a mut dyn FnMut(Monitor) -> Result<()>;

pub(super) struct Problem<'a> {
    pub operator: &'a Operator,
    pub observer: Observer<'a>,
    pub monitor: Monitor,
}

/// A state, with the operator's value there.
#[derive(Clone)]
pub(super) struct Evaluated {
    pub state: State,
    pub rate: PatchedField,
}

impl Evaluated {
    pub fn field(&self) -> &PatchedField {
        self.state.field()
    }
}

impl Problem<'_> {
    fn count(&mut self, state: &State) -> Result<()> {
        self.monitor.dofs = state.dofs();
        self.monitor.evaluations += 1;
        (self.observer)(self.monitor)
    }

    pub fn evaluate(&mut self, state: State) -> Result<Evaluated> {
        self.count(&state)?;
        let rate = self.operator.apply(state.clone())?.field().clone();
        Ok(Evaluated { state, rate })
    }

    /// Returns (σ − J)·direction, where J is the Jacobian at a state. The direction must have the norm 1.
    ///
    /// `size` is the norm of the field, or of what it is about to become if it is empty.
    pub fn linearised(
        &mut self,
        at: &Evaluated,
        size: f64,
        shift: f64,
        direction: &PatchedField,
    ) -> Result<PatchedField> {
        self.count(&at.state)?;
        let step = DIFFERENCE_STEP * size;
        let moved = at.state.with_field(sum(at.field(), step, direction)?);
        let mut base = vec![Weighted { weight: 1.0 / step, value: at.state.with_field(at.rate.clone()) }];
        if shift != 0.0 {
            base.push(Weighted { weight: shift, value: at.state.with_field(direction.clone()) });
        }
        Ok(self.operator.add(moved, -1.0 / step, base)?.field().clone())
    }
}

/// Returns first + factor · second, for two fields on one grid.
pub(super) fn sum(first: &PatchedField, factor: f64, second: &PatchedField) -> Result<PatchedField> {
    first.combination(&[Weighted { weight: 1.0, value: first }, Weighted { weight: factor, value: second }])
}

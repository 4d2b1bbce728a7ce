//! Iterates Newton's method until an estimate of the error is small enough.
//!
//! Far from the solution a correction may make the residual larger, and is then damped. If that does not help, or if
//! the gas becomes unphysical, the solver takes implicit steps in a pseudo-time, which lengthen as they succeed.

use anyhow::Result;

use super::demand::{Demand, Solution};
use super::gmres::{self, KrylovSolution};
use super::invariants::Invariants;
use super::pacing::{Attempt, Pacing, SAFETY};
use super::preconditioner::{Preconditioner, Scales};
use super::problem::{Evaluated, Monitor, Observer, Problem, sum};
use super::task::{ImplicitStage, Precision, SolveTask};
use crate::fault::Fault;
use crate::operator::Operator;
use crate::patches::PatchedField;
use crate::runtime::memory;
use crate::state::State;

/// The search is given up after this many corrections, and a rough one ends after the second number.
const MAX_ITERATIONS: u64 = 150;
const MAX_ROUGH_ITERATIONS: u64 = 3;
/// The Krylov basis may have this many vectors at first. Each time that GMRES stops short it doubles, up to the second
/// number. It has the third number however short the memory is.
const FIRST_BASIS: usize = 60;
const MAX_BASIS: usize = 240;
const MIN_BASIS: usize = 4;
/// The number of arrays of the field's size that a correction needs besides the basis and the iterate.
const WORK_ARRAYS: usize = 6;

/// The shares of a correction that are tried in turn.
const DAMPINGS: [f64; 3] = [1.0, 0.5, 0.2];
/// A change of less than this share of the norm is taken even if the residual grows, up to the second factor.
const SHORT_CHANGE: f64 = 0.05;
const TOLERATED_RISE: f64 = 5.0;
/// The preconditioner is built anew once the field has moved by this share of its norm.
const STALE_AFTER: f64 = 0.2;
/// The moment correction is dropped when the preconditioner proposes a change so many times longer than the right one.
const OVERSHOOT: f64 = 3.0;

/// A solver for one operator. It keeps its preconditioner from one solve to the next, for as long as that suits.
pub struct NewtonSolver<'a> {
    problem: Problem<'a>,
    preconditioner: Option<Preconditioner>,
    /// The sum of the norms of the corrections since the preconditioner was built.
    distance: f64,
    /// Whether the preconditioner may correct the moments. Far from equilibrium that does more harm than good.
    corrects_moments: bool,
    /// The inverse pseudo-time step at which a rough solve has stopped, and with which the next goes on.
    unfinished_pseudo: f64,
    longest_basis: usize,
    /// The number of corrections so far.
    pub iterations: u64,
}

/// An iterate with its preconditioned residual.
struct NewtonIterate {
    at: Evaluated,
    residual: PatchedField,
}

impl<'a> NewtonSolver<'a> {
    pub fn new(operator: &'a Operator, observer: Observer<'a>) -> Self {
        let monitor = Monitor { evaluations: 0, error: f64::INFINITY, dofs: 0, needs_full_grid: false };
        Self {
            problem: Problem { operator, observer, monitor },
            preconditioner: None,
            distance: 0.0,
            corrects_moments: true,
            longest_basis: FIRST_BASIS,
            unfinished_pseudo: 0.0,
            iterations: 0,
        }
    }

    pub fn evaluations(&self) -> u64 {
        self.problem.monitor.evaluations
    }

    /// Returns shift·(shift − J)⁻¹·field in the preconditioner's model, which damps the stiff part of a field.
    pub fn filtered(&self, field: PatchedField) -> Result<PatchedField> {
        match &self.preconditioner {
            Some(preconditioner) => preconditioner.apply(&field)?.scaled(preconditioner.shift()),
            None => Ok(field),
        }
    }

    /// Solves for a steady state, or for an implicit `stage`, from the guess `start`. That must have one field.
    pub fn solve(&mut self, start: State, stage: Option<ImplicitStage>, precision: Precision) -> Result<Solution> {
        let at = self.problem.evaluate(start)?;
        let scales = Scales::of(self.problem.operator, &at.state)?;
        let first_norm = at.field().norm()?;
        let size = if first_norm > 0.0 { first_norm } else { at.rate.norm()? / scales.crossing };
        if size == 0.0 && stage.is_none() {
            return Ok(Solution {
                state: at.state,
                has_converged: true,
                error: 0.0,
                misses_accuracy: false,
                residual: 0.0,
                drifting: None,
            });
        }
        let size = if size > 0.0 { size } else { 1.0 };
        let invariants = Invariants::find(&mut self.problem, &at, size, scales.fastest)?;
        let drifting = invariants.drifting.filter(|_| stage.is_none());
        if drifting.is_some() {
            let residual = at.rate.norm()? / size;
            return Ok(Solution {
                state: at.state,
                has_converged: false,
                error: f64::INFINITY,
                misses_accuracy: true,
                residual,
                drifting,
            });
        }
        self.iterate(at, &SolveTask { stage, invariants, scales, precision, first_norm })
    }

    fn iterate(&mut self, start: Evaluated, task: &SolveTask) -> Result<Solution> {
        let mut pacing = Pacing::new(task, std::mem::take(&mut self.unfinished_pseudo));
        self.prepare(&start.state, task.shift() + pacing.pseudo, task)?;
        let mut current = self.with_residual(start, task)?;
        let mut error = f64::INFINITY;

        for _ in 0..if task.precision.is_rough { MAX_ROUGH_ITERATIONS } else { MAX_ITERATIONS } {
            let shift = task.shift() + pacing.pseudo;
            if self.prepare(&current.at.state, shift, task)? {
                current = self.with_residual(current.at, task)?;
            }
            let before = current.residual.norm()?;
            let demand = Demand::at(&current.at, task)?;
            if pacing.pseudo == 0.0 && demand.is_met_by_rounding(before) {
                return Ok(demand.solution(current.at, before.min(error), true));
            }

            let size = if demand.size > 0.0 { demand.size } else { before };
            let needed = demand.needed_reduction(SAFETY * before);
            let is_enough = |reached, found| pacing.is_enough(reached, found, before / size, needed);
            let krylov = match self.correction(&current, shift, size, &is_enough, task) {
                Err(error) if Fault::breakdown_of(&error).is_some() => break,
                other => other?,
            };
            self.iterations += 1;
            let length = krylov.solution.norm()?;
            self.learn_from(krylov.reduction > pacing.loosest, OVERSHOOT * length < before);

            let Some(Damped { next, damping, left }) = self.damped(&current, &krylov, pacing.pseudo, task)? else {
                if pacing.pseudo == 0.0 && length <= demand.noise {
                    return Ok(demand.solution(current.at, length, demand.is_within_tolerance()));
                }
                if pacing.note_failure(length / size) {
                    continue;
                }
                break;
            };
            current = next;
            self.distance += damping * length;
            let attempt = Attempt { krylov: &krylov, before: before / size, length: length / size, damping, left };
            let is_promising = pacing.note_progress(&attempt, task.defect(&current.at)?.norm()?);

            if pacing.pseudo > 0.0 {
                pacing.lengthen_step(&attempt);
            } else {
                let (share, is_trusted) = pacing.estimate_error(&attempt);
                let demand = Demand::at(&current.at, task)?;
                let is_noise = left > 0.5 && length <= demand.noise;
                error = if is_noise { length } else { share * size };
                self.problem.monitor.error = demand.relative(error);
                if is_trusted && demand.is_within_tolerance() && (is_noise || error <= demand.tolerated) {
                    return Ok(demand.solution(current.at, error, true));
                }
            }
            if !is_promising {
                break;
            }
        }
        self.unfinished_pseudo = if task.precision.is_rough { pacing.pseudo } else { 0.0 };
        Ok(Demand::at(&current.at, task)?.solution(current.at, error, false))
    }

    /// Adjusts the means for the next correction, if GMRES has stopped short or the preconditioner has overshot.
    fn learn_from(&mut self, has_stopped_short: bool, has_overshot: bool) {
        if let Some(preconditioner) = self.preconditioner.as_ref().filter(|kept| kept.has_correction()) {
            self.corrects_moments = !has_overshot;
            self.problem.monitor.needs_full_grid |=
                has_stopped_short && self.longest_basis > FIRST_BASIS && preconditioner.has_sparse_positions();
        } else if has_stopped_short {
            self.corrects_moments = true;
        }
        if has_stopped_short {
            self.longest_basis = MAX_BASIS.min(2 * self.longest_basis);
        }
    }

    /// Makes the preconditioner suit a state and a shift, and returns whether it has changed.
    fn prepare(&mut self, state: &State, shift: f64, task: &SolveTask) -> Result<bool> {
        let is_fresh = self.distance <= STALE_AFTER * state.norm()?;
        match self.preconditioner.take().filter(|kept| is_fresh && kept.shift() == shift) {
            Some(kept) if kept.is_for(state.field().grid(), self.corrects_moments) => {
                self.preconditioner = Some(kept);
                return Ok(false);
            }
            kept => {
                self.distance = if kept.is_some() { self.distance } else { 0.0 };
                self.preconditioner = Some(Preconditioner::new(
                    self.problem.operator,
                    state,
                    shift,
                    &task.scales,
                    self.corrects_moments,
                    kept,
                )?);
            }
        }
        Ok(true)
    }

    fn preconditioned(&self, residual: PatchedField, gas: &PatchedField, task: &SolveTask) -> Result<PatchedField> {
        let residual = task.invariants.without_totals(residual)?;
        let correction = match &self.preconditioner {
            Some(preconditioner) => preconditioner.apply(&residual)?,
            None => residual,
        };
        task.invariants.keeping_totals(correction, gas)
    }

    fn with_residual(&self, at: Evaluated, task: &SolveTask) -> Result<NewtonIterate> {
        let residual = self.preconditioned(task.defect(&at)?, at.field(), task)?;
        Ok(NewtonIterate { at, residual })
    }

    /// Solves the linearised equation for a correction.
    fn correction(
        &mut self,
        current: &NewtonIterate,
        shift: f64,
        size: f64,
        is_enough: &dyn Fn(f64, f64) -> bool,
        task: &SolveTask,
    ) -> Result<KrylovSolution> {
        let basis = basis_that_fits(current.at.field(), self.longest_basis)?;
        gmres::solve(current.residual.clone(), basis, is_enough, &mut |direction| {
            let product = self.problem.linearised(&current.at, size, shift, direction)?;
            self.preconditioned(product, current.at.field(), task)?.plus(-1.0, direction.clone())
        })
    }

    /// Takes the largest share of a correction that reduces the residual, unless the gas becomes unphysical.
    fn damped(
        &mut self,
        current: &NewtonIterate,
        krylov: &KrylovSolution,
        pseudo: f64,
        task: &SolveTask,
    ) -> Result<Option<Damped>> {
        let before = current.residual.norm()?;
        let length = krylov.solution.norm()? / current.at.field().norm()?;
        for damping in DAMPINGS {
            let moved = sum(current.at.field(), damping, &krylov.solution)?;
            let at = match self.problem.evaluate(current.at.state.clone().map_fields(|_, _| Ok(moved.clone()))?) {
                // A smaller share would leave the gas at the edge of what is physical, where the Jacobian is singular.
                Err(error) if Fault::breakdown_of(&error).is_some() => break,
                other => other?,
            };
            let mut defect = task.defect(&at)?;
            if pseudo > 0.0 {
                defect = sum(&defect, -pseudo * damping, &krylov.solution)?;
            }
            let residual = self.preconditioned(defect, at.field(), task)?;
            let left = residual.norm()? / before;
            // The operator may have a jump, as where a node is skipped, and demanding descent would stop short of it.
            let is_short = damping * length < SHORT_CHANGE && left < TOLERATED_RISE;
            if is_short || left < 1.0 - 0.1 * damping * (1.0 - krylov.reduction) {
                let next = if pseudo > 0.0 { self.with_residual(at, task)? } else { NewtonIterate { at, residual } };
                return Ok(Some(Damped { next, damping, left }));
            }
        }
        Ok(None)
    }
}

/// An iterate after a share of a correction.
struct Damped {
    next: NewtonIterate,
    damping: f64,
    /// The share of the residual that is left, in the equation that the correction was for.
    left: f64,
}

/// Returns the length of the longest Krylov basis for which all ranks have the memory.
fn basis_that_fits(field: &PatchedField, longest: usize) -> Result<usize> {
    let dofs = field.grid().own_dofs() as f64;
    let fits = |&vectors: &usize| memory::check(8.0 * dofs * (vectors + WORK_ARRAYS) as f64, dofs).is_ok();
    let own = (MIN_BASIS..=longest).rev().find(fits).unwrap_or(MIN_BASIS);
    Ok(field.layout().joined(vec![own])?.into_iter().min().unwrap_or(own))
}

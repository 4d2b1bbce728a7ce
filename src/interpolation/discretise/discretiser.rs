//! Discretises one formula on the grids of one space, once or at every stage of a run.
//!
//! A traced formula is sorted into terms once. Its steady terms are discretised once for each grid, and its varying
//! terms at each use. An interpreted formula is traced at each position node, which gives an expression that holds for
//! that one use. If even that fails, it is called at every node of phase space.

use std::sync::Arc;

use anyhow::{Result, bail};

use super::phase_space;
use super::separable::SeparableSum;
use super::setting::{Interpolation, Setting};
use super::sorted_terms::SortedTerms;
use super::weighted::remove_nodes;
use crate::fault::Fault;
use crate::field::{Field, Target};
use crate::formula::{
    Formula, IncomingSpeed, Interpreter, Kind, NodeId, Point, RootedGraph, Variable, Warning, trace_at_nodes,
};
use crate::grid::{Grid, Space};
use crate::interpolation::defects::formula_tails::{TAIL_CHECK_INTERVAL, Tails, tails_of};
use crate::interpolation::defects::inexact_moments::inexact_moments;
use crate::interpolation::defects::midpoint_rule::Integrand;
use crate::interpolation::transform::arrays::phase_space_interpolant;
use crate::interpolation::transform::position_nodes::PositionNodes;
use crate::interpolation::velocity_integrals::maxwellians::Maxwellians;
use crate::runtime::buffer::Buffer;
use crate::runtime::timings::{self, Phase};

/// After a measurement of the moments, the next is due when the count of phase-space uses has grown by this factor.
const MEASUREMENT_SPACING: u64 = 4;
/// The number of made-up points at which a formula is tried, to find out why it gave a value that is not finite.
const TRIAL_POINTS: usize = 16;

/// A formula, with what is kept from one discretisation of it to the next.
pub struct Discretiser {
    formula: Arc<Formula>,
    /// The speed that multiplies the formula, if the formula is the data on a face and their flux is wanted.
    speed: Option<IncomingSpeed>,
    /// The sorted terms. For an interpreted formula they are those of its last use, if it could be traced at the nodes.
    sorted: Option<SortedTerms>,
    steady_part: Option<SteadyPart>,
    /// The number of times that phase-space interpolation has been applied to values other than 0.
    phase_space_uses: u64,
    /// The value of `phase_space_uses` from which the moments are due to be measured again.
    next_measurement: u64,
    /// The number of calls of [`Self::are_tails_due`].
    tail_requests: u64,
}

/// The coefficients of the steady terms, on the grid where they were last needed.
struct SteadyPart {
    grid: Arc<Grid>,
    coefficients: Buffer,
}

/// One of the two groups of [`SortedTerms`].
#[derive(Clone, Copy)]
enum TermGroup {
    Steady,
    Varying,
}

impl Discretiser {
    /// Prepares `formula` for the grids of `space`. With a `speed`, it is the flux of the formula that is discretised.
    pub fn new(formula: Arc<Formula>, space: &Space, speed: Option<IncomingSpeed>) -> Self {
        let sorted = match &*formula {
            Formula::Traced(traced) => Some(SortedTerms::new(traced.graph.clone(), traced.root, space, 0, speed)),
            Formula::Interpreted(_) => None,
        };
        Self { formula, speed, sorted, steady_part: None, phase_space_uses: 0, next_measurement: 1, tail_requests: 0 }
    }

    pub fn formula(&self) -> &Arc<Formula> {
        &self.formula
    }

    /// Returns the costliest kind of discretisation that any term needs.
    pub fn kind(&self) -> Kind {
        self.traced_terms().map_or(Kind::Interpreted, SortedTerms::kind)
    }

    /// Returns whether the formula is known to have no terms left.
    pub fn is_empty(&self) -> bool {
        self.traced_terms().is_some_and(|sorted| sorted.steady.is_empty() && sorted.varying.is_empty())
    }

    /// Returns the sorted terms if the formula is traced, in which case they hold for every use.
    fn traced_terms(&self) -> Option<&SortedTerms> {
        match *self.formula {
            Formula::Traced(_) => self.sorted.as_ref(),
            Formula::Interpreted(_) => None,
        }
    }

    /// Returns the formula as a field on the grid of `setting`.
    pub fn field(&mut self, setting: &Setting) -> Result<Field> {
        let mut coefficients = Buffer::with_arbitrary_contents(setting.grid.dofs())?;
        let mut target = Target::overwrite(&mut coefficients);
        self.timed_and_explained(setting, |this| {
            this.add_steady(setting, target.next())?;
            this.add_varying(setting, 1.0, target)
        })?;
        Ok(Field::new(setting.grid.clone(), coefficients))
    }

    /// Adds factor · the formula to the target. Its steady part is kept for as long as the grid stays the same.
    pub fn add_to(&mut self, setting: &Setting, factor: f64, mut target: Target) -> Result<()> {
        self.timed_and_explained(setting, |this| {
            let has_steady_part = this.traced_terms().is_none_or(|sorted| !sorted.steady.is_empty());
            if has_steady_part {
                this.add_kept_steady(setting, factor, target.next())?;
            }
            this.add_varying(setting, factor, target)
        })
    }

    /// Takes the steady separable terms out of the formula, and returns their projection, which serves every grid.
    pub fn take_steady_separable(&mut self, space: &Space) -> Result<SeparableSum> {
        let Some(SortedTerms { graph, steady, projections, .. }) = &mut self.sorted else {
            return Ok(SeparableSum::default());
        };
        let explain = |error| with_cause(&self.formula, error, space);

        // Uniform Maxwellians have become separable terms. They are built here only to check their parameters.
        for term in steady.converted.extract_if(.., |term| term.dependencies(graph).is_uniform()) {
            Maxwellians::of_term(&PositionNodes::of_uniform(0.0), graph, &term, None).map_err(explain)?;
        }
        let terms = std::mem::take(&mut steady.separable);
        SeparableSum::project(graph, &terms, space.axes(), 0.0, projections.get_mut()).map_err(explain)
    }

    /// Runs `task` under the timer for formulas. If it fails, the error is replaced by its cause, where one is found.
    fn timed_and_explained(&mut self, setting: &Setting, task: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let _timer = timings::enter(Phase::Formulas);
        task(self).map_err(|error| with_cause(&self.formula, error, setting.grid.space()))
    }

    /// Adds factor · the steady part to the target. It reuses the coefficients of the last call if they are still
    /// valid.
    fn add_kept_steady(&mut self, setting: &Setting, factor: f64, target: Target) -> Result<()> {
        // A part for another grid is freed here, before a new one is allocated.
        let kept = self.steady_part.take().filter(|kept| kept.grid == *setting.grid);
        let coefficients = match kept {
            Some(kept) => kept.coefficients,
            None => {
                let mut coefficients = Buffer::with_arbitrary_contents(setting.grid.dofs())?;
                self.add_steady(setting, Target::overwrite(&mut coefficients))?;
                coefficients
            }
        };
        target.add(factor, &coefficients);

        // An interpreted formula is all in this part, so it can be kept only if the formula has read nothing that
        // varies.
        if self.traced_terms().is_some() || self.formula.reads().is_steady() {
            self.steady_part = Some(SteadyPart { grid: setting.grid.clone(), coefficients });
        }
        Ok(())
    }

    /// Adds the steady terms of a traced formula to the target, or the whole of an interpreted one.
    fn add_steady(&mut self, setting: &Setting, target: Target) -> Result<()> {
        match &*self.formula.clone() {
            Formula::Traced(_) => self.add_group(setting, TermGroup::Steady, 1.0, target),
            Formula::Interpreted(interpreter) => self.add_interpreted(setting, interpreter.as_ref(), target),
        }
    }

    /// Adds factor · the varying terms of a traced formula to the target. An interpreted formula has none.
    fn add_varying(&mut self, setting: &Setting, factor: f64, target: Target) -> Result<()> {
        if self.traced_terms().is_none() {
            return Ok(());
        }
        self.add_group(setting, TermGroup::Varying, factor, target)
    }

    fn add_interpreted(&mut self, setting: &Setting, interpreter: &dyn Interpreter, mut target: Target) -> Result<()> {
        let space = setting.grid.space();
        let nodes = setting.nodes(None)?;

        // This expression holds the position, the time and the fluid variables as numbers, so it serves only once.
        let dv = if space.has_moments() { space.dv() } else { 0 };
        let expression = trace_at_nodes(interpreter, &nodes.samples, dv)?;
        self.sorted = expression
            .map(|RootedGraph { graph, root }| SortedTerms::new(graph, root, space, nodes.samples.len(), self.speed));
        if self.sorted.is_some() {
            self.add_group(setting, TermGroup::Steady, 1.0, target.next())?;
            return self.add_group(setting, TermGroup::Varying, 1.0, target);
        }

        // The formula is called even if it is then refused, so that an error of its own is reported first.
        let values = phase_space::interpreted_values(setting, &nodes, &|point| self.value_at(interpreter, point))?;
        if let Interpolation::Hybrid(_) = setting.interpolation {
            let message = "the formula is interpreted, not hybrid: it cannot be traced, even at single positions";
            bail!(Fault::NotHybrid.error(message));
        }
        self.phase_space_uses += u64::from(phase_space::has_nonzero(&values));
        target.add(1.0, &phase_space_interpolant(setting.grid, values));
        Ok(())
    }

    /// Adds factor · one group of the sorted terms to the target.
    fn add_group(&mut self, setting: &Setting, group: TermGroup, factor: f64, target: Target) -> Result<()> {
        let Some(sorted) = &self.sorted else {
            target.store_base();
            return Ok(());
        };
        let terms = match group {
            TermGroup::Steady => &sorted.steady,
            TermGroup::Varying => &sorted.varying,
        };
        if terms.is_empty() {
            target.store_base();
            return Ok(());
        }

        sorted.check(setting.interpolation)?;
        let nodes = setting.nodes(Some(terms.dependencies(&sorted.graph)))?;
        let projections = &mut sorted.projections.borrow_mut();
        let has_used_phase_space = setting.add_terms(&sorted.graph, terms, &nodes, projections, factor, target)?;
        self.phase_space_uses += u64::from(has_used_phase_space);
        Ok(())
    }

    /// Returns the value of an interpreted formula, or of its flux. A flux is 0 for the particles that leave.
    fn value_at(&self, interpreter: &dyn Interpreter, point: &Point) -> Result<f64> {
        let Some(IncomingSpeed { velocity, sign }) = self.speed else { return interpreter.value(point) };
        let speed = sign * point.get(Variable::Coordinate(velocity))?;
        Ok(if speed > 0.0 { speed * interpreter.value(point)? } else { 0.0 })
    }

    /// Returns a warning if the phase-space terms have noticeably wrong moments. `setting` must be that of the last
    /// use.
    ///
    /// The moments are measured after the first use and then ever more rarely, and only if `is_wanted` agrees.
    pub fn inexact_moments(&mut self, setting: &Setting, is_wanted: impl FnOnce() -> bool) -> Option<Warning> {
        if self.phase_space_uses < self.next_measurement {
            return None;
        }
        self.next_measurement = MEASUREMENT_SPACING * self.phase_space_uses;
        if !is_wanted() {
            return None;
        }

        let _timer = timings::enter(Phase::Formulas);
        match (&self.sorted, &*self.formula) {
            (Some(sorted), _) if sorted.phase_space != NodeId::ZERO => {
                inexact_moments(setting, Integrand::Traced { graph: &sorted.graph, root: sorted.phase_space })
            }
            (None, Formula::Interpreted(interpreter)) => {
                let function = &|point: &Point| self.value_at(interpreter.as_ref(), point);
                inexact_moments(setting, Integrand::Interpreted { function, reads: interpreter.reads() })
            }
            _ => None,
        }
    }

    /// Counts one use, and returns whether the tails should be measured after it. They are due at the first use, and at
    /// regular intervals if the formula is not steady.
    pub fn are_tails_due(&mut self) -> bool {
        self.tail_requests += 1;
        self.tail_requests == 1 || (self.tail_requests % TAIL_CHECK_INTERVAL == 1 && !self.formula.reads().is_steady())
    }

    /// Returns the tails that the velocity box cuts off, if they are noticeable. `setting` must be that of the last
    /// use.
    pub fn tails(&self, setting: &Setting) -> Option<Tails> {
        let SortedTerms { graph, truncated, .. } = self.sorted.as_ref()?;
        if truncated.is_empty() {
            return None;
        }
        let nodes = setting.nodes(Some(graph.joint_dependencies(truncated.iter().copied()))).ok()?;
        tails_of(setting.grid.space().velocities(), &nodes.samples, graph, truncated)
    }

    /// Returns the warnings about the tails and the moments that are due after a use in `setting`.
    /// They are worded for a formula that is not a flux.
    pub fn warnings(
        &mut self,
        setting: &Setting,
        is_worth_measuring: impl FnOnce() -> bool,
    ) -> impl Iterator<Item = Warning> {
        let tails = if self.are_tails_due() { self.tails(setting) } else { None };
        let outside_box = tails.map(|Tails { share, holding }| Warning::MaxwellianOutsideBox { share, holding });
        outside_box.into_iter().chain(self.inexact_moments(setting, is_worth_measuring))
    }
}

/// Replaces an error about a value that is not finite by the error that the formula gives on plain numbers, if any.
fn with_cause(formula: &Formula, error: anyhow::Error, space: &Space) -> anyhow::Error {
    formula.with_cause(error, (0..TRIAL_POINTS).map(|index| Point::typical(space, index)))
}

impl Interpolation {
    /// Discretises a formula of `field` in this way, on the grid of `field`.
    pub fn apply(self, field: &Field, time: f64, formula: Arc<Formula>) -> Result<Field> {
        let setting = Setting::of(field, time, self);
        let grid = field.grid();
        if let Self::PhaseSpace(_) = self {
            let _timer = timings::enter(Phase::Formulas);
            let values = phase_space::formula_values(&setting, &setting.nodes(formula.dependencies())?, &formula)?;
            return Ok(Field::new(grid.clone(), phase_space_interpolant(grid, values)));
        }

        let result = Discretiser::new(formula, field.space(), None).field(&setting)?;
        if !self.remedies().skips_unphysical {
            return Ok(result);
        }
        let skipped = setting.unchecked_nodes(None)?.skipped;
        result.updated(1.0, |target| {
            remove_nodes(grid, &skipped, target.store_base());
            Ok(())
        })
    }
}

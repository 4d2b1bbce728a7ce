//! A formula that is discretised on the grids of one space, once or again and again.

use std::sync::Arc;

use anyhow::{Result, bail};

use super::phase_space;
use super::plan::Plan;
use super::separable::SeparableSum;
use super::setting::{Interpolation, Setting};
use super::weighted::remove_nodes;
use crate::fault::Fault;
use crate::field::{Field, Target};
use crate::formula::{
    Formula, IncomingSpeed, Interpreter, Kind, NodeId, Point, Terms, Variable, Warning, trace_at_nodes,
};
use crate::grid::{Grid, Space};
use crate::interpolation::defects::defect::{Integrand, inexact_moments};
use crate::interpolation::defects::tails::{TAIL_CHECK_INTERVAL, Tails, tails_of};
use crate::interpolation::transform::nodes::PositionNodes;
use crate::interpolation::velocity_integrals::maxwellians::Maxwellians;
use crate::runtime::buffer::Buffer;
use crate::runtime::timings::{self, Phase};

pub struct Discretiser {
    formula: Arc<Formula>,
    /// What multiplies the formula, if it is the data on a face.
    speed: Option<IncomingSpeed>,
    /// An interpreted formula gets a plan at each use, unless it needs plain velocities.
    plan: Option<Plan>,
    /// The steady part, on the grid where it was last needed.
    kept: Option<(Arc<Grid>, Buffer)>,
    /// How often phase-space interpolation has been used on other than zeros, and the count at which it is to be measured next.
    samplings: u64,
    next_measurement: u64,
    tail_requests: u64,
}

impl Discretiser {
    pub fn new(formula: Arc<Formula>, space: &Space, speed: Option<IncomingSpeed>) -> Self {
        let plan = match &*formula {
            Formula::Traced(traced) => Some(Plan::new(traced.graph.clone(), traced.root, space, 0, speed)),
            Formula::Interpreted(_) => None,
        };
        Self { formula, speed, plan, kept: None, samplings: 0, next_measurement: 1, tail_requests: 0 }
    }

    pub fn formula(&self) -> &Arc<Formula> {
        &self.formula
    }

    pub fn kind(&self) -> Kind {
        self.traced_plan().map_or(Kind::Interpreted, Plan::kind)
    }

    fn traced_plan(&self) -> Option<&Plan> {
        self.plan.as_ref().filter(|_| matches!(*self.formula, Formula::Traced(_)))
    }

    /// Whether no term is left.
    pub fn is_empty(&self) -> bool {
        self.traced_plan().is_some_and(|plan| plan.steady.is_empty() && plan.varying.is_empty())
    }

    /// The formula as a field.
    pub fn field(&mut self, setting: &Setting) -> Result<Field> {
        let mut coefficients = Buffer::stale(setting.grid.dofs())?;
        let mut target = Target::overwrite(&mut coefficients);
        self.explaining(setting, |this| {
            this.add_steady(setting, target.next())?;
            this.add_varying(setting, 1.0, target)
        })?;
        Ok(Field::new(setting.grid.clone(), coefficients))
    }

    /// Adds factor · the formula to the target. Its steady part is kept for as long as the grid stays.
    pub fn add_to(&mut self, setting: &Setting, factor: f64, mut target: Target) -> Result<()> {
        self.explaining(setting, |this| {
            if this.traced_plan().is_none_or(|plan| !plan.steady.is_empty()) {
                let kept = this.kept.take().filter(|(grid, _)| grid == setting.grid);
                let steady = kept.map_or_else(|| this.steady_part(setting), |(_, steady)| Ok(steady))?;
                target.next().add(factor, &steady);
                let is_steady = this.traced_plan().is_some() || this.formula.reads().is_steady();
                this.kept = is_steady.then(|| (setting.grid.clone(), steady));
            }
            this.add_varying(setting, factor, target)
        })
    }

    /// Takes out the separable terms that are steady, as they are the same for every grid.
    pub fn take_steady_separable(&mut self, space: &Space) -> Result<SeparableSum> {
        let Some(Plan { graph, steady, projections, .. }) = &mut self.plan else { return Ok(SeparableSum::default()) };
        let explain = |error| with_cause(&self.formula, error, space);
        for term in steady.converted.extract_if(.., |term| term.dependencies(graph).is_uniform()) {
            Maxwellians::of_term(&PositionNodes::of_uniform(0.0), graph, &term, None).map_err(explain)?;
        }
        SeparableSum::project(graph, &std::mem::take(&mut steady.separable), space.axes(), 0.0, projections.get_mut())
            .map_err(explain)
    }

    fn explaining(&mut self, setting: &Setting, task: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let _timer = timings::enter(Phase::Formulas);
        task(self).map_err(|error| with_cause(&self.formula, error, setting.grid.space()))
    }

    fn steady_part(&mut self, setting: &Setting) -> Result<Buffer> {
        let mut data = Buffer::stale(setting.grid.dofs())?;
        self.add_steady(setting, Target::overwrite(&mut data))?;
        Ok(data)
    }

    /// All of an interpreted formula counts as steady here: its expression holds the time and the fluid as numbers.
    fn add_steady(&mut self, setting: &Setting, mut target: Target) -> Result<()> {
        let (formula, space) = (self.formula.clone(), setting.grid.space());
        let Formula::Interpreted(interpreter) = &*formula else {
            return self.add_part(setting, |plan| &plan.steady, 1.0, target);
        };
        let nodes = setting.nodes(None)?;
        self.plan = trace_at_nodes(&**interpreter, &nodes.samples, if space.has_moments() { space.dv() } else { 0 })?
            .map(|(graph, root)| Plan::new(graph, root, space, nodes.samples.len(), self.speed));
        if self.plan.is_some() {
            self.add_part(setting, |plan| &plan.steady, 1.0, target.next())?;
            return self.add_part(setting, |plan| &plan.varying, 1.0, target);
        }
        let values = phase_space::interpreted_values(setting, &nodes, &|point| self.value(&**interpreter, point))?;
        if let Interpolation::Hybrid(_) = setting.interpolation {
            bail!(
                Fault::NotHybrid
                    .error("the formula is interpreted, not hybrid: it cannot be traced, even at single positions")
            );
        }
        self.samplings += u64::from(phase_space::is_in_use(&values));
        target.add(1.0, &phase_space::interpolant(setting.grid, values));
        Ok(())
    }

    fn add_varying(&mut self, setting: &Setting, factor: f64, target: Target) -> Result<()> {
        if self.traced_plan().is_none() {
            return Ok(());
        }
        self.add_part(setting, |plan| &plan.varying, factor, target)
    }

    fn add_part(&mut self, setting: &Setting, part: fn(&Plan) -> &Terms, factor: f64, target: Target) -> Result<()> {
        let Some(plan) = self.plan.as_ref().filter(|plan| !part(plan).is_empty()) else {
            target.settle();
            return Ok(());
        };
        plan.check(setting.interpolation)?;
        let (graph, terms) = (&plan.graph, part(plan));
        let nodes = setting.nodes(Some(terms.dependencies(graph)))?;
        let has_sampled =
            setting.add_terms((graph, terms), &nodes, &mut plan.projections.borrow_mut(), factor, target)?;
        self.samplings += u64::from(has_sampled);
        Ok(())
    }

    fn value(&self, interpreter: &dyn Interpreter, point: &Point) -> Result<f64> {
        let Some(IncomingSpeed { velocity, sign }) = self.speed else { return interpreter.value(point) };
        let speed = sign * point.get(Variable::Coordinate(velocity))?;
        Ok(if speed > 0.0 { speed * interpreter.value(point)? } else { 0.0 })
    }

    /// The warning about the moments of its phase-space terms, in the setting of its last use. They are
    /// measured at the first use, and then ever more rarely, as long as `is_wanted`.
    pub fn inexact_moments(&mut self, setting: &Setting, is_wanted: impl FnOnce() -> bool) -> Option<Warning> {
        if self.samplings < self.next_measurement {
            return None;
        }
        self.next_measurement = 4 * self.samplings;
        is_wanted().then_some(())?;
        let _timer = timings::enter(Phase::Formulas);
        match (&self.plan, &*self.formula) {
            (Some(plan), _) if plan.phase_space != NodeId::ZERO => {
                inexact_moments(setting, Integrand::Traced(&plan.graph, plan.phase_space))
            }
            (None, Formula::Interpreted(interpreter)) => {
                let value = |point: &Point| self.value(&**interpreter, point);
                inexact_moments(setting, Integrand::Interpreted(&value, interpreter.reads()))
            }
            _ => None,
        }
    }

    /// Whether it is time to look at the tails again. This counts as a use.
    pub fn are_tails_due(&mut self) -> bool {
        self.tail_requests += 1;
        self.tail_requests == 1 || (self.tail_requests % TAIL_CHECK_INTERVAL == 1 && !self.formula.reads().is_steady())
    }

    /// How much of the terms that end at the velocity box lies outside it, in the setting of its last use.
    pub fn tails(&self, setting: &Setting) -> Option<Tails> {
        let Plan { graph, truncated, .. } = self.plan.as_ref().filter(|plan| !plan.truncated.is_empty())?;
        let nodes = setting.nodes(Some(graph.joint_dependencies(truncated.iter().copied()))).ok()?;
        tails_of(setting.grid.space().velocities(), &nodes.samples, graph, truncated)
    }

    /// What is doubtful about a formula that is no flux, in the setting of its last use.
    pub fn warnings(
        &mut self,
        setting: &Setting,
        is_worth_measuring: impl FnOnce() -> bool,
    ) -> impl Iterator<Item = Warning> {
        let tails = self.are_tails_due().then(|| self.tails(setting)).flatten();
        let outside = tails.map(|Tails { share, holding }| Warning::MaxwellianOutsideBox { share, holding });
        outside.into_iter().chain(self.inexact_moments(setting, is_worth_measuring))
    }
}

fn with_cause(formula: &Formula, error: anyhow::Error, space: &Space) -> anyhow::Error {
    formula.with_cause(error, (0..16).map(|index| Point::typical(space, index)))
}

impl Interpolation {
    /// The formula of `field`, on its grid.
    pub fn apply(self, field: &Field, time: f64, formula: Arc<Formula>) -> Result<Field> {
        let setting = Setting::of(field, time, self);
        if !matches!(self, Self::PhaseSpace(_)) {
            let result = Discretiser::new(formula, field.space(), None).field(&setting)?;
            if !self.remedies().skips {
                return Ok(result);
            }
            let skipped = setting.unchecked_nodes(None)?.skipped;
            return result.updated(1.0, |target| {
                remove_nodes(field.grid(), &skipped, target.settle());
                Ok(())
            });
        }
        let _timer = timings::enter(Phase::Formulas);
        let values = phase_space::formula_values(&setting, &setting.nodes(formula.dependencies())?, &formula)?;
        Ok(Field::new(field.grid().clone(), phase_space::interpolant(field.grid(), values)))
    }
}

//! Follows the data of a state's latest steps: it shortens the steps, refines the grids, and warns where it cannot.
//!
//! What is kept here saves work. The steps and the grids follow from the data, the grid and the time alone, so a run
//! that is resumed from a file needs none of it.

use std::sync::{Arc, Weak};

use anyhow::Result;

use super::constituent::varies;
use super::datum::{Datum, Influence, PlacedDatum};
use super::driver::Driver;
use super::features::Need;
use super::in_time::{Span, shortest_step};
use super::refine::with_needs;
use super::resolution::{Occasion, Resolution};
use crate::formula::{Deferred, Formula, Interval, Variable, Warning};
use crate::grid::Space;
use crate::patches::{PatchedField, PatchedGrid};

/// A datum is forgotten once so many steps have not used it. Until then, steppers can take turns at no cost.
const REMEMBERED_STEPS: u64 = 8;
/// A datum that can only be sampled, and is made anew for each step, is surveyed once in so many steps.
const SAMPLING_INTERVAL: u64 = 64;

/// A step counts as tiny if the data have shortened it by more than this factor...
const TINY_STEP: f64 = 4096.0;
/// ...and a datum that asks for so many of those in a row is no longer followed. A pulse takes a few hundred at most.
const MAX_TINY_STEPS: u32 = 1000;
/// No step is shortened by more than this factor, or by the second for a datum whose jumps cannot be located.
const MAX_SHORTENING: f64 = 1e14;
const MAX_SAMPLED_SHORTENING: f64 = 1e6;

/// Who chooses the grid on which a step is taken.
#[derive(Clone, Copy, PartialEq)]
pub enum GridChoice {
    User,
    /// The grid is refined for the data, and adapting keeps what they need.
    Engine,
}

/// The data that vary in space or in time, among those of a state's latest steps.
#[derive(Clone, Default)]
pub struct Drivers {
    tracked: Vec<TrackedDatum>,
}

/// One datum in the run of one state.
#[derive(Clone)]
struct TrackedDatum {
    name: &'static str,
    formula: Weak<dyn Deferred>,
    location: Option<String>,
    field: usize,
    driver: Arc<Driver>,
    /// Whether the present step has the datum.
    is_in_use: bool,
    /// The state's count of steps when the datum was last in use, and when it was last surveyed afresh.
    last_used: u64,
    first_surveyed: u64,
    varies_in_time: bool,
    influence: Influence,
    /// The number of tiny steps in a row that the datum has asked for.
    tiny_steps: u32,
    /// Whether the user has been told that the steps do not follow the datum.
    is_too_fast: bool,
    grid_choice: GridChoice,
    resolution: Resolution,
}

impl Drivers {
    /// Returns whether a datum can have a feature that the grid or the step might miss.
    pub fn may_have_features(datum: &Datum, space: &Space) -> Result<bool> {
        Ok(datum.formula.constant().is_none() && datum.formula.formula(space)?.dependencies().is_none_or(varies))
    }

    /// Makes these the data in use, for the step that follows the first `steps` ones.
    pub fn track(&mut self, data: Vec<PlacedDatum>, fields: &[PatchedField], steps: u64) -> Result<()> {
        self.tracked.retain(|tracked| tracked.last_used + REMEMBERED_STEPS >= steps);
        for tracked in &mut self.tracked {
            tracked.is_in_use = false;
        }
        for placed in data {
            let field = &fields[placed.field];
            let formula = placed.datum.formula.formula(field.space())?;
            let index = self.index_for(&placed, &formula, field, steps)?;

            let reads_time = formula.reads().on(Variable::Time);
            let tracked = &mut self.tracked[index];
            tracked.varies_in_time = match *formula {
                Formula::Traced(_) => reads_time,
                Formula::Interpreted(_) => field.layout().holds_anywhere(reads_time)?,
            };
            // A source that does not read the field only adds to it.
            let only_adds = placed.datum.is_discretised && formula.dependencies().is_some_and(|on| !on.on_field());
            tracked.influence = if only_adds { Influence::Plain } else { placed.datum.influence };
            tracked.formula = Arc::downgrade(&placed.datum.formula);
            tracked.is_in_use = true;
            tracked.last_used = steps;
        }
        Ok(())
    }

    /// Returns the index of a datum's entry, which is made if there is none.
    fn index_for(
        &mut self,
        placed: &PlacedDatum,
        formula: &Arc<Formula>,
        field: &PatchedField,
        steps: u64,
    ) -> Result<usize> {
        let is_candidate = |tracked: &TrackedDatum| {
            !tracked.is_in_use
                && tracked.field == placed.field
                && tracked.name == placed.datum.name
                && tracked.driver.has_place_of(placed, field.layout())
        };
        if let Some(index) = self.tracked.iter().position(|old| is_candidate(old) && old.driver.has_formula(formula)) {
            return Ok(index);
        }

        let driver = Arc::new(Driver::new(placed, formula, field)?);
        let location = placed.datum.formula.location();
        // A formula that has been dropped, and that the same line has made, is an earlier version of this one.
        let is_replaced = |old: &TrackedDatum| old.location == location && old.formula.strong_count() == 0;
        if let Some(index) = self.tracked.iter().position(|old| is_candidate(old) && is_replaced(old)) {
            let tracked = &mut self.tracked[index];
            if driver.is_sampled() && steps < tracked.first_surveyed + SAMPLING_INTERVAL {
                driver.inherit(&tracked.driver);
            } else {
                tracked.first_surveyed = steps;
            }
            tracked.driver = driver;
            return Ok(index);
        }

        self.tracked.push(TrackedDatum {
            name: placed.datum.name,
            formula: Arc::downgrade(&placed.datum.formula),
            location,
            field: placed.field,
            driver,
            is_in_use: true,
            last_used: steps,
            first_surveyed: steps,
            varies_in_time: false,
            influence: placed.datum.influence,
            tiny_steps: 0,
            is_too_fast: false,
            grid_choice: GridChoice::User,
            resolution: Resolution::default(),
        });
        Ok(self.tracked.len() - 1)
    }

    fn in_use(&mut self) -> impl Iterator<Item = &mut TrackedDatum> {
        self.tracked.iter_mut().filter(|tracked| tracked.is_in_use)
    }

    fn followed_in_time(&self) -> impl Iterator<Item = &TrackedDatum> {
        self.tracked.iter().filter(|tracked| tracked.is_followed_in_time())
    }

    /// Returns whether the latest step has any datum that varies in space or in time.
    pub fn are_in_use(&self) -> bool {
        self.tracked.iter().any(|tracked| tracked.is_in_use)
    }

    /// Returns the name and the place of a datum that may still change after this time, if there is one.
    pub fn unsteady_datum(&self, time: f64) -> Option<String> {
        let may_change =
            |tracked: &&TrackedDatum| tracked.driver.timelines().any(|timeline| timeline.may_change_after(time));
        let tracked =
            self.tracked.iter().filter(|tracked| tracked.is_in_use && tracked.varies_in_time).find(may_change)?;
        Some(match &tracked.location {
            Some(location) => format!("{} at {location}", tracked.name),
            None => tracked.name.to_owned(),
        })
    }

    /// Returns whether any datum that sets a rate of decay changes in time.
    pub fn have_changing_rate(&self) -> bool {
        self.followed_in_time().any(|tracked| tracked.influence == Influence::Rate)
    }

    /// Returns whether the steps have given up following a datum.
    pub fn are_too_fast(&self) -> bool {
        self.tracked.iter().any(|tracked| tracked.is_in_use && tracked.is_too_fast)
    }

    /// Returns the time at which a step towards `goal` starts: `time` itself, or just past a jump that lies there.
    pub fn start_of_step(&self, time: f64, goal: f64) -> f64 {
        let later = time + shortest_step(time).max((goal - time) / MAX_SHORTENING);
        let times = Interval::between(time, later);
        let mut timelines = self.followed_in_time().flat_map(|tracked| tracked.driver.timelines());
        if later < goal && timelines.any(|timeline| timeline.may_jump(times, run_until(time, goal))) {
            later
        } else {
            time
        }
    }

    /// Shortens a step towards `goal` until it follows the data. A datum that would take endless steps is given up.
    pub fn followed(&mut self, longest: Span, goal: f64, fields: &[PatchedField]) -> Span {
        let run = run_until(longest.start, goal);
        let mut span = longest;
        for tracked in self.tracked.iter_mut().filter(|tracked| tracked.is_followed_in_time()) {
            let shortening = if tracked.driver.is_sampled() { MAX_SAMPLED_SHORTENING } else { MAX_SHORTENING };
            let shortest = shortest_step(longest.start).max(longest.dt / shortening);
            let own = fields[tracked.field].communicator().work_alone(|| {
                tracked
                    .driver
                    .timelines()
                    .fold(longest, |span, timeline| timeline.followed(span, run, shortest, tracked.influence))
            });

            tracked.tiny_steps = if own.dt * TINY_STEP < longest.dt { tracked.tiny_steps + 1 } else { 0 };
            if tracked.tiny_steps > MAX_TINY_STEPS {
                tracked.is_too_fast = true;
                tracked.warn(Warning::TooFast {
                    datum: tracked.name,
                    needed: own.dt,
                    safe: longest.dt,
                    time: own.start,
                });
            } else if own.dt < span.dt {
                span = own;
            }
        }
        span
    }

    /// Warns of the data that a step of the user's choice does not follow.
    pub fn check_chosen_step(&mut self, span: Span, fields: &[PatchedField]) {
        let run = run_around(span);
        for tracked in self.tracked.iter_mut().filter(|tracked| tracked.is_followed_in_time()) {
            let error = fields[tracked.field]
                .communicator()
                .work_alone(|| tracked.driver.timelines().find_map(|timeline| timeline.error_of_step(span, run)));
            if let Some(error) = error {
                tracked.is_too_fast = true;
                tracked.warn(Warning::UnresolvedInTime { datum: tracked.name, error, dt: span.dt, time: span.start });
            }
        }
    }

    /// Surveys the data in space for a step. `goal` is the time at which the run ends, if that is known.
    pub fn survey(&mut self, span: Span, goal: Option<f64>, choice: GridChoice, fields: &[PatchedField]) -> Result<()> {
        let run = goal.map_or_else(|| run_around(span), |goal| run_until(span.start, goal));
        for tracked in self.in_use() {
            tracked.grid_choice = choice;
            let is_of_no_use = choice == GridChoice::User && tracked.resolution.is_reported();
            // A datum that the steps do not follow would be surveyed anew in each of them.
            if is_of_no_use || (tracked.is_too_fast && !tracked.resolution.surveys().is_empty()) {
                continue;
            }
            let run = Some(run).filter(|_| tracked.varies_in_time && span.dt > 0.0);
            let surveys = tracked.driver.surveys(fields[tracked.field].layout(), span, run)?;
            tracked.resolution.set_surveys(surveys);
        }
        Ok(())
    }

    /// Returns a finer grid than `grid` if that lacks much of what the data of field `index` need.
    ///
    /// `gas` is that field, on any grid with the same patches and owners.
    pub fn refined(
        &mut self,
        index: usize,
        grid: &Arc<PatchedGrid>,
        gas: &PatchedField,
    ) -> Result<Option<Arc<PatchedGrid>>> {
        // Elements that are added for one survey can spoil the integral of another, so all get what they need.
        let mut surveys = Vec::new();
        let mut is_lacking = false;
        for tracked in &mut self.tracked {
            let is_wanted = tracked.field == index && tracked.grid_choice == GridChoice::Engine;
            if is_wanted && tracked.driver.suits(grid.layout()) {
                is_lacking |= tracked.resolution.is_lacking_in(grid)?;
                surveys.extend(tracked.resolution.surveys());
            }
        }
        if !is_lacking {
            return Ok(None);
        }

        let parts = grid.each(|patch, part| {
            let mut needs: Vec<Need> = Vec::new();
            for survey in &surveys {
                let first = survey.locals.partition_point(|local| local.patch < patch);
                let count = survey.locals[first..].partition_point(|local| local.patch == patch);
                needs.extend(survey.needs[first..][..count].iter().flatten());
            }
            with_needs(part, &needs, gas.part(patch))
        })?;
        let refined = PatchedGrid::new(grid.layout().clone(), parts)?;
        Ok((refined.element_count() > grid.element_count()).then_some(refined))
    }

    /// Warns of the data that the grids of a step have not resolved.
    pub fn check_resolution(&mut self, fields: &[PatchedField], now: Occasion) -> Result<()> {
        for tracked in self.in_use() {
            if let Some(formula) = tracked.formula.upgrade() {
                tracked.resolution.check(&*formula, tracked.name, fields[tracked.field].grid(), now)?;
            }
        }
        Ok(())
    }
}

impl TrackedDatum {
    fn is_followed_in_time(&self) -> bool {
        self.is_in_use && self.varies_in_time && !self.is_too_fast
    }

    fn warn(&self, warning: Warning) {
        if let Some(formula) = self.formula.upgrade() {
            formula.warn(warning);
        }
    }
}

/// Returns the times of a run that has reached `time`, and ends at `goal`.
fn run_until(time: f64, goal: f64) -> Interval {
    Interval::between(time.min(0.0), goal)
}

/// Returns the times of a run whose end is not known. They change only when the time has doubled.
fn run_around(span: Span) -> Interval {
    run_until(span.start, span.end.max(span.dt).log2().ceil().exp2())
}

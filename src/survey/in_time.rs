//! Finds the steps that follow a constituent in time.
//!
//! A step follows it if it has no jump within the step, and stays close to a straight line at every position. "Close"
//! refers to its *amplitude*, which is the most by which it changes at any position during the run.
//!
//! The bound on the bend comes from the derivatives, and grows with the square of the step. So a long step cannot end
//! in the tail of a brief pulse, where a small value times the whole step would outweigh the pulse itself.

use std::sync::Mutex;

use super::constituent::{Constituent, ROUNDING};
use super::datum::Influence;
use crate::formula::{Bounds, Dependencies, Interval, Jet, Region, Variable};
use crate::runtime::lock::locked;

/// Within a step, a datum may leave a straight line by this share of its amplitude. For sin(ωt) that is ω·dt ≤ 0.4.
const TOLERATED_BEND: f64 = 0.02;
/// A step that has to be shortened anyway keeps to this share, since the errors in the tails of a pulse add up.
const BEND_OF_SHORTENED_STEP: f64 = 0.003;
/// For a bounded datum, a bend below this share of its amplitude in a run that is so many times longer is tolerated
/// too. Otherwise a short run would have to resolve the slight bend of a slow wave.
const NEGLIGIBLE_BEND: f64 = 1e-4;
const LONGER_RUN: f64 = 64.0;
/// A rate of decay that is switched on and off within a step gets this many steps, since its effect is not linear.
const STEPS_OF_BRIEF_RATE: f64 = 32.0;
/// A jump below this share of the amplitude is passed over. It is mostly the seam of two pieces that meet.
const NEGLIGIBLE_JUMP: f64 = 1e-6;
/// Where the derivatives are unbounded or overflow, this many times the range stands for the bend. The factor is so
/// large that a long step still cannot end in the tail of a brief pulse.
const RANGE_PENALTY: f64 = 1e9;
/// An edge that moves may cross this share of the region in a step.
const TOLERATED_SWEEP: f64 = 1.0 / 64.0;

/// The number of halvings that a search for the amplitude, for a bend or for a jump may take.
const AMPLITUDE_BUDGET: usize = 400;
const BEND_BUDGET: usize = 100;
const JUMP_BUDGET: usize = 1000;
/// A step ends, and the next starts, this many times the rounding of the time away from a jump.
const JUMP_MARGIN: f64 = 4.0;
/// The search for a jump ends after this many places at which the bounds have promised one, and there was none.
const MAX_SEAMS: usize = 8;
/// The search for the amplitude ends when no cell can hold a change of more than this many times the largest found.
const AMPLITUDE_SLACK: f64 = 2.0;

/// A function without bounds is sampled at so many positions, and in each step at so many times.
const SAMPLED_POSITIONS: usize = 4;
const SAMPLED_TIMES: usize = 32;
/// Its amplitude is sampled at so many times.
const SAMPLED_TIMES_OF_RUN: usize = 128;

/// Returns the shortest step from this time that rounding does not distort.
pub fn shortest_step(time: f64) -> f64 {
    1e3 * f64::EPSILON * time.abs()
}

/// The time that a step covers.
#[derive(Clone, Copy, PartialEq)]
pub struct Span {
    pub start: f64,
    pub dt: f64,
    /// The time after the step. It differs from start + dt by rounding, to land on a goal or just past a jump.
    pub end: f64,
}

impl Span {
    pub fn new(start: f64, dt: f64) -> Self {
        Self { start, dt, end: start + dt }
    }

    /// Returns the next step towards `goal`, of at most the `longest` length. The last two are equal, so neither is
    /// tiny.
    pub fn towards(start: f64, longest: f64, goal: f64) -> Self {
        /// The last step may be too long by this share, so that rounding leaves no tiny step over.
        const LANDING_SLACK: f64 = 1e-9;

        let rest = goal - start;
        if rest <= longest * (1.0 + LANDING_SLACK) {
            Self { start, dt: rest, end: goal }
        } else {
            Self::new(start, longest.min(rest / 2.0))
        }
    }

    pub fn halved(self) -> Self {
        Self::new(self.start, self.dt / 2.0)
    }

    /// Returns the times at which the stages of the step may lie.
    pub(super) fn times(self) -> Interval {
        Interval::between(self.start, self.start + self.dt)
    }
}

/// The largest change in time that has been found, and the position at which it happens.
#[derive(Clone, Copy)]
pub(super) struct Change {
    pub size: f64,
    pub place: Region,
}

/// The amplitude of a constituent within some times.
#[derive(Clone, Copy)]
struct KnownAmplitude {
    times: Interval,
    size: f64,
}

/// What is kept about the course in time of one constituent in one region.
pub(super) struct Course {
    region: Region,
    /// The positions along which the constituent can vary within the region.
    positions: Vec<Variable>,
    /// Whether the constituent is known to stay bounded for all time.
    is_bounded: bool,
    /// The amplitude in the run, and in a far longer one.
    amplitude: Mutex<Option<KnownAmplitude>>,
    lasting_amplitude: Mutex<Option<KnownAmplitude>>,
}

/// A constituent with its course.
#[derive(Clone, Copy)]
pub(super) struct Timeline<'a> {
    pub constituent: &'a Constituent,
    pub course: &'a Course,
}

impl Course {
    pub fn new(constituent: &Constituent, region: Region) -> Self {
        let always = region.with(Variable::Time, Interval::between(0.0, f64::MAX));
        let range =
            |bounds: &Bounds| bounds.jet(&always, Variable::PositionNode, Dependencies::default()).value.width();
        Self {
            region,
            positions: constituent.free_positions(&region),
            // A function that grows without end has a range of the order of the largest number, or an infinite one.
            is_bounded: constituent.bounds().is_some_and(|bounds| range(bounds) < f64::MAX.sqrt().sqrt()),
            amplitude: Mutex::default(),
            lasting_amplitude: Mutex::default(),
        }
    }
}

impl Timeline<'_> {
    fn during(self, times: Interval) -> Region {
        self.course.region.with(Variable::Time, times)
    }

    fn jet(self, bounds: &Bounds, region: &Region) -> Jet {
        let across =
            self.course.positions.iter().fold(Dependencies::default(), |all, &one| all | Dependencies::of(one));
        bounds.jet(region, Variable::Time, across)
    }

    /// Returns the amplitude in a run that covers these times.
    pub fn amplitude(self, times: Interval) -> f64 {
        self.kept_amplitude(&self.course.amplitude, times)
    }

    fn kept_amplitude(self, kept: &Mutex<Option<KnownAmplitude>>, times: Interval) -> f64 {
        let known = *locked(kept);
        if let Some(known) = known
            && known.times == times
        {
            return known.size;
        }
        let size = self.largest_change(times).size;
        *locked(kept) = Some(KnownAmplitude { times, size });
        size
    }

    /// Returns the bend that is too small to matter in a run, whatever the amplitude within that run is.
    fn negligible_bend(self, run: Interval) -> f64 {
        let rounding = ROUNDING * self.constituent.background;
        if !self.course.is_bounded {
            return rounding;
        }
        let longer_run = Interval { hi: run.lo + LONGER_RUN * run.width().log2().ceil().exp2(), ..run };
        rounding.max(NEGLIGIBLE_BEND * self.kept_amplitude(&self.course.lasting_amplitude, longer_run))
    }

    /// Finds the largest change from the first of these times, to within a factor of about 2.
    pub fn largest_change(self, times: Interval) -> Change {
        let mut largest = Change { size: 0.0, place: self.course.region.sampled(&self.course.positions) };
        let Some(bounds) = self.constituent.bounds() else {
            for place in self.sampled_places() {
                let values = self.sampled_values(&place, times, SAMPLED_TIMES_OF_RUN);
                let size = values.iter().fold(0.0, |size, value| (value - values[0]).abs().max(size));
                if size > largest.size {
                    largest = Change { size, place };
                }
            }
            return largest;
        };

        let variables = [&[Variable::Time], &self.course.positions[..]].concat();
        let bound = |cell: &Region| {
            let jet = self.jet(bounds, cell);
            if jet.sweep > 0.0 { jet.value.width() } else { jet.change(cell.side(Variable::Time).width()) }
        };
        self.during(times).search(&variables, AMPLITUDE_BUDGET, &bound, &mut |cell| {
            let place = cell.region.sampled(&variables);
            let at = |time| bounds.value(&place.with(Variable::Time, Interval::point(time)));
            let first = at(times.lo);
            for time in [place.side(Variable::Time).lo, cell.region.side(Variable::Time).hi] {
                let size = (at(time) - first).abs();
                if size > largest.size {
                    largest = Change { size, place };
                }
            }
            cell.bound > AMPLITUDE_SLACK * largest.size
        });
        largest
    }

    /// Returns whether the constituent keeps to a straight line during `times`, within this share of its amplitude in
    /// the `run`. Jumps are not looked at, unless the constituent can only be sampled.
    pub fn is_straight(self, times: Interval, run: Interval, share: f64) -> bool {
        let Some(bounds) = self.constituent.bounds() else { return self.seems_straight(times, run, share) };
        let length = times.width();
        let whole = self.jet(bounds, &self.during(times));
        if whole.sweep * length > TOLERATED_SWEEP {
            return false;
        }
        let bend_of = |jet: Jet| jet.bend(length).min(RANGE_PENALTY * jet.value.width());
        let negligible = self.negligible_bend(run);
        if bend_of(whole) <= negligible {
            return true;
        }
        let tolerated = negligible.max(share * self.amplitude(run));
        if bend_of(whole) <= tolerated {
            return true;
        }

        // The bound on a wide region may be far too large, so only that at a single position counts against the step.
        let positions = &self.course.positions;
        let bound = |cell: &Region| bend_of(self.jet(bounds, cell));
        let mut is_straight = true;
        self.during(times).search(positions, BEND_BUDGET, &bound, &mut |cell| {
            if !is_straight || cell.bound <= tolerated {
                return false;
            }
            // A formula without a value, as beyond the end of its table, is an error that the step itself reports.
            let place = cell.region.sampled(positions);
            let has_value = |time| bounds.value(&place.with(Variable::Time, Interval::point(time))).is_finite();
            is_straight = bound(&place) <= tolerated || !has_value(times.lo) || !has_value(times.hi);
            is_straight
        });
        is_straight
    }

    /// Does the work of [`Self::is_straight`] by samples, whose second differences stand for the curvature.
    fn seems_straight(self, times: Interval, run: Interval, share: f64) -> bool {
        let mut bend = 0.0f64;
        let mut change = 0.0f64;
        for place in self.sampled_places() {
            let values = self.sampled_values(&place, times, SAMPLED_TIMES);
            for three in values.windows(3) {
                let difference = (three[0] - 2.0 * three[1] + three[2]).abs();
                if difference > ROUNDING * three[1].abs() {
                    bend = bend.max(difference * SAMPLED_TIMES.pow(2) as f64 / 8.0);
                }
                change = change.max((three[2] - values[0]).abs());
            }
        }
        bend <= share * change || bend <= share * self.amplitude(run)
    }

    /// Returns a few positions that are scattered over the region.
    fn sampled_places(self) -> Vec<Region> {
        let count = if self.course.positions.is_empty() { 1 } else { SAMPLED_POSITIONS };
        let mut places = vec![self.course.region; count];
        for (index, place) in places.iter_mut().enumerate() {
            for (&position, prime) in self.course.positions.iter().zip([2f64, 3.0, 7.0]) {
                let share = ((index + 1) as f64 * prime.sqrt()).fract();
                *place = place.with(position, Interval::point(place.side(position).at(share)));
            }
        }
        places
    }

    fn sampled_values(self, place: &Region, times: Interval, count: usize) -> Vec<f64> {
        let times = (0..=count).map(|index| times.at(index as f64 / count as f64));
        self.constituent.values_in_time(place, times.collect())
    }

    /// Returns whether the constituent may change after a time by more than rounding.
    pub fn may_change_after(self, time: f64) -> bool {
        self.constituent.bounds().is_none_or(|bounds| {
            let jet = self.jet(bounds, &self.during(Interval::between(time, f64::MAX)));
            jet.sweep > 0.0 || jet.change(f64::MAX) > ROUNDING * self.constituent.background
        })
    }

    /// Returns whether the constituent may jump noticeably during these times of the `run`.
    pub fn may_jump(self, times: Interval, run: Interval) -> bool {
        // The jumps of two summands may cancel, and the whole shows those that do not.
        let Some(bounds) = self.constituent.bounds().filter(|_| !self.constituent.is_summand) else { return false };
        let jump = self.jet(bounds, &self.during(times)).jump;
        jump > ROUNDING * self.constituent.background && jump > NEGLIGIBLE_JUMP * self.amplitude(run)
    }

    /// Returns two times, as close as rounding allows, between which lies the first jump during `times`.
    pub fn first_jump(self, times: Interval, run: Interval) -> Option<Interval> {
        let resolution = 2.0 * f64::EPSILON * times.magnitude();
        let mut pending = vec![times];
        let mut seams = 0;
        for _ in 0..JUMP_BUDGET {
            let earliest = pending.pop().filter(|_| seams < MAX_SEAMS)?;
            if !self.may_jump(earliest, run) {
                continue;
            }
            if earliest.width() > resolution {
                pending.extend(earliest.halves().into_iter().rev());
                continue;
            }
            // The bounds and the evaluator may round differently, so the two times keep some distance from the jump.
            let around =
                Interval::between(earliest.lo - JUMP_MARGIN * resolution, earliest.hi + JUMP_MARGIN * resolution);
            if self.largest_change(around).size > NEGLIGIBLE_JUMP * self.amplitude(run) {
                return Some(around);
            }
            seams += 1;
        }
        // There is no jump before this time, so a step may as well end there.
        pending.pop().map(|rest| Interval::point(rest.lo))
    }

    /// Shortens a step of the `run` until it follows the constituent, or until it is down to `shortest`.
    pub fn followed(self, mut span: Span, run: Interval, shortest: f64, influence: Influence) -> Span {
        let just_before = Interval::between(span.start - span.dt, span.start + shortest);
        // A jump right at the start has been stepped past already, or comes too soon for any step.
        let ahead = Interval { lo: (span.start + shortest).min(span.times().hi), ..span.times() };
        if let Some(jump) = self.first_jump(ahead, run)
            && jump.lo > span.start
        {
            // The last stage must still lie before the jump, and the first stage of the next step after it.
            let mut dt = jump.lo - span.start;
            while span.start + dt > jump.lo {
                dt = dt.next_down();
            }
            let is_at_end = span.end - jump.hi <= shortest;
            span = Span { dt, end: if is_at_end { span.end } else { jump.hi }, ..span };
            if influence == Influence::Rate
                && let Some(onset) = self.first_jump(just_before, run)
                && onset.hi < jump.lo
            {
                let steps_left = (dt * STEPS_OF_BRIEF_RATE / (jump.lo - onset.hi)).round();
                span = if steps_left > 1.0 { Span::new(span.start, dt / steps_left) } else { span };
            }
        }
        let strict = if influence == Influence::CheckedByTerm { TOLERATED_BEND } else { BEND_OF_SHORTENED_STEP };
        let is_too_long = |span: Span, share| span.dt / 2.0 > shortest && !self.is_straight(span.times(), run, share);
        if !is_too_long(span, strict) {
            return span;
        }
        // The whole step may bend more, unless it lies in the tail of something that the step before it had to follow.
        let lookback = span.dt.min(span.start - run.lo);
        let follows_bend = || lookback > 0.0 && is_too_long(Span::new(span.start - lookback, lookback), TOLERATED_BEND);
        if !is_too_long(span, TOLERATED_BEND) && !follows_bend() {
            return span;
        }
        loop {
            span = span.halved();
            if !is_too_long(span, strict) {
                return span;
            }
        }
    }
}

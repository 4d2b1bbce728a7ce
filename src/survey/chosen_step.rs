//! Measures how badly a step of the user's choice follows a constituent in time.
//!
//! Steps see a datum as a line through its values at their ends. The error is the integral of the distance from that
//! line, over the steps around the present one. It is compared with the integral of the datum's excursion over the same
//! steps. So a switch in a long run does not count, but a pulse that lasts only a few steps does.

use super::datum::Influence;
use super::in_time::{Span, Timeline};
use crate::formula::Interval;

/// The error is measured only if the datum leaves a straight line by this share of its amplitude, or jumps.
const SUSPICIOUS_BEND: f64 = 0.08;
/// The number of steps on each side of the present one over which the integrals are taken.
const NEIGHBOURING_STEPS: usize = 32;
/// The present step is divided into at most this many parts that follow the datum.
const MAX_PARTS: usize = 500;
/// The shortest of those parts, as a share of the step.
const SHORTEST_PART: f64 = 1e-12;
/// A relative error above this is reported.
const NOTICEABLE_ERROR: f64 = 0.05;

impl Timeline<'_> {
    /// Returns the relative error with which steps like this one hold the constituent, if it is noticeable.
    pub fn error_of_step(self, span: Span, run: Interval) -> Option<f64> {
        if !self.may_jump(span.times(), run) && self.is_straight(span.times(), run, SUSPICIOUS_BEND) {
            return None;
        }
        let place = self.largest_change(span.times()).place;
        let earlier_steps = (((span.start - run.lo) / span.dt) as usize).min(NEIGHBOURING_STEPS);
        let first = span.start - earlier_steps as f64 * span.dt;
        let steps = earlier_steps + 1 + NEIGHBOURING_STEPS;
        let ends = (0..=steps).map(|step| first + step as f64 * span.dt);
        let mut at_ends = self.constituent.values_in_time(&place, ends.collect());
        // A table may end with the run.
        at_ends.truncate(at_ends.iter().position(|value| !value.is_finite()).unwrap_or(at_ends.len()));
        let [earliest, latest] = [*at_ends.first()?, *at_ends.last()?];
        let baseline = if earliest.abs() < latest.abs() { earliest } else { latest };

        let mut error = 0.0;
        let mut excursion = 0.0;
        for (step, pair) in at_ends.windows(2).enumerate() {
            let whole = Span::new(first + step as f64 * span.dt, span.dt);
            let parts = if step == earlier_steps { self.parts_of(span) } else { vec![whole] };
            let middles: Vec<_> = parts.iter().map(|part| part.times().at(0.5)).collect();
            let values = self.constituent.values_in_time(&place, middles.clone());
            for ((part, middle), value) in parts.iter().zip(middles).zip(values) {
                let on_line = pair[0] + (middle - whole.start) / whole.dt * (pair[1] - pair[0]);
                error += part.dt * (value - on_line).abs();
                excursion += part.dt * (value - baseline).abs();
            }
        }
        Some(error / excursion).filter(|&share| share > NOTICEABLE_ERROR && share.is_finite())
    }

    /// Divides a step into parts that follow the constituent. If that takes too many, the last part is all the rest.
    fn parts_of(self, span: Span) -> Vec<Span> {
        let mut parts = Vec::new();
        let mut rest = span;
        while rest.dt > 0.0 && parts.len() < MAX_PARTS {
            let part = self.followed(rest, span.times(), SHORTEST_PART * span.dt, Influence::Plain);
            parts.push(part);
            rest = Span { start: part.end, dt: span.end - part.end, end: span.end };
        }
        parts.extend((rest.dt > 0.0).then_some(rest));
        parts
    }
}

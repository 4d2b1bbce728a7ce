//! Steps of a length that the user has chosen, from one time to another.

use anyhow::{Result, ensure};

use crate::survey::shortest_step;

/// A schedule yields dt again and again, and then a last step that lands on the end exactly.
///
/// It sums the steps as a state does, and each depends only on the time reached, so a run that is
/// resumed takes the same steps.
#[derive(Clone, Debug)]
pub struct Schedule {
    pub time: f64,
    pub end: f64,
    dt: f64,
}

impl Schedule {
    pub fn new(start: f64, end: f64, dt: f64) -> Result<Self> {
        crate::operator::check_step(dt)?;
        ensure!(start.is_finite() && end.is_finite(), "the start and end times must be finite, not {start} and {end}");
        ensure!(start <= end, "the end time {end} lies before the start time {start}");
        ensure!(
            dt > shortest_step(start.abs().max(end.abs())),
            "dt = {dt:e} is too small to advance the time from {start} to {end}"
        );
        Ok(Self { time: start, end, dt })
    }

    /// Returns the number of steps that are still to come.
    pub fn remaining(&self) -> u64 {
        ((self.end - self.time - self.slack()) / self.dt).ceil().max(f64::from(self.time < self.end)) as u64
    }

    /// Returns a bound on the rounding error of the summed steps. A remainder below it gets no step of its own.
    fn slack(&self) -> f64 {
        (f64::EPSILON * self.end * self.end / self.dt).clamp(1e-7 * self.dt, 1e-2 * self.dt)
    }
}

impl Iterator for Schedule {
    type Item = f64;

    fn next(&mut self) -> Option<f64> {
        let rest = self.end - self.time;
        if rest <= 0.0 {
            return None;
        }
        if rest > self.dt + self.slack() {
            self.time += self.dt;
            return Some(self.dt);
        }
        // The difference is inexact if the times differ by more than a factor of two. If no step
        // then lands on the end, half of it leaves an exact one.
        let landing = [rest, rest.next_up(), rest.next_down()].into_iter().find(|step| self.time + step == self.end);
        let step = landing.unwrap_or(rest / 2.0);
        self.time += step;
        Some(step)
    }
}

#[cfg(test)]
mod tests {
    use super::Schedule;

    #[test]
    fn lands_exactly_without_a_sliver() {
        let cases = [
            (0.0, 0.1, 4e-4, 250),
            (0.0, 12.0, 1e-4, 120_000),
            (0.0, 1.0, 1.0 / 1350.0, 1350),
            (0.1, 0.35, 0.1, 3),
            (-1.0, 0.0, 0.1, 10),
            (0.01, 0.3, 1.0, 1),
            (2.0, 2.0, 0.1, 0),
        ];
        for (start, end, dt, count) in cases {
            let schedule = Schedule::new(start, end, dt).unwrap();
            assert_eq!(schedule.remaining(), count);
            assert_eq!(schedule.clone().count() as u64, count);
            assert_eq!(schedule.fold(start, |time, step| time + step), end);
        }
        // No number added to 0.03 gives 0.3.
        let steps: Vec<_> = Schedule::new(0.03, 0.3, 1.0).unwrap().collect();
        assert_eq!((steps.len(), 0.03 + steps[0] + steps[1]), (2, 0.3));
    }
}

//! Computes the rates at which particles cross the cells of a space, which limit the step of an explicit stepper.
//!
//! For upwind DG of degree k, the speed a on cells of width h gives the rate (2k + 1)·|a|/h. An axis of length L whose
//! finest level is l has cells of width L/2^l.

use super::element::level;
use super::{Axis, Element, Space};

/// The first Gauss point on the unit interval, for the degrees 1, 2 and 3.
const FIRST_GAUSS_POINT: [f64; 3] = [0.2113, 0.1127, 0.0694];

impl Space {
    /// Returns the rate of advection, Σₘ (2k + 1)·max|vₘ|/hₘ over the positions. `levels` has their finest levels.
    pub fn advection_rate(&self, levels: &[usize]) -> f64 {
        let dimensions = self.positions().iter().zip(self.velocities()).zip(levels);
        let crossings = dimensions.map(|((axis, velocity), &level)| crossing_rate(axis, level, velocity.max_speed()));
        self.degree_factor() * crossings.sum::<f64>()
    }

    /// Returns the rate of advection for one element, from its own levels and the speeds that it holds.
    ///
    /// The speeds that a velocity cell has in the scheme are those at its Gauss points.
    pub fn advection_rate_of(&self, element: Element) -> f64 {
        let mut crossings = 0.0;
        for (position, velocity) in self.positions().iter().zip(self.velocities()) {
            let number = element.number(velocity.coordinate);
            let support = velocity.support(number);
            let cell_width = velocity.length() / f64::from(1 << level(number));
            let speed = support.start.abs().max(support.end.abs()) - FIRST_GAUSS_POINT[self.degree() - 1] * cell_width;
            crossings += crossing_rate(position, level(element.number(position.coordinate)), speed);
        }
        self.degree_factor() * crossings
    }

    /// Returns the rate of an acceleration, Σₘ (2k + 1)·max|aₘ|/hₘ over the velocities.
    ///
    /// `levels` has the finest levels of all dimensions, positions included, and `peaks` has each max|aₘ|.
    pub fn acceleration_rate(&self, levels: &[usize], peaks: [f64; 3]) -> f64 {
        let dimensions = self.velocities().iter().zip(&levels[self.dx()..]).zip(peaks);
        let crossings = dimensions.map(|((axis, &level), peak)| crossing_rate(axis, level, peak));
        self.degree_factor() * crossings.sum::<f64>()
    }

    /// Returns the nominal explicit step for the narrowest cell of the positions, whose finest levels are `levels`.
    pub fn nominal_step(&self, levels: &[usize]) -> f64 {
        let widths = self.positions().iter().zip(levels).map(|(axis, &level)| axis.length() / f64::from(1 << level));
        self.nominal_step_on(widths.fold(f64::INFINITY, f64::min))
    }

    /// Returns the nominal explicit step h/(dx·max|v|·(2k + 1)) for cells of the width h.
    ///
    /// The maximum is over the velocities that move a position, which are the first dx.
    pub fn nominal_step_on(&self, width: f64) -> f64 {
        let speed = self.velocities().iter().take(self.dx()).map(Axis::max_speed).fold(0.0, f64::max);
        width / (self.dx() as f64 * speed * self.degree_factor())
    }

    /// Returns the factor 2k + 1.
    fn degree_factor(&self) -> f64 {
        (2 * self.degree() + 1) as f64
    }
}

/// Returns the number of cells of a level that this speed crosses in unit time.
fn crossing_rate(axis: &Axis, level: usize, speed: f64) -> f64 {
    speed * f64::from(1 << level) / axis.length()
}

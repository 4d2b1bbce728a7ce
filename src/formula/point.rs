//! The values of the variables at one point.

use std::f64::consts::TAU;
use std::fmt;

use anyhow::Result;

use super::{FluidVariable, Variable};
use crate::grid::{Coordinate, Space};

#[derive(Clone, Copy, Debug)]
pub struct Point(pub(super) [Option<f64>; Variable::COUNT]);

impl Point {
    pub fn at_time(time: f64) -> Self {
        Self([None; Variable::COUNT]).with(Variable::Time, time)
    }

    /// One of a sequence of points that fill the box evenly, in a Maxwellian gas that fits it.
    pub fn typical(space: &Space, index: usize) -> Self {
        let share = |prime: f64| ((index + 1) as f64 * prime.sqrt()).fract();
        let mut point = Self::at_time(share(17.0));
        for (axis, prime) in space.axes().iter().zip([7.0, 2.0, 13.0, 11.0, 3.0, 5.0]) {
            point = point.with(Variable::Coordinate(axis.coordinate), axis.at(share(prime)));
        }
        for variable in FluidVariable::all(3) {
            point = point.with(Variable::Fluid(variable), f64::from(!matches!(variable, FluidVariable::Velocity(_))));
            point = (0..3).fold(point, |point, component| point.with(Variable::Gradient(variable, component), 0.1));
        }
        let theta = space.velocities().first().map_or(1.0, |axis| (axis.length() / 12.0).powi(2));
        let mut value = 1.0;
        for axis in space.velocities() {
            let velocity = point.0[Variable::Coordinate(axis.coordinate).index()].unwrap_or_default();
            value *= (-(velocity - axis.at(0.5)).powi(2) / (2.0 * theta)).exp() / (TAU * theta).sqrt();
            point = point.with(Variable::Fluid(FluidVariable::Velocity(axis.coordinate.component())), axis.at(0.5));
        }
        for variable in Variable::fluxes(3) {
            point = point
                .with(variable, if matches!(variable, Variable::Stress(i, j) if i == j) { theta } else { 0.1 * theta });
        }
        point.with(Variable::Fluid(FluidVariable::Theta), theta).with(Variable::Distribution, value)
    }

    pub fn with(mut self, variable: Variable, value: f64) -> Self {
        self.0[variable.index()] = Some(value);
        self
    }

    /// With the other's values for the variables that it lacks.
    pub fn or(&self, other: &Self) -> Self {
        Self(std::array::from_fn(|index| self.0[index].or(other.0[index])))
    }

    pub fn get(&self, variable: Variable) -> Result<f64> {
        self.0[variable.index()].ok_or_else(|| variable.unavailable())
    }

    /// Passes on a formula's value at this point, unless it is NaN or infinite.
    pub fn check_finite(&self, value: f64) -> Result<f64> {
        if value.is_finite() { Ok(value) } else { Err(NotFinite { point: *self, value }.into()) }
    }
}

impl fmt::Display for Point {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let coordinates = Coordinate::all().map(|coordinate| (coordinate.name(), Variable::Coordinate(coordinate)));
        let known = coordinates
            .chain([("t", Variable::Time)])
            .filter_map(|(name, variable)| Some((name, self.0[variable.index()]?)));
        // Rounding hides the few ulps by which nodes are moved into their cells.
        let parts: Vec<_> =
            known.map(|(name, value)| format!("{name} = {}", (value * 1e12).round() / 1e12 + 0.0)).collect();
        formatter.write_str(&parts.join(", "))
    }
}

/// A formula is NaN or infinite at a point.
#[derive(Debug)]
pub struct NotFinite {
    pub point: Point,
    value: f64,
}

impl fmt::Display for NotFinite {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(
            formatter,
            "the formula is not finite: it is {} at {}",
            if self.value.is_nan() { "NaN" } else { "infinite" },
            self.point
        )
    }
}

impl std::error::Error for NotFinite {}

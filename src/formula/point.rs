//! Holds the values of a formula's variables at one point, and reports a formula that is not finite there.

use std::f64::consts::TAU;
use std::fmt;

use anyhow::Result;

use super::{FluidVariable, Variable};
use crate::field::Fluid;
use crate::grid::{Coordinate, Space};

/// The typical points are a Kronecker sequence: each axis advances by the square root of its prime, modulo 1. Those
/// roots are rationally independent, so the points fill the box evenly.
const PRIMES_OF_AXES: [f64; Coordinate::COUNT] = [7.0, 2.0, 13.0, 11.0, 3.0, 5.0];
/// The prime by whose square root the time of the typical points advances, modulo 1.
const PRIME_OF_TIME: f64 = 17.0;
/// The gradients of the typical gas, and its shear stresses and heat fluxes as multiples of θ. They would be 0 in
/// equilibrium, but that would hide the terms which they multiply.
const TYPICAL_DEVIATION: f64 = 0.1;
/// A message rounds coordinates to multiples of the reciprocal of this. That hides the few ulps by which the nodes are
/// moved into their cells.
const DISPLAY_SCALE: f64 = 1e12;

/// The values of those variables that are known at a point.
#[derive(Clone, Copy, Debug)]
pub struct Point {
    /// The value of each variable that has one, at the variable's index.
    pub(super) values: [Option<f64>; Variable::COUNT],
}

impl Point {
    /// Returns a point at which only the time is known.
    pub fn at_time(time: f64) -> Self {
        Self { values: [None; Variable::COUNT] }.with(Variable::Time, time)
    }

    /// Returns a point at which to try out a formula when no distribution is at hand.
    ///
    /// The points with the indices 0, 1, 2, … fill the box of `space` and the times from 0 to 1 evenly. The gas there
    /// is a Maxwellian of density 1 that is centred in the velocity box and fits into it.
    pub fn typical(space: &Space, index: usize) -> Self {
        let fraction = |prime: f64| ((index + 1) as f64 * prime.sqrt()).fract();
        let mut point = Self::at_time(fraction(PRIME_OF_TIME));
        for (axis, prime) in space.axes().iter().zip(PRIMES_OF_AXES) {
            point.set(Variable::Coordinate(axis.coordinate), axis.at(fraction(prime)));
        }
        point.set_gas(space, Fluid::fitting(space));
        point
    }

    /// Returns a point at time 0 and without a position, in a gas with these fluid variables.
    ///
    /// Its velocity is u + √θ·`peculiar`. Its `p.f` is somewhat below the Maxwellian, so that `p.M - p.f` is not 0.
    pub fn in_gas(space: &Space, gas: Fluid, peculiar: [f64; 3]) -> Self {
        let mut point = Self::at_time(0.0);
        for axis in space.velocities() {
            let component = axis.coordinate.component();
            let velocity = gas.velocity[component] + gas.theta.sqrt() * peculiar[component];
            point.set(Variable::Coordinate(axis.coordinate), velocity);
        }
        point.set_gas(space, gas);
        let maxwellian = point.known(Variable::Distribution).unwrap_or_default();
        point.with(Variable::Distribution, (1.0 - TYPICAL_DEVIATION) * maxwellian)
    }

    /// Sets `p.f` and the moments to those of a gas near equilibrium. The point must have its velocity already.
    fn set_gas(&mut self, space: &Space, gas: Fluid) {
        let theta = gas.theta;
        for variable in FluidVariable::all(3) {
            self.set(Variable::Fluid(variable), variable.of(&gas));
        }

        let mut distribution = gas.density;
        for axis in space.velocities() {
            let mean = gas.velocity[axis.coordinate.component()];
            let velocity = self.known(Variable::Coordinate(axis.coordinate)).unwrap_or_default();
            distribution *= (-(velocity - mean).powi(2) / (2.0 * theta)).exp() / (TAU * theta).sqrt();
        }
        self.set(Variable::Distribution, distribution);

        for gradient in Variable::gradients() {
            self.set(gradient, TYPICAL_DEVIATION);
        }
        for flux in Variable::fluxes(3) {
            let is_pressure = matches!(flux, Variable::Stress { i, j } if i == j);
            self.set(flux, gas.density * if is_pressure { theta } else { TYPICAL_DEVIATION * theta });
        }
    }

    fn set(&mut self, variable: Variable, value: f64) {
        self.values[variable.index()] = Some(value);
    }

    /// Returns the point with this value for a variable.
    pub fn with(mut self, variable: Variable, value: f64) -> Self {
        self.set(variable, value);
        self
    }

    /// Returns the point with the values of `other` for the variables that it lacks.
    pub fn or(&self, other: &Self) -> Self {
        Self { values: std::array::from_fn(|index| self.values[index].or(other.values[index])) }
    }

    /// Returns the value of a variable, if the point has one.
    pub(super) fn known(&self, variable: Variable) -> Option<f64> {
        self.values[variable.index()]
    }

    /// Returns the value of a variable, or an error that says why the point has none.
    pub fn get(&self, variable: Variable) -> Result<f64> {
        self.known(variable).ok_or_else(|| variable.unavailable())
    }

    /// Passes on a formula's value at this point. If that is NaN or infinite, the error is a [`NotFinite`].
    pub fn check_finite(&self, value: f64) -> Result<f64> {
        if value.is_finite() { Ok(value) } else { Err(NotFinite { point: *self, value }.into()) }
    }
}

/// A point is shown as its known coordinates and its time, as in "x = 0.5, vx = -1, t = 0".
impl fmt::Display for Point {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let mut parts = Vec::new();
        for coordinate in Coordinate::all() {
            if let Some(value) = self.known(Variable::Coordinate(coordinate)) {
                parts.push(format!("{} = {}", coordinate.name(), rounded_for_display(value)));
            }
        }
        if let Some(time) = self.known(Variable::Time) {
            parts.push(format!("t = {}", rounded_for_display(time)));
        }
        formatter.write_str(&parts.join(", "))
    }
}

fn rounded_for_display(value: f64) -> f64 {
    // Adding 0 turns −0 into 0.
    (value * DISPLAY_SCALE).round() / DISPLAY_SCALE + 0.0
}

/// The error of a formula that is NaN or infinite at a point.
#[derive(Debug)]
pub struct NotFinite {
    pub point: Point,
    value: f64,
}

impl fmt::Display for NotFinite {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let kind = if self.value.is_nan() { "NaN" } else { "infinite" };
        write!(formatter, "the formula is not finite: it is {kind} at {}", self.point)
    }
}

impl std::error::Error for NotFinite {}

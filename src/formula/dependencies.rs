//! Records which variables an expression depends on. That decides how its terms are discretised, and how often.

use std::ops::{BitOr, BitOrAssign};

use super::{FluidVariable, Variable};
use crate::grid::Coordinate;

/// A set of variables, together with whether a Maxwellian or data are involved. The operator `|` forms the union.
///
/// Each variable has the bit at its index, and the two marks have the bits above those.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Dependencies(u64);

impl BitOr for Dependencies {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitOrAssign for Dependencies {
    fn bitor_assign(&mut self, other: Self) {
        *self = *self | other;
    }
}

impl Dependencies {
    /// The mark of an expression that contains a Maxwellian.
    pub(super) const MAXWELLIAN: Self = Self(1 << Variable::COUNT);
    /// The mark of an expression that looks up data.
    pub(super) const DATA: Self = Self(1 << (Variable::COUNT + 1));

    /// Returns the set of one variable.
    pub fn of(variable: Variable) -> Self {
        Self(1 << variable.index())
    }

    fn is_subset_of(self, other: Self) -> bool {
        self | other == other
    }

    /// Returns whether the two sets have anything in common.
    pub(super) fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    /// Returns whether the expression depends on this variable.
    pub fn on(self, variable: Variable) -> bool {
        self.meets(Self::of(variable))
    }

    pub fn has_maxwellian(self) -> bool {
        self.meets(Self::MAXWELLIAN)
    }

    pub fn has_data(self) -> bool {
        self.meets(Self::DATA)
    }

    /// Returns the positions and the velocities that the expression depends on.
    pub fn coordinates(self) -> impl Iterator<Item = Coordinate> {
        Coordinate::all().filter(move |&coordinate| self.on(Variable::Coordinate(coordinate)))
    }

    /// Returns the velocities that the expression depends on.
    pub fn velocities(self) -> impl Iterator<Item = Coordinate> {
        self.coordinates().filter(|coordinate| coordinate.is_velocity())
    }

    /// Returns whether the expression depends on a derivative of n, u or θ.
    pub fn on_gradients(self) -> bool {
        Variable::gradients().any(|variable| self.on(variable))
    }

    /// Returns whether the expression depends on the stress or the heat flux.
    pub fn on_fluxes(self) -> bool {
        Variable::fluxes(3).any(|variable| self.on(variable))
    }

    /// Returns whether the expression depends on any moment of the distribution: n, u, θ, their gradients or the
    /// fluxes.
    pub fn on_fluid(self) -> bool {
        let on_primitives = FluidVariable::all(3).any(|variable| self.on(Variable::Fluid(variable)));
        on_primitives || self.on_gradients() || self.on_fluxes()
    }

    /// Returns whether the expression depends on θ or its gradient, as `p.M` does. Only a gas has a temperature.
    pub fn on_temperature(self) -> bool {
        self.on_value_or_gradient(FluidVariable::Theta)
    }

    /// Returns whether the expression depends on a moment that is divided by the density: u, θ or the fluxes.
    pub fn on_quotients(self) -> bool {
        let on_velocity = (0..3).any(|component| self.on_value_or_gradient(FluidVariable::Velocity(component)));
        on_velocity || self.on_temperature() || self.on_fluxes()
    }

    fn on_value_or_gradient(self, variable: FluidVariable) -> bool {
        self.on(Variable::Fluid(variable)) || (0..3).any(|position| self.on(Variable::Gradient { variable, position }))
    }

    /// Returns whether the expression depends on the distribution, through `p.f` or through its moments.
    pub fn on_field(self) -> bool {
        self.on(Variable::Distribution) || self.on_fluid()
    }

    /// Returns whether the expression contains `p.f` or a Maxwellian.
    pub fn on_gas(self) -> bool {
        self.on(Variable::Distribution) || self.has_maxwellian()
    }

    /// Returns whether the expression depends on anything that differs between the position nodes.
    pub fn on_position(self) -> bool {
        self.on_field()
            || self.on(Variable::PositionNode)
            || self.coordinates().any(|coordinate| !coordinate.is_velocity())
    }

    /// Returns whether the expression is free of the velocity and of `p.f`, so that it has one value per position node.
    pub fn is_positional(self) -> bool {
        !self.on(Variable::Distribution) && self.velocities().next().is_none()
    }

    /// Returns whether the expression has the same value at all points of phase space. It may depend on the time.
    pub fn is_uniform(self) -> bool {
        self.is_subset_of(Self::of(Variable::Time) | Self::DATA)
    }

    /// Returns whether the expression is the same at all times, whatever the distribution is.
    pub fn is_steady(self) -> bool {
        !self.on(Variable::Time) && !self.on_field()
    }

    /// Returns the coordinate of an expression that depends on exactly one, and otherwise on the time at most.
    pub fn only_coordinate(self) -> Option<Coordinate> {
        let coordinate = self.coordinates().next()?;
        let allowed = Self::of(Variable::Coordinate(coordinate)) | Self::of(Variable::Time) | Self::DATA;
        self.is_subset_of(allowed).then_some(coordinate)
    }

    /// Returns the velocity of an expression that depends on exactly one, and not on `p.f`. It may depend on the
    /// position.
    pub fn only_velocity(self) -> Option<Coordinate> {
        if self.on(Variable::Distribution) || self.velocities().count() != 1 {
            return None;
        }
        self.velocities().next()
    }
}

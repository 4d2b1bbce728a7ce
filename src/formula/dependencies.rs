//! What an expression depends on.

use std::ops::BitOr;

use super::{FluidVariable, Variable};
use crate::grid::Coordinate;

/// A set of variables, and whether a Maxwellian or data are involved.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Dependencies(u64);

impl BitOr for Dependencies {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl Dependencies {
    pub(super) const MAXWELLIAN: Self = Self(1 << Variable::COUNT);
    pub(super) const DATA: Self = Self(2 << Variable::COUNT);

    pub fn of(variable: Variable) -> Self {
        Self(1 << variable.index())
    }

    fn includes(self, other: Self) -> bool {
        self | other == self
    }

    pub(super) fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    pub fn on(self, variable: Variable) -> bool {
        self.includes(Self::of(variable))
    }

    pub fn has_maxwellian(self) -> bool {
        self.includes(Self::MAXWELLIAN)
    }

    pub fn has_data(self) -> bool {
        self.includes(Self::DATA)
    }

    pub fn coordinates(self) -> impl Iterator<Item = Coordinate> {
        Coordinate::all().filter(move |&coordinate| self.on(Variable::Coordinate(coordinate)))
    }

    pub fn velocities(self) -> impl Iterator<Item = Coordinate> {
        self.coordinates().filter(|coordinate| coordinate.is_velocity())
    }

    pub fn on_gradients(self) -> bool {
        FluidVariable::all(3).any(|variable| (0..3).any(|component| self.on(Variable::Gradient(variable, component))))
    }

    pub fn on_fluxes(self) -> bool {
        Variable::fluxes(3).any(|variable| self.on(variable))
    }

    pub fn on_fluid(self) -> bool {
        FluidVariable::all(3).any(|variable| self.on(Variable::Fluid(variable)))
            || self.on_gradients()
            || self.on_fluxes()
    }

    /// On `p.f` or the fluid variables.
    pub fn on_field(self) -> bool {
        self.on(Variable::Distribution) || self.on_fluid()
    }

    /// On `p.f` or a Maxwellian.
    pub fn on_gas(self) -> bool {
        self.on(Variable::Distribution) || self.has_maxwellian()
    }

    /// On anything that differs between position nodes.
    pub fn on_position(self) -> bool {
        self.on_field() || self.on(Variable::Node) || self.coordinates().any(|coordinate| !coordinate.is_velocity())
    }

    /// Free of the velocity and of `p.f`.
    pub fn is_positional(self) -> bool {
        !self.on(Variable::Distribution) && self.velocities().next().is_none()
    }

    /// The same at all points of one time.
    pub fn is_uniform(self) -> bool {
        (Self::of(Variable::Time) | Self::DATA).includes(self)
    }

    /// The same at all times, whatever the field.
    pub fn is_steady(self) -> bool {
        !self.on(Variable::Time) && !self.on_field()
    }

    /// The coordinate, if there is nothing else but the time.
    pub fn only_coordinate(self) -> Option<Coordinate> {
        let allowed = |coordinate| Self::of(Variable::Coordinate(coordinate)) | Self::of(Variable::Time) | Self::DATA;
        self.coordinates().next().filter(|&coordinate| allowed(coordinate).includes(self))
    }

    /// The velocity, if there is no other one and no `p.f`.
    pub fn only_velocity(self) -> Option<Coordinate> {
        self.velocities().next().filter(|_| self.velocities().count() == 1 && !self.on(Variable::Distribution))
    }
}

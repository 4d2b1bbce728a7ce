//! What a formula can ask about its point.

use std::fmt;

use crate::fault::Fault;
use crate::field::Fluid;
use crate::grid::Coordinate;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FluidVariable {
    Density,
    Velocity(usize),
    Theta,
}

impl FluidVariable {
    pub fn all(dv: usize) -> impl Iterator<Item = Self> {
        [Self::Density, Self::Theta].into_iter().chain((0..dv).map(Self::Velocity))
    }

    #[inline]
    pub fn of(self, fluid: &Fluid) -> f64 {
        match self {
            Self::Density => fluid.density,
            Self::Velocity(component) => fluid.velocity[component],
            Self::Theta => fluid.theta,
        }
    }

    pub fn name(self) -> &'static str {
        ["n", "theta", "ux", "uy", "uz"][self.index()]
    }

    fn index(self) -> usize {
        match self {
            Self::Density => 0,
            Self::Theta => 1,
            Self::Velocity(component) => 2 + component,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Variable {
    Coordinate(Coordinate),
    Time,
    Distribution,
    Fluid(FluidVariable),
    /// The derivative of a fluid variable along a position.
    Gradient(FluidVariable, usize),
    /// ∫ cᵢcⱼ f dv with c = v − u, for i ≤ j.
    Stress(usize, usize),
    /// ½ ∫ cᵢ|c|² f dv
    HeatFlux(usize),
    /// The index of the point among the position nodes.
    Node,
}

impl Variable {
    pub const COUNT: usize = 38;

    pub(super) fn all() -> impl Iterator<Item = Self> {
        let gradients =
            FluidVariable::all(3).flat_map(|variable| [0, 1, 2].map(|component| Self::Gradient(variable, component)));
        let others = Coordinate::all().map(Self::Coordinate).chain(FluidVariable::all(3).map(Self::Fluid));
        [Self::Time, Self::Distribution, Self::Node].into_iter().chain(others).chain(gradients).chain(Self::fluxes(3))
    }

    /// The stresses and the heat fluxes.
    pub fn fluxes(dv: usize) -> impl Iterator<Item = Self> {
        (0..dv).flat_map(|j| (0..=j).map(move |i| Self::Stress(i, j)).chain([Self::HeatFlux(j)]))
    }

    pub(super) fn index(self) -> usize {
        match self {
            Self::Coordinate(coordinate) => coordinate.index(),
            Self::Time => 6,
            Self::Distribution => 7,
            Self::Fluid(variable) => 8 + variable.index(),
            Self::Gradient(variable, component) => 13 + 3 * variable.index() + component,
            Self::Node => 28,
            Self::Stress(i, j) => 29 + j * (j + 1) / 2 + i,
            Self::HeatFlux(component) => 35 + component,
        }
    }

    /// Whether it is neither a velocity nor `p.f`.
    pub fn is_positional(self) -> bool {
        self != Self::Distribution && !matches!(self, Self::Coordinate(coordinate) if coordinate.is_velocity())
    }

    /// The error for a use where the variable has no value.
    pub fn unavailable(self) -> anyhow::Error {
        match self {
            Self::Coordinate(coordinate) if coordinate.is_velocity() => {
                anyhow::anyhow!("the formula depends on the velocity, but only a position is known here")
            }
            Self::Distribution => anyhow::anyhow!(
                "`p.f` has no value here: not in an initial condition, nor at a point without a velocity"
            ),
            Self::Fluid(_) | Self::Gradient(..) | Self::Stress(..) | Self::HeatFlux(_) => Fault::NoDistribution.error(format!("`{self}` has no value here: `p.M` and the fluid variables need a distribution, which an initial condition does not have")),
            _ => anyhow::anyhow!("`{self}` has no value here"),
        }
    }
}

impl fmt::Display for Variable {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Coordinate(coordinate) => write!(formatter, "p.{}", coordinate.name()),
            Self::Time => write!(formatter, "p.t"),
            Self::Distribution => write!(formatter, "p.f"),
            Self::Fluid(variable) => write!(formatter, "p.{}", variable.name()),
            Self::Gradient(variable, _) => write!(formatter, "p.grad_{}", variable.name()),
            Self::Stress(..) => write!(formatter, "p.stress"),
            Self::HeatFlux(_) => write!(formatter, "p.heat_flux"),
            Self::Node => write!(formatter, "the position node"),
        }
    }
}

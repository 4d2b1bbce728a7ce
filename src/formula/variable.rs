//! Names the quantities that a formula can ask for at its point, and numbers them.

use std::fmt;

use anyhow::anyhow;

use crate::fault::Fault;
use crate::field::Fluid;
use crate::grid::Coordinate;

/// The density n, a component of the flow velocity u, or the temperature θ.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FluidVariable {
    Density,
    Velocity(usize),
    Theta,
}

impl FluidVariable {
    /// The number of fluid variables with three velocities.
    const COUNT: usize = 5;

    /// Returns n, θ and the `dv` components of u, in that order.
    pub fn all(dv: usize) -> impl Iterator<Item = Self> {
        [Self::Density, Self::Theta].into_iter().chain((0..dv).map(Self::Velocity))
    }

    /// Returns the value of this variable in a fluid state.
    #[inline]
    pub fn of(self, fluid: &Fluid) -> f64 {
        match self {
            Self::Density => fluid.density,
            Self::Velocity(component) => fluid.velocity[component],
            Self::Theta => fluid.theta,
        }
    }

    /// Returns the name of the variable as a property of a formula's point.
    pub fn name(self) -> &'static str {
        match self {
            Self::Density => "n",
            Self::Theta => "theta",
            Self::Velocity(component) => ["ux", "uy", "uz"][component],
        }
    }

    /// Returns the place of the variable in [`Self::all`].
    fn index(self) -> usize {
        match self {
            Self::Density => 0,
            Self::Theta => 1,
            Self::Velocity(component) => 2 + component,
        }
    }
}

/// A quantity that a formula can depend on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Variable {
    Coordinate(Coordinate),
    Time,
    /// The value of the distribution, `p.f`.
    Distribution,
    Fluid(FluidVariable),
    /// The derivative of a fluid variable along the position with this index.
    Gradient {
        variable: FluidVariable,
        position: usize,
    },
    /// The component (i, j) of the stress ∫ cᵢcⱼ f dv, where c = v − u. It is symmetric, so only i ≤ j occurs.
    Stress {
        i: usize,
        j: usize,
    },
    /// The component i of the heat flux ½ ∫ cᵢ|c|² f dv, where c = v − u.
    HeatFlux(usize),
    /// The index of the point among the position nodes.
    PositionNode,
}

// The variables are numbered without gaps, starting with the coordinates. These are the indices of the others.
const TIME: usize = Coordinate::COUNT;
const DISTRIBUTION: usize = TIME + 1;
const FIRST_FLUID: usize = DISTRIBUTION + 1;
const FIRST_GRADIENT: usize = FIRST_FLUID + FluidVariable::COUNT;
const NODE: usize = FIRST_GRADIENT + 3 * FluidVariable::COUNT;
const FIRST_STRESS: usize = NODE + 1;
const FIRST_HEAT_FLUX: usize = FIRST_STRESS + STRESS_COMPONENTS;

/// The number of independent components of a symmetric 3 × 3 tensor.
const STRESS_COMPONENTS: usize = 6;

impl Variable {
    /// The number of variables with three positions and three velocities.
    pub const COUNT: usize = FIRST_HEAT_FLUX + 3;

    /// Returns all variables, in no particular order.
    pub(super) fn all() -> impl Iterator<Item = Self> {
        [Self::Time, Self::Distribution, Self::PositionNode]
            .into_iter()
            .chain(Coordinate::all().map(Self::Coordinate))
            .chain(FluidVariable::all(3).map(Self::Fluid))
            .chain(Self::gradients())
            .chain(Self::fluxes(3))
    }

    /// Returns the derivatives of all fluid variables along all three positions.
    pub(super) fn gradients() -> impl Iterator<Item = Self> {
        let gradient_of = |variable| [0, 1, 2].map(|position| Self::Gradient { variable, position });
        FluidVariable::all(3).flat_map(gradient_of)
    }

    /// Returns the components of the stress and the heat flux with `dv` velocities.
    ///
    /// For each j in turn, they are the stresses (0, j) to (j, j), and then the heat flux j.
    pub fn fluxes(dv: usize) -> impl Iterator<Item = Self> {
        (0..dv).flat_map(|j| {
            let stresses = (0..=j).map(move |i| Self::Stress { i, j });
            stresses.chain([Self::HeatFlux(j)])
        })
    }

    /// Returns the number of the variable, which is below [`Self::COUNT`].
    pub(super) fn index(self) -> usize {
        match self {
            Self::Coordinate(coordinate) => coordinate.index(),
            Self::Time => TIME,
            Self::Distribution => DISTRIBUTION,
            Self::Fluid(variable) => FIRST_FLUID + variable.index(),
            Self::Gradient { variable, position } => FIRST_GRADIENT + 3 * variable.index() + position,
            Self::PositionNode => NODE,
            // The upper triangle is stored column by column.
            Self::Stress { i, j } => FIRST_STRESS + j * (j + 1) / 2 + i,
            Self::HeatFlux(component) => FIRST_HEAT_FLUX + component,
        }
    }

    /// Returns whether the variable has one value per position, as all do but the velocities and `p.f`.
    pub fn is_positional(self) -> bool {
        match self {
            Self::Coordinate(coordinate) => !coordinate.is_velocity(),
            Self::Distribution => false,
            _ => true,
        }
    }

    /// Returns the error for a formula that uses the variable where it has no value.
    pub fn unavailable(self) -> anyhow::Error {
        match self {
            Self::Coordinate(coordinate) if coordinate.is_velocity() => {
                anyhow!("the formula depends on the velocity, but only a position is known here")
            }
            Self::Distribution => {
                anyhow!("`p.f` has no value here: not in an initial condition, nor at a point without a velocity")
            }
            Self::Fluid(_) | Self::Gradient { .. } | Self::Stress { .. } | Self::HeatFlux(_) => Fault::NoDistribution
                .error(format!(
                    "`{self}` has no value here: `p.M` and the fluid variables need a distribution, \
                     which an initial condition does not have"
                )),
            _ => anyhow!("`{self}` has no value here"),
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
            Self::Gradient { variable, .. } => write!(formatter, "p.grad_{}", variable.name()),
            Self::Stress { .. } => write!(formatter, "p.stress"),
            Self::HeatFlux(_) => write!(formatter, "p.heat_flux"),
            Self::PositionNode => write!(formatter, "the position node"),
        }
    }
}

//! Defines the choice of interpolation, and the setting in which a formula is discretised: a grid, a time and a field.

use std::sync::Arc;

use anyhow::{Result, ensure};

use crate::field::Field;
use crate::formula::Dependencies;
use crate::grid::Grid;
use crate::interpolation::transform::position_nodes::PositionNodes;

/// What to do at a position node whose moments are not those of a gas. Without a remedy, such a node is an error.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Remedies {
    /// The least temperature that formulas and the wavelets of a Maxwellian see.
    pub theta_floor: Option<f64>,
    /// Whether a formula, or a collision frequency, counts as 0 at such a node.
    pub skips_unphysical: bool,
}

impl Remedies {
    pub const NONE: Self = Self { theta_floor: None, skips_unphysical: false };
}

/// The way in which a formula is discretised.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Interpolation {
    /// Each term is integrated in velocity if its form allows that, and else interpolated in phase space.
    Automatic(Remedies),
    /// Each term is integrated in velocity, and one whose form does not allow that is an error.
    Hybrid(Remedies),
    /// The whole formula is interpolated in phase space, which does not keep its moments.
    PhaseSpace(Remedies),
}

impl Interpolation {
    pub const AUTOMATIC: Self = Self::Automatic(Remedies::NONE);
    pub const HYBRID: Self = Self::Hybrid(Remedies::NONE);
    pub const PHASE_SPACE: Self = Self::PhaseSpace(Remedies::NONE);

    /// Returns this choice, or an error if it has a temperature floor that is not positive and finite.
    pub fn checked(self) -> Result<Self> {
        if let Some(floor) = self.theta_floor() {
            ensure!(floor > 0.0 && floor.is_finite(), "`theta_floor` must be positive, not {floor}");
        }
        Ok(self)
    }

    pub fn remedies(self) -> Remedies {
        match self {
            Self::Automatic(remedies) | Self::Hybrid(remedies) | Self::PhaseSpace(remedies) => remedies,
        }
    }

    pub fn theta_floor(self) -> Option<f64> {
        self.remedies().theta_floor
    }
}

/// The grid on which a formula is discretised, and what its variables mean there.
#[derive(Clone, Copy)]
pub struct Setting<'a> {
    pub grid: &'a Arc<Grid>,
    pub time: f64,
    /// The distribution that gives `p.f` and the fluid variables. An initial condition has none.
    pub field: Option<&'a Field>,
    pub interpolation: Interpolation,
}

impl<'a> Setting<'a> {
    /// Returns the setting of an initial condition on `grid`, at time 0.
    pub fn initial(grid: &'a Arc<Grid>) -> Self {
        Self { grid, time: 0.0, field: None, interpolation: Interpolation::AUTOMATIC }
    }

    /// Returns the setting of a formula of `field` at `time`, on the grid of the field.
    pub fn of(field: &'a Field, time: f64, interpolation: Interpolation) -> Self {
        Self { grid: field.grid(), time, field: Some(field), interpolation }
    }

    /// Returns the position nodes with the `needed` variables, or with all if that is `None`, and checks them as
    /// [`Self::check_nodes`] does.
    pub fn nodes(&self, needed: Option<Dependencies>) -> Result<PositionNodes> {
        let mut nodes = self.unchecked_nodes(needed)?;
        self.check_nodes(needed, &mut nodes)?;
        Ok(nodes)
    }

    /// Returns the position nodes with the `needed` variables, or with all if that is `None`.
    ///
    /// Unphysical nodes are skipped if the remedies say so. Otherwise they are left as they are.
    pub fn unchecked_nodes(&self, needed: Option<Dependencies>) -> Result<PositionNodes> {
        let space = self.grid.space();
        let needs_fluid = needed.map_or(space.has_moments(), Dependencies::on_fluid);
        match self.field {
            Some(field) if self.interpolation.remedies().skips_unphysical => {
                PositionNodes::with_fluid(field, self.time, needed)?.skipping_unphysical(space.velocities())
            }
            Some(field) if needs_fluid => PositionNodes::with_fluid(field, self.time, needed),
            _ => Ok(PositionNodes::new(self.grid, self.time)),
        }
    }

    /// Refuses the nodes at which a variable that is known to be `needed` has no meaning.
    ///
    /// The temperature needs a gas, and is raised to the floor. The other moments have a value for a field of any sign.
    pub fn check_nodes(&self, needed: Option<Dependencies>, nodes: &mut PositionNodes) -> Result<()> {
        match needed {
            Some(needed) if needed.on_temperature() => nodes.require_physical(self.interpolation.theta_floor()),
            Some(needed) if needed.on_fluid() => nodes.require_density(needed.on_quotients()),
            _ => Ok(()),
        }
    }
}

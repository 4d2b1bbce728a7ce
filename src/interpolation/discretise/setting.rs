//! The choice of interpolation, and the grid and the field on which a formula is discretised.

use std::sync::Arc;

use anyhow::{Result, ensure};

use crate::field::Field;
use crate::formula::Dependencies;
use crate::grid::Grid;
use crate::interpolation::transform::nodes::PositionNodes;

/// What to do where the moments are not those of a gas. By default, fail.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Remedies {
    pub theta_floor: Option<f64>,
    /// Count a formula, or a collision frequency, as 0 there.
    pub skips: bool,
}

impl Remedies {
    pub const NONE: Self = Self { theta_floor: None, skips: false };
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Interpolation {
    /// The best kind for each term.
    Automatic(Remedies),
    Hybrid(Remedies),
    PhaseSpace(Remedies),
}

impl Interpolation {
    pub const AUTOMATIC: Self = Self::Automatic(Remedies::NONE);
    pub const HYBRID: Self = Self::Hybrid(Remedies::NONE);

    pub const PHASE_SPACE: Self = Self::PhaseSpace(Remedies::NONE);

    pub fn checked(self) -> Result<Self> {
        let floor = self.theta_floor().unwrap_or(1.0);
        ensure!(floor > 0.0 && floor.is_finite(), "`theta_floor` must be positive, not {floor}");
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
    /// The distribution, unless the formula is an initial condition.
    pub field: Option<&'a Field>,
    pub interpolation: Interpolation,
}

impl<'a> Setting<'a> {
    pub fn initial(grid: &'a Arc<Grid>) -> Self {
        Self { grid, time: 0.0, field: None, interpolation: Interpolation::AUTOMATIC }
    }

    pub fn of(field: &'a Field, time: f64, interpolation: Interpolation) -> Self {
        Self { grid: field.grid(), time, field: Some(field), interpolation }
    }

    /// The position nodes with these variables, or with all if that is `None`, not yet checked.
    pub fn unchecked_nodes(&self, needed: Option<Dependencies>) -> Result<PositionNodes> {
        let space = self.grid.space();
        match self.field {
            Some(field) if self.interpolation.remedies().skips => {
                PositionNodes::with_fluid(field, self.time, needed)?.skipping_unphysical(space.velocities())
            }
            Some(field) if needed.map_or(space.has_moments(), Dependencies::on_fluid) => {
                PositionNodes::with_fluid(field, self.time, needed)
            }
            _ => Ok(PositionNodes::new(self.grid, self.time)),
        }
    }

    /// Checks the fluid variables if they are known to be needed.
    pub fn check_nodes(&self, needed: Option<Dependencies>, nodes: &mut PositionNodes) -> Result<()> {
        if needed.is_some_and(Dependencies::on_fluid) {
            nodes.require_physical(self.interpolation.theta_floor())?;
        }
        Ok(())
    }

    pub fn nodes(&self, needed: Option<Dependencies>) -> Result<PositionNodes> {
        let mut nodes = self.unchecked_nodes(needed)?;
        self.check_nodes(needed, &mut nodes)?;
        Ok(nodes)
    }
}

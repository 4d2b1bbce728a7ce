//! The choice of interpolation, and the grid and the field on which a formula is discretised.

use std::sync::Arc;

use anyhow::{Result, ensure};

use super::nodes::PositionNodes;
use crate::field::Field;
use crate::formula::Dependencies;
use crate::grid::Grid;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Interpolation {
    /// The best kind for each term.
    Automatic {
        theta_floor: Option<f64>,
    },
    Hybrid {
        theta_floor: Option<f64>,
    },
    PhaseSpace,
}

impl Interpolation {
    pub const AUTOMATIC: Self = Self::Automatic { theta_floor: None };

    pub fn checked(self) -> Result<Self> {
        let floor = self.theta_floor().unwrap_or(1.0);
        ensure!(floor > 0.0 && floor.is_finite(), "`theta_floor` must be positive, not {floor}");
        Ok(self)
    }

    pub fn theta_floor(self) -> Option<f64> {
        match self {
            Self::Automatic { theta_floor } | Self::Hybrid { theta_floor } => theta_floor,
            Self::PhaseSpace => None,
        }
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

    pub fn of(field: &'a Field, interpolation: Interpolation) -> Self {
        Self { grid: field.grid(), time: field.time, field: Some(field), interpolation }
    }

    /// The position nodes with these variables, or with all if that is `None`, not yet checked.
    pub fn unchecked_nodes(&self, needed: Option<Dependencies>) -> Result<PositionNodes> {
        match self.field {
            Some(field) if needed.map_or(self.grid.space().has_moments(), Dependencies::on_fluid) => {
                PositionNodes::with_fluid(field, needed.is_none_or(Dependencies::on_gradients))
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

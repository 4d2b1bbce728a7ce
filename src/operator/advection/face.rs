//! The faces of the position box.

use std::sync::Arc;

use anyhow::Result;

use crate::field::{Field, OuterProduct, Profile};
use crate::formula::{IncomingSpeed, Warning};
use crate::grid::{Axis, Coordinate, Grid};
use crate::interpolation::Tails;

/// One side of one position dimension.
#[derive(Clone, Copy)]
pub struct Face {
    pub dimension: usize,
    pub is_upper: bool,
}

impl Face {
    /// The sign of the normal velocity of the particles that enter.
    pub fn inward(self) -> f64 {
        if self.is_upper { -1.0 } else { 1.0 }
    }

    pub fn incoming_speed(self) -> IncomingSpeed {
        IncomingSpeed { velocity: Coordinate::velocity(self.dimension), sign: self.inward() }
    }

    /// Its place in the unit interval.
    pub fn unit(self) -> f64 {
        f64::from(self.is_upper)
    }

    pub fn position(self, axis: &Axis) -> f64 {
        if self.is_upper { axis.hi } else { axis.lo }
    }

    /// Whether a coordinate belongs to its phase space.
    pub fn has(self, coordinate: Coordinate) -> bool {
        coordinate != Coordinate::position(self.dimension)
    }

    /// The part of a grid that lies in its phase space.
    pub fn grid(self, grid: &Grid) -> Result<Arc<Grid>> {
        grid.section(|coordinate| self.has(coordinate))
    }

    /// A flux on its grid, as a term of ∂f/∂t. `edge` holds the basis functions of its position.
    pub fn sheet(self, edge: &Profile, flux: Field) -> OuterProduct {
        OuterProduct::Sheet { dimension: self.dimension, across: edge.clone(), along: flux }
    }

    pub fn warning(self, Tails { share, holding }: Tails, is_wall: bool) -> Warning {
        let Self { dimension, is_upper } = self;
        Warning::FluxOutsideBox { position: Coordinate::position(dimension), is_upper, is_wall, share, holding }
    }
}

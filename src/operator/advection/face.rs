//! The faces of a patch, or of the whole box.

use std::sync::Arc;

use anyhow::Result;

use crate::field::{Field, OuterProduct, Profile};
use crate::formula::{IncomingSpeed, Warning};
use crate::grid::{Axis, Coordinate, Grid};
use crate::interpolation::Tails;

/// One side of one position dimension.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Face {
    pub dimension: usize,
    pub is_upper: bool,
    pub(super) is_on_solid: bool,
    /// It is one of the two faces of a thin plate.
    pub(super) is_on_plate: bool,
}

impl Face {
    pub fn new(dimension: usize, is_upper: bool) -> Self {
        Self { dimension, is_upper, is_on_solid: false, is_on_plate: false }
    }

    pub fn all(dx: usize) -> impl Iterator<Item = Self> {
        (0..2 * dx).map(|index| Self::new(index / 2, index % 2 == 1))
    }

    pub fn opposite(self) -> Self {
        Self::new(self.dimension, !self.is_upper)
    }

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

    /// On a thin plate it lies just within the gas, so that a formula can tell the two faces apart.
    pub fn position(self, axis: &Axis) -> f64 {
        let edge = if self.is_upper { axis.hi } else { axis.lo };
        if self.is_on_plate { edge + self.inward() * axis.few_ulps() } else { edge }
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
        let side = (!self.is_on_solid).then_some((Coordinate::position(self.dimension), self.is_upper));
        Warning::FluxOutsideBox { side, is_wall, share, holding }
    }
}

//! Describes the faces of a patch, or of the whole box.
//!
//! A face has a phase space of its own, with all coordinates but the position to which it is normal. A flux g that
//! enters through the face at x = a is a function on that space, and it adds δ(x − a)·g to ∂f/∂t.

use std::sync::Arc;

use anyhow::Result;

use crate::field::{Field, OuterProduct, Profile, WeightedDimension};
use crate::formula::{BoxSide, IncomingSpeed, Warning};
use crate::grid::{Axis, Coordinate, Element, Grid, Space, volume};
use crate::interpolation::Tails;

/// The lower or the upper face in one position.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Face {
    /// The position to which the face is normal.
    pub dimension: usize,
    pub is_upper: bool,
    /// Whether a solid covers the face.
    pub(super) is_on_solid: bool,
    /// Whether the face is one of the two sides of a thin plate, which has gas on both.
    pub(super) is_on_plate: bool,
}

impl Face {
    /// Returns a face that is not marked as lying on a solid.
    pub fn new(dimension: usize, is_upper: bool) -> Self {
        Self { dimension, is_upper, is_on_solid: false, is_on_plate: false }
    }

    /// Returns the lower and the upper face of each of `dx` positions in turn.
    pub fn all(dx: usize) -> impl Iterator<Item = Self> {
        (0..2 * dx).map(|index| Self::new(index / 2, index % 2 == 1))
    }

    /// Returns the other face of the same position.
    pub fn opposite(self) -> Self {
        Self::new(self.dimension, !self.is_upper)
    }

    /// Returns the sign of the normal velocity of the particles that enter.
    pub fn inward(self) -> f64 {
        if self.is_upper { -1.0 } else { 1.0 }
    }

    /// Returns the function that is the normal speed of the particles that enter, and 0 for those that leave.
    pub fn incoming_speed(self) -> IncomingSpeed {
        IncomingSpeed { velocity: Coordinate::velocity(self.dimension), sign: self.inward() }
    }

    /// Returns the place of the face in the unit interval, which is 0 or 1.
    pub fn unit_position(self) -> f64 {
        f64::from(self.is_upper)
    }

    /// Returns the value of the normal position at which formulas are evaluated on the face.
    ///
    /// On a thin plate it lies just within the gas, so that a formula can tell the plate's two faces apart.
    pub fn position(self, axis: &Axis) -> f64 {
        let edge = if self.is_upper { axis.hi } else { axis.lo };
        if self.is_on_plate { edge + self.inward() * axis.few_ulps() } else { edge }
    }

    /// Returns whether a coordinate belongs to the phase space of the face.
    pub fn has(self, coordinate: Coordinate) -> bool {
        coordinate != Coordinate::position(self.dimension)
    }

    /// Returns the grid of the face, which is the section of the patch's grid without the normal position.
    pub fn grid(self, grid: &Grid) -> Result<Arc<Grid>> {
        grid.section(|coordinate| self.has(coordinate))
    }

    /// Returns the values on the face of the basis functions of the normal position, on all levels up to the cap.
    ///
    /// A contraction with them gives a field's face values. They are also the coefficients of δ(x − a).
    pub fn basis_values(self, space: &Space) -> Profile {
        let axis = &space.axes()[self.dimension];
        Profile::point(axis, self.unit_position(), axis.cap)
    }

    /// Returns the weights that contract a field with `profile` along the position across this face.
    pub fn weights(self, profile: &Profile) -> [WeightedDimension<'_>; 1] {
        [WeightedDimension { dimension: self.dimension, profile }]
    }

    /// Returns δ(x − a)·flux, for a flux on the grid of the face. `basis_on_face` must be [`Face::basis_values`].
    pub fn term_of_flux(self, basis_on_face: &Profile, flux: Field) -> OuterProduct {
        OuterProduct::Sheet { dimension: self.dimension, across: basis_on_face.clone(), along: flux }
    }

    /// Returns the coefficients of factor · δ(x − a) on the position grid of `grid`.
    pub fn uniform_sheet(self, grid: &Grid, basis_on_face: &Profile, factor: f64) -> Vec<f64> {
        let space = grid.space();
        let axis = &space.axes()[self.dimension];
        let scale = factor * (volume(space.positions()) / axis.length()).sqrt();
        let stride = space.stride(self.dimension) / space.velocity_block_size();

        let mut coefficients = vec![0.0; grid.position_elements().len() * space.position_block_size()];
        for (element, block) in
            grid.position_elements().iter().zip(coefficients.chunks_mut(space.position_block_size()))
        {
            if element.with(axis.coordinate, 0) == Element::ROOT
                && let Some(values) = basis_on_face.get(element.number(axis.coordinate))
            {
                for mode in 0..space.modes() {
                    block[mode * stride] = scale * values[mode];
                }
            }
        }
        coefficients
    }

    /// Returns the warning that a part of the flux of a wall, or else of an inflow, lies outside the velocity box.
    pub fn warning_about(self, Tails { share, holding }: Tails, is_wall: bool) -> Warning {
        let side = BoxSide { position: Coordinate::position(self.dimension), is_upper: self.is_upper };
        let side = if self.is_on_solid { None } else { Some(side) };
        Warning::FluxOutsideBox { side, is_wall, share, holding }
    }
}

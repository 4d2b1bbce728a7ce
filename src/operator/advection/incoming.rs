//! Collects the fluxes that enter a patch through its boundaries, so that they are added in as few passes as possible.

use std::sync::Arc;

use super::face::Face;
use super::face_values::FaceValues;
use crate::field::{OuterProduct, add_outer_products};
use crate::grid::Grid;

/// The way in which the data of walls and inflows become a flux.
#[derive(Clone, Copy, PartialEq)]
pub enum FluxForm {
    /// The flux is the projection of the incoming speed times the data.
    Plain,
    /// The data are projected first, and then enter as a neighbour's face values do. So a gas that equals the data
    /// loses exactly as much as it gains, however coarse the velocity grid is.
    Balanced,
}

/// Terms of ∂f/∂t, each of which lives on one face of a patch.
#[derive(Default)]
pub(super) struct Incoming {
    pub products: Vec<OuterProduct>,
    pub entering: Vec<EnteringValues>,
}

/// The flux of some face values, times a factor.
pub(super) struct EnteringValues {
    pub face: Face,
    pub factor: f64,
    pub values: Arc<FaceValues>,
}

impl Incoming {
    /// Adds all fluxes to `data`, the coefficients on the grid of the patch.
    pub fn add_to(&self, grid: &Grid, data: &mut [f64]) {
        add_outer_products(grid, &self.products, data);
        for EnteringValues { face, factor, values } in &self.entering {
            values.add_entering(grid, *face, *factor, data);
        }
    }
}

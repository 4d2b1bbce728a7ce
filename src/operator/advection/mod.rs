//! Upwind advection −v·∇ₓf, restricted to the grid by Galerkin projection.

mod boundary;
mod derivative;
mod halves;
mod inflow;
mod lookahead;
mod plan;
mod plane;
mod speed;

use std::cell::RefCell;

use anyhow::Result;

use crate::field::{Field, Target};
use crate::grid::Space;
use crate::runtime::timings::{self, Phase};
pub use boundary::{Boundaries, Boundary};
use inflow::Inflows;

pub struct Advection {
    boundaries: Boundaries,
    /// The inflow data, prepared for the space in which they were last used.
    inflows: RefCell<Option<(Space, Inflows)>>,
}

impl Advection {
    pub fn new(boundaries: Boundaries) -> Result<Self> {
        boundaries.check_pairs()?;
        Ok(Self { boundaries, inflows: RefCell::new(None) })
    }

    pub(super) fn add_to(&self, f: &Field, factor: f64, mut target: Target) -> Result<()> {
        let _timer = timings::enter(Phase::Advection);
        let space = f.space();
        space.require_phase_space()?;
        let sides = self.boundaries.for_dimensions(space.dx())?;
        let inflows = match self.inflows.take() {
            Some((prepared_for, inflows)) if prepared_for == *space => inflows,
            _ => Inflows::new(space, &sides)?,
        };
        for (dimension, [lower, _]) in sides.iter().enumerate() {
            plane::add_transport(f, dimension, lower.is_periodic(), -factor, target.next());
        }
        inflows.add_to(f, factor, target.settle())?;
        self.inflows.replace(Some((space.clone(), inflows)));
        Ok(())
    }
}

//! Holds the walls and inflows on the faces of one patch.

use anyhow::Result;

use super::boundary::Boundary;
use super::inflow::Inflows;
use super::surroundings::BoundaryFace;
use super::wall::Wall;
use crate::field::{Field, Target, add_outer_products};
use crate::grid::Space;

/// The boundaries of one patch, prepared for its space.
pub(super) struct PatchBoundaries {
    inflows: Inflows,
    walls: Vec<Wall>,
}

impl PatchBoundaries {
    pub fn new<'a>(space: &Space, faces: impl Iterator<Item = BoundaryFace<'a>>) -> Result<Self> {
        let mut inflows = Inflows::default();
        let mut walls = Vec::new();
        for BoundaryFace { face, boundary } in faces {
            match boundary {
                Boundary::Periodic | Boundary::Outflow => {}
                Boundary::Inflow(data) => inflows.add(space, face, data)?,
                Boundary::Wall(emission) => walls.push(Wall::new(space, face, emission.as_ref())?),
            }
        }
        Ok(Self { inflows, walls })
    }

    /// Adds factor · the flux that enters through the boundaries to the target.
    pub fn add_incoming(&mut self, f: &Field, time: f64, factor: f64, mut target: Target) -> Result<()> {
        self.inflows.steady.add_to(f.grid(), factor, target.next());
        let mut fluxes = self.inflows.other_fluxes(f, time, factor)?;
        for wall in &mut self.walls {
            fluxes.extend(wall.fluxes(f, time, factor)?);
        }
        add_outer_products(f.grid(), &fluxes, target.data);
        Ok(())
    }
}

//! Holds the walls and inflows on the faces of one patch.

use anyhow::Result;

use super::boundary::Boundary;
use super::incoming::{FluxForm, Incoming};
use super::inflow::Inflows;
use super::surroundings::BoundaryFace;
use super::wall::Wall;
use crate::field::{Field, Target};
use crate::grid::Space;

/// The boundaries of one patch, prepared for its space.
pub(super) struct PatchBoundaries {
    inflows: Inflows,
    walls: Vec<Wall>,
}

impl PatchBoundaries {
    pub fn new<'a>(space: &Space, faces: impl Iterator<Item = BoundaryFace<'a>>, form: FluxForm) -> Result<Self> {
        let mut inflows = Inflows::default();
        let mut walls = Vec::new();
        for BoundaryFace { face, boundary } in faces {
            match boundary {
                Boundary::Periodic | Boundary::Outflow => {}
                Boundary::Inflow(data) => inflows.add(space, face, data, form)?,
                Boundary::Wall(emission) => walls.push(Wall::new(space, face, emission.as_ref(), form)?),
            }
        }
        Ok(Self { inflows, walls })
    }

    /// Returns boundaries that give no warnings, for a use on a grid or a field that the user has not asked for.
    pub fn silenced(mut self) -> Self {
        self.inflows.is_silent = true;
        for wall in &mut self.walls {
            wall.silence();
        }
        self
    }

    /// Adds factor · the flux that enters through the boundaries to the target.
    pub fn add_incoming(&mut self, f: &Field, time: f64, factor: f64, mut target: Target) -> Result<()> {
        self.inflows.steady.add_to(f.grid(), factor, target.next());
        let mut incoming = Incoming::default();
        self.inflows.collect(f, time, factor, &mut incoming)?;
        for wall in &mut self.walls {
            wall.collect(f, time, factor, &mut incoming)?;
        }
        incoming.add_to(f.grid(), target.data);
        Ok(())
    }
}

//! Upwind advection −v·∇ₓf, restricted to the grid by Galerkin projection.

mod boundary;
mod derivative;
mod emitted;
mod face;
mod halves;
mod inflow;
mod lookahead;
mod mirror;
mod plan;
mod plane;
mod speed;
mod walk;
mod wall;

use std::cell::RefCell;

use anyhow::Result;

use crate::field::{Field, Target, add_outer_products};
use crate::grid::Space;
use crate::runtime::timings::{self, Phase};
pub use boundary::{Boundaries, Boundary};
use face::Face;
use inflow::Inflows;
use wall::Wall;
pub use wall::{Emission, WallVelocity};

pub struct Advection {
    boundaries: Boundaries,
    faces: RefCell<Option<Faces>>,
}

/// The boundaries, prepared for the space in which they were last used.
struct Faces {
    space: Space,
    inflows: Inflows,
    walls: Vec<Wall>,
}

impl Faces {
    fn new(space: &Space, sides: &[[Boundary; 2]]) -> Result<Self> {
        let mut faces = Self { space: space.clone(), inflows: Inflows::default(), walls: Vec::new() };
        for (index, boundary) in sides.as_flattened().iter().enumerate() {
            let face = Face { dimension: index / 2, is_upper: index % 2 == 1 };
            match boundary {
                Boundary::Periodic | Boundary::Outflow => {}
                Boundary::Inflow(data) => faces.inflows.add(space, face, data)?,
                Boundary::Wall(emission) => faces.walls.push(Wall::new(space, face, emission.as_ref())?),
            }
        }
        Ok(faces)
    }
}

impl Advection {
    pub fn new(boundaries: Boundaries) -> Result<Self> {
        boundaries.check_pairs()?;
        Ok(Self { boundaries, faces: RefCell::new(None) })
    }

    pub(super) fn add_to(&self, f: &Field, factor: f64, mut target: Target) -> Result<()> {
        let _timer = timings::enter(Phase::Advection);
        let space = f.space();
        space.require_phase_space()?;
        let sides = self.boundaries.for_dimensions(space.dx())?;
        let mut faces =
            self.faces.take().filter(|faces| faces.space == *space).map_or_else(|| Faces::new(space, &sides), Ok)?;
        for (dimension, [lower, _]) in sides.iter().enumerate() {
            plane::add_transport(f, dimension, lower.is_periodic(), -factor, target.next());
        }
        faces.inflows.steady.add_to(f.grid(), factor, target.next());
        let mut fluxes = faces.inflows.other_fluxes(f, factor)?;
        for wall in &mut faces.walls {
            fluxes.extend(wall.fluxes(f, factor)?);
        }
        add_outer_products(f.grid(), &fluxes, target.data);
        self.faces.replace(Some(faces));
        Ok(())
    }
}

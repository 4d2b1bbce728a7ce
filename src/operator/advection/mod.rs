//! Upwind advection −v·∇ₓf, restricted to the grid by Galerkin projection.

mod boundary;
mod derivative;
mod emitted;
mod face;
mod halves;
mod inflow;
mod lookahead;
mod mirror;
mod modes;
mod plan;
mod plane;
mod speed;
mod walk;
mod wall;

use std::cell::RefCell;

use anyhow::Result;

use crate::field::{Field, Profile, Target, add_outer_products};
use crate::grid::Space;
use crate::runtime::timings::{self, Phase};
pub use boundary::{Boundaries, Boundary};
pub use face::Face;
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

    fn add_incoming(&mut self, f: &Field, factor: f64, mut target: Target) -> Result<()> {
        self.inflows.steady.add_to(f.grid(), factor, target.next());
        let mut fluxes = self.inflows.other_fluxes(f, factor)?;
        for wall in &mut self.walls {
            fluxes.extend(wall.fluxes(f, factor)?);
        }
        add_outer_products(f.grid(), &fluxes, target.data);
        Ok(())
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
        faces.add_incoming(f, factor, target)?;
        self.faces.replace(Some(faces));
        Ok(())
    }

    /// Adds coefficients whose totals are what leaves through a face, less what enters there.
    pub(super) fn add_loss(&self, f: &Field, face: Face, data: &mut [f64]) -> Result<()> {
        let space = f.space();
        space.require_phase_space()?;
        let boundary = self.boundaries.for_dimensions(space.dx())?[face.dimension][usize::from(face.is_upper)].clone();
        add_outgoing(f, face, 1.0, data)?;
        if boundary.is_periodic() {
            return add_outgoing(f, Face { is_upper: !face.is_upper, ..face }, -1.0, data);
        }
        let mut sides = vec![[Boundary::Outflow, Boundary::Outflow]; space.dx()];
        sides[face.dimension][usize::from(face.is_upper)] = boundary;
        Faces::new(space, &sides)?.add_incoming(f, -1.0, Target::onto(data))
    }
}

/// What leaves through a face is all that is lost by a field with the same trace there, which falls linearly to 0 at the other side.
fn add_outgoing(f: &Field, face: Face, factor: f64, data: &mut [f64]) -> Result<()> {
    let axis = &f.space().axes()[face.dimension];
    let trace = f.contracted(&[(face.dimension, &Profile::point(axis, face.unit(), axis.cap))])?;
    let mean = axis.length().sqrt() / 2.0;
    let ramp = Profile::new([[mean, -face.inward() * mean / 3f64.sqrt(), 0.0, 0.0]]);
    let sloping = f.derived(|data| {
        trace.add_expansion(f.grid(), &[(face.dimension, &ramp)], 1.0, Target::overwrite(data).settle());
        Ok(())
    })?;
    plane::add_transport(&sloping, face.dimension, false, factor, Target::onto(data));
    Ok(())
}

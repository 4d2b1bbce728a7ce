//! Upwind advection −v·∇ₓf, restricted to the grid by Galerkin projection.

mod boundary;
mod crossing;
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
mod surroundings;
mod traces;
mod walk;
mod wall;

use anyhow::Result;

use crate::field::{Field, Profile, Target, Totals, add_outer_products};
use crate::grid::Space;
use crate::patches::{Layout, PatchCache, PatchedField};
use crate::runtime::timings::{self, Phase};
pub use boundary::{Boundaries, Boundary, Surfaces};
pub use face::Face;
use inflow::Inflows;
use surroundings::{Across, Surroundings};
use traces::Traces;
pub use wall::Emission;
use wall::Wall;

pub struct Advection {
    boundaries: Boundaries,
    surfaces: Surfaces,
    faces: PatchCache<Faces>,
}

/// Where a flux is measured.
#[derive(Clone, Copy)]
pub enum Surface {
    /// Without the parts that solids cover.
    Side(Face),
    Solid(usize),
}

/// The boundaries of one patch, prepared for its space.
struct Faces {
    inflows: Inflows,
    walls: Vec<Wall>,
}

impl Faces {
    fn new<'a>(space: &Space, faces: impl Iterator<Item = (Face, &'a Boundary)>) -> Result<Self> {
        let (mut inflows, mut walls) = (Inflows::default(), Vec::new());
        for (face, boundary) in faces {
            match boundary {
                Boundary::Periodic | Boundary::Outflow => {}
                Boundary::Inflow(data) => inflows.add(space, face, data)?,
                Boundary::Wall(emission) => walls.push(Wall::new(space, face, emission.as_ref())?),
            }
        }
        Ok(Self { inflows, walls })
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
    pub fn new(boundaries: Boundaries, surfaces: Surfaces) -> Result<Self> {
        boundaries.check_pairs()?;
        surfaces.check()?;
        Ok(Self { boundaries, surfaces, faces: PatchCache::default() })
    }

    pub(super) fn is_periodic(&self) -> bool {
        self.boundaries.all().all(Boundary::is_periodic)
    }

    fn surroundings<'a>(&'a self, layout: &'a Layout) -> Result<Surroundings<'a>> {
        let surroundings = Surroundings::new(layout, &self.boundaries, &self.surfaces)?;
        self.faces.open(layout, || {
            surroundings.check_overlaps(layout)?;
            let boundaries = self.boundaries.all().chain(self.surfaces.all());
            boundaries
                .flat_map(|boundary| boundary.formulas(layout.space.dv()))
                .try_for_each(|formula| formula.formula(&layout.space).map(drop))
        })?;
        Ok(surroundings)
    }

    /// `layout` is that of `f`.
    pub(super) fn of<'a>(&'a self, f: &PatchedField, layout: &'a Layout) -> Result<Transport<'a>> {
        let (_timer, surroundings) = (timings::enter(Phase::Advection), self.surroundings(layout)?);
        Ok(Transport { faces: &self.faces, traces: Traces::leaving(f, &surroundings)?, surroundings })
    }

    /// What leaves through a surface, less what enters there.
    pub(super) fn flux(&self, f: &PatchedField, surface: Surface) -> Result<Totals> {
        let surroundings = self.surroundings(f.layout())?;
        let losses = f.gathered(|patch, part| {
            let faces = counted_faces(&surroundings, patch, surface);
            if faces.is_empty() {
                return Ok(None);
            }
            let loss = part.derived(|data| {
                data.fill(0.0);
                faces.iter().try_for_each(|&(face, sign)| add_outgoing(part, face, sign, data))?;
                let faces = faces.iter().filter_map(|&(face, _)| surroundings.boundary(patch, face));
                Faces::new(part.space(), faces)?.add_incoming(part, -1.0, Target::onto(data))
            });
            loss?.totals().map(Some)
        })?;
        Ok(Totals::sum(f.space().dv(), &losses.into_iter().flatten().collect::<Vec<_>>()))
    }
}

/// The faces of a patch whose outflow counts towards the flux through a surface, each with its sign.
/// What enters through a periodic side has left through the opposite one.
fn counted_faces(surroundings: &Surroundings, patch: usize, surface: Surface) -> Vec<(Face, f64)> {
    let is_counted = |&(face, sign): &(Face, f64)| match (surface, surroundings.across(patch, face)) {
        (Surface::Solid(wanted), across) => matches!(across, Across::Boundary(_, solid) if solid == Some(wanted)),
        (Surface::Side(_), Across::Boundary(_, solid)) => solid.is_none() && sign > 0.0,
        (Surface::Side(_), _) => surroundings.is_on_side(patch, face),
    };
    match surface {
        Surface::Side(side) => [(side, 1.0), (side.opposite(), -1.0)].into_iter().filter(is_counted).collect(),
        Surface::Solid(_) => surroundings.faces().map(|face| (face, 1.0)).filter(is_counted).collect(),
    }
}

/// The advection of one field.
pub(super) struct Transport<'a> {
    surroundings: Surroundings<'a>,
    faces: &'a PatchCache<Faces>,
    pub traces: Traces,
}

impl Transport<'_> {
    /// Adds factor · the advection in a patch to the target, without what enters from other patches.
    pub fn add_to(&self, patch: usize, f: &Field, factor: f64, mut target: Target) -> Result<()> {
        let (_timer, across) = (timings::enter(Phase::Advection), |face| self.surroundings.across(patch, face));
        let build = || {
            Faces::new(f.space(), self.surroundings.faces().filter_map(|face| self.surroundings.boundary(patch, face)))
        };
        self.faces.with(patch, build, |faces| {
            for dimension in 0..f.space().dx() {
                let is_periodic = matches!(across(Face::new(dimension, false)), Across::Itself);
                plane::add_transport(f, dimension, is_periodic, -factor, target.next());
            }
            faces.add_incoming(f, factor, target)
        })
    }

    pub fn has_all_traces(&self, patch: usize) -> bool {
        self.traces.have_arrived(patch, &self.surroundings)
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

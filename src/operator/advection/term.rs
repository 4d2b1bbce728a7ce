//! Presents the advection −v·∇ₓf with its boundaries, as a term of an operator.

use std::sync::Arc;

use anyhow::Result;

use super::boundary::{Boundaries, Boundary, Surfaces};
use super::face::Face;
use super::patch_boundaries::PatchBoundaries;
use super::plane;
use super::surroundings::{Across, Surroundings};
use crate::field::Target;
use crate::formula::Deferred;
use crate::grid::Space;
use crate::operator::neighbours::NeighbourValues;
use crate::operator::rates::Rates;
use crate::operator::term::{Contribution, Operand, Patch, Term};
use crate::patches::{Layout, PatchCache};
use crate::runtime::timings::{self, Phase};

pub struct Advection {
    /// The boundaries on the sides of the box.
    boundaries: Boundaries,
    /// The boundaries on the solids.
    surfaces: Surfaces,
    by_patch: PatchCache<PatchBoundaries>,
}

impl Advection {
    pub fn new(boundaries: Boundaries, surfaces: Surfaces) -> Result<Self> {
        boundaries.check_pairs()?;
        surfaces.check()?;
        Ok(Self { boundaries, surfaces, by_patch: PatchCache::default() })
    }

    /// Returns whether all sides of the box are periodic.
    pub fn is_periodic(&self) -> bool {
        self.boundaries.all().all(Boundary::is_periodic)
    }

    /// Matches the boundaries to the faces of the patches, and fails if they do not suit the layout.
    pub(super) fn surroundings(&self, layout: &Layout) -> Result<Surroundings<'_>> {
        let surroundings = Surroundings::new(layout, &self.boundaries, &self.surfaces)?;
        self.by_patch.open(layout, || surroundings.check_overlaps(layout))?;
        Ok(surroundings)
    }
}

impl Term for Advection {
    fn name(&self) -> &'static str {
        "advection"
    }

    fn prepare(&self, operand: Operand) -> Result<Box<dyn Contribution + '_>> {
        let _timer = timings::enter(Phase::Advection);
        let field = operand.field();
        let surroundings = self.surroundings(field.layout())?;
        let mut neighbour_values = None;
        if field.cutting().len() > 1 {
            neighbour_values = Some(NeighbourValues::leaving(field, |patch| surroundings.neighbours(patch))?);
        }
        Ok(Box::new(PreparedAdvection { surroundings, by_patch: &self.by_patch, neighbour_values }))
    }

    fn rates(&self, operand: Operand) -> Result<Vec<Rates>> {
        Ok(operand.in_each_patch(Rates { advection: 1.0, ..Rates::default() }))
    }

    fn data(&self, space: &Space) -> Vec<Arc<dyn Deferred>> {
        let boundaries = self.boundaries.all().chain(self.surfaces.all());
        boundaries.flat_map(|boundary| boundary.formulas(space.dv())).cloned().collect()
    }
}

struct PreparedAdvection<'a> {
    surroundings: Surroundings<'a>,
    by_patch: &'a PatchCache<PatchBoundaries>,
    neighbour_values: Option<NeighbourValues>,
}

impl Contribution for PreparedAdvection<'_> {
    fn add_to(&self, Patch { index, f, time }: Patch, factor: f64, target: &mut Target) -> Result<()> {
        let _timer = timings::enter(Phase::Advection);
        let build = || {
            let faces = self.surroundings.faces().filter_map(|face| self.surroundings.boundary(index, face));
            PatchBoundaries::new(f.space(), faces)
        };
        self.by_patch.with(index, build, |boundaries| {
            for dimension in 0..f.space().dx() {
                let is_periodic =
                    matches!(self.surroundings.across(index, Face::new(dimension, false)), Across::Itself);
                plane::add_transport(f, dimension, is_periodic, -factor, target.next());
            }
            boundaries.add_incoming(f, time, factor, target.next())
        })
    }

    fn take_neighbour_values(&mut self) -> Option<NeighbourValues> {
        self.neighbour_values.take()
    }
}

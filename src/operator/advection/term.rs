//! Presents the advection −v·∇ₓf with its boundaries, as a term of an operator.

use std::sync::Arc;

use anyhow::Result;

use super::boundary::{Boundaries, Boundary, Surfaces};
use super::face::Face;
use super::incoming::FluxForm;
use super::patch_boundaries::PatchBoundaries;
use super::plane;
use super::surroundings::{Across, BoundaryFace, Surroundings};
use crate::field::Target;
use crate::grid::{Axis, Element, Number, Space};
use crate::operator::neighbours::NeighbourValues;
use crate::operator::rates::Rates;
use crate::operator::term::{Contribution, Operand, Patch, Term};
use crate::patches::{Layout, PatchCache};
use crate::runtime::timings::{self, Phase};
use crate::survey::{Datum, PatchFace};

pub struct Advection {
    /// The boundaries on the sides of the box.
    boundaries: Boundaries,
    /// The boundaries on the solids.
    surfaces: Surfaces,
    pub(super) form: FluxForm,
    by_patch: PatchCache<PatchBoundaries>,
}

/// What a face of a patch does to a small change of the gas.
#[derive(Clone, Copy)]
pub enum FaceModel {
    /// The change goes on in the gas across the face.
    Gas,
    /// The change leaves, and nothing comes back.
    Open,
    /// A wall emits this share again, at its temperature if that is a plain number, and mirrors the rest.
    Wall { accommodation: f64, theta: Option<f64> },
}

impl Advection {
    /// Returns the model of each face of each patch of all ranks, in the order of [`Face::all`].
    pub fn face_models(&self, layout: &Layout) -> Result<Vec<Vec<FaceModel>>> {
        let surroundings = self.surroundings(layout)?;
        let model = |patch, face| match surroundings.boundary(patch, face).map(|face| face.boundary) {
            None => FaceModel::Gas,
            Some(Boundary::Wall(None)) => FaceModel::Wall { accommodation: 0.0, theta: None },
            Some(Boundary::Wall(Some(emission))) => {
                FaceModel::Wall { accommodation: emission.accommodation, theta: emission.theta.constant() }
            }
            Some(_) => FaceModel::Open,
        };
        Ok((0..layout.cutting.len())
            .map(|patch| surroundings.faces().map(|face| model(patch, face)).collect())
            .collect())
    }

    pub fn new(boundaries: Boundaries, surfaces: Surfaces) -> Result<Self> {
        boundaries.check_pairs()?;
        surfaces.check()?;
        Ok(Self { boundaries, surfaces, form: FluxForm::Plain, by_patch: PatchCache::default() })
    }

    /// Returns the same advection with the balanced form of its walls and inflows.
    pub fn balanced(&self) -> Self {
        let boundaries = self.boundaries.clone();
        Self { boundaries, surfaces: self.surfaces.clone(), form: FluxForm::Balanced, by_patch: PatchCache::default() }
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
        Ok(Box::new(PreparedAdvection { surroundings, form: self.form, by_patch: &self.by_patch, neighbour_values }))
    }

    fn rates(&self, operand: Operand) -> Result<Vec<Rates>> {
        Ok(operand.in_each_patch(Rates { advection: 1.0, ..Rates::default() }))
    }

    fn data(&self, space: &Space) -> Vec<Datum> {
        let mut data: Vec<Datum> = Vec::new();
        for datum in self.boundaries.all().chain(self.surfaces.all()).flat_map(|boundary| boundary.data(space.dv())) {
            if !data.iter().any(|other| Arc::ptr_eq(&other.formula, &datum.formula)) {
                data.push(datum);
            }
        }
        data
    }

    fn faces_of(&self, datum: &Datum, layout: &Layout) -> Result<Option<Vec<PatchFace>>> {
        let surroundings = self.surroundings(layout)?;
        let mut faces = Vec::new();
        for patch in 0..layout.cutting.len() {
            for BoundaryFace { face, boundary } in surroundings.boundaries(patch) {
                if boundary.formulas(layout.space.dv()).iter().any(|formula| Arc::ptr_eq(formula, &datum.formula)) {
                    let [lo, hi] = layout.cutting.interval(patch, face.dimension);
                    let axis = Axis { lo, hi, ..layout.space.axes()[face.dimension] };
                    // A balanced flux is formed on the grid, where level 1 tells those that enter from those that
                    // leave.
                    let number = Number::from(self.form == FluxForm::Balanced);
                    let velocity_element = Element::ROOT.with(face.incoming_speed().velocity, number);
                    faces.push(PatchFace {
                        patch,
                        normal: axis.coordinate,
                        position: face.position(&axis),
                        velocity_element,
                    });
                }
            }
        }
        Ok(Some(faces))
    }
}

struct PreparedAdvection<'a> {
    surroundings: Surroundings<'a>,
    form: FluxForm,
    by_patch: &'a PatchCache<PatchBoundaries>,
    neighbour_values: Option<NeighbourValues>,
}

impl Contribution for PreparedAdvection<'_> {
    fn add_to(&self, Patch { index, f, time }: Patch, factor: f64, target: &mut Target) -> Result<()> {
        let _timer = timings::enter(Phase::Advection);
        let build = || PatchBoundaries::new(f.space(), self.surroundings.boundaries(index), self.form);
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

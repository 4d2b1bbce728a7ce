//! Says what lies across each face of each patch: more gas, or a boundary.
//!
//! The cutting knows only the geometry. This file joins it with the boundaries that an advection term has been given.

use std::sync::Arc;

use anyhow::{Result, bail, ensure};

use super::boundary::{Boundaries, Boundary, BoundaryPair, Surfaces};
use super::face::Face;
use crate::fault::Fault;
use crate::operator::neighbours::Neighbour;
use crate::patches::{Beyond, Cutting, Layout, Solid};

/// The patches of a layout, with a boundary for each side of the box and for each solid.
pub struct Surroundings<'a> {
    cutting: Arc<Cutting>,
    /// The boundaries of the lower and the upper side of each position.
    sides: Vec<BoundaryPair>,
    /// The boundary of each solid, in the order of the cutting's solids.
    surfaces: Vec<&'a Boundary>,
}

/// What lies across a face of a patch.
#[derive(Clone, Copy)]
pub enum Across<'a> {
    /// The patch is its own neighbour, because it spans a periodic position.
    Itself,
    /// The gas continues in another patch, which has this index.
    Patch(usize),
    /// The gas ends at a boundary.
    Boundary {
        boundary: &'a Boundary,
        /// The index of the solid to which the face belongs, or `None` if it belongs to a side of the box.
        solid: Option<usize>,
    },
}

/// A face at which the gas ends, with its boundary.
#[derive(Clone, Copy)]
pub struct BoundaryFace<'a> {
    /// The face, which is marked if it lies on a solid or on a thin plate.
    pub face: Face,
    pub boundary: &'a Boundary,
}

impl<'a> Surroundings<'a> {
    /// Matches the boundaries to the sides and the solids of a layout, and fails if any is missing or left over.
    pub fn new(layout: &Layout, boundaries: &Boundaries, surfaces: &'a Surfaces) -> Result<Self> {
        layout.space.require_phase_space()?;
        let sides = boundaries.for_dimensions(layout.space.dx())?;

        let solids = layout.cutting.solids();
        require_known_solids(surfaces, solids)?;
        let mut by_solid = Vec::new();
        for Solid { name, .. } in solids {
            let Some(boundary) = surfaces.of(name) else {
                bail!(Fault::SolidWithoutBoundary.error(format!("`advection` has no boundary for the solid `{name}`")));
            };
            by_solid.push(boundary);
        }
        Ok(Self { cutting: layout.cutting.clone(), sides, surfaces: by_solid })
    }

    /// Returns the faces that every patch has.
    pub fn faces(&self) -> impl Iterator<Item = Face> + use<> {
        Face::all(self.sides.len())
    }

    fn beyond(&self, patch: usize, face: Face) -> Beyond<'_> {
        // The two sides of a position are either both periodic, or neither is.
        let is_periodic = self.sides[face.dimension].lower.is_periodic();
        self.cutting.beyond(patch, face.dimension, face.is_upper, is_periodic)
    }

    /// Returns what lies across a face of a patch.
    pub fn across(&self, patch: usize, face: Face) -> Across<'_> {
        match self.beyond(patch, face) {
            Beyond::Patch(other) if other == patch => Across::Itself,
            Beyond::Patch(other) => Across::Patch(other),
            Beyond::Side => {
                let BoundaryPair { lower, upper } = &self.sides[face.dimension];
                Across::Boundary { boundary: if face.is_upper { upper } else { lower }, solid: None }
            }
            Beyond::Solids(solids) => Across::Boundary { boundary: self.surfaces[solids[0]], solid: Some(solids[0]) },
        }
    }

    /// Returns a face of a patch with its boundary, or `None` if the gas continues across it.
    pub fn boundary(&self, patch: usize, face: Face) -> Option<BoundaryFace<'_>> {
        let Across::Boundary { boundary, solid } = self.across(patch, face) else { return None };
        let is_on_plate = self.cutting.has_gas_beyond(patch, face.dimension, face.is_upper);
        Some(BoundaryFace { face: Face { is_on_solid: solid.is_some(), is_on_plate, ..face }, boundary })
    }

    /// Returns the faces of a patch at which the gas ends, with their boundaries.
    pub fn boundaries(&self, patch: usize) -> impl Iterator<Item = BoundaryFace<'_>> {
        self.faces().filter_map(move |face| self.boundary(patch, face))
    }

    /// Returns the other patches that a patch touches.
    pub fn neighbours(&self, patch: usize) -> Vec<Neighbour> {
        let mut neighbours = Vec::new();
        for face in self.faces() {
            if let Across::Patch(other) = self.across(patch, face) {
                neighbours.push(Neighbour { face, patch: other });
            }
        }
        neighbours
    }

    /// Returns whether a face of a patch lies on a side of the box.
    pub fn is_on_side(&self, patch: usize, face: Face) -> bool {
        self.cutting.is_on_side(patch, face.dimension, face.is_upper)
    }

    /// Fails if several solids cover the same face of some patch, and have different boundaries.
    pub fn check_overlaps(&self, layout: &Layout) -> Result<()> {
        for patch in 0..self.cutting.len() {
            for face in self.faces() {
                self.check_overlaps_on(layout, patch, face)?;
            }
        }
        Ok(())
    }

    fn check_overlaps_on(&self, layout: &Layout, patch: usize, face: Face) -> Result<()> {
        let Beyond::Solids(&[first, ref others @ ..]) = self.beyond(patch, face) else { return Ok(()) };
        for &other in others {
            ensure!(
                self.surfaces[first].is_same_as(self.surfaces[other]),
                Fault::OverlappingSolids.error(format!(
                    "the solids `{}` and `{}` overlap on a face at {} = {}, and have different boundaries",
                    self.cutting.solids()[first.min(other)].name,
                    self.cutting.solids()[first.max(other)].name,
                    layout.space.axes()[face.dimension].coordinate.name(),
                    self.cutting.interval(patch, face.dimension)[usize::from(face.is_upper)]
                ))
            );
        }
        Ok(())
    }
}

/// Fails if a boundary is given under a name that none of the solids has.
fn require_known_solids(surfaces: &Surfaces, solids: &[Solid]) -> Result<()> {
    let Surfaces::ByName(boundaries) = surfaces else { return Ok(()) };
    for name in boundaries.keys() {
        if solids.iter().all(|solid| solid.name != *name) {
            let names: Vec<_> = solids.iter().map(|solid| format!("`{}`", solid.name)).collect();
            let known = if names.is_empty() { "no solids".to_owned() } else { format!("only {}", names.join(", ")) };
            bail!("`advection` has a boundary for the unknown solid `{name}`: the grid has {known}");
        }
    }
    Ok(())
}

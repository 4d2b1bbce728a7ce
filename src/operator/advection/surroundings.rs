//! What each face of each patch meets, with the boundaries that are given.

use std::sync::Arc;

use anyhow::{Result, bail, ensure};

use super::boundary::{Boundaries, Boundary, Surfaces};
use super::face::Face;
use crate::fault::Fault;
use crate::operator::neighbours::Neighbour;
use crate::patches::{Beyond, Cutting, Layout, Solid};

pub struct Surroundings<'a> {
    cutting: Arc<Cutting>,
    sides: Vec<[Boundary; 2]>,
    /// Of each solid.
    surfaces: Vec<&'a Boundary>,
}

#[derive(Clone, Copy)]
pub enum Across<'a> {
    /// The patch spans a periodic dimension.
    Itself,
    Patch(usize),
    /// That of a side, or of this solid.
    Boundary(&'a Boundary, Option<usize>),
}

impl<'a> Surroundings<'a> {
    pub fn new(layout: &Layout, boundaries: &Boundaries, surfaces: &'a Surfaces) -> Result<Self> {
        layout.space.require_phase_space()?;
        let (sides, solids) = (boundaries.for_dimensions(layout.space.dx())?, layout.cutting.solids());
        if let Surfaces::ByName(given) = surfaces
            && let Some(name) = given.keys().find(|&name| solids.iter().all(|solid| solid.name != *name))
        {
            let names: Vec<_> = solids.iter().map(|solid| format!("`{}`", solid.name)).collect();
            let known = if names.is_empty() { "no solids".to_owned() } else { format!("only {}", names.join(", ")) };
            bail!("`advection` has a boundary for the unknown solid `{name}`: the grid has {known}");
        }
        let surface = |Solid { name, .. }: &Solid| {
            surfaces
                .of(name)
                .ok_or_else(|| Fault::BareSolid.error(format!("`advection` has no boundary for the solid `{name}`")))
        };
        Ok(Self {
            cutting: layout.cutting.clone(),
            sides,
            surfaces: solids.iter().map(surface).collect::<Result<_>>()?,
        })
    }

    pub fn faces(&self) -> impl Iterator<Item = Face> + use<> {
        Face::all(self.sides.len())
    }

    fn beyond(&self, patch: usize, face: Face) -> Beyond<'_> {
        self.cutting.beyond(patch, face.dimension, face.is_upper, self.sides[face.dimension][0].is_periodic())
    }

    pub fn across(&self, patch: usize, face: Face) -> Across<'_> {
        match self.beyond(patch, face) {
            Beyond::Patch(other) if other == patch => Across::Itself,
            Beyond::Patch(other) => Across::Patch(other),
            Beyond::Side => Across::Boundary(&self.sides[face.dimension][usize::from(face.is_upper)], None),
            Beyond::Solids(solids) => Across::Boundary(self.surfaces[solids[0]], Some(solids[0])),
        }
    }

    /// A face's boundary, unless it meets gas. The face then knows where it lies.
    pub fn boundary(&self, patch: usize, face: Face) -> Option<(Face, &Boundary)> {
        let Across::Boundary(boundary, solid) = self.across(patch, face) else { return None };
        let is_on_plate = self.cutting.has_gas_beyond(patch, face.dimension, face.is_upper);
        Some((Face { is_on_solid: solid.is_some(), is_on_plate, ..face }, boundary))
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

    pub fn is_on_side(&self, patch: usize, face: Face) -> bool {
        self.cutting.is_on_side(patch, face.dimension, face.is_upper)
    }

    pub fn check_overlaps(&self, layout: &Layout) -> Result<()> {
        for (patch, face) in (0..self.cutting.len()).flat_map(|patch| self.faces().map(move |face| (patch, face))) {
            let Beyond::Solids(&[first, ref others @ ..]) = self.beyond(patch, face) else { continue };
            for &other in others {
                ensure!(
                    self.surfaces[first].is_same_as(self.surfaces[other]),
                    Fault::Overlap.error(format!(
                        "the solids `{}` and `{}` overlap on a face at {} = {}, and have different boundaries",
                        self.cutting.solids()[first.min(other)].name,
                        self.cutting.solids()[first.max(other)].name,
                        layout.space.axes()[face.dimension].coordinate.name(),
                        self.cutting.interval(patch, face.dimension)[usize::from(face.is_upper)]
                    ))
                );
            }
        }
        Ok(())
    }
}

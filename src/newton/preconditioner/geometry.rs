//! Chooses the meshes of the preconditioner, so that they hold the grids as far as time and memory allow.

use anyhow::Result;

use super::mesh::PositionMesh;
use crate::grid::element::level;
use crate::grid::{Element, Space};
use crate::operator::Operator;
use crate::operator::advection::{Advection, FaceModel};
use crate::patches::{Layout, PatchedField};
use crate::runtime::memory;

/// The mesh has at most this many entries for each DoF, unless it has fewer than the second number in all.
const ENTRIES_PER_DOF: f64 = 40.0;
const FEW_ENTRIES: f64 = 2e6;
/// The mesh, and then the factors, leave room for this many arrays of the field's size.
const ARRAYS_LEFT: f64 = 16.0;
/// A mesh of up to so many arrays is kept however short the memory is, since nothing else helps as much.
const ARRAYS_GRANTED: f64 = 1.5;

/// What the meshes are built from.
pub(super) struct Geometry<'a> {
    layout: &'a Layout,
    faces: Vec<Vec<FaceModel>>,
    /// The elements of each patch, and those among them that have level 0 in the velocities.
    pub grids: Vec<Vec<Element>>,
    pub position_grids: Vec<Vec<Element>>,
    /// The number of DoFs of this rank, and of all ranks.
    own_dofs: f64,
    pub dofs: f64,
}

impl<'a> Geometry<'a> {
    pub fn of(operator: &Operator, field: &'a PatchedField) -> Result<Self> {
        let layout = field.layout();
        let faces = match operator.terms_of_type::<Advection>().next() {
            Some(advection) => advection.value.face_models(layout)?,
            None => vec![vec![FaceModel::Open; 2 * layout.space.dx()]; layout.cutting.len()],
        };
        Ok(Self {
            layout,
            faces,
            grids: field.gathered(|_, part| Ok(part.grid().elements().to_vec()))?,
            position_grids: field.gathered(|_, part| Ok(part.grid().position_elements().to_vec()))?,
            own_dofs: field.grid().own_dofs() as f64,
            dofs: field.grid().dofs() as f64,
        })
    }

    pub fn mesh(&self, levels: Vec<Vec<usize>>) -> PositionMesh {
        PositionMesh::new(&self.layout.space, &self.layout.cutting, levels, &self.faces, &self.position_grids)
    }

    /// Returns whether all ranks have the memory for so many numbers, besides what the solver itself needs.
    pub fn has_room_for(&self, numbers: f64) -> Result<bool> {
        let lacks_room = memory::check(8.0 * (numbers + ARRAYS_LEFT * self.own_dofs), self.dofs).is_err();
        Ok(!self.layout.holds_anywhere(lacks_room)?)
    }

    /// Lowers the levels until the mesh is small enough, and returns its number of entries.
    ///
    /// Each time, the dimension whose finest level has the fewest elements gives that level up.
    pub fn fit_mesh(&self, position_levels: &mut [Vec<usize>], velocity_levels: &mut [usize]) -> Result<f64> {
        let space: &Space = &self.layout.space;
        let position_elements: usize = self.position_grids.iter().map(Vec::len).sum();
        loop {
            let nodes = (space.block_size() << velocity_levels.iter().sum::<usize>()) as f64;
            let cells: f64 = position_levels
                .iter()
                .map(|levels| levels.iter().map(|&level| f64::from(1 << level)).sum::<f64>())
                .product();
            let finest: Vec<_> = position_levels
                .iter()
                .flat_map(|levels| levels.iter().max())
                .chain(&*velocity_levels)
                .copied()
                .collect();
            let is_small = nodes * cells <= FEW_ENTRIES.max(ENTRIES_PER_DOF * self.dofs);
            let count_of = |dimension: usize| {
                let coordinate = space.axes()[dimension].coordinate;
                self.grids
                    .iter()
                    .flatten()
                    .filter(|element| level(element.number(coordinate)) >= finest[dimension])
                    .count()
            };
            let numbers = nodes * position_elements as f64;
            if is_small && (numbers <= ARRAYS_GRANTED * self.dofs || self.has_room_for(numbers)?) {
                return Ok(nodes * cells);
            }
            match (0..finest.len())
                .filter(|&dimension| finest[dimension] > 0)
                .min_by_key(|&dimension| count_of(dimension))
            {
                None => return Ok(nodes * cells),
                Some(dimension) if dimension < space.dx() => {
                    for level in &mut position_levels[dimension] {
                        *level = (*level).min(finest[dimension] - 1);
                    }
                }
                Some(dimension) => velocity_levels[dimension - space.dx()] -= 1,
            }
        }
    }

    /// Doubles the width of the narrowest cells that can be merged. Returns `false` if there are none.
    pub fn coarsen_narrowest(&self, levels: &mut [Vec<usize>]) -> bool {
        let mut segments = Vec::new();
        for (levels, edges) in levels.iter_mut().zip(self.layout.cutting.edges()) {
            for (level, ends) in levels.iter_mut().zip(edges.windows(2)).filter(|(level, _)| **level > 0) {
                segments.push(((ends[1] - ends[0]) / f64::from(1 << *level), level));
            }
        }
        let narrowest = segments.iter().map(|(width, _)| *width).fold(f64::INFINITY, f64::min);
        for (width, level) in segments {
            *level -= usize::from(width < 1.4 * narrowest);
        }
        narrowest.is_finite()
    }

    /// Returns the inverse rate of each element of this rank that the mesh does not hold, and 1 for the others.
    pub fn inverse_rates(&self, holds: &[Vec<bool>], damping: f64, advection: f64) -> Result<Vec<Vec<f64>>> {
        let mut by_patch = vec![Vec::new(); holds.len()];
        for patch in self.layout.own_patches().filter(|&patch| holds[patch].contains(&false)) {
            let space = self.layout.space_of(patch)?;
            let inverse_rate = |(&element, &is_held): (&Element, &bool)| {
                if is_held { 1.0 } else { (damping + advection * space.advection_rate_of(element)).recip() }
            };
            by_patch[patch] = self.grids[patch].iter().zip(&holds[patch]).map(inverse_rate).collect();
        }
        Ok(by_patch)
    }
}

//! Describes the particles that cross a face between two patches in one direction, as one of the two grids sees them.
//!
//! The patch that they leave and the patch that they enter both need to know which elements touch the face, and which
//! velocities cross it.

use std::ops::Range;

use super::face::Face;
use super::speed::direction_of;
use crate::basis::Modes;
use crate::grid::{ABSENT, Grid, Number, Tiling};
use crate::operator::derivative::Direction;

/// A face of one grid, and the particles that cross it in one direction.
pub struct Crossing<'a> {
    pub grid: &'a Grid,
    /// The dimension of the position that is normal to the face.
    position: usize,
    /// The dimension of the velocity that is normal to the face.
    pub velocity: usize,
    is_upper: bool,
    /// The direction in which the particles move.
    pub direction: Direction,
    /// The arrangement of a block into rows, one for each pair of modes of the normal position and velocity.
    pub tiling: Tiling,
    /// For each level in use, the values on the face of the position's basis functions in the element that touches it.
    pub basis_on_face: Vec<Modes>,
}

/// A node in the tree of the normal velocity. It stands for the wavelets on one velocity cell, or for the root.
#[derive(Clone, Copy)]
pub struct CrossingNode {
    /// The index of the element with level 0 in the normal position, or [`ABSENT`] if the grid lacks it.
    pub element: u32,
    /// The number of the element along the normal velocity.
    pub number: Number,
}

impl<'a> Crossing<'a> {
    /// Describes the particles that leave a grid through a face.
    pub fn leaving(grid: &'a Grid, face: Face) -> Self {
        Self::new(grid, face, if face.is_upper { Direction::Rightward } else { Direction::Leftward })
    }

    /// Describes the particles that enter a grid through a face.
    pub fn entering(grid: &'a Grid, face: Face) -> Self {
        Self::new(grid, face, if face.is_upper { Direction::Leftward } else { Direction::Rightward })
    }

    fn new(grid: &'a Grid, face: Face, direction: Direction) -> Self {
        let space = grid.space();
        let position = face.dimension;
        let velocity = space.dx() + position;
        let axis = &space.axes()[position];
        let numbers_on_face = axis.elements_at(face.unit_position()).take(grid.links(position).finest_level + 1);
        Self {
            grid,
            position,
            velocity,
            is_upper: face.is_upper,
            direction,
            tiling: Tiling::new(space, &[position, velocity]),
            basis_on_face: numbers_on_face.map(|number| axis.values(number, face.unit_position())).collect(),
        }
    }

    /// Returns the dimensions of the slabs that can be treated on their own: the normal position and velocity.
    pub fn slab_dimensions(&self) -> [usize; 2] {
        [self.position, self.velocity]
    }

    /// Returns the whole interval of the normal velocity.
    pub fn velocity_box(&self) -> Range<f64> {
        let axis = &self.grid.space().axes()[self.velocity];
        axis.lo..axis.hi
    }

    /// Returns whether any of the particles in a cell of the normal velocity cross the face.
    #[inline(always)]
    pub fn crosses(&self, cell: &Range<f64>) -> bool {
        direction_of(cell).is_none_or(|direction| direction == self.direction)
    }

    /// Returns the child along the normal position that touches the face, of an element of this `level` that does.
    #[inline(always)]
    pub fn next_on_face(&self, element: u32, level: usize) -> u32 {
        // The only child of level 0 is listed as the right one.
        let side = usize::from(self.is_upper || level == 0);
        self.grid.links(self.position).children[element as usize][side]
    }

    /// Returns the node of the wavelets on the whole velocity box, in the slab with this root.
    #[inline(always)]
    pub fn first_wavelets(&self, root: u32) -> CrossingNode {
        let [_, element] = self.grid.links(self.velocity).children[root as usize];
        CrossingNode { element, number: 1 }
    }

    /// Returns the nodes of the wavelets on the left and the right half of a node's cell.
    #[inline(always)]
    pub fn children(&self, node: CrossingNode) -> [CrossingNode; 2] {
        let [left, right] = if node.element == ABSENT {
            [ABSENT; 2]
        } else {
            self.grid.links(self.velocity).children[node.element as usize]
        };
        [
            CrossingNode { element: left, number: 2 * node.number },
            CrossingNode { element: right, number: 2 * node.number + 1 },
        ]
    }
}

//! Adds the flux that enters a patch from its neighbour: the neighbour's face values times the incoming speed.
//!
//! The two patches have different grids. Restricting the face values to the receiving grid before the multiplication
//! would lose mass, so the product is formed on the union of the two trees of the normal velocity:
//!
//! 1. On the way down that tree, the face values are expanded into Legendre polynomials on ever smaller cells.
//! 2. On a leaf, the multiplication by the speed is a small matrix.
//! 3. On the way up, the product is projected back onto wavelets, and those that the receiving grid has are kept.
//!
//! Cells whose particles do not enter are skipped.

use std::ops::Range;

use super::crossing::{Crossing, CrossingNode};
use super::face::Face;
use super::face_values::FaceValues;
use super::halves::Halves;
use super::speed::{Speeds, direction_of};
use crate::basis::{Matrix, Shape};
use crate::grid::{ABSENT, Grid, SlabBlocks};
use crate::runtime::base::BlockBase;
use crate::runtime::row::{self, Kernel, Row, assign, in_parts};
use crate::runtime::simd::vectorized;

impl FaceValues {
    /// Adds factor · the flux of these values to `data`, the coefficients on the `grid` that they enter through `face`.
    pub fn add_entering(&self, grid: &Grid, face: Face, factor: f64, data: &mut [f64]) {
        let space = grid.space();
        let crossing = Crossing::entering(grid, face);
        let speeds = Speeds::of(space.basis());
        let flux = EnteringFlux {
            face_values: self,
            factor,
            halves: Halves::new(&space.basis().wavelets),
            slope: speeds.one_signed(Shape::Legendre, 1.0, crossing.direction).diagonal,
            speed_around_zero: speed_around_zero(&crossing, speeds),
            crossing,
        };
        row::run(space.modes(), flux.crossing.tiling.is_wide(), EnteringKernel { flux: &flux, data });
    }
}

/// Returns the matrix of the incoming speed on the velocity box, and then on each smaller cell that has v = 0 inside.
fn speed_around_zero(crossing: &Crossing, speeds: &Speeds) -> Vec<Matrix> {
    let cap = crossing.grid.space().axes()[crossing.velocity].cap;
    let mut matrices = Vec::new();
    let mut cell = crossing.velocity_box();
    while matrices.len() <= cap && direction_of(&cell).is_none() {
        matrices.push(speeds.one_side_of(&cell, crossing.direction).diagonal);
        let middle = (cell.start + cell.end) / 2.0;
        cell = if middle > 0.0 { cell.start..middle } else { middle..cell.end };
    }
    matrices
}

/// What the walks over all slabs of the receiving grid share.
struct EnteringFlux<'a> {
    crossing: Crossing<'a>,
    face_values: &'a FaceValues,
    factor: f64,
    halves: Halves,
    /// The matrix of the speed less its mean, on a cell of width 1 whose particles all enter.
    slope: Matrix,
    /// The matrix of the incoming speed on the cell that has v = 0 inside, by the number of halvings of the box.
    speed_around_zero: Vec<Matrix>,
}

/// Adds a flux to `data`, the coefficients on the receiving grid.
struct EnteringKernel<'a> {
    flux: &'a EnteringFlux<'a>,
    data: &'a mut [f64],
}

impl Kernel for EnteringKernel<'_> {
    fn run<R: Row, const P: usize>(self, simd: R::Simd) {
        let Self { flux, data } = self;
        let EnteringFlux { crossing, face_values, .. } = flux;
        crossing.grid.for_each_slab(&crossing.slab_dimensions(), data, |(): &mut (), blocks| {
            // If the neighbour's grid lacks this slab, its face values there are 0.
            let root = blocks.root();
            let Some(nodes) = face_values.nodes_of_pole(crossing.grid.elements()[root as usize]) else { return };

            let first_wavelets = crossing.first_wavelets(root);
            let mut walk = EnteringWalk::<R, P> { simd, flux, blocks, unread_nodes: 0..0, tile: 0 };
            vectorized!(
                simd,
                for tile in 0..crossing.tiling.tiles() {
                    walk.unread_nodes = nodes.clone();
                    walk.tile = tile;
                    let mut polynomials = walk.read_node();
                    walk.multiply_on_cell(crossing.velocity_box(), first_wavelets, &mut polynomials);
                    walk.deposit(root, &polynomials);
                }
            );
        });
    }
}

/// The walk over the tree of the normal velocity, for one tile of one slab.
struct EnteringWalk<'a, R: Row, const P: usize> {
    simd: R::Simd,
    flux: &'a EnteringFlux<'a>,
    blocks: SlabBlocks<'a>,
    /// The nodes of the face values in this slab that the walk has yet to read.
    unread_nodes: Range<usize>,
    tile: usize,
}

impl<R: Row, const P: usize> EnteringWalk<'_, R, P> {
    /// Returns the coefficients of the next node of the face values.
    #[inline(always)]
    fn read_node(&mut self) -> [R; P] {
        let start = (self.unread_nodes.start * self.flux.crossing.tiling.tiles() + self.tile) * P * R::LANES;
        let values = &self.flux.face_values.values[start..][..P * R::LANES];
        let mut modes = [R::zero(self.simd); P];
        for j in 0..P {
            modes[j] = R::load(self.simd, &values[j * R::LANES..][..R::LANES]);
        }
        self.unread_nodes.start += 1;
        modes
    }

    /// Adds factor · δ(x − a) · flux to an `element` of position level 0, and to its descendants on the face x = a.
    #[inline(always)]
    fn deposit(&mut self, mut element: u32, flux: &[R; P]) {
        let EnteringFlux { crossing, factor, .. } = self.flux;
        for (level, basis) in crossing.basis_on_face.iter().enumerate() {
            let mut increment = [*flux; P];
            for i in 0..P {
                for j in 0..P {
                    increment[i][j] = flux[j].times(factor * basis[i]);
                }
            }
            let block = self.blocks.block(element);
            let rows = increment.as_flattened();
            crossing.tiling.scatter::<R, P>(self.simd, rows, 1.0, BlockBase::OWN, self.tile, block);

            element = crossing.next_on_face(element, level);
            if element == ABSENT {
                break;
            }
        }
    }

    /// Multiplies the face values on a velocity cell by the incoming speed. `node` stands for the cell's wavelets.
    ///
    /// On entry, `polynomials` are the Legendre coefficients of the face values on the cell, and on return they are
    /// those of the flux. The flux's wavelets on the cell and within it are deposited in the receiving grid.
    #[inline(always)]
    fn multiply_on_cell(&mut self, cell: Range<f64>, node: CrossingNode, polynomials: &mut [R; P]) {
        let EnteringFlux { crossing, face_values, slope, speed_around_zero, .. } = self.flux;
        let is_in_face_values =
            !self.unread_nodes.is_empty() && face_values.numbers[self.unread_nodes.start] == node.number;
        if !crossing.crosses(&cell) {
            *polynomials = [R::zero(self.simd); P];
        } else if is_in_face_values || node.element != ABSENT {
            self.multiply_on_halves(cell, node, is_in_face_values, polynomials);
        } else if direction_of(&cell).is_none() {
            let halvings = node.number.ilog2() as usize;
            *polynomials = row::product(&speed_around_zero[halvings], polynomials);
        } else {
            // The speed is linear on this cell, so it couples only neighbouring Legendre polynomials.
            let given = *polynomials;
            let width = cell.end - cell.start;
            let mean_speed = (cell.start + cell.end).abs() / 2.0;
            for i in 0..P {
                polynomials[i] = given[i].times(mean_speed);
            }
            for i in 1..P {
                polynomials[i] = polynomials[i].plus(width * slope[i][i - 1], given[i - 1]);
                polynomials[i - 1] = polynomials[i - 1].plus(width * slope[i][i - 1], given[i]);
            }
        }
    }

    /// Does the work of [`Self::multiply_on_cell`] on a cell whose wavelets are in at least one of the two grids.
    #[inline(never)]
    fn multiply_on_halves(
        &mut self,
        cell: Range<f64>,
        node: CrossingNode,
        is_in_face_values: bool,
        polynomials: &mut [R; P],
    ) {
        let simd = self.simd;
        let EnteringFlux { crossing, halves, .. } = self.flux;
        vectorized!(simd, {
            let mut left = *polynomials;
            let mut right = *polynomials;
            in_parts!(R, part => halves.split::<R, P, P, false>(simd, part, *polynomials, &mut left, &mut right));
            if is_in_face_values {
                let wavelets = self.read_node();
                in_parts!(R, part => halves.split::<R, P, P, true>(simd, part, wavelets, &mut left, &mut right));
            }

            let [left_node, right_node] = crossing.children(node);
            let middle = (cell.start + cell.end) / 2.0;
            self.multiply_on_cell(cell.start..middle, left_node, &mut left);
            self.multiply_on_cell(middle..cell.end, right_node, &mut right);

            if node.element != ABSENT {
                self.deposit(node.element, &halves.join::<R, P, P, true>(simd, &left, &right));
            }
            in_parts!(R, part => assign(polynomials, part, halves.join::<R, P, P, false>(simd, &left, &right)));
        })
    }
}

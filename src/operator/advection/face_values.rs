//! Takes a field's values on a face of its patch, for the velocities that leave through that face.
//!
//! On the face at x = a, the coefficient of velocity function j is
//!
//! ```text
//! values[j] = Σ Σᵢ gᵢ(a) · f[i][j]
//! ```
//!
//! The outer sum is over the elements of the position that touch the face, one on each level, and gᵢ are their basis
//! functions. Elements whose particles all move away from the face are left out, which about halves what must be sent
//! to another rank. The rest are stored in the order in which the neighbour reads them.

use std::ops::Range;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::crossing::{Crossing, CrossingNode};
use super::face::Face;
use crate::field::Field;
use crate::grid::{ABSENT, Element, Grid, Number};
use crate::runtime::buffer::Buffer;
use crate::runtime::parallel;
use crate::runtime::ranks::{Message, Reader};
use crate::runtime::row::{self, Kernel, Row};
use crate::runtime::simd::vectorized;

/// A thread takes this many nodes at a time, so that handing them out costs little beside the work.
const NODES_PER_TASK: usize = 128;

/// A field's values on a face, for the velocities that leave through it.
///
/// They form poles along the normal velocity. The nodes come pole by pole, and depth first within each pole.
pub struct FaceValues {
    /// The poles, in the rising order of their roots.
    poles: Vec<FacePole>,
    /// The number along the normal velocity of each node.
    pub(super) numbers: Vec<Number>,
    /// The coefficients, by node, then tile, then mode of the normal velocity, and then lane.
    pub(super) values: Buffer,
}

#[derive(Serialize, Deserialize)]
struct FacePole {
    /// The element of level 0 in the normal position and velocity, by which the neighbour finds the pole.
    root: Element,
    /// The index after the last node of the pole.
    end: u32,
}

impl FaceValues {
    /// Returns the values of f on a face, for the velocities that leave through it.
    pub fn leaving(f: &Field, face: Face) -> Result<Self> {
        let grid = f.grid();
        let crossing = Crossing::leaving(grid, face);
        let mut nodes = Vec::new();
        let poles = list_poles(&crossing, &mut nodes);

        let mut values = Buffer::with_arbitrary_contents(nodes.len() * values_per_node(&crossing))?;
        let kernel =
            FaceValuesKernel { crossing: &crossing, source: f.coefficients(), nodes: &nodes, values: &mut values };
        row::run(grid.space().modes(), crossing.tiling.is_wide(), kernel);
        Ok(Self { poles, numbers: nodes.iter().map(|node| node.number).collect(), values })
    }

    /// Returns the values of a field on the [grid of a face](Face::grid), for the velocities that enter `grid` there.
    pub(super) fn entering(on_face: &Field, grid: &Grid, face: Face) -> Result<Self> {
        let crossing = Crossing::entering(grid, face);
        let mut nodes = Vec::new();
        let poles = list_poles(&crossing, &mut nodes);

        let space = on_face.space();
        let offsets = offsets_on_face(grid, face);
        let elements_on_face = grid.slab_roots(&[face.dimension]);
        let mut values = Buffer::with_arbitrary_contents(nodes.len() * offsets.len())?;
        for (node, values) in nodes.iter().zip(values.chunks_exact_mut(offsets.len())) {
            let index = elements_on_face.partition_point(|&element| element < node.element);
            let block = &on_face.coefficients()[index * space.block_size()..][..space.block_size()];
            for (value, &offset) in values.iter_mut().zip(&offsets) {
                *value = block[offset];
            }
        }
        Ok(Self { poles, numbers: nodes.iter().map(|node| node.number).collect(), values })
    }

    /// Returns the indices of the nodes of the pole with this root, if there is such a pole.
    #[inline]
    pub(super) fn nodes_of_pole(&self, root: Element) -> Option<Range<usize>> {
        let index = self.poles.binary_search_by_key(&root, |pole| pole.root).ok()?;
        let start = if index == 0 { 0 } else { self.poles[index - 1].end };
        Some(start as usize..self.poles[index].end as usize)
    }

    /// Appends the values to a message for another rank.
    pub fn pack(&self, message: &mut Message) -> Result<()> {
        message.put(&self.poles)?;
        message.put(&self.numbers)?;
        message.put_numbers(&self.values)
    }

    /// Reads what [`FaceValues::pack`] has written.
    pub fn unpack(reader: &mut Reader) -> Result<Self> {
        let poles = reader.take()?;
        let numbers = reader.take()?;
        let values = reader.take_numbers()?;
        Ok(Self { poles, numbers, values })
    }
}

/// Returns, for each number of a node of the face values, its offset in a block of the face's grid.
///
/// The order of the lanes depends on the instruction set, so it is read off from the kernel. That is given a block
/// whose first mode of the normal position holds the offsets themselves.
fn offsets_on_face(grid: &Grid, face: Face) -> Vec<usize> {
    let space = grid.space();
    let mut block = vec![0.0; space.block_size()];
    for (offset_on_face, offset) in space.line_offsets(face.dimension).into_iter().enumerate() {
        block[offset] = offset_on_face as f64;
    }
    let mut crossing = Crossing::entering(grid, face);
    crossing.basis_on_face = vec![[1.0, 0.0, 0.0, 0.0]];

    let mut values = vec![0.0; values_per_node(&crossing)];
    let nodes = &[CrossingNode { element: 0, number: 0 }];
    let kernel = FaceValuesKernel { crossing: &crossing, source: &block, nodes, values: &mut values };
    row::run(space.modes(), crossing.tiling.is_wide(), kernel);
    values.into_iter().map(|offset| offset as usize).collect()
}

/// Returns the poles along the normal velocity, and appends those of their `nodes` whose particles cross.
fn list_poles(crossing: &Crossing, nodes: &mut Vec<CrossingNode>) -> Vec<FacePole> {
    let mut poles = Vec::new();
    if crossing.crosses(&crossing.velocity_box()) {
        for &root in crossing.grid.slab_roots(&crossing.slab_dimensions()) {
            nodes.push(CrossingNode { element: root, number: 0 });
            list_subtree(crossing, crossing.velocity_box(), crossing.first_wavelets(root), nodes);
            poles.push(FacePole { root: crossing.grid.elements()[root as usize], end: nodes.len() as u32 });
        }
    }
    poles
}

/// Appends the `node` of a velocity cell and its descendants in the grid, depth first, if their particles cross.
fn list_subtree(crossing: &Crossing, cell: Range<f64>, node: CrossingNode, nodes: &mut Vec<CrossingNode>) {
    if node.element != ABSENT && crossing.crosses(&cell) {
        nodes.push(node);
        let middle = (cell.start + cell.end) / 2.0;
        let [left, right] = crossing.children(node);
        list_subtree(crossing, cell.start..middle, left, nodes);
        list_subtree(crossing, middle..cell.end, right, nodes);
    }
}

/// Returns the number of coefficients of one node of the face values.
fn values_per_node(crossing: &Crossing) -> usize {
    let modes = crossing.grid.space().modes();
    let lanes = if crossing.tiling.is_wide() { modes * modes } else { modes };
    crossing.tiling.tiles() * modes * lanes
}

/// Fills `values` with the face values of the coefficients `source` at the `nodes`.
struct FaceValuesKernel<'a> {
    crossing: &'a Crossing<'a>,
    source: &'a [f64],
    nodes: &'a [CrossingNode],
    values: &'a mut [f64],
}

impl Kernel for FaceValuesKernel<'_> {
    fn run<R: Row, const P: usize>(self, simd: R::Simd) {
        let Self { crossing, source, nodes, values } = self;
        let block_size = crossing.grid.space().block_size();
        let node_size = values_per_node(crossing);
        let work = 2 * values.len();
        let tasks = nodes.chunks(NODES_PER_TASK).zip(values.chunks_mut(NODES_PER_TASK * node_size));
        parallel::for_each(tasks, work, |(nodes, values)| {
            vectorized!(simd, {
                // Entry [i][j] belongs to mode i of the normal position and mode j of the normal velocity.
                let mut coefficients = [[R::zero(simd); P]; P];
                for (node, values) in nodes.iter().zip(values.chunks_exact_mut(node_size)) {
                    for (tile, values) in values.chunks_exact_mut(P * R::LANES).enumerate() {
                        let mut sums = [R::zero(simd); P];
                        let mut element = node.element;
                        for (level, basis) in crossing.basis_on_face.iter().enumerate() {
                            let block = &source[element as usize * block_size..][..block_size];
                            crossing.tiling.gather::<R, P>(simd, block, 1.0, tile, coefficients.as_flattened_mut());
                            for i in 0..P {
                                for j in 0..P {
                                    sums[j] = sums[j].plus(basis[i], coefficients[i][j]);
                                }
                            }
                            element = crossing.next_on_face(element, level);
                            if element == ABSENT {
                                break;
                            }
                        }

                        for j in 0..P {
                            sums[j].store(&mut values[j * R::LANES..][..R::LANES]);
                        }
                    }
                }
            })
        });
    }
}

//! What crosses a face between two patches: the trace of one, times the speed, on the grid of the other.
//!
//! The product is formed on the union of the two velocity trees. Both are expanded to polynomials on its leaves, where
//! the speed is a small matrix, and the result is projected back. Only the velocities that leave are touched.

use std::ops::Range;

use anyhow::Result;

use super::face::Face;
use super::halves::Halves;
use super::speed::{Speeds, direction_of};
use crate::basis::{Matrix, Modes, Shape};
use crate::field::Field;
use crate::grid::{ABSENT, Element, Grid, Number, SlabBlocks, Tiling};
use crate::operator::derivative::Direction;
use crate::runtime::base::Base;
use crate::runtime::buffer::Buffer;
use crate::runtime::parallel;
use crate::runtime::ranks::{Message, Reader};
use crate::runtime::row::{self, Kernel, Row, assign, in_parts};
use crate::runtime::simd::vectorized;

/// A field's values on a face, for the velocities that leave through it.
pub struct Trace {
    /// The root of each pole along the normal velocity, rising, and the end of its nodes.
    poles: Vec<(Element, u32)>,
    /// Of the normal velocity at each node. A pole is listed depth first.
    numbers: Vec<Number>,
    /// By node, tile, mode of the normal velocity and lane.
    values: Buffer,
}

/// A face of one grid, and the particles that cross it one way.
struct Crossing<'a> {
    grid: &'a Grid,
    /// The normal position and velocity.
    dimensions: [usize; 2],
    is_upper: bool,
    direction: Direction,
    tiling: Tiling,
    /// The values on the face of the position's functions, by level.
    edge: Vec<Modes>,
}

impl<'a> Crossing<'a> {
    fn new(grid: &'a Grid, face: Face, is_leaving: bool) -> Self {
        let (space, is_upper) = (grid.space(), face.is_upper);
        let (dimensions, axis) = ([face.dimension, space.dx() + face.dimension], &space.axes()[face.dimension]);
        let numbers = axis.chain(face.unit()).take(grid.links(face.dimension).finest_level + 1);
        Self {
            grid,
            dimensions,
            is_upper,
            direction: if is_upper == is_leaving { Direction::Rightward } else { Direction::Leftward },
            tiling: Tiling::new(space, &dimensions),
            edge: numbers.map(|number| axis.values(number, face.unit())).collect(),
        }
    }

    fn velocities(&self) -> Range<f64> {
        let axis = &self.grid.space().axes()[self.dimensions[1]];
        axis.lo..axis.hi
    }

    #[inline(always)]
    fn crosses(&self, cell: &Range<f64>) -> bool {
        direction_of(cell).is_none_or(|direction| direction == self.direction)
    }

    /// The element after this one, of those on a position pole that touch the face.
    #[inline(always)]
    fn next_on_face(&self, element: u32, level: usize) -> u32 {
        self.grid.links(self.dimensions[0]).children[element as usize][usize::from(self.is_upper || level == 0)]
    }

    /// The numbers of a node of a trace.
    fn node_size(&self) -> usize {
        let modes = self.grid.space().modes();
        self.tiling.tiles() * modes * if self.tiling.is_wide() { modes * modes } else { modes }
    }

    /// Lists the subtree of the wavelets on a velocity cell, as far as its particles cross.
    fn list(&self, cell: Range<f64>, node: (u32, Number), nodes: &mut Vec<(u32, Number)>) {
        if node.0 != ABSENT && self.crosses(&cell) {
            nodes.push(node);
            let (middle, children) =
                ((cell.start + cell.end) / 2.0, self.grid.links(self.dimensions[1]).children[node.0 as usize]);
            self.list(cell.start..middle, (children[0], 2 * node.1), nodes);
            self.list(middle..cell.end, (children[1], 2 * node.1 + 1), nodes);
        }
    }
}

impl Trace {
    pub fn leaving(f: &Field, face: Face) -> Result<Self> {
        let (grid, crossing) = (&**f.grid(), Crossing::new(f.grid(), face, true));
        let (mut poles, mut nodes) = (Vec::new(), Vec::new());
        for &root in grid.slab_roots(&crossing.dimensions).iter().filter(|_| crossing.crosses(&crossing.velocities())) {
            nodes.push((root, 0));
            crossing.list(
                crossing.velocities(),
                (grid.links(crossing.dimensions[1]).children[root as usize][1], 1),
                &mut nodes,
            );
            poles.push((grid.elements()[root as usize], nodes.len() as u32));
        }
        let mut values = Buffer::stale(nodes.len() * crossing.node_size())?;
        let extraction =
            Extraction { crossing: &crossing, source: f.coefficients(), nodes: &nodes, values: &mut values };
        row::run(grid.space().modes(), crossing.tiling.is_wide(), extraction);
        Ok(Self { poles, numbers: nodes.iter().map(|node| node.1).collect(), values })
    }

    /// Adds factor · its flux through a face of the neighbour to that one's coefficients.
    pub fn add_entering(&self, grid: &Grid, face: Face, factor: f64, data: &mut [f64]) {
        let (space, crossing) = (grid.space(), Crossing::new(grid, face, false));
        let (speeds, direction) = (Speeds::of(space.basis()), crossing.direction);
        let around_zero = std::iter::successors(Some(crossing.velocities()), |cell| {
            let middle = (cell.start + cell.end) / 2.0;
            Some(if middle > 0.0 { cell.start..middle } else { middle..cell.end })
        });
        let around_zero = around_zero
            .take(space.axes()[crossing.dimensions[1]].cap + 1)
            .take_while(|cell| direction_of(cell).is_none());
        let entry = Entry {
            trace: self,
            factor,
            halves: Halves::new(&space.basis().wavelets),
            slope: speeds.one_signed(Shape::Legendre, 1.0, direction).diagonal,
            around_zero: around_zero.map(|cell| speeds.one_side_of(&cell, direction).diagonal).collect(),
            crossing,
        };
        row::run(space.modes(), entry.crossing.tiling.is_wide(), (&entry, data));
    }

    pub fn pack(&self, message: &mut Message) -> Result<()> {
        message.put(&(&self.poles, &self.numbers))?;
        message.put_numbers(&self.values)
    }

    pub fn unpack(reader: &mut Reader) -> Result<Self> {
        let (poles, numbers) = reader.take()?;
        Ok(Self { poles, numbers, values: reader.take_numbers()? })
    }
}

struct Extraction<'a> {
    crossing: &'a Crossing<'a>,
    source: &'a [f64],
    nodes: &'a [(u32, Number)],
    values: &'a mut [f64],
}

impl Kernel for Extraction<'_> {
    fn run<R: Row, const P: usize>(self, simd: R::Simd) {
        let Self { crossing, source, nodes, values } = self;
        let (block, size, work) = (crossing.grid.space().block(), crossing.node_size(), 2 * values.len());
        parallel::for_each(nodes.chunks(128).zip(values.chunks_mut(128 * size)), work, |(nodes, values)| {
            vectorized!(simd, {
                let mut square = [[R::zero(simd); P]; P];
                for (&(first, _), values) in nodes.iter().zip(values.chunks_exact_mut(size)) {
                    for (tile, values) in values.chunks_exact_mut(P * R::LANES).enumerate() {
                        let (mut sums, mut element) = ([R::zero(simd); P], first);
                        for (level, weights) in crossing.edge.iter().enumerate() {
                            let own = &source[element as usize * block..][..block];
                            crossing.tiling.gather::<R, P>(simd, own, 1.0, tile, square.as_flattened_mut());
                            for i in 0..P {
                                for j in 0..P {
                                    sums[j] = sums[j].plus(weights[i], square[i][j]);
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

/// What all slabs of the receiving grid share.
struct Entry<'a> {
    crossing: Crossing<'a>,
    trace: &'a Trace,
    factor: f64,
    halves: Halves,
    /// The speed less its mean, on a cell of width 1 that lies on one side of v = 0.
    slope: Matrix,
    /// The speed on the cell that has v = 0 inside, by the halvings of the box.
    around_zero: Vec<Matrix>,
}

impl Kernel for (&Entry<'_>, &mut [f64]) {
    fn run<R: Row, const P: usize>(self, simd: R::Simd) {
        let (entry @ Entry { crossing, trace, .. }, data) = self;
        crossing.grid.for_each_slab(&crossing.dimensions, data, |(): &mut (), blocks| {
            let root = blocks.root();
            let Ok(pole) = trace.poles.binary_search_by_key(&crossing.grid.elements()[root as usize], |pole| pole.0)
            else {
                return;
            };
            let nodes =
                pole.checked_sub(1).map_or(0, |last| trace.poles[last].1 as usize)..trace.poles[pole].1 as usize;
            let child = crossing.grid.links(crossing.dimensions[1]).children[root as usize][1];
            let mut walk = Walk::<R, P> { simd, entry, blocks, nodes: 0..0, tile: 0 };
            vectorized!(
                simd,
                for tile in 0..crossing.tiling.tiles() {
                    (walk.nodes, walk.tile) = (nodes.clone(), tile);
                    let mut modes = walk.take();
                    walk.cell(crossing.velocities(), (child, 1), &mut modes);
                    walk.deposit(root, &modes);
                }
            );
        });
    }
}

struct Walk<'a, R: Row, const P: usize> {
    simd: R::Simd,
    entry: &'a Entry<'a>,
    blocks: SlabBlocks<'a>,
    /// Those of the trace's pole that are still to come.
    nodes: Range<usize>,
    tile: usize,
}

impl<R: Row, const P: usize> Walk<'_, R, P> {
    /// The next node of the trace.
    #[inline(always)]
    fn take(&mut self) -> [R; P] {
        let start = (self.nodes.start * self.entry.crossing.tiling.tiles() + self.tile) * P * R::LANES;
        let (values, mut modes) = (&self.entry.trace.values[start..][..P * R::LANES], [R::zero(self.simd); P]);
        for j in 0..P {
            modes[j] = R::load(self.simd, &values[j * R::LANES..][..R::LANES]);
        }
        self.nodes.start += 1;
        modes
    }

    /// Adds the flux of one velocity element to those on its position pole that touch the face.
    #[inline(always)]
    fn deposit(&mut self, mut element: u32, flux: &[R; P]) {
        let Entry { crossing, factor, .. } = self.entry;
        for (level, weights) in crossing.edge.iter().enumerate() {
            let mut square = [*flux; P];
            for i in 0..P {
                for j in 0..P {
                    square[i][j] = flux[j].times(factor * weights[i]);
                }
            }
            let block = self.blocks.block(element);
            crossing.tiling.scatter::<R, P>(
                self.simd,
                square.as_flattened(),
                1.0,
                (Base::Own(1.0), 0),
                self.tile,
                block,
            );
            element = crossing.next_on_face(element, level);
            if element == ABSENT {
                break;
            }
        }
    }

    /// Turns the trace's polynomials on a velocity cell into those of the flux, and deposits the flux's wavelets.
    /// `node` has the number of the cell's wavelets, and their element if the receiving grid has one.
    #[inline(always)]
    fn cell(&mut self, cell: Range<f64>, node: (u32, Number), modes: &mut [R; P]) {
        let Entry { crossing, trace, slope, around_zero, .. } = self.entry;
        let is_in_trace = !self.nodes.is_empty() && trace.numbers[self.nodes.start] == node.1;
        if !crossing.crosses(&cell) {
            *modes = [R::zero(self.simd); P];
        } else if is_in_trace || node.0 != ABSENT {
            self.halve(cell, node, is_in_trace, modes);
        } else if direction_of(&cell).is_none() {
            *modes = row::product(&around_zero[node.1.ilog2() as usize], modes);
        } else {
            // The speed is linear, so it couples neighbouring modes only.
            let (given, width, mean) = (*modes, cell.end - cell.start, (cell.start + cell.end).abs() / 2.0);
            for i in 0..P {
                modes[i] = given[i].times(mean);
            }
            for i in 1..P {
                modes[i] = modes[i].plus(width * slope[i][i - 1], given[i - 1]);
                modes[i - 1] = modes[i - 1].plus(width * slope[i][i - 1], given[i]);
            }
        }
    }

    #[inline(never)]
    fn halve(&mut self, cell: Range<f64>, (element, number): (u32, Number), is_in_trace: bool, modes: &mut [R; P]) {
        let (simd, Entry { crossing, halves, .. }) = (self.simd, self.entry);
        vectorized!(simd, {
            let (mut left, mut right) = (*modes, *modes);
            in_parts!(R, part => halves.split::<R, P, P, false>(simd, part, *modes, &mut left, &mut right));
            if is_in_trace {
                let wavelets = self.take();
                in_parts!(R, part => halves.split::<R, P, P, true>(simd, part, wavelets, &mut left, &mut right));
            }
            let children = if element == ABSENT {
                [ABSENT; 2]
            } else {
                crossing.grid.links(crossing.dimensions[1]).children[element as usize]
            };
            let middle = (cell.start + cell.end) / 2.0;
            self.cell(cell.start..middle, (children[0], 2 * number), &mut left);
            self.cell(middle..cell.end, (children[1], 2 * number + 1), &mut right);
            if element != ABSENT {
                self.deposit(element, &halves.join::<R, P, P, true>(simd, &left, &right));
            }
            in_parts!(R, part => assign(modes, part, halves.join::<R, P, P, false>(simd, &left, &right)));
        })
    }
}

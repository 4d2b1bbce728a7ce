//! Runs sweeps over every slab of a grid, one tile at a time, so that the data stay in cache from first to last.
//!
//! A *slab* is a set of elements that differ only in the swept dimensions, and is the unit of parallel work. Its
//! coefficients are copied into *rows*: an element has a row for each choice of modes in the swept dimensions, and the
//! SIMD lanes of a row are the modes of up to two other dimensions. If dimensions remain, each choice of their modes is
//! a *tile*.
//!
//! A kernel is a [`TileTask`]. [`Sweeper::for_each_tile`] runs it on each tile, and it calls [`Slab::process`] with a
//! closure that fills the rows of an element before the sweeps, and uses them afterwards.

use std::cell::Cell;
use std::sync::Arc;

use super::slab_structure::{SlabElement, SlabStructure, scales_by_halvings};
use super::sweep::{Ahead, RowLayout, Sweep, SweepSpace, SweptPole};
use crate::grid::{Grid, Memo, SlabBlocks, Tiling};
use crate::runtime::base::{Base, BlockBase};
use crate::runtime::row::{self, Kernel, Row};
use crate::runtime::scratch::at_least;
use crate::runtime::simd::vectorized;

/// The data that all slabs of a grid along some dimensions have in common.
pub struct Sweeper<'a> {
    pub grid: &'a Grid,
    pub tiling: Tiling,
    /// The swept dimensions, in rising order.
    dimensions: &'a [usize],
    /// The layout of the rows for each swept dimension.
    layouts: Vec<RowLayout>,
    /// The result of [`scales_by_halvings`].
    scales: Vec<f64>,
    /// The grid's store for the structures of the slabs. Only slabs along positions are swept often enough to use it.
    memo: Option<Memo<'a, SlabStructure>>,
}

impl<'a> Sweeper<'a> {
    /// Prepares sweeps along `dimensions`, which must rise.
    pub fn new(grid: &'a Grid, dimensions: &'a [usize]) -> Self {
        let space = grid.space();
        let tiling = Tiling::new(space, dimensions);
        let layout = |index| RowLayout::new(space.modes(), tiling.rows(), index, dimensions.len());
        let layouts = (0..dimensions.len()).map(layout).collect();
        let scales = scales_by_halvings(grid, dimensions);

        let are_positions = dimensions.iter().all(|&dimension| dimension < space.dx());
        let memo = if are_positions { grid.memo(dimensions) } else { None };
        Self { grid, tiling, dimensions, layouts, scales, memo }
    }

    /// Runs `task` on every tile of every slab. `data` must hold equally many numbers for each element.
    pub fn for_each_tile(&self, data: &mut [f64], task: impl TileTask) {
        row::run(self.grid.space().modes(), self.tiling.is_wide(), TileLoop { sweeper: self, data, task });
    }

    /// Returns the structure of the slab that has this root if the grid keeps it, and otherwise loads it into `own`.
    ///
    /// This does not depend on the type of row, so all kernels share one copy of it.
    #[inline(never)]
    fn load_structure(&self, root: u32, own: &mut SlabStructure) -> Option<Arc<SlabStructure>> {
        let Some(memo) = &self.memo else {
            own.load(self.grid, self.dimensions, &self.scales, root);
            return None;
        };
        let build = || {
            own.load(self.grid, self.dimensions, &self.scales, root);
            own.clone()
        };
        Some(memo.get(root, build).clone())
    }
}

/// The loop of [`Sweeper::for_each_tile`], as a kernel that is compiled for each type of row.
struct TileLoop<'a, T> {
    sweeper: &'a Sweeper<'a>,
    data: &'a mut [f64],
    task: T,
}

impl<T: TileTask> Kernel for TileLoop<'_, T> {
    fn run<R: Row, const P: usize>(self, simd: R::Simd) {
        let Self { sweeper, data, task } = self;
        sweeper.grid.for_each_slab(sweeper.dimensions, data, |slab: &mut Slab<R, P>, mut blocks| {
            slab.load(simd, sweeper, blocks.root());
            for index in 0..sweeper.tiling.tiles() {
                vectorized!(simd, task.run(&Tile { simd, sweeper, index }, slab, &mut blocks));
            }
        });
    }
}

/// The work that is done on one tile of one slab.
pub trait TileTask: Sync {
    /// Works on `tile` of the slab, whose part of the data is `blocks`. An implementation must be `#[inline(always)]`,
    /// or it is compiled without the SIMD instructions.
    fn run<R: Row, const P: usize>(&self, tile: &Tile<R>, slab: &mut Slab<R, P>, blocks: &mut SlabBlocks);
}

/// One tile, which is the same part of the block of every element.
pub struct Tile<'a, R: Row> {
    pub simd: R::Simd,
    pub sweeper: &'a Sweeper<'a>,
    pub index: usize,
}

impl<R: Row> Tile<'_, R> {
    /// Sets an element's `rows` to factor · this tile of its `block`.
    #[inline(always)]
    pub fn gather<const P: usize>(&self, block: &[f64], factor: f64, rows: &mut [R]) {
        self.sweeper.tiling.gather::<R, P>(self.simd, block, factor, self.index, rows);
    }

    /// Sets this tile of an element's block to base + scale · rows.
    #[inline(always)]
    pub fn scatter<const P: usize>(&self, rows: &[R], scale: f64, base: Base, element: u32, blocks: &mut SlabBlocks) {
        let block = blocks.block(element);
        let block_start = element as usize * block.len();
        let base = BlockBase { base, block_start };
        self.sweeper.tiling.scatter::<R, P>(self.simd, rows, scale, base, self.index, block);
    }

    /// Multiplies each row of an element by the factor of its position node. `factors` covers all nodes of the grid.
    #[inline(always)]
    pub fn scale_nodes(&self, factors: &[f64], element: u32, rows: &mut [R]) {
        let position = self.sweeper.grid.velocity_poles().position(element as usize);
        let factors = &factors[position * rows.len()..];
        for (row, &factor) in rows.iter_mut().zip(factors) {
            *row = row.times(factor);
        }
    }
}

/// The two occasions on which [`Slab::process`] visits an element.
#[derive(Clone, Copy, PartialEq)]
pub enum Visiting {
    BeforeSweeps,
    AfterSweeps,
}

/// A thread's work space for one slab at a time: the slab's structure, and the rows of one of its tiles.
pub struct Slab<R, const P: usize> {
    /// The structure as this thread has built it. It is out of date while there is a memoised one.
    own_structure: SlabStructure,
    /// The structure as the grid keeps it, if it does.
    memoised_structure: Option<Arc<SlabStructure>>,
    rows: Vec<R>,
    sweep_space: SweepSpace<R, P>,
}

impl<R, const P: usize> Default for Slab<R, P> {
    fn default() -> Self {
        Self {
            own_structure: SlabStructure::default(),
            memoised_structure: None,
            rows: Vec::new(),
            sweep_space: SweepSpace::default(),
        }
    }
}

impl<R: Row, const P: usize> Slab<R, P> {
    /// Turns to the slab that has this root, and makes room for its rows. Their contents are left over from earlier
    /// use.
    pub fn load(&mut self, simd: R::Simd, sweeper: &Sweeper, root: u32) {
        self.memoised_structure = sweeper.load_structure(root, &mut self.own_structure);
        let row_count = self.len() * sweeper.tiling.rows();
        at_least(&mut self.rows, row_count, R::zero(simd));
    }

    /// Returns the number of elements in the slab.
    pub fn len(&self) -> usize {
        self.memoised_structure.as_deref().unwrap_or(&self.own_structure).members.len()
    }

    /// Describes this tile of `blocks` for prefetching. The slab must run along all the position dimensions.
    #[inline(always)]
    pub fn ahead<'a>(&self, tile: &Tile<'a, R>, blocks: &SlabBlocks) -> Ahead<'a> {
        let block_len = tile.sweeper.grid.space().block_size();
        let first_block = blocks.address().wrapping_add(blocks.root() as usize * block_len);
        Ahead { tiling: &tile.sweeper.tiling, tile: tile.index, first_block, block_len }
    }

    /// Applies one or two `sweeps` along every dimension of the slab. `visit` is given the rows of each element, once
    /// before the sweeps and once after them. The last pass prefetches `ahead`.
    ///
    /// Each pass goes through the poles of one dimension. The first sweep takes the dimensions backwards, and the
    /// second takes them forwards. With three dimensions and two sweeps, the passes are
    ///
    /// ```text
    /// pass        0              1       2               3        4
    /// dimension   2              1       0               1        2
    /// work        visit, first   first   first, second   second   second, visit
    /// ```
    ///
    /// So a pole is still in cache where the two sweeps meet, and where a sweep meets a visit.
    #[inline(always)]
    pub fn process(
        &mut self,
        tile: &Tile<R>,
        sweeps: &[Sweep],
        ahead: Option<Ahead>,
        mut visit: impl FnMut(Visiting, SlabElement, &mut [R]),
    ) {
        let sweeper = tile.sweeper;
        let rows_per_element = sweeper.tiling.rows();
        let nodes = &sweeper.grid.space().basis().nodes;
        let rows = &mut self.rows[..];
        let SlabStructure { members, poles } = self.memoised_structure.as_deref().unwrap_or(&self.own_structure);

        let turning_pass = sweeper.dimensions.len().max(1) - 1;
        let last_pass = turning_pass * sweeps.len();
        for pass in 0..=last_pass {
            let dimension_index = pass.abs_diff(turning_pass);
            let poles = &poles[dimension_index];
            let first_sweep = usize::from(pass > turning_pass);
            let end_of_sweeps = if pass < turning_pass { 1 } else { sweeps.len() };
            let sweeps_of_pass = &sweeps[first_sweep..end_of_sweeps];

            for span in &poles.spans {
                let pole = &poles.nodes[span.clone()];
                if pass == 0 {
                    for node in pole {
                        let member = node.element as usize;
                        let rows = &mut rows[member * rows_per_element..][..rows_per_element];
                        visit(Visiting::BeforeSweeps, members[member], rows);
                    }
                }

                // There is no layout if no dimension is swept.
                if let Some(layout) = sweeper.layouts.get(dimension_index) {
                    let pole = SweptPole { nodes: pole, layout, rows: Cell::from_mut(rows).as_slice_of_cells() };
                    let ahead = if pass == last_pass { ahead } else { None };
                    for &sweep in sweeps_of_pass {
                        self.sweep_space.apply(tile.simd, sweep, nodes, pole, ahead);
                    }
                }

                if pass == last_pass {
                    for node in pole.iter().rev() {
                        let member = node.element as usize;
                        let rows = &mut rows[member * rows_per_element..][..rows_per_element];
                        visit(Visiting::AfterSweeps, members[member], rows);
                    }
                }
            }
        }
    }
}

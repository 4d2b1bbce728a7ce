//! Runs sweeps over each slab of a grid, one tile at a time, while its rows are in cache.

use std::cell::Cell;
use std::ops::Range;
use std::sync::Arc;

use super::sweep::{Ahead, Layout, Pole, Sweep, SweepSpace};
use crate::grid::element::level;
use crate::grid::{Grid, Memo, PoleList, SlabBlocks, Tiling};
use crate::runtime::base::Base;
use crate::runtime::row::{self, Kernel, Row};
use crate::runtime::scratch::at_least;
use crate::runtime::simd::vectorized;

/// What is the same for all slabs along some dimensions.
pub struct Sweeper<'a> {
    pub grid: &'a Grid,
    pub tiling: Tiling,
    dimensions: &'a [usize],
    layouts: Vec<Layout>,
    /// The factor from unit coefficients to true ones, by how often the box is halved to give the support.
    scales: Vec<f64>,
    memo: Option<Memo<'a, Structure>>,
}

impl<'a> Sweeper<'a> {
    pub fn new(grid: &'a Grid, dimensions: &'a [usize]) -> Self {
        let (space, tiling) = (grid.space(), Tiling::new(grid.space(), dimensions));
        let layout = |index: usize| {
            let (rows, stride) = (tiling.rows(), space.modes().pow((dimensions.len() - 1 - index) as u32));
            Layout {
                rows,
                lines: (0..rows).filter(|row| (row / stride).is_multiple_of(space.modes())).collect(),
                stride,
            }
        };
        let layouts = (0..dimensions.len()).map(layout).collect();
        let volume: f64 = dimensions.iter().map(|&dimension| space.axes()[dimension].length()).product();
        let most_halvings = dimensions.iter().map(|&dimension| grid.links(dimension).finest_level).sum();
        let scales = (0..=most_halvings).map(|halvings: usize| (volume / (1u64 << halvings) as f64).sqrt()).collect();
        let memo = (dimensions.last() < Some(&space.dx())).then(|| grid.memo(dimensions)).flatten();
        Self { grid, tiling, dimensions, layouts, scales, memo }
    }

    /// Runs `task` on every tile of every slab. `data` holds equally many numbers for each element.
    pub fn for_each_tile(&self, data: &mut [f64], task: impl TileTask) {
        struct Loop<'a, T>(&'a Sweeper<'a>, &'a mut [f64], T);

        impl<T: TileTask> Kernel for Loop<'_, T> {
            fn run<R: Row, const P: usize>(self, simd: R::Simd) {
                let Self(sweeper, data, task) = self;
                sweeper.grid.for_each_slab(sweeper.dimensions, data, |slab: &mut Slab<R, P>, mut blocks| {
                    slab.load(simd, sweeper, blocks.root());
                    for index in 0..sweeper.tiling.tiles() {
                        vectorized!(simd, task.run(&Tile { simd, sweeper, index }, slab, &mut blocks));
                    }
                });
            }
        }

        row::run(self.grid.space().modes(), self.tiling.is_wide(), Loop(self, data, task));
    }
}

pub struct Tile<'a, R: Row> {
    pub simd: R::Simd,
    pub sweeper: &'a Sweeper<'a>,
    pub index: usize,
}

pub trait TileTask: Sync {
    fn run<R: Row, const P: usize>(&self, tile: &Tile<R>, slab: &mut Slab<R, P>, blocks: &mut SlabBlocks);
}

/// An element of a slab.
#[derive(Clone, Copy)]
pub struct Member {
    pub element: u32,
    /// The factor from its unit coefficients to its true ones.
    pub scale: f64,
}

/// Where [`Slab::process`] is with an element's rows.
#[derive(Clone, Copy, PartialEq)]
pub enum Stage {
    BeforeSweeps,
    AfterSweeps,
}

/// The poles of a slab along one dimension. Their nodes' `element` is an index into the slab.
#[derive(Clone, Default)]
struct Poles {
    nodes: PoleList,
    spans: Vec<Range<usize>>,
}

#[derive(Clone, Default)]
struct Structure {
    members: Vec<Member>,
    poles: [Poles; 3],
}

/// One slab's structure, and the rows of one of its tiles.
pub struct Slab<R, const P: usize> {
    own: Structure,
    /// If the grid keeps it.
    kept: Option<Arc<Structure>>,
    rows: Vec<R>,
    sweep_space: SweepSpace<R, P>,
}

impl<R, const P: usize> Default for Slab<R, P> {
    fn default() -> Self {
        Self { own: Structure::default(), kept: None, rows: Vec::new(), sweep_space: SweepSpace::default() }
    }
}

impl<R: Row, const P: usize> Slab<R, P> {
    pub fn load(&mut self, simd: R::Simd, sweeper: &Sweeper, root: u32) {
        self.kept = kept_structure(&mut self.own, sweeper, root);
        let count = self.len() * sweeper.tiling.rows();
        at_least(&mut self.rows, count, R::zero(simd));
    }

    /// The number of its elements.
    pub fn len(&self) -> usize {
        self.kept.as_deref().unwrap_or(&self.own).members.len()
    }

    /// This tile of the blocks, for a slab along all position dimensions.
    #[inline(always)]
    pub fn ahead<'a>(&self, tile: &Tile<'a, R>, blocks: &SlabBlocks) -> Ahead<'a> {
        let block = tile.sweeper.grid.space().block();
        let first_block = blocks.address().wrapping_add(blocks.root() as usize * block);
        Ahead { tiling: &tile.sweeper.tiling, tile: tile.index, first_block, block }
    }

    /// Applies one or two sweeps along every dimension of the slab. `visit` sees each element's rows
    /// before and after them. The last pass prefetches `ahead`.
    ///
    /// The first sweep takes the dimensions backwards and the second forwards. So each pole is still
    /// in cache where they meet, and where the visits are.
    #[inline(always)]
    pub fn process(
        &mut self,
        tile: &Tile<R>,
        sweeps: &[Sweep],
        ahead: Option<Ahead>,
        mut visit: impl FnMut(Stage, Member, &mut [R]),
    ) {
        let (sweeper, count) = (tile.sweeper, tile.sweeper.tiling.rows());
        let (nodes, rows) = (&sweeper.grid.space().basis().nodes, &mut self.rows[..]);
        let Structure { members, poles } = self.kept.as_deref().unwrap_or(&self.own);
        let turn = sweeper.dimensions.len().max(1) - 1;
        for pass in 0..=turn * sweeps.len() {
            let poles = &poles[pass.abs_diff(turn)];
            let sweeps_now = &sweeps[usize::from(pass > turn)..if pass < turn { 1 } else { sweeps.len() }];
            for span in &poles.spans {
                let pole = &poles.nodes[span.clone()];
                for node in pole.iter().take_while(|_| pass == 0) {
                    visit(
                        Stage::BeforeSweeps,
                        members[node.element as usize],
                        &mut rows[node.element as usize * count..][..count],
                    );
                }
                if let Some(layout) = sweeper.layouts.get(pass.abs_diff(turn)) {
                    let pole = Pole { nodes: pole, layout, rows: Cell::from_mut(rows).as_slice_of_cells() };
                    let ahead = ahead.filter(|_| pass == turn * sweeps.len());
                    sweeps_now.iter().for_each(|&sweep| self.sweep_space.apply(tile.simd, sweep, nodes, pole, ahead));
                }
                for node in pole.iter().rev().take_while(|_| pass == turn * sweeps.len()) {
                    visit(
                        Stage::AfterSweeps,
                        members[node.element as usize],
                        &mut rows[node.element as usize * count..][..count],
                    );
                }
            }
        }
    }
}

/// Returns the structure of a slab if the grid keeps it, and otherwise loads it into `own`.
///
/// It does not depend on the row, so all kernels share it.
#[inline(never)]
fn kept_structure(own: &mut Structure, sweeper: &Sweeper, root: u32) -> Option<Arc<Structure>> {
    let Some(memo) = &sweeper.memo else {
        load_structure(own, sweeper, root);
        return None;
    };
    let build = || {
        load_structure(own, sweeper, root);
        own.clone()
    };
    Some(memo.get(root, build).clone())
}

fn load_structure(Structure { members, poles }: &mut Structure, sweeper: &Sweeper, root: u32) {
    let (grid, axes) = (sweeper.grid, sweeper.grid.space().axes());
    let coordinates = || sweeper.dimensions.iter().map(|&dimension| axes[dimension].coordinate);
    let swept: [_; 3] = std::array::from_fn(|index| coordinates().nth(index));
    let member = |element: u32| {
        let halvings =
            swept.iter().flatten().map(|&coordinate| level(grid.elements()[element as usize].number(coordinate) / 2));
        Member { element, scale: sweeper.scales[halvings.sum::<usize>()] }
    };
    let is_contiguous = sweeper.dimensions.iter().copied().eq(0..grid.space().dx());
    members.clear();
    if is_contiguous {
        members.extend(grid.position_slab(root as usize).map(|index| member(index as u32)));
    } else {
        members.push(member(root));
        for &dimension in sweeper.dimensions {
            let nodes = &mut poles[0].nodes;
            nodes.clear();
            for member in members.drain(..) {
                nodes.push(grid.links(dimension), member.element);
            }
            members.extend(nodes.iter().map(|node| member(node.element)));
        }
        members.sort_unstable_by_key(|member| member.element);
    }

    for ((Poles { nodes, spans }, &dimension), coordinate) in
        poles.iter_mut().zip(sweeper.dimensions).zip(coordinates())
    {
        nodes.clear();
        spans.clear();
        let roots = members.iter().filter(|member| grid.elements()[member.element as usize].number(coordinate) == 0);
        spans.extend(roots.map(|root| nodes.push(grid.links(dimension), root.element)));
        for node in nodes.iter_mut() {
            node.element = if is_contiguous {
                node.element - root
            } else {
                members.partition_point(|member| member.element < node.element) as u32
            };
        }
    }
    // With nothing to sweep, as on the face of a one-dimensional box, the element stands alone.
    if sweeper.dimensions.is_empty() {
        let Poles { nodes, spans } = &mut poles[0];
        nodes.clear();
        *spans = vec![nodes.push(grid.links(0), root); 1];
        (spans[0].end, nodes[0].element) = (1, 0);
    }
}

/// Applies `sweeps` along `dimensions` to data with a block per element, in place.
pub fn transform(grid: &Grid, dimensions: &[usize], sweeps: &[Sweep], data: &mut [f64]) {
    struct Transform<'a>(&'a [Sweep]);

    impl TileTask for Transform<'_> {
        #[inline(always)]
        fn run<R: Row, const P: usize>(&self, tile: &Tile<R>, slab: &mut Slab<R, P>, blocks: &mut SlabBlocks) {
            let [takes_coefficients, gives_coefficients] =
                [Sweep::CoefficientsToSurpluses, Sweep::SurplusesToCoefficients].map(|sweep| self.0.contains(&sweep));
            slab.process(
                tile,
                self.0,
                None,
                #[inline(always)]
                |stage, Member { element, scale }, rows| match stage {
                    Stage::BeforeSweeps => tile.gather::<P>(
                        blocks.block(element),
                        if takes_coefficients { 1.0 / scale } else { 1.0 },
                        rows,
                    ),
                    Stage::AfterSweeps => tile.scatter::<P>(
                        rows,
                        if gives_coefficients { scale } else { 1.0 },
                        Base::ZERO,
                        element,
                        blocks,
                    ),
                },
            );
        }
    }

    if !dimensions.is_empty() {
        Sweeper::new(grid, dimensions).for_each_tile(data, Transform(sweeps));
    }
}

impl<R: Row> Tile<'_, R> {
    /// rows ← factor · this tile of the block.
    #[inline(always)]
    pub fn gather<const P: usize>(&self, block: &[f64], factor: f64, rows: &mut [R]) {
        self.sweeper.tiling.gather::<R, P>(self.simd, block, factor, self.index, rows);
    }

    /// Multiplies an element's rows by the factors of their position nodes.
    #[inline(always)]
    pub fn scale_nodes(&self, factors: &[f64], element: u32, rows: &mut [R]) {
        let factors = &factors[self.sweeper.grid.velocity_poles().position(element as usize) * rows.len()..];
        for (row, &factor) in rows.iter_mut().zip(factors) {
            *row = row.times(factor);
        }
    }

    /// This tile of an element's block ← base + scale · rows.
    #[inline(always)]
    pub fn scatter<const P: usize>(&self, rows: &[R], scale: f64, base: Base, element: u32, blocks: &mut SlabBlocks) {
        let block = blocks.block(element);
        self.sweeper.tiling.scatter::<R, P>(
            self.simd,
            rows,
            scale,
            (base, element as usize * block.len()),
            self.index,
            block,
        );
    }
}

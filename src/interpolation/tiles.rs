//! Runs sweeps over each slab of a grid, one tile at a time, while its rows are in cache.

use std::ops::Range;

use super::sweep::{Layout, Sweep, SweepSpace};
use crate::grid::{Element, Grid, PoleNode, SlabBlocks, Tiling};
use crate::runtime::row::{self, Kernel, Row};
use crate::runtime::scratch::at_least;
use crate::runtime::simd::vectorized;

/// What is the same for all slabs along some dimensions.
pub struct Sweeper<'a> {
    pub grid: &'a Grid,
    pub tiling: Tiling,
    dimensions: &'a [usize],
    layouts: Vec<Layout>,
    volume: f64,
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
        let volume = dimensions.iter().map(|&dimension| space.axes()[dimension].length()).product();
        Self { grid, tiling, dimensions, layouts, volume }
    }

    /// Runs `task` on every tile of every slab. `data` holds equally many numbers for each element.
    pub fn for_each_tile(&self, data: &mut [f64], task: impl TileTask) {
        struct Loop<'a, T>(&'a Sweeper<'a>, &'a mut [f64], T);

        impl<T: TileTask> Kernel for Loop<'_, T> {
            fn run<R: Row, const P: usize>(self, simd: R::Simd) {
                let Self(sweeper, data, task) = self;
                sweeper.grid.for_each_slab(sweeper.dimensions, data, |slab: &mut Slab<R, P>, mut blocks| {
                    slab.load(simd, sweeper, blocks.root());
                    for tile in 0..sweeper.tiling.tiles() {
                        vectorized!(simd, task.run(simd, sweeper, slab, tile, &mut blocks));
                    }
                });
            }
        }

        row::run(self.grid.space().modes(), self.tiling.is_wide(), Loop(self, data, task));
    }
}

pub trait TileTask: Sync {
    fn run<R: Row, const P: usize>(
        &self,
        simd: R::Simd,
        sweeper: &Sweeper,
        slab: &mut Slab<R, P>,
        tile: usize,
        blocks: &mut SlabBlocks,
    );
}

/// The poles of a slab along one dimension. Their nodes' `element` is an index into the slab.
#[derive(Default)]
struct Poles {
    nodes: Vec<PoleNode>,
    spans: Vec<Range<usize>>,
}

/// One slab's structure, and the rows of one of its tiles.
pub struct Slab<R, const P: usize> {
    /// Each element's index in the grid, and the factor from its unit coefficients to its true ones.
    members: Vec<(u32, f64)>,
    poles: [Poles; 3],
    rows: Vec<R>,
    sweep_space: SweepSpace<R, P>,
}

impl<R, const P: usize> Default for Slab<R, P> {
    fn default() -> Self {
        Self { members: Vec::new(), poles: Default::default(), rows: Vec::new(), sweep_space: SweepSpace::default() }
    }
}

impl<R: Row, const P: usize> Slab<R, P> {
    pub fn load(&mut self, simd: R::Simd, sweeper: &Sweeper, root: u32) {
        let (grid, axes) = (sweeper.grid, sweeper.grid.space().axes());
        let is_contiguous = sweeper.dimensions.iter().copied().eq(0..grid.space().dx());
        self.members.clear();
        if is_contiguous {
            self.members.extend(grid.position_slab(root as usize).map(|index| (index as u32, 0.0)));
        } else {
            self.collect_members(sweeper, root);
        }
        let coordinates = || sweeper.dimensions.iter().map(|&dimension| axes[dimension].coordinate);
        let swept = coordinates().fold(Element::ROOT, |mask, coordinate| mask.with(coordinate, u16::MAX));
        for (index, scale) in &mut self.members {
            *scale =
                (sweeper.volume / (1u64 << grid.elements()[*index as usize].masked(swept).halvings()) as f64).sqrt();
        }
        for ((poles, &dimension), coordinate) in self.poles.iter_mut().zip(sweeper.dimensions).zip(coordinates()) {
            poles.nodes.clear();
            poles.spans.clear();
            for &(index, _) in
                self.members.iter().filter(|&&(index, _)| grid.elements()[index as usize].number(coordinate) == 0)
            {
                let start = poles.nodes.len();
                grid.append_pole(dimension, index, &mut poles.nodes);
                poles.spans.push(start..poles.nodes.len());
            }
            for node in &mut poles.nodes {
                node.element = if is_contiguous {
                    node.element - root
                } else {
                    self.members.partition_point(|&(index, _)| index < node.element) as u32
                };
            }
        }
        at_least(&mut self.rows, self.members.len() * sweeper.tiling.rows(), R::zero(simd));
    }

    fn collect_members(&mut self, sweeper: &Sweeper, root: u32) {
        let nodes = &mut self.poles[0].nodes;
        self.members.push((root, 0.0));
        for &dimension in sweeper.dimensions {
            nodes.clear();
            self.members.drain(..).for_each(|(index, _)| sweeper.grid.append_pole(dimension, index, nodes));
            self.members.extend(nodes.iter().map(|node| (node.element, 0.0)));
        }
        self.members.sort_unstable_by_key(|&(index, _)| index);
    }

    /// Each element's index in the grid, its factor from unit to true coefficients, and its rows.
    #[inline(always)]
    pub fn elements(&mut self, sweeper: &Sweeper) -> impl Iterator<Item = (u32, f64, &mut [R])> {
        self.members
            .iter()
            .zip(self.rows.chunks_exact_mut(sweeper.tiling.rows()))
            .map(|(&(index, scale), rows)| (index, scale, rows))
    }

    /// Applies each sweep in turn along every dimension of the slab.
    #[inline(never)]
    pub fn sweep(&mut self, simd: R::Simd, sweeper: &Sweeper, sweeps: &[Sweep]) {
        let (nodes, space, rows) = (&sweeper.grid.space().basis().nodes, &mut self.sweep_space, &mut self.rows[..]);
        for sweep in sweeps {
            for (poles, layout) in self.poles.iter().zip(&sweeper.layouts) {
                let poles = poles.spans.iter().map(|span| &poles.nodes[span.clone()]);
                match sweep {
                    Sweep::ValuesToSurpluses => vectorized!(
                        simd,
                        for pole in poles {
                            space.hierarchize::<false>(nodes, pole, layout, rows)
                        }
                    ),
                    Sweep::SurplusesToValues => vectorized!(
                        simd,
                        for pole in poles {
                            space.hierarchize::<true>(nodes, pole, layout, rows)
                        }
                    ),
                    Sweep::SurplusesToCoefficients => vectorized!(
                        simd,
                        for pole in poles {
                            space.convert::<false>(nodes, pole, layout, rows)
                        }
                    ),
                    Sweep::CoefficientsToSurpluses => vectorized!(
                        simd,
                        for pole in poles {
                            space.convert::<true>(nodes, pole, layout, rows)
                        }
                    ),
                }
            }
        }
    }
}

/// Applies `sweeps` along `dimensions` to data with a block per element, in place.
pub fn transform(grid: &Grid, dimensions: &[usize], sweeps: &[Sweep], data: &mut [f64]) {
    struct Transform<'a>(&'a [Sweep]);

    impl TileTask for Transform<'_> {
        #[inline(always)]
        fn run<R: Row, const P: usize>(
            &self,
            simd: R::Simd,
            sweeper: &Sweeper,
            slab: &mut Slab<R, P>,
            tile: usize,
            blocks: &mut SlabBlocks,
        ) {
            for (element, _, rows) in slab.elements(sweeper) {
                sweeper.tiling.gather::<R, P>(simd, blocks.block(element), tile, rows);
            }
            if self.0.contains(&Sweep::CoefficientsToSurpluses) {
                slab.to_unit_coefficients(sweeper);
            }
            slab.sweep(simd, sweeper, self.0);
            let gives_coefficients = self.0.contains(&Sweep::SurplusesToCoefficients);
            for (element, scale, rows) in slab.elements(sweeper) {
                let weights = [0.0, if gives_coefficients { scale } else { 1.0 }];
                sweeper.tiling.scatter::<R, P>(simd, rows, weights, tile, blocks.block(element));
            }
        }
    }

    if !dimensions.is_empty() {
        Sweeper::new(grid, dimensions).for_each_tile(data, Transform(sweeps));
    }
}

impl<R: Row, const P: usize> Slab<R, P> {
    #[inline(always)]
    pub fn to_unit_coefficients(&mut self, sweeper: &Sweeper) {
        for (_, scale, rows) in self.elements(sweeper) {
            let factor = 1.0 / scale;
            for row in rows {
                *row = row.times(factor);
            }
        }
    }
}

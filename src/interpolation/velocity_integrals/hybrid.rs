//! Hybrid interpolation: exact integrals in velocity, interpolation in position.

use std::sync::Arc;

use anyhow::Result;
use fearless_simd::{f64x4, prelude::*};

use super::layout::TableLayout;
use super::maxwellians::Maxwellians;
use super::tabulate::tabulate;
use crate::basis::Modes;
use crate::field::Target;
use crate::grid::{Grid, SlabBlocks, volume};
use crate::interpolation::transform::sweep::Sweep;
use crate::interpolation::transform::tiles::{Member, Slab, Stage, Sweeper, Tile, TileTask};
use crate::runtime::base::Base;
use crate::runtime::buffer::Buffer;
use crate::runtime::prefetch::prefetch;
use crate::runtime::row::Row;

/// How many elements ahead memory is prefetched.
const AHEAD: usize = 4;

/// At each position node, a sum of products of one function of each velocity, known by their coefficients.
pub struct NodalProducts {
    grid: Arc<Grid>,
    layout: TableLayout,
    table: Buffer,
}

impl NodalProducts {
    /// `fill` writes all of the table.
    pub(in crate::interpolation) fn new(
        grid: &Arc<Grid>,
        layout: TableLayout,
        fill: impl FnOnce(&TableLayout, &mut [Modes]) -> Result<()>,
    ) -> Result<Self> {
        let columns = layout.start(grid.velocity_poles().nodes().len());
        let mut table = Buffer::stale(columns * grid.space().position_block() * 4)?;
        fill(&layout, table.as_chunks_mut().0)?;
        Ok(Self { grid: grid.clone(), layout, table })
    }

    pub fn of_maxwellians(grid: &Arc<Grid>, maxwellians: &Maxwellians) -> Result<Self> {
        let orders: Vec<_> = maxwellians.weights.iter().map(|&(orders, _)| orders).collect();
        Self::new(grid, TableLayout::new(grid, &orders), |layout, table| {
            tabulate(grid, maxwellians, layout, table);
            Ok(())
        })
    }

    /// The integral over the velocity at each position node, if there is one product only.
    pub fn masses(&self) -> Vec<f64> {
        let (space, poles, table) = (self.grid.space(), self.grid.velocity_poles(), self.table.as_chunks::<4>().0);
        let (block, volume) = (space.position_block(), volume(space.velocities()));
        let mass = |node: usize| {
            let root = |component| table[poles.pole(node / block, component).start * block + node % block][0];
            volume.sqrt() * (0..space.dv()).map(root).product::<f64>()
        };
        (0..self.grid.position_elements().len() * block).map(mass).collect()
    }

    pub fn grid(&self) -> &Arc<Grid> {
        &self.grid
    }

    /// Adds factor · the interpolant to the target.
    pub fn add_to(&self, factor: f64, target: Target) {
        self.add_scaled_to(factor, None, target);
    }

    /// The same with a further factor at each position node.
    pub fn add_scaled_to(&self, factor: f64, scales: Option<&[f64]>, target: Target) {
        let dimensions = self.grid.space().position_dimensions();
        Sweeper::new(&self.grid, &dimensions)
            .for_each_tile(target.data, Blend { products: self, factor, scales, base: target.base });
    }

    /// The largest |surplus| of each element.
    pub fn surplus_peaks(&self) -> Vec<f64> {
        let (dimensions, mut peaks) = (self.grid.space().position_dimensions(), vec![0.0; self.grid.len()]);
        Sweeper::new(&self.grid, &dimensions).for_each_tile(&mut peaks, Peaks(self));
        peaks
    }

    /// Sets an element's rows to the products, or adds those to them. Their lanes are the last two velocities.
    #[inline(always)]
    pub(in crate::interpolation) fn fill<R: Row, const P: usize, const ADD: bool>(
        &self,
        tile: &Tile<R>,
        element: u32,
        rows: &mut [R],
    ) {
        let (poles, dv, table) = (self.grid.velocity_poles(), self.grid.space().dv(), self.table.as_chunks::<4>().0);
        let (element, count, mode) = (element as usize, rows.len(), tile.index % 4);
        let widths = &self.layout.widths;
        let factor = |element: usize, component: usize| {
            &table[self.layout.start(poles.factors(element)[component] as usize) * count..][..widths[component] * count]
        };
        for component in 0..dv {
            let ahead = factor((element + AHEAD).min(self.grid.len() - 1), component);
            prefetch(ahead.as_ptr().cast(), 4 * ahead.len());
        }
        let (first, across, along) =
            (factor(element, 0), factor(element, dv.saturating_sub(2)), factor(element, dv - 1));
        if *widths == [1; 3] {
            for (node, row) in rows.iter_mut().enumerate() {
                let mut along = f64x4::load_array_ref(tile.simd, &along[node]);
                if dv == 3 {
                    along *= first[node][mode];
                }
                put::<R, ADD>(row, R::outer::<P>(f64x4::load_array_ref(tile.simd, &across[node]), along));
            }
            return;
        }
        if !ADD {
            rows.fill(R::zero(tile.simd));
        }
        // Only the face of a one-dimensional box has a single node.
        if count == 1 {
            self.add_sums::<R, P, 1>(tile, [first, across, along], rows);
        } else {
            self.add_sums::<R, P, P>(tile, [first, across, along], rows);
        }
    }

    /// Adds the sum over the columns of vx, for `N` nodes at a time. There are two or three velocities.
    #[inline(always)]
    fn add_sums<R: Row, const P: usize, const N: usize>(&self, tile: &Tile<R>, factors: [&[Modes]; 3], rows: &mut [R]) {
        let ([first, across, along], rows) =
            (factors.map(|factor| factor.as_chunks::<N>().0), rows.as_chunks_mut::<N>().0);
        let (partners, groups, mode, simd) = (&self.layout.partners[..], rows.len(), tile.index % 4, tile.simd);
        for (group, rows) in rows.iter_mut().enumerate() {
            let mut partial = [f64x4::splat(simd, 0.0); N];
            for (column, &[z, y]) in partners.iter().enumerate() {
                let (own, mut last) = (&first[column * groups + group], z);
                if self.grid.space().dv() == 2 {
                    for node in 0..N {
                        partial[node] = f64x4::load_array_ref(simd, &own[node]);
                    }
                    last = y;
                } else {
                    let across = &across[y * groups + group];
                    for node in 0..N {
                        partial[node] =
                            f64x4::load_array_ref(simd, &across[node]).mul_add(own[node][mode], partial[node]);
                    }
                    if partners.get(column + 1).is_some_and(|next| next[0] == z) {
                        continue;
                    }
                }
                let along = &along[last * groups + group];
                for node in 0..N {
                    rows[node] =
                        rows[node].add(R::outer::<P>(partial[node], f64x4::load_array_ref(simd, &along[node])));
                    partial[node] = f64x4::splat(simd, 0.0);
                }
            }
        }
    }
}

#[inline(always)]
fn put<R: Row, const ADD: bool>(row: &mut R, value: R) {
    *row = if ADD { row.add(value) } else { value };
}

struct Blend<'a> {
    products: &'a NodalProducts,
    factor: f64,
    scales: Option<&'a [f64]>,
    base: Base<'a>,
}

impl TileTask for Blend<'_> {
    #[inline(always)]
    fn run<R: Row, const P: usize>(&self, tile: &Tile<R>, slab: &mut Slab<R, P>, blocks: &mut SlabBlocks) {
        slab.process(
            tile,
            &Sweep::INTERPOLATE,
            Some(slab.ahead(tile, blocks)),
            #[inline(always)]
            |stage, Member { element, scale }, rows| {
                if stage == Stage::AfterSweeps {
                    return tile.scatter::<P>(rows, self.factor * scale, self.base, element, blocks);
                }
                self.products.fill::<R, P, false>(tile, element, rows);
                if let Some(scales) = self.scales {
                    tile.scale_nodes(scales, element, rows);
                }
            },
        );
    }
}

struct Peaks<'a>(&'a NodalProducts);

impl TileTask for Peaks<'_> {
    #[inline(always)]
    fn run<R: Row, const P: usize>(&self, tile: &Tile<R>, slab: &mut Slab<R, P>, peaks: &mut SlabBlocks) {
        slab.process(
            tile,
            &[Sweep::ValuesToSurpluses],
            None,
            #[inline(always)]
            |stage, Member { element, .. }, rows| {
                if stage == Stage::BeforeSweeps {
                    return self.0.fill::<R, P, false>(tile, element, rows);
                }
                let stored = &mut peaks.block(element)[0];
                let mut peak = R::Vector::splat(tile.simd, *stored);
                for row in rows {
                    peak = row.peak(peak);
                }
                *stored = peak.reduce_max();
            },
        );
    }
}

//! Multiplies out a table of one-dimensional velocity integrals, and interpolates the result in position.
//!
//! This is the last step of hybrid interpolation. At position node x, the coefficient of the velocity modes (i, j, k)
//! is
//!
//! ```text
//! Σ over the columns of vx of  A(x, i) · b(x, j) · c(x, k),
//! ```
//!
//! where A is that column and b and c are its partners, as [`TableLayout`] describes. These sums are formed in the rows
//! of a position slab just before it is swept, so they never fill an array of their own.

use std::sync::Arc;

use anyhow::Result;
use fearless_simd::{f64x4, prelude::*};

use super::maxwellian_table::tabulate;
use super::maxwellians::Maxwellians;
use super::table_layout::{PartnerColumns, TableLayout};
use crate::basis::Modes;
use crate::field::Target;
use crate::grid::{Grid, SlabBlocks, volume};
use crate::interpolation::transform::slab_structure::SlabElement;
use crate::interpolation::transform::sweep::Sweep;
use crate::interpolation::transform::tiles::{Slab, Sweeper, Tile, TileTask, Visiting};
use crate::runtime::base::Base;
use crate::runtime::buffer::Buffer;
use crate::runtime::prefetch::prefetch;
use crate::runtime::row::Row;

/// The table is prefetched for the element that comes this many places later in the grid.
const PREFETCH_DISTANCE: usize = 4;

/// The count of numbers in an entry of the table, which is a [`Modes`] at every degree.
const ENTRY_LEN: usize = 4;

/// A function that is, at each position node, a sum of products of one function of each velocity.
/// It is stored as a table of the coefficients of those functions.
pub struct NodalProducts {
    grid: Arc<Grid>,
    layout: TableLayout,
    table: Buffer,
}

/// The parts of the table that one element multiplies out. Each holds all columns of a velocity, at the element's
/// position nodes.
#[derive(Clone, Copy)]
struct ElementColumns<'a> {
    /// The columns of vx.
    first: &'a [Modes],
    /// The columns of the last velocity but one, whose mode is the slow index of a row's lanes.
    across: &'a [Modes],
    /// The columns of the last velocity, whose mode is the fast index of a row's lanes.
    along: &'a [Modes],
}

impl NodalProducts {
    /// Allocates a table with this layout, and passes it to `fill`, which must write every entry.
    pub(super) fn new(
        grid: &Arc<Grid>,
        layout: TableLayout,
        fill: impl FnOnce(&TableLayout, &mut [Modes]) -> Result<()>,
    ) -> Result<Self> {
        let column_count = layout.start(grid.velocity_poles().nodes().len());
        let mut table = Buffer::with_arbitrary_contents(column_count * grid.space().position_block_size() * ENTRY_LEN)?;
        fill(&layout, table.as_chunks_mut().0)?;
        Ok(Self { grid: grid.clone(), layout, table })
    }

    /// Tabulates the exact velocity integrals of `maxwellians`.
    pub fn of_maxwellians(grid: &Arc<Grid>, maxwellians: &Maxwellians) -> Result<Self> {
        // The functions of each velocity are the derivatives of its Gaussian, and their index is their order.
        let orders: Vec<_> = maxwellians.weights.iter().map(|weights| weights.orders).collect();
        Self::new(grid, TableLayout::new(grid, &orders), |layout, table| {
            tabulate(grid, maxwellians, layout, table);
            Ok(())
        })
    }

    pub fn grid(&self) -> &Arc<Grid> {
        &self.grid
    }

    /// Returns the integral over the velocities at each position node. The table must hold a single product.
    pub fn masses(&self) -> Vec<f64> {
        let space = self.grid.space();
        let poles = self.grid.velocity_poles();
        let table = self.table.as_chunks::<ENTRY_LEN>().0;
        let nodes_per_element = space.position_block_size();
        // Only the constant basis function has an integral, which is the square root of the volume.
        let integral_of_constant = volume(space.velocities()).sqrt();

        let mut masses = Vec::with_capacity(self.grid.position_elements().len() * nodes_per_element);
        for position in 0..self.grid.position_elements().len() {
            for node in 0..nodes_per_element {
                let constant_mode =
                    |component| table[poles.pole(position, component).start * nodes_per_element + node][0];
                masses.push(integral_of_constant * (0..space.dv()).map(constant_mode).product::<f64>());
            }
        }
        masses
    }

    /// Adds factor · the interpolant to the target.
    pub fn add_to(&self, factor: f64, target: Target) {
        self.add_scaled_to(factor, None, target);
    }

    /// Adds factor · the interpolant of scales · the products to the target. `scales` has a value for each position
    /// node.
    pub fn add_scaled_to(&self, factor: f64, scales: Option<&[f64]>, target: Target) {
        let dimensions = self.grid.space().position_dimensions();
        let task = AddInterpolant { products: self, factor, scales, base: target.base };
        Sweeper::new(&self.grid, &dimensions).for_each_tile(target.data, task);
    }

    /// Returns the largest |surplus| in position of each element.
    pub fn surplus_peaks(&self) -> Vec<f64> {
        let dimensions = self.grid.space().position_dimensions();
        let mut peaks = vec![0.0; self.grid.len()];
        Sweeper::new(&self.grid, &dimensions).for_each_tile(&mut peaks, FindSurplusPeaks { products: self });
        peaks
    }

    /// Sets the `rows` of an element to the sum of products, or with `ADD` adds the sum to them.
    ///
    /// There is a row for each position node, and its lanes are the modes of the last two velocities. With three
    /// velocities, the index of the tile is the mode of vx.
    #[inline(always)]
    pub(in crate::interpolation) fn fill<R: Row, const P: usize, const ADD: bool>(
        &self,
        tile: &Tile<R>,
        element: u32,
        rows: &mut [R],
    ) {
        let poles = self.grid.velocity_poles();
        let dv = self.grid.space().dv();
        let table = self.table.as_chunks::<ENTRY_LEN>().0;
        let element = element as usize;
        let node_count = rows.len();
        // The remainder changes nothing, but saves a bounds check.
        let vx_mode = tile.index % ENTRY_LEN;
        let widths = &self.layout.widths;
        let columns_of = |element: usize, component: usize| {
            let pole_node = poles.factors(element)[component] as usize;
            &table[self.layout.start(pole_node) * node_count..][..widths[component] * node_count]
        };

        for component in 0..dv {
            let ahead = columns_of((element + PREFETCH_DISTANCE).min(self.grid.len() - 1), component);
            prefetch(ahead.as_ptr().cast(), ENTRY_LEN * ahead.len());
        }
        let columns = ElementColumns {
            first: columns_of(element, 0),
            across: columns_of(element, dv.saturating_sub(2)),
            along: columns_of(element, dv - 1),
        };

        // A single product is the common case, and the only one with one velocity.
        if *widths == [1; 3] {
            for (node, row) in rows.iter_mut().enumerate() {
                let mut along = f64x4::load_array_ref(tile.simd, &columns.along[node]);
                if dv == 3 {
                    along *= columns.first[node][vx_mode];
                }
                let product = R::outer::<P>(f64x4::load_array_ref(tile.simd, &columns.across[node]), along);
                *row = if ADD { row.add(product) } else { product };
            }
            return;
        }

        if !ADD {
            rows.fill(R::zero(tile.simd));
        }
        // The number of nodes is a multiple of P, except on the face of a one-dimensional box, which has a single one.
        if node_count == 1 {
            self.add_sums::<R, P, 1>(tile, columns, rows);
        } else {
            self.add_sums::<R, P, P>(tile, columns, rows);
        }
    }

    /// Adds the sum over the columns of vx to `rows`, for groups of `N` nodes. There must be two or three velocities.
    ///
    /// With two, each column A adds the outer product A ⊗ b. With three, the columns that have the same partner c add
    /// one outer product between them, (Σ A[mode of vx] · b) ⊗ c.
    #[inline(always)]
    fn add_sums<R: Row, const P: usize, const N: usize>(
        &self,
        tile: &Tile<R>,
        columns: ElementColumns,
        rows: &mut [R],
    ) {
        let first = columns.first.as_chunks::<N>().0;
        let across = columns.across.as_chunks::<N>().0;
        let along = columns.along.as_chunks::<N>().0;
        let rows = rows.as_chunks_mut::<N>().0;
        let partners = &self.layout.partners[..];
        let group_count = rows.len();
        let vx_mode = tile.index % ENTRY_LEN;
        let simd = tile.simd;

        for (group, rows) in rows.iter_mut().enumerate() {
            // This is the left operand of the next outer product, at each node of the group.
            let mut left = [f64x4::splat(simd, 0.0); N];
            for (column, &PartnerColumns { z, y }) in partners.iter().enumerate() {
                let own = &first[column * group_count + group];
                let right_column = if self.grid.space().dv() == 2 {
                    for node in 0..N {
                        left[node] = f64x4::load_array_ref(simd, &own[node]);
                    }
                    y
                } else {
                    let across = &across[y * group_count + group];
                    for node in 0..N {
                        left[node] = f64x4::load_array_ref(simd, &across[node]).mul_add(own[node][vx_mode], left[node]);
                    }
                    if partners.get(column + 1).is_some_and(|next| next.z == z) {
                        continue;
                    }
                    z
                };

                let right = &along[right_column * group_count + group];
                for node in 0..N {
                    rows[node] = rows[node].add(R::outer::<P>(left[node], f64x4::load_array_ref(simd, &right[node])));
                    left[node] = f64x4::splat(simd, 0.0);
                }
            }
        }
    }
}

/// The task that sets the blocks to base + factor · the interpolant of scales · products.
struct AddInterpolant<'a> {
    products: &'a NodalProducts,
    factor: f64,
    scales: Option<&'a [f64]>,
    base: Base<'a>,
}

impl TileTask for AddInterpolant<'_> {
    #[inline(always)]
    fn run<R: Row, const P: usize>(&self, tile: &Tile<R>, slab: &mut Slab<R, P>, blocks: &mut SlabBlocks) {
        slab.process(
            tile,
            &Sweep::INTERPOLATE,
            Some(slab.ahead(tile, blocks)),
            #[inline(always)]
            |when, SlabElement { element, scale }, rows| match when {
                Visiting::BeforeSweeps => {
                    self.products.fill::<R, P, false>(tile, element, rows);
                    if let Some(scales) = self.scales {
                        tile.scale_nodes(scales, element, rows);
                    }
                }
                Visiting::AfterSweeps => tile.scatter::<P>(rows, self.factor * scale, self.base, element, blocks),
            },
        );
    }
}

/// The task that raises the one number of each element to the largest |surplus| of the products in each tile.
struct FindSurplusPeaks<'a> {
    products: &'a NodalProducts,
}

impl TileTask for FindSurplusPeaks<'_> {
    #[inline(always)]
    fn run<R: Row, const P: usize>(&self, tile: &Tile<R>, slab: &mut Slab<R, P>, peaks: &mut SlabBlocks) {
        slab.process(
            tile,
            &[Sweep::ValuesToSurpluses],
            None,
            #[inline(always)]
            |when, SlabElement { element, .. }, rows| match when {
                Visiting::BeforeSweeps => self.products.fill::<R, P, false>(tile, element, rows),
                Visiting::AfterSweeps => {
                    let stored = &mut peaks.block(element)[0];
                    let mut peak = R::Vector::splat(tile.simd, *stored);
                    for row in rows {
                        peak = row.peak(peak);
                    }
                    *stored = peak.reduce_max();
                }
            },
        );
    }
}

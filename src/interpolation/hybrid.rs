//! Hybrid interpolation: exact integrals in velocity, interpolation in position.

use std::sync::Arc;

use anyhow::Result;
use fearless_simd::{f64x4, prelude::*};

use super::maxwellians::Maxwellians;
use super::sweep::Sweep;
use super::tabulate::tabulate;
use super::tiles::{Member, Moment, Slab, Sweeper, Tile, TileTask};
use crate::basis::Modes;
use crate::field::Target;
use crate::grid::{Grid, SlabBlocks};
use crate::runtime::base::Base;
use crate::runtime::buffer::Buffer;
use crate::runtime::prefetch::prefetch;
use crate::runtime::row::{Quad, Row};

/// How many elements ahead memory is prefetched.
const AHEAD: usize = 4;

/// At each position node, a product of one function of each velocity, known by their coefficients.
pub struct Product {
    grid: Arc<Grid>,
    /// For each node of the velocity poles and each position node of its element, a `Modes`.
    table: Buffer,
    /// For skewed Maxwellians, each position node's mass and skew. The table then has four orders.
    skews: Vec<(f64, [f64; 3])>,
}

impl Product {
    /// `factor(position node, velocity component, element number)` gives the coefficients.
    pub fn from_fn(grid: &Arc<Grid>, mut factor: impl FnMut(usize, usize, u16) -> Modes) -> Result<Self> {
        let (poles, block) = (grid.velocity_poles(), grid.space().position_block());
        let mut table = Buffer::stale(poles.nodes().len() * block * 4)?;
        for position in 0..grid.position_elements().len() {
            for component in 0..grid.space().dv() {
                for entry in poles.pole(position, component) {
                    for (node, modes) in table.as_chunks_mut().0[entry * block..][..block].iter_mut().enumerate() {
                        *modes = factor(position * block + node, component, poles.nodes()[entry].number);
                    }
                }
            }
        }
        Ok(Self { grid: grid.clone(), table, skews: Vec::new() })
    }

    pub fn of_maxwellians(grid: &Arc<Grid>, maxwellians: &Maxwellians) -> Result<Self> {
        Self::tabulated::<1>(grid, maxwellians, Vec::new())
    }

    /// mass·G + skew·∇ᵤΔᵤG at each position node, where G is the Maxwellian of unit density.
    pub fn of_skewed_maxwellians(grid: &Arc<Grid>, maxwellians: &Maxwellians, skews: &[[f64; 3]]) -> Result<Self> {
        Self::tabulated::<4>(grid, maxwellians, maxwellians.mass.iter().copied().zip(skews.iter().copied()).collect())
    }

    fn tabulated<const ORDERS: usize>(
        grid: &Arc<Grid>,
        maxwellians: &Maxwellians,
        skews: Vec<(f64, [f64; 3])>,
    ) -> Result<Self> {
        let mut table =
            Buffer::stale(grid.velocity_poles().nodes().len() * ORDERS * grid.space().position_block() * 4)?;
        tabulate::<ORDERS>(grid, maxwellians, table.as_chunks_mut().0);
        Ok(Self { grid: grid.clone(), table, skews })
    }

    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// Adds factor · the interpolant to the target.
    pub fn add_to(&self, factor: f64, target: Target) {
        let dimensions = self.grid.space().position_dimensions();
        Sweeper::new(&self.grid, &dimensions)
            .for_each_tile(target.data, Blend { product: self, factor, base: target.base });
    }

    /// The largest |surplus| of each element.
    pub fn surplus_peaks(&self) -> Vec<f64> {
        let (dimensions, mut peaks) = (self.grid.space().position_dimensions(), vec![0.0; self.grid.len()]);
        Sweeper::new(&self.grid, &dimensions).for_each_tile(&mut peaks, Peaks(self));
        peaks
    }

    /// Sets an element's rows to the products, or adds those to them. Their lanes are the last two velocities.
    #[inline(always)]
    pub(super) fn fill<R: Row, const P: usize, const ADD: bool>(&self, tile: &Tile<R>, element: u32, rows: &mut [R]) {
        let (poles, dv, table) = (self.grid.velocity_poles(), self.grid.space().dv(), self.table.as_chunks::<4>().0);
        let (element, count, mode) = (element as usize, rows.len(), tile.index % 4);
        let size = if self.skews.is_empty() { count } else { 4 * count };
        let factor =
            |element: usize, component: usize| &table[poles.factors(element)[component] as usize * size..][..size];
        for component in 0..dv {
            prefetch(factor((element + AHEAD).min(self.grid.len() - 1), component).as_ptr().cast(), 4 * size);
        }
        let (first, across, along) =
            (factor(element, 0), factor(element, dv.saturating_sub(2)), factor(element, dv - 1));
        if self.skews.is_empty() {
            for (node, row) in rows.iter_mut().enumerate() {
                let mut along = f64x4::load_array_ref(tile.simd, &along[node]);
                if dv == 3 {
                    along *= first[node][mode];
                }
                put::<R, ADD>(row, R::outer::<P>(f64x4::load_array_ref(tile.simd, &across[node]), along));
            }
            return;
        }
        for (node, (row, &(mass, skew))) in
            rows.iter_mut().zip(&self.skews[poles.position(element) * count..]).enumerate()
        {
            let zero = f64x4::splat(tile.simd, 0.0);
            let (mut partial, mut orders) = ([zero + 1.0, zero, zero, zero + mass], [zero; 4]);
            if dv == 3 {
                for order in 0..4 {
                    orders[order] = f64x4::splat(tile.simd, first[order * count + node][mode]);
                }
                partial = with_velocity::<R>(partial, orders, skew[0]);
            }
            if dv > 1 {
                for order in 0..4 {
                    orders[order] = f64x4::load_array_ref(tile.simd, &across[order * count + node]);
                }
                partial = with_velocity::<R>(partial, orders, skew[dv - 2]);
            }
            for order in 0..4 {
                orders[order] = f64x4::load_array_ref(tile.simd, &along[order * count + node]);
            }
            // The last step of `with_velocity`, between different lanes.
            let (mut sum, factors) = (R::zero(tile.simd), [1.0, skew[dv - 1], 1.0, skew[dv - 1]]);
            for order in 0..4 {
                sum = sum.plus(factors[order], R::outer::<P>(partial[3 - order], orders[order]));
            }
            put::<R, ADD>(row, sum);
        }
    }
}

#[inline(always)]
fn put<R: Row, const ADD: bool>(row: &mut R, value: R) {
    *row = if ADD { row.add(value) } else { value };
}

/// Extends G, skew·∇G, ΔG and mass·G + skew·∇ΔG by one more velocity, whose factor has these derivatives.
#[inline(always)]
fn with_velocity<R: Row>(
    [value, slope, laplacian, whole]: [Quad<R>; 4],
    [zeroth, first, second, third]: [Quad<R>; 4],
    skew: f64,
) -> [Quad<R>; 4] {
    let (first, third) = (first * skew, third * skew);
    [
        value * zeroth,
        slope.mul_add(zeroth, value * first),
        laplacian.mul_add(zeroth, value * second),
        whole.mul_add(zeroth, laplacian.mul_add(first, slope.mul_add(second, value * third))),
    ]
}

struct Blend<'a> {
    product: &'a Product,
    factor: f64,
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
            |moment, Member { element, scale }, rows| {
                if moment == Moment::BeforeSweeps {
                    return self.product.fill::<R, P, false>(tile, element, rows);
                }
                tile.scatter::<P>(rows, self.factor * scale, self.base, element, blocks);
            },
        );
    }
}

struct Peaks<'a>(&'a Product);

impl TileTask for Peaks<'_> {
    #[inline(always)]
    fn run<R: Row, const P: usize>(&self, tile: &Tile<R>, slab: &mut Slab<R, P>, peaks: &mut SlabBlocks) {
        slab.process(
            tile,
            &[Sweep::ValuesToSurpluses],
            None,
            #[inline(always)]
            |moment, Member { element, .. }, rows| {
                if moment == Moment::BeforeSweeps {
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

//! Multiplying a field by a function of position, at the position nodes.

use crate::field::Field;
use crate::grid::{Grid, SlabBlocks};
use crate::interpolation::transform::sweep::Sweep;
use crate::interpolation::transform::tiles::{Member, Slab, Stage, Sweeper, Tile, TileTask};
use crate::interpolation::velocity_integrals::hybrid::NodalProducts;
use crate::runtime::base::Base;
use crate::runtime::row::Row;
use crate::runtime::scratch;

/// factor · weights · source + products, at each position node.
pub struct NodalWeights<'a> {
    pub weights: &'a [f64],
    pub factor: f64,
    /// Coefficients; by default those that the result is added to.
    pub source: Option<&'a [f64]>,
    pub products: Option<&'a NodalProducts>,
}

/// Adds the interpolant in position of `values` to `data`.
pub fn add_weighted(grid: &Grid, values: NodalWeights, data: &mut [f64]) {
    Sweeper::new(grid, &grid.space().position_dimensions()).for_each_tile(data, values);
}

/// Makes the values at these position nodes 0.
pub fn remove_nodes(grid: &Grid, nodes: &[usize], coefficients: &mut [f64]) {
    if !nodes.is_empty() {
        let mut weights = vec![0.0; grid.position_elements().len() * grid.space().position_block()];
        nodes.iter().for_each(|&node| weights[node] = 1.0);
        add_weighted(
            grid,
            NodalWeights { weights: &weights, factor: -1.0, source: None, products: None },
            coefficients,
        );
    }
}

impl TileTask for NodalWeights<'_> {
    #[inline(always)]
    fn run<R: Row, const P: usize>(&self, tile: &Tile<R>, slab: &mut Slab<R, P>, blocks: &mut SlabBlocks) {
        let size = tile.sweeper.grid.space().block();
        slab.process(
            tile,
            &Sweep::EVALUATE,
            None,
            #[inline(always)]
            |stage, Member { element, scale }, rows| {
                if stage == Stage::BeforeSweeps {
                    let block = match self.source {
                        Some(source) => &source[element as usize * size..][..size],
                        None => blocks.block(element),
                    };
                    tile.gather::<P>(block, self.factor / scale, rows);
                }
            },
        );
        slab.process(
            tile,
            &Sweep::INTERPOLATE,
            None,
            #[inline(always)]
            |stage, Member { element, scale }, rows| {
                if stage == Stage::AfterSweeps {
                    return tile.scatter::<P>(rows, scale, Base::Own(1.0), element, blocks);
                }
                tile.scale_nodes(self.weights, element, rows);
                if let Some(products) = self.products {
                    products.fill::<R, P, true>(tile, element, rows);
                }
            },
        );
    }
}

/// The interpolants in position of several functions times one field. For each element, `products` gets a block of each.
pub fn form_products(f: &Field, weights: &[&[f64]], products: &mut [f64]) {
    Sweeper::new(f.grid(), &f.space().position_dimensions()).for_each_tile(products, Products { f, weights });
}

struct Products<'a> {
    f: &'a Field,
    weights: &'a [&'a [f64]],
}

/// The rows of one tile of a slab, at the nodes.
struct Values<R>(Vec<R>);

impl<R> Default for Values<R> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl TileTask for Products<'_> {
    #[inline(always)]
    fn run<R: Row, const P: usize>(&self, tile: &Tile<R>, slab: &mut Slab<R, P>, blocks: &mut SlabBlocks) {
        let (grid, tiling, root) = (tile.sweeper.grid, &tile.sweeper.tiling, blocks.root() as usize);
        let (size, count) = (grid.space().block(), tiling.rows());
        let mut store = scratch::with(|Values::<R>(store)| std::mem::take(store));
        let values = scratch::at_least(&mut store, slab.len() * count, R::zero(tile.simd));
        slab.process(
            tile,
            &Sweep::EVALUATE,
            None,
            #[inline(always)]
            |stage, Member { element, scale }, rows| match stage {
                Stage::BeforeSweeps => {
                    tile.gather::<P>(&self.f.coefficients()[element as usize * size..][..size], 1.0 / scale, rows)
                }
                Stage::AfterSweeps => values[(element as usize - root) * count..][..count].copy_from_slice(rows),
            },
        );
        for (index, weights) in self.weights.iter().enumerate() {
            slab.process(
                tile,
                &Sweep::INTERPOLATE,
                None,
                #[inline(always)]
                |stage, Member { element, scale }, rows| match stage {
                    Stage::BeforeSweeps => {
                        let weights = &weights[grid.velocity_poles().position(element as usize) * count..];
                        for ((row, value), &weight) in
                            rows.iter_mut().zip(&values[(element as usize - root) * count..]).zip(weights)
                        {
                            *row = value.times(weight);
                        }
                    }
                    Stage::AfterSweeps => {
                        let block = &mut blocks.block(element)[index * size..][..size];
                        tiling.scatter::<R, P>(tile.simd, rows, scale, (Base::ZERO, 0), tile.index, block);
                    }
                },
            );
        }
        scratch::with(|Values::<R>(kept)| *kept = store);
    }
}

//! Multiplying a field by a function of position, at the position nodes.

use super::hybrid::NodalProducts;
use super::sweep::Sweep;
use super::tiles::{Member, Slab, Stage, Sweeper, Tile, TileTask};
use crate::grid::{Grid, SlabBlocks};
use crate::runtime::base::Base;
use crate::runtime::row::Row;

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

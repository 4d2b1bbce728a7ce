//! Multiplies a field by a function of position, by interpolation in position.
//!
//! The result is Iₓ(w·f), where Iₓ interpolates at the position nodes. Each velocity mode of f is evaluated at those
//! nodes, multiplied by the weight w there, and interpolated back. The velocity stays in its basis throughout.

use crate::field::Field;
use crate::grid::{Grid, SlabBlocks};
use crate::interpolation::transform::slab_structure::SlabElement;
use crate::interpolation::transform::sweep::Sweep;
use crate::interpolation::transform::tiles::{Slab, Sweeper, Tile, TileTask, Visiting};
use crate::interpolation::velocity_integrals::nodal_products::NodalProducts;
use crate::runtime::base::{Base, BlockBase};
use crate::runtime::row::Row;
use crate::runtime::scratch;

/// The function that is factor · weights · source + products at each position node.
pub struct NodalWeights<'a> {
    /// The weight at each position node.
    pub weights: &'a [f64],
    pub factor: f64,
    /// The coefficients of the field that is multiplied. `None` stands for those to which the result is added.
    pub source: Option<&'a [f64]>,
    /// A further term, which is not multiplied by the factor or the weights.
    pub products: Option<&'a NodalProducts>,
}

/// Adds the interpolant in position of `values` to the coefficients in `data`.
pub fn add_weighted(grid: &Grid, values: NodalWeights, data: &mut [f64]) {
    Sweeper::new(grid, &grid.space().position_dimensions()).for_each_tile(data, values);
}

/// Changes the coefficients of a field so that it is 0 at these position nodes, and keeps its values at the others.
pub fn remove_nodes(grid: &Grid, nodes: &[usize], coefficients: &mut [f64]) {
    if nodes.is_empty() {
        return;
    }
    let mut indicator = vec![0.0; grid.position_elements().len() * grid.space().position_block_size()];
    for &node in nodes {
        indicator[node] = 1.0;
    }
    add_weighted(grid, NodalWeights { weights: &indicator, factor: -1.0, source: None, products: None }, coefficients);
}

impl TileTask for NodalWeights<'_> {
    #[inline(always)]
    fn run<R: Row, const P: usize>(&self, tile: &Tile<R>, slab: &mut Slab<R, P>, blocks: &mut SlabBlocks) {
        let block_len = tile.sweeper.grid.space().block_size();

        // Evaluate factor · source at the position nodes. The values stay in the rows of the slab.
        slab.process(
            tile,
            &Sweep::EVALUATE,
            None,
            #[inline(always)]
            |when, SlabElement { element, scale }, rows| {
                if when == Visiting::BeforeSweeps {
                    let block = match self.source {
                        Some(source) => &source[element as usize * block_len..][..block_len],
                        None => blocks.block(element),
                    };
                    tile.gather::<P>(block, self.factor / scale, rows);
                }
            },
        );

        // Multiply by the weights, add the products, and add the interpolant of that to the blocks.
        slab.process(
            tile,
            &Sweep::INTERPOLATE,
            None,
            #[inline(always)]
            |when, SlabElement { element, scale }, rows| match when {
                Visiting::BeforeSweeps => {
                    tile.scale_nodes(self.weights, element, rows);
                    if let Some(products) = self.products {
                        products.fill::<R, P, true>(tile, element, rows);
                    }
                }
                Visiting::AfterSweeps => tile.scatter::<P>(rows, scale, Base::Own(1.0), element, blocks),
            },
        );
    }
}

/// Computes Iₓ(w·f) for each w of `weights`, and evaluates `f` at the position nodes only once for all of them.
///
/// For each element in turn, `products` receives one block of coefficients for each w.
pub fn form_products(f: &Field, weights: &[&[f64]], products: &mut [f64]) {
    Sweeper::new(f.grid(), &f.space().position_dimensions()).for_each_tile(products, FormProducts { f, weights });
}

/// The task of [`form_products`].
struct FormProducts<'a> {
    f: &'a Field,
    weights: &'a [&'a [f64]],
}

/// A thread's work space for the values of one tile of a slab at the position nodes.
struct SavedValues<R> {
    rows: Vec<R>,
}

impl<R> Default for SavedValues<R> {
    fn default() -> Self {
        Self { rows: Vec::new() }
    }
}

impl TileTask for FormProducts<'_> {
    #[inline(always)]
    fn run<R: Row, const P: usize>(&self, tile: &Tile<R>, slab: &mut Slab<R, P>, blocks: &mut SlabBlocks) {
        let grid = tile.sweeper.grid;
        let tiling = &tile.sweeper.tiling;
        let block_len = grid.space().block_size();
        let rows_per_element = tiling.rows();
        // A position slab is contiguous, so an element's index within it is its distance from the root.
        let root = blocks.root() as usize;

        // The work space is taken out and put back, since the sweeps must stay inlined in this function.
        let mut store = scratch::with(|saved: &mut SavedValues<R>| std::mem::take(&mut saved.rows));
        let values = scratch::at_least(&mut store, slab.len() * rows_per_element, R::zero(tile.simd));

        // Evaluate f at the position nodes, and save the values.
        slab.process(
            tile,
            &Sweep::EVALUATE,
            None,
            #[inline(always)]
            |when, SlabElement { element, scale }, rows| match when {
                Visiting::BeforeSweeps => {
                    let block = &self.f.coefficients()[element as usize * block_len..][..block_len];
                    tile.gather::<P>(block, 1.0 / scale, rows);
                }
                Visiting::AfterSweeps => {
                    values[(element as usize - root) * rows_per_element..][..rows_per_element].copy_from_slice(rows);
                }
            },
        );

        // Interpolate the product of the saved values with each of the weights.
        for (index, weights) in self.weights.iter().enumerate() {
            slab.process(
                tile,
                &Sweep::INTERPOLATE,
                None,
                #[inline(always)]
                |when, SlabElement { element, scale }, rows| match when {
                    Visiting::BeforeSweeps => {
                        let weights = &weights[grid.velocity_poles().position(element as usize) * rows_per_element..];
                        let values = &values[(element as usize - root) * rows_per_element..];
                        for ((row, value), &weight) in rows.iter_mut().zip(values).zip(weights) {
                            *row = value.times(weight);
                        }
                    }
                    Visiting::AfterSweeps => {
                        let block = &mut blocks.block(element)[index * block_len..][..block_len];
                        tiling.scatter::<R, P>(tile.simd, rows, scale, BlockBase::ZERO, tile.index, block);
                    }
                },
            );
        }

        scratch::with(|saved: &mut SavedValues<R>| saved.rows = store);
    }
}

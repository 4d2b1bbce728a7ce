//! Adds products of functions of fewer dimensions to the coefficients of a field. Boundary fluxes have this form.
//!
//! The basis is a tensor product, so the block of such a product is the outer product of the blocks of its factors.
//! All products are added in one pass over the position slabs.

use std::sync::Arc;

use fearless_simd::{f64x4, prelude::*};

use super::{Field, Profile};
use crate::basis::Modes;
use crate::grid::{Axis, Coordinate, Element, Grid, SlabBlocks};
use crate::runtime::simd::dispatch;

/// A function on phase space that is a product of functions of fewer dimensions.
pub enum OuterProduct {
    /// A function of the positions times a function of the velocities.
    Separate {
        /// The coefficients of the first factor on the position grid. An element where all are zero costs nothing.
        position: Vec<f64>,
        velocities: VelocityFactor,
    },
    /// A function of one position times a function of all other dimensions.
    Sheet {
        /// The dimension of that one position.
        dimension: usize,
        /// The function of that position.
        across: Profile,
        /// The function of the other dimensions. It must live on the section of the grid that lacks `dimension`.
        along: Field,
    },
}

/// A function of the velocities.
pub enum VelocityFactor {
    /// The product of one function of each velocity.
    Profiles(Vec<Profile>),
    /// Any function, given by a block for each position slab of the grid.
    Blocks(Arc<[f64]>),
}

impl OuterProduct {
    /// Returns whether a `Separate` product is nonzero on each position element. The list is empty for a `Sheet`.
    fn nonzero_positions(&self, position_block: usize) -> Vec<bool> {
        let Self::Separate { position, .. } = self else { return Vec::new() };
        let is_nonzero = |block: &[f64]| block.iter().any(|&value| value != 0.0);
        position.chunks_exact(position_block).map(is_nonzero).collect()
    }
}

/// Adds the projections of the products onto `grid` to `data`, the coefficients of a field on that grid.
pub fn add_outer_products(grid: &Grid, products: &[OuterProduct], data: &mut [f64]) {
    if products.is_empty() {
        return;
    }
    // The kernel is compiled for each length P^dv that a velocity block can have.
    let add = match grid.space().velocity_block_size() {
        2 => add_products::<2>,
        3 => add_products::<3>,
        4 => add_products::<4>,
        8 => add_products::<8>,
        9 => add_products::<9>,
        16 => add_products::<16>,
        27 => add_products::<27>,
        _ => add_products::<64>,
    };
    add(grid, products, data);
}

/// Sets `values` to the block that `factor` times the product of one profile for each axis has on an element.
///
/// Returns `false`, and leaves `values` as they were, if one of the profiles lacks the element and the block is zero.
#[inline]
pub fn outer_product(axes: &[Axis], profiles: &[Profile], element: Element, factor: f64, values: &mut [f64]) -> bool {
    const ZEROS: &Modes = &[0.0; 4];
    let mut vectors = [ZEROS; Coordinate::COUNT];
    for ((vector, profile), axis) in vectors.iter_mut().zip(profiles).zip(axes) {
        let Some(modes) = profile.get(element.number(axis.coordinate)) else { return false };
        *vector = modes;
    }

    // The first `len` values hold the product over the later axes. Each axis repeats them once for each of its modes,
    // and mode 0 comes last because it overwrites them.
    let mut len = 1;
    values[0] = factor;
    for (vector, axis) in vectors.iter().zip(axes).rev() {
        let (so_far, rest) = values.split_at_mut(len);
        for (products, weight) in rest.chunks_exact_mut(len).zip(&vector[1..axis.basis.modes]) {
            for (product, value) in products.iter_mut().zip(&*so_far) {
                *product = weight * value;
            }
        }
        for value in so_far {
            *value *= vector[0];
        }
        len *= axis.basis.modes;
    }
    true
}

/// Does the work of [`add_outer_products`] for a grid whose velocity blocks have the length `N`.
fn add_products<const N: usize>(grid: &Grid, products: &[OuterProduct], data: &mut [f64]) {
    let space = grid.space();
    let poles = grid.velocity_poles();
    let position_block = space.position_block_size();
    let nonzero_positions: Vec<_> = products.iter().map(|product| product.nonzero_positions(position_block)).collect();
    let slab_roots = grid.slab_roots(&space.position_dimensions());

    grid.for_each_slab(&space.position_dimensions(), data, |sources: &mut Vec<usize>, mut blocks| {
        let slab = grid.position_slab(blocks.root() as usize);
        let mut velocity_block = [0.0; N];
        for (product, is_nonzero) in products.iter().zip(&nonzero_positions) {
            match product {
                OuterProduct::Sheet { dimension, across, along } => {
                    add_sheet::<N>(grid, *dimension, across, along, sources, &mut blocks);
                }
                OuterProduct::Separate { position, velocities } => {
                    // All elements of a position slab have the same block in the velocities.
                    match velocities {
                        VelocityFactor::Profiles(profiles) => {
                            let root = grid.elements()[slab.start];
                            if !outer_product(space.velocities(), profiles, root, 1.0, &mut velocity_block) {
                                continue;
                            }
                        }
                        VelocityFactor::Blocks(all) => {
                            let index = slab_roots.partition_point(|&root| root < blocks.root());
                            velocity_block.copy_from_slice(&all[index * N..][..N]);
                        }
                    }
                    dispatch!(simd => for element in slab.clone() {
                        let position_element = poles.position(element);
                        if !is_nonzero[position_element] {
                            continue;
                        }
                        let weights = &position[position_element * position_block..][..position_block];
                        let (rows, _) = blocks.block(element as u32).as_chunks_mut::<N>();
                        for (sums, &weight) in rows.iter_mut().zip(weights) {
                            add_multiple(simd, sums, weight, &velocity_block);
                        }
                    });
                }
            }
        }
    });
}

/// Adds an [`OuterProduct::Sheet`] to the `blocks` of one position slab.
///
/// A block is handled in *rows* of `N` numbers, one row for each combination of the modes of the positions. `sources`
/// is work space, which gets the index in the section of each element of the slab.
fn add_sheet<const N: usize>(
    grid: &Grid,
    dimension: usize,
    across: &Profile,
    along: &Field,
    sources: &mut Vec<usize>,
    blocks: &mut SlabBlocks,
) {
    let space = grid.space();
    let slab = grid.position_slab(blocks.root() as usize);
    let coordinate = space.axes()[dimension].coordinate;
    let parents = &grid.links(dimension).parents;
    let modes = space.modes();
    let row_stride = space.stride(dimension) / N;
    let rows_per_source = space.position_block_size() / modes;

    // The section holds the roots of the poles along the dimension, in their order. So each element of level 0 takes
    // the next element of the section, and any other takes the same as its parent.
    let mut next_source = grid.slab_roots(&[dimension]).partition_point(|&root| root < blocks.root());
    sources.clear();
    dispatch!(simd => for element in slab.clone() {
        let number = grid.elements()[element].number(coordinate);
        let source = if number == 0 { next_source } else { sources[parents[element] as usize - slab.start] };
        next_source += usize::from(number == 0);
        sources.push(source);

        let Some(weights) = across.get(number) else { continue };
        let (source_rows, _) = along.coefficients().as_chunks::<N>();
        let (rows, _) = blocks.block(element as u32).as_chunks_mut::<N>();

        // The index of a row has one part from the positions before the dimension, and one from those after it.
        let mut before = 0;
        let mut after = 0;
        for source_row in &source_rows[source * rows_per_source..][..rows_per_source] {
            for mode in 0..modes {
                add_multiple(simd, &mut rows[before + mode * row_stride + after], weights[mode], source_row);
            }
            after += 1;
            if after == row_stride {
                after = 0;
                before += modes * row_stride;
            }
        }
    });
}

/// Adds weight · values to `sums`.
///
/// It uses explicit vectors, because the compiler would vectorise across the rows instead, with slow scattered stores.
#[inline(always)]
fn add_multiple<S: Simd, const N: usize>(simd: S, sums: &mut [f64; N], weight: f64, values: &[f64; N]) {
    let (sum_quads, last_sums) = sums.as_chunks_mut::<4>();
    let (value_quads, last_values) = values.as_chunks::<4>();
    for (sum, value) in sum_quads.iter_mut().zip(value_quads) {
        f64x4::load_array_ref(simd, value).mul_add(weight, f64x4::load_array_ref(simd, sum)).store_array(sum);
    }
    for (sum, value) in last_sums.iter_mut().zip(last_values) {
        *sum += weight * value;
    }
}

//! Outer products, of which the boundaries' fluxes are made. All are added in one pass.

use fearless_simd::{f64x4, prelude::*};

use super::{Field, Profile};
use crate::grid::{Axis, Element, Grid, SlabBlocks};
use crate::runtime::simd::dispatch;

pub enum OuterProduct {
    /// A function of position times a function of each velocity. The first has coefficients on the position grid,
    /// and elements where they are all zero cost nothing.
    Separate { position: Vec<f64>, velocities: Vec<Profile> },
    /// A function of one position times a field on the grid's section without it.
    Sheet { dimension: usize, across: Profile, along: Field },
}

/// Adds the products, restricted to the grid, to `data`.
pub fn add_outer_products(grid: &Grid, products: &[OuterProduct], data: &mut [f64]) {
    let add = match grid.space().velocity_block() {
        2 => add_with::<2>,
        3 => add_with::<3>,
        4 => add_with::<4>,
        8 => add_with::<8>,
        9 => add_with::<9>,
        16 => add_with::<16>,
        27 => add_with::<27>,
        _ => add_with::<64>,
    };
    if !products.is_empty() {
        add(grid, products, data);
    }
}

/// Sets `values` to factor · the product of the profiles on an element, unless that is zero.
#[inline]
pub fn outer_product(axes: &[Axis], profiles: &[Profile], element: Element, factor: f64, values: &mut [f64]) -> bool {
    let mut vectors = [&[0.0; 4]; 6];
    for ((vector, profile), axis) in vectors.iter_mut().zip(profiles).zip(axes) {
        let Some(modes) = profile.get(element.number(axis.coordinate)) else { return false };
        *vector = modes;
    }
    // It grows from the last dimension outwards.
    let mut len = 1;
    values[0] = factor;
    for (vector, axis) in vectors.iter().zip(axes).rev() {
        let (known, rest) = values.split_at_mut(len);
        for (part, weight) in rest.chunks_exact_mut(len).zip(&vector[1..axis.basis.modes]) {
            part.iter_mut().zip(&*known).for_each(|(product, value)| *product = weight * value);
        }
        known.iter_mut().for_each(|value| *value *= vector[0]);
        len *= axis.basis.modes;
    }
    true
}

/// `N` is the length of a velocity block.
fn add_with<const N: usize>(grid: &Grid, products: &[OuterProduct], data: &mut [f64]) {
    let (poles, nodes) = (grid.velocity_poles(), grid.space().position_block());
    let by_element = |product: &OuterProduct| match product {
        OuterProduct::Separate { position, .. } => {
            position.chunks_exact(nodes).map(|block| block.iter().any(|&value| value != 0.0)).collect()
        }
        OuterProduct::Sheet { .. } => Vec::new(),
    };
    let is_touched: Vec<Vec<bool>> = products.iter().map(by_element).collect();
    grid.for_each_slab(&grid.space().position_dimensions(), data, |sources: &mut Vec<usize>, mut blocks| {
        let (slab, mut velocity) = (grid.position_slab(blocks.root() as usize), [0.0; N]);
        for (product, is_touched) in products.iter().zip(&is_touched) {
            let (position, velocities) = match product {
                OuterProduct::Separate { position, velocities } => (position, velocities),
                OuterProduct::Sheet { dimension, across, along } => {
                    add_sheet::<N>(grid, (*dimension, across, along), sources, &mut blocks);
                    continue;
                }
            };
            if !outer_product(grid.space().velocities(), velocities, grid.elements()[slab.start], 1.0, &mut velocity) {
                continue;
            }
            dispatch!(simd => for element in slab.clone().filter(|&element| is_touched[poles.position(element)]) {
                let weights = &position[poles.position(element) * nodes..][..nodes];
                for (sums, weight) in blocks.block(element as u32).as_chunks_mut::<N>().0.iter_mut().zip(weights) {
                    add_multiple(simd, sums, *weight, &velocity);
                }
            });
        }
    });
}

/// For one position slab. `sources` is work space.
fn add_sheet<const N: usize>(
    grid: &Grid,
    (dimension, across, along): (usize, &Profile, &Field),
    sources: &mut Vec<usize>,
    blocks: &mut SlabBlocks,
) {
    let (space, slab) = (grid.space(), grid.position_slab(blocks.root() as usize));
    let (coordinate, parents) = (space.axes()[dimension].coordinate, &grid.links(dimension).parents);
    let (modes, run, size) = (space.modes(), space.stride(dimension) / N, space.position_block() / space.modes());
    // The section holds the roots of the poles along the dimension, in their order.
    let mut next = grid.slab_roots(&[dimension]).partition_point(|&root| root < blocks.root());
    sources.clear();
    dispatch!(simd => for element in slab.clone() {
        let number = grid.elements()[element].number(coordinate);
        let source = if number == 0 { next } else { sources[parents[element] as usize - slab.start] };
        next += usize::from(number == 0);
        sources.push(source);
        let Some(weights) = across.get(number) else { continue };
        let (values, sums) = (along.coefficients().as_chunks::<N>().0, blocks.block(element as u32).as_chunks_mut::<N>().0);
        let (mut outer, mut inner) = (0, 0);
        for values in &values[source * size..][..size] {
            for mode in 0..modes {
                add_multiple(simd, &mut sums[outer + mode * run + inner], weights[mode], values);
            }
            (outer, inner) = if inner + 1 == run { (outer + modes * run, 0) } else { (outer, inner + 1) };
        }
    });
}

/// Explicit vectors: the compiler would vectorise across the blocks, with slow scatters.
#[inline(always)]
fn add_multiple<S: Simd, const N: usize>(simd: S, sums: &mut [f64; N], weight: f64, values: &[f64; N]) {
    let ((sums, last_sums), (values, last_values)) = (sums.as_chunks_mut::<4>(), values.as_chunks::<4>());
    for (sum, value) in sums.iter_mut().zip(values) {
        f64x4::load_array_ref(simd, value).mul_add(weight, f64x4::load_array_ref(simd, sum)).store_array(sum);
    }
    for (sum, value) in last_sums.iter_mut().zip(last_values) {
        *sum += weight * value;
    }
}

//! Products of a function of position and a function of each velocity.

use fearless_simd::{f64x4, prelude::*};

use super::Profile;
use crate::grid::{Axis, Element, Grid};
use crate::runtime::simd::dispatch;

pub struct OuterProduct {
    /// Coefficients on the position grid. Elements where they are all zero cost nothing.
    pub position: Vec<f64>,
    pub velocities: Vec<Profile>,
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
    let by_element = |product: &OuterProduct| {
        product.position.chunks_exact(nodes).map(|block| block.iter().any(|&value| value != 0.0)).collect()
    };
    let is_touched: Vec<Vec<bool>> = products.iter().map(by_element).collect();
    grid.for_each_slab(&grid.space().position_dimensions(), data, |(): &mut (), mut blocks| {
        let (slab, mut velocity) = (grid.position_slab(blocks.root() as usize), [0.0; N]);
        for (product, is_touched) in products.iter().zip(&is_touched) {
            if !outer_product(
                grid.space().velocities(),
                &product.velocities,
                grid.elements()[slab.start],
                1.0,
                &mut velocity,
            ) {
                continue;
            }
            dispatch!(simd => for element in slab.clone().filter(|&element| is_touched[poles.position(element)]) {
                let weights = &product.position[poles.position(element) * nodes..][..nodes];
                for (sums, weight) in blocks.block(element as u32).as_chunks_mut::<N>().0.iter_mut().zip(weights) {
                    add_multiple(simd, sums, *weight, &velocity);
                }
            });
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

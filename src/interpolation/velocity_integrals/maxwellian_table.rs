//! Fills the table of `NodalProducts` with the exact velocity integrals of [`Maxwellians`].
//!
//! Each term w_α · ∂ᵤ^α G is a product of derivatives of one-dimensional Gaussians. Column k of vy or vz holds the
//! integrals of the derivative of order k. A column of vx holds Σ w_α · (the integrals of order α₁), summed over the
//! terms that have the same orders in vy and vz.
//!
//! The integrals are computed for a SIMD vector of position nodes at a time, and transposed as they are stored.

use std::ops::Range;

use fearless_simd::{f64x4, prelude::*};

use super::gaussian::{BasisTables, ElementEdges, Gaussians, MAX_ORDERS};
use super::maxwellians::{DerivativeWeights, Maxwellians};
use super::table_layout::{TableLayout, TablePart};
use crate::basis::Modes;
use crate::grid::Grid;
use crate::runtime::row::{self, Kernel, Row, transpose};
use crate::runtime::simd::vectorized;
use crate::runtime::{parallel, scratch};

/// A rough cost of one entry of the table, from which the parallel loop chooses its number of threads.
const WORK_PER_ENTRY: usize = 32;

/// Writes every entry of `table`. The layout must have been made from the orders of the terms of `maxwellians`.
pub fn tabulate(grid: &Grid, maxwellians: &Maxwellians, layout: &TableLayout, table: &mut [Modes]) {
    let modes = grid.space().modes();
    let tables = &BasisTables::new(grid.space().basis());
    // Wide rows may come with longer vectors. An element has enough nodes to fill those only with several positions.
    let is_wide = grid.space().dx() > 1;

    let has_derivatives = maxwellians.weights.len() != 1;
    if has_derivatives {
        let tabulation = MaxwellianTabulation::<MAX_ORDERS> { grid, maxwellians, layout, tables };
        row::run(modes, is_wide, FillTable { tabulation, table });
    } else {
        let tabulation = MaxwellianTabulation::<1> { grid, maxwellians, layout, tables };
        row::run(modes, is_wide, FillTable { tabulation, table });
    }
}

/// What all threads read while they fill the table. Each pass over a pole integrates `ORDERS` orders of the derivative.
struct MaxwellianTabulation<'a, const ORDERS: usize> {
    grid: &'a Grid,
    maxwellians: &'a Maxwellians,
    layout: &'a TableLayout,
    tables: &'a BasisTables,
}

/// The kernel of [`tabulate`].
struct FillTable<'a, const ORDERS: usize> {
    tabulation: MaxwellianTabulation<'a, ORDERS>,
    table: &'a mut [Modes],
}

impl<const ORDERS: usize> Kernel for FillTable<'_, ORDERS> {
    fn run<R: Row, const P: usize>(self, simd: R::Simd) {
        self.tabulation.fill::<R::Simd, R::Vector, P>(simd, self.table);
    }
}

/// A thread's work space for one pole at a time.
struct PoleWorkSpace<V, const ORDERS: usize> {
    edges: Vec<ElementEdges<V>>,
    /// For each column of vx, the weight of each order of the present pass.
    weights: Vec<[V; ORDERS]>,
}

impl<V, const ORDERS: usize> Default for PoleWorkSpace<V, ORDERS> {
    fn default() -> Self {
        Self { edges: Vec::new(), weights: Vec::new() }
    }
}

impl<const ORDERS: usize> MaxwellianTabulation<'_, ORDERS> {
    /// Fills the table. This is generic over the vector and not the row, so that rows with the same vector share its
    /// code.
    fn fill<S: Simd, V: SimdFloat<S, Element = f64>, const P: usize>(&self, simd: S, table: &mut [Modes]) {
        let Self { grid, layout, .. } = *self;
        let work = WORK_PER_ENTRY * table.len();
        let nodes_per_element = grid.space().position_block_size();
        parallel::for_each(layout.parts(grid, table), work, |TablePart { positions, entries }| {
            let first_column = layout.start(grid.velocity_poles().span(&positions).start);
            scratch::with(|work_space| {
                vectorized!(
                    simd,
                    for position in positions {
                        for first_node in (0..nodes_per_element).step_by(V::LEN) {
                            let end_node = nodes_per_element.min(first_node + V::LEN);
                            let offset = position * nodes_per_element;
                            let nodes = offset + first_node..offset + end_node;
                            for component in 0..grid.space().dv() {
                                let pole = grid.velocity_poles().pole(position, component);
                                let column = layout.start(pole.start) - first_column;
                                let entries = &mut entries[column * nodes_per_element + first_node..];
                                self.fill_pole::<S, V, P>(simd, component, pole, nodes.clone(), work_space, entries);
                            }
                        }
                    }
                );
            });
        });
    }

    /// Fills the columns of one velocity `pole` at the position `nodes`, which must fit into one vector.
    /// `entries` starts at the first of those nodes, in the first column of the pole's root.
    #[inline(always)]
    fn fill_pole<S: Simd, V: SimdFloat<S, Element = f64>, const P: usize>(
        &self,
        simd: S,
        component: usize,
        pole: Range<usize>,
        nodes: Range<usize>,
        work_space: &mut PoleWorkSpace<V, ORDERS>,
        entries: &mut [Modes],
    ) {
        let Self { grid, maxwellians, layout, tables } = *self;
        let nodes_per_element = grid.space().position_block_size();
        let node_count = nodes.len();
        // Without derivatives the width and the highest order are constants, so that their loops are compiled away.
        let width = if ORDERS == 1 { 1 } else { layout.widths[component] };
        let highest_order = if ORDERS == 1 { 0 } else { maxwellians.highest_order(component) };

        let axis = &grid.space().velocities()[component];
        let mean = load_padded::<S, V>(simd, &maxwellians.velocity[component][nodes.clone()]);
        let theta = load_padded::<S, V>(simd, &maxwellians.theta[nodes.clone()]);
        let gaussians = Gaussians::new(tables, axis, mean, theta, maxwellians.theta_floor);

        let zero = V::splat(simd, 0.0);
        let weights = scratch::at_least(&mut work_space.weights, width, [zero; ORDERS]);
        for pass in 0..highest_order / ORDERS + 1 {
            let first_order = pass * ORDERS;
            if component == 0 {
                weights.fill([zero; ORDERS]);
                for (term, DerivativeWeights { orders, values }) in maxwellians.weights.iter().enumerate() {
                    // The index is out of range if the order of the term belongs to another pass.
                    let index = orders[0].wrapping_sub(first_order);
                    if let Some(weight) = weights[layout.column_of(term)].get_mut(index) {
                        *weight += load_padded::<S, V>(simd, &values[nodes.clone()]);
                    }
                }
            }

            gaussians.integrate_pole::<P, ORDERS>(
                &grid.velocity_poles().nodes()[pole.clone()],
                first_order,
                &mut work_space.edges,
                #[inline(always)]
                |place, integrals| {
                    let columns = &mut entries[place * width * nodes_per_element..];
                    if component > 0 {
                        // A column of vy or vz is one order.
                        for order in 0..ORDERS {
                            let column = first_order + order;
                            if column < width {
                                let entries = &mut columns[column * nodes_per_element..][..node_count];
                                store_by_node::<S, V, P>(integrals[order], false, entries);
                            }
                        }
                        return;
                    }

                    // A column of vx is a weighted sum of orders, to which each later pass adds.
                    for (column, weights) in weights.iter().enumerate() {
                        let mut sums = integrals[0];
                        for i in 0..P {
                            sums[i] *= weights[0];
                            for order in 1..ORDERS {
                                sums[i] = integrals[order][i].mul_add(weights[order], sums[i]);
                            }
                        }
                        let entries = &mut columns[column * nodes_per_element..][..node_count];
                        store_by_node::<S, V, P>(sums, first_order > 0, entries);
                    }
                },
            );
        }
    }
}

/// Transposes `integrals`, which has a vector of nodes for each mode, into `entries`, which has the modes of each node.
/// With `is_added`, it adds to the entries. Lanes beyond the last entry are dropped.
#[inline(always)]
fn store_by_node<S: Simd, V: SimdFloat<S, Element = f64>, const P: usize>(
    integrals: [V; P],
    is_added: bool,
    entries: &mut [Modes],
) {
    let simd = integrals[0].token();
    // Each group of four nodes is one 4 × 4 transpose.
    for group in 0..V::LEN / 4 {
        let mut by_mode = [f64x4::splat(simd, 0.0); 4];
        for i in 0..P {
            by_mode[i] = f64x4::from_slice(simd, &integrals[i].as_slice()[4 * group..][..4]);
        }
        for (lane, modes) in transpose(by_mode).into_iter().enumerate() {
            if let Some(entry) = entries.get_mut(4 * group + lane) {
                let result = if is_added { modes + f64x4::load_array_ref(simd, entry) } else { modes };
                result.store_array(entry);
            }
        }
    }
}

/// Loads `values` into a vector. Spare lanes repeat the last value, so that they take the same branches as it does.
#[inline(always)]
fn load_padded<S: Simd, V: SimdFloat<S, Element = f64>>(simd: S, values: &[f64]) -> V {
    let mut vector = V::splat(simd, 0.0);
    for lane in 0..V::LEN {
        vector[lane] = values[lane.min(values.len() - 1)];
    }
    vector
}

//! The Gaussian integrals of each position node, on its velocity poles.

use std::ops::Range;

use fearless_simd::{f64x4, prelude::*};

use super::gaussian::{Edge, Gaussians, Tables};
use super::layout::TableLayout;
use super::maxwellians::Maxwellians;
use crate::basis::Modes;
use crate::grid::Grid;
use crate::runtime::row::{self, Kernel, Row, transpose};
use crate::runtime::simd::vectorized;
use crate::runtime::{parallel, scratch};

/// Fills the table. The columns of the later velocities are the orders of the derivative by the mean.
pub fn tabulate(grid: &Grid, maxwellians: &Maxwellians, layout: &TableLayout, table: &mut [Modes]) {
    let (modes, is_wide, tables) = (grid.space().modes(), grid.space().dx() > 1, &Tables::new(grid.space().basis()));
    if maxwellians.weights.len() == 1 {
        row::run(modes, is_wide, (Tabulation::<1> { grid, maxwellians, layout, tables }, table));
    } else {
        row::run(modes, is_wide, (Tabulation::<4> { grid, maxwellians, layout, tables }, table));
    }
}

/// It takes `ORDERS` orders of the derivative at a time.
struct Tabulation<'a, const ORDERS: usize> {
    grid: &'a Grid,
    maxwellians: &'a Maxwellians,
    layout: &'a TableLayout,
    tables: &'a Tables,
}

/// The edges of a pole, and for each column of vx the weights of the present orders.
type WorkSpace<V, const ORDERS: usize> = (Vec<[Edge<V>; 3]>, Vec<[V; ORDERS]>);

impl<const ORDERS: usize> Kernel for (Tabulation<'_, ORDERS>, &mut [Modes]) {
    fn run<R: Row, const P: usize>(self, simd: R::Simd) {
        let (tabulation, table) = self;
        tabulation.fill::<R::Simd, R::Vector, P>(simd, table);
    }
}

impl<const ORDERS: usize> Tabulation<'_, ORDERS> {
    /// Fills the table. This is generic over the vector and not the row, so that rows with the same vector share its code.
    fn fill<S: Simd, V: SimdFloat<S, Element = f64>, const P: usize>(&self, simd: S, table: &mut [Modes]) {
        let Self { grid, layout, .. } = *self;
        let (work, block) = (32 * table.len(), grid.space().position_block());
        parallel::for_each(layout.parts(grid, table), work, |(positions, part): (Range<usize>, &mut [Modes])| {
            let first = layout.start(grid.velocity_poles().span(&positions).start);
            scratch::with(|work_space| {
                vectorized!(
                    simd,
                    for position in positions {
                        for lanes in (0..block).step_by(V::LEN) {
                            let nodes = position * block + lanes..position * block + block.min(lanes + V::LEN);
                            for component in 0..grid.space().dv() {
                                let pole = grid.velocity_poles().pole(position, component);
                                let part = &mut part[(layout.start(pole.start) - first) * block + lanes..];
                                self.fill_pole::<S, V, P>(simd, component, pole, nodes.clone(), work_space, part);
                            }
                        }
                    }
                );
            });
        });
    }

    /// For a vector of position nodes. `part` starts at the first of them in the pole's first column.
    #[inline(always)]
    fn fill_pole<S: Simd, V: SimdFloat<S, Element = f64>, const P: usize>(
        &self,
        simd: S,
        component: usize,
        pole: Range<usize>,
        nodes: Range<usize>,
        (edges, weights): &mut WorkSpace<V, ORDERS>,
        part: &mut [Modes],
    ) {
        let Self { grid, maxwellians, layout, tables } = *self;
        let (block, count) = (grid.space().position_block(), nodes.len());
        let (width, zero) = (if ORDERS == 1 { 1 } else { layout.widths[component] }, V::splat(simd, 0.0));
        let mean = load_padded::<S, V>(simd, &maxwellians.velocity[component][nodes.clone()]);
        let theta = load_padded::<S, V>(simd, &maxwellians.theta[nodes.clone()]);
        let gaussians =
            Gaussians::new(tables, &grid.space().velocities()[component], mean, theta, maxwellians.theta_floor);
        let weights = scratch::at_least(weights, width, [zero; ORDERS]);
        let highest = if ORDERS == 1 { 0 } else { maxwellians.highest_order(component) };
        for first in (0..highest / ORDERS + 1).map(|pass| pass * ORDERS) {
            if component == 0 {
                weights.fill([zero; ORDERS]);
                for (term, (orders, values)) in maxwellians.weights.iter().enumerate() {
                    if let Some(weight) = weights[layout.column_of(term)].get_mut(orders[0].wrapping_sub(first)) {
                        *weight += load_padded::<S, V>(simd, &values[nodes.clone()]);
                    }
                }
            }
            gaussians.integrate_pole::<P, ORDERS>(
                &grid.velocity_poles().nodes()[pole.clone()],
                first,
                edges,
                #[inline(always)]
                |place, orders| {
                    let columns = &mut part[place * width * block..];
                    if component > 0 {
                        for order in 0..ORDERS {
                            if first + order < width {
                                store_by_node::<S, V, P>(
                                    orders[order],
                                    false,
                                    &mut columns[(first + order) * block..][..count],
                                );
                            }
                        }
                        return;
                    }
                    for (column, weights) in weights.iter().enumerate() {
                        let mut sums = orders[0];
                        for i in 0..P {
                            sums[i] *= weights[0];
                            for order in 1..ORDERS {
                                sums[i] = orders[order][i].mul_add(weights[order], sums[i]);
                            }
                        }
                        store_by_node::<S, V, P>(sums, first > 0, &mut columns[column * block..][..count]);
                    }
                },
            );
        }
    }
}

/// Stores integrals, which are vectors over the nodes, as the modes of each node, or adds them to those.
#[inline(always)]
fn store_by_node<S: Simd, V: SimdFloat<S, Element = f64>, const P: usize>(
    integrals: [V; P],
    is_added: bool,
    entries: &mut [Modes],
) {
    let simd = integrals[0].token();
    for group in 0..V::LEN / 4 {
        let mut quads = [f64x4::splat(simd, 0.0); 4];
        for i in 0..P {
            quads[i] = f64x4::from_slice(simd, &integrals[i].as_slice()[4 * group..][..4]);
        }
        for (lane, quad) in transpose(quads).into_iter().enumerate() {
            if let Some(entry) = entries.get_mut(4 * group + lane) {
                if is_added { quad + f64x4::load_array_ref(simd, entry) } else { quad }.store_array(entry);
            }
        }
    }
}

/// A vector of up to its length of values. Spare lanes repeat the last, so that they take the same branches.
#[inline(always)]
fn load_padded<S: Simd, V: SimdFloat<S, Element = f64>>(simd: S, values: &[f64]) -> V {
    let mut vector = V::splat(simd, 0.0);
    for lane in 0..V::LEN {
        vector[lane] = values[lane.min(values.len() - 1)];
    }
    vector
}

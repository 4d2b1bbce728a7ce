//! The Gaussian integrals of each position node, on its velocity poles.

use std::ops::Range;

use fearless_simd::{f64x4, prelude::*};

use super::gaussian::{Gaussians, Tables};
use super::maxwellians::Maxwellians;
use crate::basis::Modes;
use crate::grid::Grid;
use crate::runtime::row::{self, Kernel, Row, transpose};
use crate::runtime::simd::vectorized;
use crate::runtime::{parallel, scratch};

/// Fills `table`, by node of the velocity poles, order of the derivative by the mean, and position node.
/// With one order, the first velocity's integrals are multiplied by the mass.
pub fn tabulate<const ORDERS: usize>(grid: &Grid, maxwellians: &Maxwellians, table: &mut [Modes]) {
    row::run(grid.space().modes(), grid.space().dx() > 1, Tabulate::<ORDERS> { grid, maxwellians, table });
}

struct Tabulate<'a, const ORDERS: usize> {
    grid: &'a Grid,
    maxwellians: &'a Maxwellians,
    table: &'a mut [Modes],
}

impl<const ORDERS: usize> Kernel for Tabulate<'_, ORDERS> {
    fn run<R: Row, const P: usize>(self, simd: R::Simd) {
        let Self { grid, maxwellians, table: mut rest } = self;
        let (poles, block, tables) =
            (grid.velocity_poles(), grid.space().position_block(), Tables::new(grid.space().basis()));
        let work = 16 * rest.len();
        let batches = parallel::growing_batches(grid.position_elements().len()).map(|positions| {
            let part = rest.split_off_mut(..poles.span(&positions).len() * block * ORDERS).unwrap_or_default();
            (positions, part)
        });
        parallel::for_each(batches, work, |(positions, part): (Range<usize>, &mut [Modes])| {
            let first_entry = poles.span(&positions).start;
            scratch::with(|edges| {
                vectorized!(
                    simd,
                    for position in positions {
                        for lanes in (0..block).step_by(R::Vector::LEN) {
                            let count = R::Vector::LEN.min(block - lanes);
                            let nodes = position * block + lanes..position * block + lanes + count;
                            let theta = load_padded::<R>(simd, &maxwellians.theta[nodes.clone()]);
                            for (component, axis) in grid.space().velocities().iter().enumerate() {
                                let (pole, mean) = (
                                    poles.pole(position, component),
                                    load_padded::<R>(simd, &maxwellians.velocity[component][nodes.clone()]),
                                );
                                let weight = if component == 0 && ORDERS == 1 {
                                    load_padded::<R>(simd, &maxwellians.mass[nodes.clone()])
                                } else {
                                    R::Vector::splat(simd, 1.0)
                                };
                                Gaussians::new(&tables, axis, mean, theta, maxwellians.theta_floor)
                                    .integrate_pole::<P, ORDERS>(
                                        &poles.nodes()[pole.clone()],
                                        edges,
                                        #[inline(always)]
                                        |place, orders| {
                                            for (order, integrals) in orders.into_iter().enumerate() {
                                                let start = ((pole.start + place - first_entry) * ORDERS + order)
                                                    * block
                                                    + lanes;
                                                store_by_node::<R, P>(integrals, weight, &mut part[start..][..count]);
                                            }
                                        },
                                    );
                            }
                        }
                    }
                );
            });
        });
    }
}

/// Stores weight · integrals, which are vectors over the nodes, as the modes of each node.
#[inline(always)]
fn store_by_node<R: Row, const P: usize>(integrals: [R::Vector; P], weight: R::Vector, entries: &mut [Modes]) {
    for group in 0..R::Vector::LEN / 4 {
        let mut quads = [f64x4::splat(weight.token(), 0.0); 4];
        for i in 0..P {
            quads[i] = f64x4::from_slice(weight.token(), &(integrals[i] * weight).as_slice()[4 * group..][..4]);
        }
        for (lane, quad) in transpose(quads).into_iter().enumerate() {
            if let Some(entry) = entries.get_mut(4 * group + lane) {
                quad.store_array(entry);
            }
        }
    }
}

/// A vector of up to its length of values. Spare lanes repeat the last, so that they take the same branches.
#[inline(always)]
fn load_padded<R: Row>(simd: R::Simd, values: &[f64]) -> R::Vector {
    let mut vector = R::Vector::splat(simd, 0.0);
    for lane in 0..R::Vector::LEN {
        vector[lane] = values[lane.min(values.len() - 1)];
    }
    vector
}

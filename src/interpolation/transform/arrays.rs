//! Transforms whole arrays between coefficients, surpluses and values at the nodes.
//!
//! An element has as many nodes as coefficients, so all three have the same layout, with a block for each element.

use std::sync::Arc;

use anyhow::Result;
use fearless_simd::{f64x4, prelude::*};

use super::slab_structure::SlabElement;
use super::sweep::Sweep;
use super::tiles::{Slab, Sweeper, Tile, TileTask, Visiting};
use crate::field::Field;
use crate::grid::{Grid, SlabBlocks};
use crate::runtime::base::Base;
use crate::runtime::buffer::Buffer;
use crate::runtime::row::{self, Kernel, Row};
use crate::runtime::scratch;

/// Applies one or two `sweeps` along `dimensions` to `data`, in place. Coefficients in it are true ones, not unit ones.
pub fn transform(grid: &Grid, dimensions: &[usize], sweeps: &[Sweep], data: &mut [f64]) {
    if !dimensions.is_empty() {
        Sweeper::new(grid, dimensions).for_each_tile(data, SweepInPlace { sweeps });
    }
}

/// The task of [`transform`].
struct SweepInPlace<'a> {
    sweeps: &'a [Sweep],
}

impl TileTask for SweepInPlace<'_> {
    #[inline(always)]
    fn run<R: Row, const P: usize>(&self, tile: &Tile<R>, slab: &mut Slab<R, P>, blocks: &mut SlabBlocks) {
        let takes_coefficients = self.sweeps.contains(&Sweep::CoefficientsToSurpluses);
        let gives_coefficients = self.sweeps.contains(&Sweep::SurplusesToCoefficients);
        slab.process(
            tile,
            self.sweeps,
            None,
            #[inline(always)]
            |when, SlabElement { element, scale }, rows| match when {
                Visiting::BeforeSweeps => {
                    let factor = if takes_coefficients { 1.0 / scale } else { 1.0 };
                    tile.gather::<P>(blocks.block(element), factor, rows);
                }
                Visiting::AfterSweeps => {
                    let factor = if gives_coefficients { scale } else { 1.0 };
                    tile.scatter::<P>(rows, factor, Base::ZERO, element, blocks);
                }
            },
        );
    }
}

/// Turns the values at the nodes of phase space into surpluses, in place.
pub fn phase_space_surpluses(grid: &Grid, data: &mut [f64]) {
    transform(grid, &grid.space().position_dimensions(), &[Sweep::ValuesToSurpluses], data);
    transform(grid, &grid.space().velocity_dimensions(), &[Sweep::ValuesToSurpluses], data);
}

/// Returns the coefficients of the function that has the values `data` at the nodes of phase space.
pub fn phase_space_interpolant(grid: &Grid, mut data: Buffer) -> Buffer {
    // The surpluses must be complete in all dimensions before any is converted, so the velocities go in the middle.
    transform(grid, &grid.space().position_dimensions(), &[Sweep::ValuesToSurpluses], &mut data);
    transform(grid, &grid.space().velocity_dimensions(), &Sweep::INTERPOLATE, &mut data);
    transform(grid, &grid.space().position_dimensions(), &[Sweep::SurplusesToCoefficients], &mut data);
    data
}

/// Returns the values of a field at the nodes of phase space. This is the inverse of [`phase_space_interpolant`].
pub fn phase_space_values(field: &Field) -> Result<Buffer> {
    let grid = field.grid();
    let mut data = Buffer::copy_of(field.coefficients())?;
    transform(grid, &grid.space().position_dimensions(), &[Sweep::CoefficientsToSurpluses], &mut data);
    transform(grid, &grid.space().velocity_dimensions(), &Sweep::EVALUATE, &mut data);
    transform(grid, &grid.space().position_dimensions(), &[Sweep::SurplusesToValues], &mut data);
    Ok(data)
}

/// Returns the field that has these values at the nodes of `grid`, which must have no velocities.
pub fn position_interpolant(grid: Arc<Grid>, values: &[f64]) -> Result<Field> {
    let mut coefficients = Buffer::copy_of(values)?;
    transform(&grid, &grid.space().position_dimensions(), &Sweep::INTERPOLATE, &mut coefficients);
    Ok(Field::new(grid, coefficients))
}

/// Turns several functions of position from their coefficients on the position elements of `grid` into their values at
/// its position nodes.
pub fn values_at_nodes(grid: &Grid, mut functions: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
    let dimensions = grid.space().position_dimensions();
    let sweeper = Sweeper::new(grid, &dimensions);
    let is_wide = false;
    row::run(grid.space().modes(), is_wide, EvaluateFunctions { sweeper: &sweeper, functions: &mut functions });
    functions
}

/// The kernel of [`values_at_nodes`]. The functions have no velocity modes, so four of them share the lanes of a row.
struct EvaluateFunctions<'a> {
    sweeper: &'a Sweeper<'a>,
    functions: &'a mut [Vec<f64>],
}

impl Kernel for EvaluateFunctions<'_> {
    fn run<R: Row, const P: usize>(self, simd: R::Simd) {
        let Self { sweeper, functions } = self;
        scratch::with(|slab: &mut Slab<R, P>| {
            // The position elements are the slab of element 0.
            slab.load(simd, sweeper, 0);
            for functions in functions.chunks_mut(4) {
                let visit = |when, SlabElement { element, scale }, rows: &mut [R]| {
                    let first_node = element as usize * rows.len();
                    let factor = 1.0 / scale;
                    for (row, node) in rows.iter_mut().zip(first_node..) {
                        if when == Visiting::BeforeSweeps {
                            let lanes = f64x4::from_fn(simd, |lane| {
                                functions.get(lane).map_or(0.0, |function| factor * function[node])
                            });
                            // For a narrow row, the outer product is just its second argument.
                            *row = R::outer::<P>(lanes, lanes);
                        } else {
                            for (lane, function) in functions.iter_mut().enumerate() {
                                function[node] = row.lane(lane);
                            }
                        }
                    }
                };
                slab.process(&Tile { simd, sweeper, index: 0 }, &Sweep::EVALUATE, None, visit);
            }
        });
    }
}

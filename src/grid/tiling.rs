//! Moves coefficients between the block of an element and the SIMD rows on which a sweep works.
//!
//! A sweep combines the modes of one or more *swept* dimensions, and treats all modes of the others alike. So there is
//! a *row* for each combination of the swept modes, and its *lanes* are the modes of the last two other dimensions,
//! or of as many as there are. If further dimensions remain, each combination of their modes is a *tile*, which is
//! swept on its own.
//!
//! Memory is read and written in *runs* of as many contiguous numbers as a row has lanes. A run thus holds the modes of
//! the last one or two dimensions of the block, and is a row already unless one of those is swept.

use std::ops::Range;

use super::Space;
use crate::runtime::base::{Base, BlockBase};
use crate::runtime::prefetch::prefetch;
use crate::runtime::row::{Row, outlined_if_scalar};
use crate::runtime::weighted::Weighted;

/// The most lanes that a row can have, which is P² at the highest degree.
const MAX_LANES: usize = 16;

/// The way in which the runs of a block map to rows.
enum Arrangement {
    /// No dimension of a run is swept, so each run is a row.
    Direct,
    /// One dimension of a run is swept, so P runs are transposed into P rows. `is_last` says whether that dimension is
    /// the last of the block.
    Exchanged { is_last: bool },
    /// In any other case, the numbers are moved one by one. The list has the offset in the block of each lane.
    Scattered(Vec<usize>),
}

/// The division of a block into tiles, rows and lanes, for a sweep along certain dimensions.
pub struct Tiling {
    arrangement: Arrangement,
    /// For each row, the offset in tile 0 of the run that is loaded for it, or of its first lane if it is scattered.
    starts: Vec<u16>,
    /// The offset of each tile in the block.
    tile_offsets: Vec<usize>,
    /// Whether the lanes are the modes of two dimensions.
    is_wide: bool,
}

impl Tiling {
    /// Plans the rows for a sweep along the dimensions `swept`, which must be in rising order.
    pub fn new(space: &Space, swept: &[usize]) -> Self {
        let others: Vec<_> = (0..space.dimensions()).filter(|dimension| !swept.contains(dimension)).collect();
        let (tile_dimensions, lane_dimensions) = others.split_at(others.len().saturating_sub(2));

        let first_in_run = space.dimensions() - lane_dimensions.len();
        let swept_in_run = &swept[swept.partition_point(|&dimension| dimension < first_in_run)..];
        let mut start_dimensions = swept.to_vec();
        let arrangement = match *swept_in_run {
            [] if !lane_dimensions.is_empty() => Arrangement::Direct,
            [dimension] => {
                // The runs that are transposed together differ in the dimension of the lanes that a run lacks.
                start_dimensions[swept.len() - 1] = lane_dimensions[0];
                Arrangement::Exchanged { is_last: dimension + 1 == space.dimensions() }
            }
            _ => Arrangement::Scattered(space.mode_offsets(lane_dimensions)),
        };
        Self {
            arrangement,
            starts: space.mode_offsets(&start_dimensions).into_iter().map(|start| start as u16).collect(),
            tile_offsets: space.mode_offsets(tile_dimensions),
            is_wide: lane_dimensions.len() == 2,
        }
    }

    /// Returns whether the lanes are the modes of two dimensions.
    pub fn is_wide(&self) -> bool {
        self.is_wide
    }

    /// Returns the number of rows in one tile.
    #[inline]
    pub fn rows(&self) -> usize {
        self.starts.len()
    }

    /// Returns the number of tiles in a block.
    #[inline]
    pub fn tiles(&self) -> usize {
        self.tile_offsets.len()
    }

    /// Prefetches one part of a tile of the block at this address. Each part has the size of P rows.
    #[inline(always)]
    pub fn prefetch<R: Row, const P: usize>(&self, block: *const f64, tile: usize, part: usize) {
        if self.tiles() == 1 {
            // The tile is the whole block, so it can be fetched in the order of memory.
            prefetch(block.wrapping_add(part * P * R::LANES), P * R::LANES);
        } else if let Some(starts) = self.starts.as_chunks::<P>().0.get(part) {
            for &start in starts {
                prefetch(block.wrapping_add(self.tile_offsets[tile] + usize::from(start)), R::LANES);
            }
        }
    }

    /// Sets `rows` to `factor` times one tile of the block. A lane of padding gets 0 or some other number of the tile.
    #[inline(always)]
    pub fn gather<R: Row, const P: usize>(
        &self,
        simd: R::Simd,
        block: &[f64],
        factor: f64,
        tile: usize,
        rows: &mut [R],
    ) {
        let block = &block[self.tile_offsets[tile]..];
        outlined_if_scalar!(R, self.gather_tile::<R, P>(simd, block, factor, rows));
    }

    /// Does the work of [`Tiling::gather`], for a `block` that starts at the tile's first number.
    #[inline(always)]
    fn gather_tile<R: Row, const P: usize>(&self, simd: R::Simd, block: &[f64], factor: f64, rows: &mut [R]) {
        // A macro lets each arm below fix the kind of the transpose at compile time.
        macro_rules! gather_exchanged {
            ($is_last:literal) => {
                for (rows, starts) in rows.as_chunks_mut::<P>().0.iter_mut().zip(self.starts.as_chunks::<P>().0) {
                    let mut runs = [R::zero(simd); P];
                    for run in 0..P {
                        runs[run] = R::load(simd, &block[run_at::<R>(starts[run])]);
                    }
                    runs = R::exchange::<P, $is_last, false>(runs);
                    for row in 0..P {
                        rows[row] = runs[row].times(factor);
                    }
                }
            };
        }
        match &self.arrangement {
            Arrangement::Direct => {
                for (row, &start) in rows.iter_mut().zip(&self.starts) {
                    *row = R::load(simd, &block[run_at::<R>(start)]).times(factor);
                }
            }
            // A run of only P numbers has just the last dimension, so the guard saves compiling a needless variant.
            Arrangement::Exchanged { is_last: false } if R::LANES > P => gather_exchanged!(false),
            Arrangement::Exchanged { .. } => gather_exchanged!(true),
            Arrangement::Scattered(offsets) if offsets.len() == 1 => {
                for (row, &start) in rows.iter_mut().zip(&self.starts) {
                    *row = R::load(simd, &[factor * block[usize::from(start)]; MAX_LANES]);
                }
            }
            Arrangement::Scattered(offsets) => {
                for (row, &start) in rows.iter_mut().zip(&self.starts) {
                    let mut lanes = [0.0; MAX_LANES];
                    for (lane, offset) in lanes.iter_mut().zip(offsets) {
                        *lane = block[usize::from(start) + offset];
                    }
                    *row = R::load(simd, &lanes).times(factor);
                }
            }
        }
    }

    /// Sets one tile of the block to base + scale · rows.
    #[inline(always)]
    pub fn scatter<R: Row, const P: usize>(
        &self,
        simd: R::Simd,
        rows: &[R],
        scale: f64,
        BlockBase { base, block_start }: BlockBase,
        tile: usize,
        block: &mut [f64],
    ) {
        let block = &mut block[self.tile_offsets[tile]..];
        let first = block_start + self.tile_offsets[tile];
        outlined_if_scalar!(R, self.scatter_tile::<R, P>(simd, rows, scale, base, first, block));
    }

    /// Does the work of [`Tiling::scatter`], for a `block` and a `first` that start at the tile's first number.
    #[inline(always)]
    fn scatter_tile<R: Row, const P: usize>(
        &self,
        simd: R::Simd,
        rows: &[R],
        scale: f64,
        base: Base,
        first: usize,
        block: &mut [f64],
    ) {
        macro_rules! scatter_exchanged {
            ($is_last:literal) => {
                for (rows, starts) in rows.as_chunks::<P>().0.iter().zip(self.starts.as_chunks::<P>().0) {
                    let runs = R::exchange::<P, $is_last, true>(*rows);
                    store_runs(simd, runs, scale, base, first, *starts, block);
                }
            };
        }
        match &self.arrangement {
            Arrangement::Direct => {
                for (&row, &start) in rows.iter().zip(&self.starts) {
                    store_runs(simd, [row], scale, base, first, [start], block);
                }
            }
            Arrangement::Exchanged { is_last: false } if R::LANES > P => scatter_exchanged!(false),
            Arrangement::Exchanged { .. } => scatter_exchanged!(true),
            Arrangement::Scattered(offsets) => {
                for (row, &start) in rows.iter().zip(&self.starts) {
                    let mut lanes = [0.0; MAX_LANES];
                    row.store(&mut lanes);
                    store_lanes(&lanes, offsets, usize::from(start), scale, base, first, block);
                }
            }
        }
    }
}

/// Sets the block's numbers at `start + offsets` to base + scale · lanes. Vectors cannot help, so all kernels share it.
#[inline(never)]
fn store_lanes(
    lanes: &[f64],
    offsets: &[usize],
    start: usize,
    scale: f64,
    base: Base,
    first: usize,
    block: &mut [f64],
) {
    for (lane, offset) in lanes.iter().zip(offsets) {
        let result = scale * lane;
        let index = start + offset;
        block[index] = match base {
            Base::Own(keep) => result + keep * block[index],
            Base::Sum(terms) => terms.iter().fold(result, |sum, term| sum + term.weight * term.value[first + index]),
        };
    }
}

/// Returns the range of the run that begins at `start`.
#[inline(always)]
fn run_at<R: Row>(start: u16) -> Range<usize> {
    usize::from(start)..usize::from(start) + R::LANES
}

/// Sets the runs of `block` that begin at `starts` to base + scale · runs.
///
/// `first` is the index of the start of `block` in the base's arrays.
#[inline(always)]
fn store_runs<R: Row, const N: usize>(
    simd: R::Simd,
    mut runs: [R; N],
    scale: f64,
    base: Base,
    first: usize,
    starts: [u16; N],
    block: &mut [f64],
) {
    for run in &mut runs {
        *run = run.times(scale);
    }
    match base {
        Base::Own(keep) => {
            for run in 0..N {
                runs[run] = runs[run].plus(keep, R::load(simd, &block[run_at::<R>(starts[run])]));
            }
        }
        Base::Sum(terms) => {
            for &Weighted { weight, value: values } in terms {
                // With the same length as the block, one check of the bounds of each run serves for all arrays.
                let values = &values[first..][..block.len()];
                for run in 0..N {
                    runs[run] = runs[run].plus(weight, R::load(simd, &values[run_at::<R>(starts[run])]));
                }
            }
        }
    }
    for run in 0..N {
        runs[run].store(&mut block[run_at::<R>(starts[run])]);
    }
}

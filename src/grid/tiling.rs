//! Moves coefficients between an element's block and the rows that a sweep works on.
//!
//! The modes of the swept dimensions number the rows, and those of the last two other dimensions
//! the lanes. If dimensions remain, each choice of their modes is a *tile*, swept on its own.
//! Memory is accessed in *runs* of as many contiguous numbers as a row has lanes.

use std::ops::Range;

use super::Space;
use crate::runtime::base::Base;
use crate::runtime::prefetch::prefetch;
use crate::runtime::row::{Row, outlined_if_scalar};

/// How runs map to rows.
enum Arrangement {
    /// Each run is a row.
    Direct,
    /// The first or the last dimension of a run is swept: P runs make P rows.
    Exchanged { is_last: bool },
    /// Any other case, number by number: the offset of each lane.
    Scattered(Vec<usize>),
}

pub struct Tiling {
    arrangement: Arrangement,
    /// For each row, where its run starts in tile 0.
    starts: Vec<u16>,
    tile_offsets: Vec<usize>,
    is_wide: bool,
}

impl Tiling {
    /// `swept` must rise.
    pub fn new(space: &Space, swept: &[usize]) -> Self {
        let others: Vec<_> = (0..space.dimensions()).filter(|dimension| !swept.contains(dimension)).collect();
        let (tiled, lanes) = others.split_at(others.len().saturating_sub(2));
        let (first_of_run, mut by_row) = (space.dimensions() - lanes.len(), swept.to_vec());
        let arrangement = match swept[swept.partition_point(|&dimension| dimension < first_of_run)..] {
            [] if !lanes.is_empty() => Arrangement::Direct,
            [dimension] => {
                by_row[swept.len() - 1] = lanes[0];
                Arrangement::Exchanged { is_last: dimension + 1 == space.dimensions() }
            }
            _ => Arrangement::Scattered(space.mode_offsets(lanes)),
        };
        Self {
            arrangement,
            starts: space.mode_offsets(&by_row).into_iter().map(|start| start as u16).collect(),
            tile_offsets: space.mode_offsets(tiled),
            is_wide: lanes.len() == 2,
        }
    }

    /// Whether the lanes are the modes of two dimensions.
    pub fn is_wide(&self) -> bool {
        self.is_wide
    }

    #[inline]
    pub fn rows(&self) -> usize {
        self.starts.len()
    }

    #[inline]
    pub fn tiles(&self) -> usize {
        self.tile_offsets.len()
    }

    /// Prefetches one part of a tile, the size of P rows.
    #[inline(always)]
    pub fn prefetch<R: Row, const P: usize>(&self, block: *const f64, tile: usize, part: usize) {
        if self.tiles() == 1 {
            prefetch(block.wrapping_add(part * P * R::LANES), P * R::LANES);
        } else if let Some(starts) = self.starts.as_chunks::<P>().0.get(part) {
            for &start in starts {
                prefetch(block.wrapping_add(self.tile_offsets[tile] + usize::from(start)), R::LANES);
            }
        }
    }

    /// rows ← factor · a tile of the block. Padding lanes get other numbers of it, or 0.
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
        macro_rules! exchanged {
            ($is_last:literal) => {
                for (rows, starts) in rows.as_chunks_mut::<P>().0.iter_mut().zip(self.starts.as_chunks::<P>().0) {
                    let mut runs = [R::zero(simd); P];
                    for run in 0..P {
                        runs[run] = R::load(simd, &block[span::<R>(starts[run])]);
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
                    *row = R::load(simd, &block[span::<R>(start)]).times(factor);
                }
            }
            Arrangement::Exchanged { is_last: false } if R::LANES > P => exchanged!(false),
            Arrangement::Exchanged { .. } => exchanged!(true),
            Arrangement::Scattered(offsets) if offsets.len() == 1 => {
                for (row, &start) in rows.iter_mut().zip(&self.starts) {
                    *row = R::load(simd, &[factor * block[usize::from(start)]; 16]);
                }
            }
            Arrangement::Scattered(offsets) => {
                for (row, &start) in rows.iter_mut().zip(&self.starts) {
                    let mut lanes = [0.0; 16];
                    lanes.iter_mut().zip(offsets).for_each(|(lane, offset)| *lane = block[usize::from(start) + offset]);
                    *row = R::load(simd, &lanes).times(factor);
                }
            }
        }
    }

    /// A tile of the block ← base + scale · rows. In the base's arrays the block starts at `first`.
    #[inline(always)]
    pub fn scatter<R: Row, const P: usize>(
        &self,
        simd: R::Simd,
        rows: &[R],
        scale: f64,
        (base, first): (Base, usize),
        tile: usize,
        block: &mut [f64],
    ) {
        let (block, first) = (&mut block[self.tile_offsets[tile]..], first + self.tile_offsets[tile]);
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
        macro_rules! exchanged {
            ($is_last:literal) => {
                for (rows, starts) in rows.as_chunks::<P>().0.iter().zip(self.starts.as_chunks::<P>().0) {
                    blend(simd, R::exchange::<P, $is_last, true>(*rows), scale, (base, first), *starts, block);
                }
            };
        }
        match &self.arrangement {
            Arrangement::Direct => {
                for (&row, &start) in rows.iter().zip(&self.starts) {
                    blend(simd, [row], scale, (base, first), [start], block);
                }
            }
            Arrangement::Exchanged { is_last: false } if R::LANES > P => exchanged!(false),
            Arrangement::Exchanged { .. } => exchanged!(true),
            Arrangement::Scattered(offsets) => {
                for (row, &start) in rows.iter().zip(&self.starts) {
                    let mut lanes = [0.0; 16];
                    row.store(&mut lanes);
                    blend_lanes(&lanes, offsets, usize::from(start), scale, base, first, block);
                }
            }
        }
    }
}

/// Sets the block's numbers at `start + offsets` to base + scale · lanes. Vectors cannot help, so all kernels share it.
#[inline(never)]
fn blend_lanes(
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
            Base::Sum(terms) => terms.iter().fold(result, |sum, (a, x)| sum + a * x[first + index]),
        };
    }
}

#[inline(always)]
fn span<R: Row>(start: u16) -> Range<usize> {
    usize::from(start)..usize::from(start) + R::LANES
}

/// The block's runs at `starts` ← base + scale · runs.
#[inline(always)]
fn blend<R: Row, const N: usize>(
    simd: R::Simd,
    mut runs: [R; N],
    scale: f64,
    (base, first): (Base, usize),
    starts: [u16; N],
    block: &mut [f64],
) {
    for run in &mut runs {
        *run = run.times(scale);
    }
    match base {
        Base::Own(keep) => {
            for run in 0..N {
                runs[run] = runs[run].plus(keep, R::load(simd, &block[span::<R>(starts[run])]));
            }
        }
        Base::Sum(terms) => {
            for &(factor, values) in terms {
                // Of the block's length, so that one check of each run serves all arrays.
                let values = &values[first..][..block.len()];
                for run in 0..N {
                    runs[run] = runs[run].plus(factor, R::load(simd, &values[span::<R>(starts[run])]));
                }
            }
        }
    }
    for run in 0..N {
        runs[run].store(&mut block[span::<R>(starts[run])]);
    }
}

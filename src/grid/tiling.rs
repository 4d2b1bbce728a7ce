//! Moves coefficients between an element's block and the rows that a sweep works on.
//!
//! The modes of the swept dimensions number the rows, and those of the last two other dimensions
//! the lanes. If dimensions remain, each choice of their modes is a *tile*, swept on its own.
//! Memory is accessed in *squares*: the P × P contiguous modes of the last two dimensions.

use fearless_simd::{f64x4, prelude::*};

use super::Space;
use crate::runtime::prefetch::prefetch;
use crate::runtime::row::{Quad, Row, transpose};

type Square<const P: usize> = [[f64; P]; P];

/// How a square maps to rows.
enum Arrangement {
    /// Both of its dimensions are lanes: it is one row.
    Row,
    /// One is swept: it is one quad of each of P rows. Transposed if the swept one is the last.
    Quads { is_transposed: bool },
    /// Any other case, number by number: the offset of each lane of each quad.
    Scattered(Vec<(usize, usize, usize)>),
}

pub struct Tiling {
    arrangement: Arrangement,
    /// In the order of rows, then quads: the index of each square of tile 0, or for `Scattered` each row's offset.
    starts: Vec<usize>,
    tile_offsets: Vec<usize>,
    rows: usize,
    /// A block's length over P.
    part: usize,
    is_wide: bool,
}

impl Tiling {
    /// `swept` must rise.
    pub fn new(space: &Space, swept: &[usize]) -> Self {
        let (dimensions, modes) = (space.dimensions(), space.modes());
        let others: Vec<_> = (0..dimensions).filter(|dimension| !swept.contains(dimension)).collect();
        let (tiled, lanes) = others.split_at(others.len().saturating_sub(2));
        let is_swept = |from_end: usize| dimensions.checked_sub(from_end).map(|dimension| swept.contains(&dimension));
        let arrangement = match (is_swept(2), is_swept(1)) {
            (Some(false), Some(false)) => Arrangement::Row,
            (Some(first), Some(last)) if first != last => Arrangement::Quads { is_transposed: last },
            _ => Arrangement::Scattered(
                space
                    .mode_offsets(lanes)
                    .into_iter()
                    .enumerate()
                    .map(|(index, offset)| (index / modes, index % modes, offset))
                    .collect(),
            ),
        };
        let starts = if let Arrangement::Scattered(_) = arrangement {
            space.mode_offsets(swept)
        } else {
            let outer: Vec<_> =
                swept.iter().chain(lanes).copied().filter(|dimension| dimension + 2 < dimensions).collect();
            space.mode_offsets(&outer).into_iter().map(|offset| offset / (modes * modes)).collect()
        };
        Self {
            arrangement,
            starts,
            tile_offsets: space.mode_offsets(tiled),
            rows: modes.pow(swept.len() as u32),
            part: space.block() / modes,
            is_wide: lanes.len() == 2,
        }
    }

    /// Whether a row has P quads rather than one.
    pub fn is_wide(&self) -> bool {
        self.is_wide
    }

    #[inline]
    pub fn rows(&self) -> usize {
        self.rows
    }

    #[inline]
    pub fn tiles(&self) -> usize {
        self.tile_offsets.len()
    }

    /// Prefetches one of P equal parts of a tile.
    #[inline(always)]
    pub fn prefetch<const P: usize>(&self, block: *const f64, tile: usize, part: usize) {
        if self.tiles() == 1 {
            prefetch(block.wrapping_add(part * self.part), self.part);
        } else if !matches!(self.arrangement, Arrangement::Scattered(_)) {
            let (block, count) = (block.wrapping_add(self.tile_offsets[tile]), self.starts.len() / P);
            for &start in &self.starts[part * count..][..count] {
                prefetch(block.wrapping_add(start * P * P), P * P);
            }
        }
    }

    /// rows ← a tile of the block. Padding lanes get arbitrary numbers of it, or 0.
    #[inline(always)]
    pub fn gather<R: Row, const P: usize>(&self, simd: R::Simd, block: &[f64], tile: usize, rows: &mut [R]) {
        let block = &block[self.tile_offsets[tile]..];
        let squares = block.as_chunks::<P>().0.as_chunks::<P>().0;
        macro_rules! by_quads {
            ($is_transposed:literal) => {
                for (rows, starts) in rows.as_chunks_mut::<P>().0.iter_mut().zip(self.starts.chunks_exact(R::QUADS)) {
                    for quad in 0..R::QUADS {
                        let quads = load::<R, P, $is_transposed>(simd, &squares[starts[quad]]);
                        for mode in 0..P {
                            rows[mode].set_quad(quad, quads[mode]);
                        }
                    }
                }
            };
        }
        match &self.arrangement {
            Arrangement::Row => {
                for (row, &start) in rows.iter_mut().zip(&self.starts) {
                    let quads = load::<R, P, false>(simd, &squares[start]);
                    for quad in 0..R::QUADS {
                        row.set_quad(quad, quads[quad]);
                    }
                }
            }
            Arrangement::Quads { is_transposed: false } => by_quads!(false),
            Arrangement::Quads { is_transposed: true } => by_quads!(true),
            Arrangement::Scattered(lanes) => {
                for (row, &start) in rows.iter_mut().zip(&self.starts) {
                    *row = R::zero(simd);
                    for &(quad, lane, offset) in lanes {
                        *row.lane(4 * quad + lane) = block[start + offset];
                    }
                }
            }
        }
    }

    /// A tile of the block ← keep · itself + scale · rows.
    #[inline(always)]
    pub fn scatter<R: Row, const P: usize>(
        &self,
        simd: R::Simd,
        rows: &mut [R],
        weights: [f64; 2],
        tile: usize,
        block: &mut [f64],
    ) {
        let block = &mut block[self.tile_offsets[tile]..];
        let (squares, mut quads) = (block.as_chunks_mut::<P>().0.as_chunks_mut::<P>().0, [f64x4::splat(simd, 0.0); 4]);
        macro_rules! by_quads {
            ($is_transposed:literal) => {
                for (rows, starts) in rows.as_chunks::<P>().0.iter().zip(self.starts.chunks_exact(R::QUADS)) {
                    for quad in 0..R::QUADS {
                        for mode in 0..P {
                            quads[mode] = rows[mode].quad(quad);
                        }
                        blend::<R, P, $is_transposed>(&mut squares[starts[quad]], weights, quads);
                    }
                }
            };
        }
        match &self.arrangement {
            Arrangement::Row => {
                for (row, &start) in rows.iter().zip(&self.starts) {
                    for quad in 0..R::QUADS {
                        quads[quad] = row.quad(quad);
                    }
                    blend::<R, P, false>(&mut squares[start], weights, quads);
                }
            }
            Arrangement::Quads { is_transposed: false } => by_quads!(false),
            Arrangement::Quads { is_transposed: true } => by_quads!(true),
            Arrangement::Scattered(lanes) => {
                for (row, &start) in rows.iter_mut().zip(&self.starts) {
                    for &(quad, lane, offset) in lanes {
                        block[start + offset] =
                            weights[0] * block[start + offset] + weights[1] * *row.lane(4 * quad + lane);
                    }
                }
            }
        }
    }
}

/// The P lines of a square, or its columns.
#[inline(always)]
fn load<R: Row, const P: usize, const TRANSPOSED: bool>(simd: R::Simd, square: &Square<P>) -> [Quad<R>; 4] {
    let (flat, mut quads) = (square.as_flattened(), [f64x4::splat(simd, 0.0); 4]);
    for line in 0..P {
        // Whole vectors, even if they overlap; the last one is shifted so as not to overrun.
        let start = (line * P).min(P * P - 4);
        let quad = f64x4::from_slice(simd, &flat[start..start + 4]);
        quads[line] = match line * P - start {
            0 => quad,
            1 => quad.slide::<1>(quad),
            _ => quad.slide::<2>(quad),
        };
    }
    if TRANSPOSED { transpose::<R>(quads) } else { quads }
}

/// square ← keep · itself + scale · quads, packed into whole vectors.
#[inline(always)]
fn blend<R: Row, const P: usize, const TRANSPOSED: bool>(
    square: &mut Square<P>,
    [keep, scale]: [f64; 2],
    quads: [Quad<R>; 4],
) {
    let simd = quads[0].token();
    let mut packed = [[0.0; 4]; 4];
    for index in 0..P * P {
        packed[index / 4][index % 4] =
            if TRANSPOSED { quads[index % P][index / P] } else { quads[index / P][index % P] };
    }
    let (vectors, rest) = square.as_flattened_mut().as_chunks_mut::<4>();
    for index in 0..P * P / 4 {
        let quad =
            if P == 4 && TRANSPOSED { transpose::<R>(quads)[index] } else { f64x4::load_array(simd, packed[index]) };
        quad.mul_add(scale, f64x4::load_array_ref(simd, &vectors[index]) * keep).store_array(&mut vectors[index]);
    }
    if let [last] = rest {
        *last = keep * *last + scale * quads[P - 1][P - 1];
    }
}

//! Moves coefficients between an element's block and the rows that a sweep works on.
//!
//! The modes of the swept dimensions number the rows, and those of the last two other dimensions
//! the lanes. If dimensions remain, each choice of their modes is a *tile*, swept on its own.

use fearless_simd::{f64x4, prelude::*};

use super::Space;
use crate::runtime::row::{Quad, Row};

enum Lanes {
    /// The last dimension runs along a quad.
    Contiguous,
    /// The last dimension is swept, and the lanes of a quad lie this far apart.
    Strided(usize),
    /// All dimensions are swept: one lane is in use.
    Single,
}

pub struct Tiling {
    row_offsets: Vec<usize>,
    tile_offsets: Vec<usize>,
    /// The distance between the quads of a row; 0 if it has only one.
    quad_stride: usize,
    lanes: Lanes,
}

impl Tiling {
    /// `swept` must rise.
    pub fn new(space: &Space, swept: &[usize]) -> Self {
        let mut others: Vec<_> = (0..space.dimensions()).filter(|dimension| !swept.contains(dimension)).collect();
        let lanes = match others.pop().map(|dimension| space.stride(dimension)) {
            Some(1) => Lanes::Contiguous,
            Some(stride) => Lanes::Strided(stride),
            None => Lanes::Single,
        };
        let quad_stride = others.pop().map_or(0, |dimension| space.stride(dimension));
        Self { row_offsets: space.mode_offsets(swept), tile_offsets: space.mode_offsets(&others), quad_stride, lanes }
    }

    /// Whether a row has P quads rather than one.
    pub fn is_wide(&self) -> bool {
        self.quad_stride > 0
    }

    #[inline]
    pub fn rows(&self) -> usize {
        self.row_offsets.len()
    }

    #[inline]
    pub fn tiles(&self) -> usize {
        self.tile_offsets.len()
    }

    /// rows ← a tile of the block. Padding lanes become 0.
    #[inline(always)]
    pub fn gather<R: Row, const P: usize>(&self, simd: R::Simd, block: &[f64], tile: usize, rows: &mut [R]) {
        let block = &block[self.tile_offsets[tile]..];
        match self.lanes {
            Lanes::Contiguous => {
                for (row, &offset) in rows.iter_mut().zip(&self.row_offsets) {
                    for quad in 0..R::QUADS {
                        row.set_quad(quad, load::<R, P>(simd, block, offset + quad * self.quad_stride));
                    }
                }
            }
            Lanes::Strided(stride) => {
                for (rows, offsets) in rows.as_chunks_mut::<P>().0.iter_mut().zip(self.row_offsets.as_chunks::<P>().0) {
                    for quad in 0..R::QUADS {
                        let mut square = [f64x4::splat(simd, 0.0); 4];
                        for lane in 0..P {
                            square[lane] =
                                load::<R, P>(simd, block, offsets[0] + quad * self.quad_stride + lane * stride);
                        }
                        let square = transpose::<R>(square);
                        for mode in 0..P {
                            rows[mode].set_quad(quad, square[mode]);
                        }
                    }
                }
            }
            Lanes::Single => {
                for (row, &value) in rows.iter_mut().zip(block) {
                    row.set_quad(0, f64x4::load_array(simd, [value, 0.0, 0.0, 0.0]));
                }
            }
        }
    }

    /// A tile of the block ← keep · itself + scale · rows.
    #[inline(always)]
    pub fn scatter<R: Row, const P: usize>(
        &self,
        simd: R::Simd,
        rows: &[R],
        [keep, scale]: [f64; 2],
        tile: usize,
        block: &mut [f64],
    ) {
        let block = &mut block[self.tile_offsets[tile]..];
        match self.lanes {
            Lanes::Contiguous => {
                for (row, &offset) in rows.iter().zip(&self.row_offsets) {
                    for quad in 0..R::QUADS {
                        blend::<R, P>(block, offset + quad * self.quad_stride, keep, scale, row.quad(quad));
                    }
                }
            }
            Lanes::Strided(stride) => {
                for (rows, offsets) in rows.as_chunks::<P>().0.iter().zip(self.row_offsets.as_chunks::<P>().0) {
                    for quad in 0..R::QUADS {
                        let mut square = [f64x4::splat(simd, 0.0); 4];
                        for mode in 0..P {
                            square[mode] = rows[mode].quad(quad);
                        }
                        let square = transpose::<R>(square);
                        for lane in 0..P {
                            blend::<R, P>(
                                block,
                                offsets[0] + quad * self.quad_stride + lane * stride,
                                keep,
                                scale,
                                square[lane],
                            );
                        }
                    }
                }
            }
            Lanes::Single => {
                for (row, value) in rows.iter().zip(block) {
                    *value = keep * *value + scale * row.quad(0)[0];
                }
            }
        }
    }
}

#[inline(always)]
fn load<R: Row, const P: usize>(simd: R::Simd, block: &[f64], offset: usize) -> Quad<R> {
    let mut lanes = [0.0; 4];
    lanes[..P].copy_from_slice(&block[offset..offset + P]);
    f64x4::load_array(simd, lanes)
}

#[inline(always)]
fn blend<R: Row, const P: usize>(block: &mut [f64], offset: usize, keep: f64, scale: f64, quad: Quad<R>) {
    let blended = quad.mul_add(scale, load::<R, P>(quad.token(), block, offset) * keep);
    block[offset..offset + P].copy_from_slice(&blended.as_slice()[..P]);
}

#[inline(always)]
fn transpose<R: Row>([a, b, c, d]: [Quad<R>; 4]) -> [Quad<R>; 4] {
    let ((ac_low, ac_high), (bd_low, bd_high)) = (a.interleave(c), b.interleave(d));
    let ((first, second), (third, fourth)) = (ac_low.interleave(bd_low), ac_high.interleave(bd_high));
    [first, second, third, fourth]
}

//! Converts a dense array between the hierarchical basis and the Legendre polynomials of the finest cells.
//!
//! Each dimension is a row of segments, and each segment has a hierarchy of its own. Along a segment, the entry of a
//! mode lies at number·P + mode in the hierarchical basis, and at cell·P + mode in that of the cells.

use fearless_simd::{f64x8, prelude::*};

use crate::basis::{Basis, Matrix, Shape, matrix};
use crate::runtime::simd::dispatch;

/// The number of arrays that are converted at once.
pub(super) const LANES: usize = 8;
/// One entry of each of those arrays.
pub(super) type Lanes = [f64; LANES];

/// The shape of a dense array. The last dimension runs fastest.
#[derive(Clone)]
pub(super) struct Tensor {
    /// The finest level of each segment of each dimension.
    pub levels: Vec<Vec<usize>>,
    pub modes: usize,
    /// The blocks of the two-scale relation, by shape and half.
    two_scale: [[Matrix; 2]; 2],
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Towards {
    Cells,
    Hierarchy,
}

impl Tensor {
    pub fn new(basis: &Basis, levels: Vec<Vec<usize>>) -> Self {
        let two_scale = Shape::ALL.map(|shape| [0, 1].map(|half| *basis.wavelets.on_half(shape, half)));
        Self { levels, modes: basis.modes, two_scale }
    }

    /// Returns the number of cells along a dimension.
    pub fn cells(&self, dimension: usize) -> usize {
        self.levels[dimension].iter().map(|level| 1 << level).sum()
    }

    /// Returns the distance between two entries that are next to each other along a dimension.
    pub fn stride(&self, dimension: usize) -> usize {
        (dimension + 1..self.levels.len()).map(|later| self.modes * self.cells(later)).product()
    }

    pub fn len(&self) -> usize {
        self.stride(0) * self.modes * self.cells(0)
    }

    /// Returns the offset of each combination of modes from the first entry of an element or a cell.
    pub fn mode_offsets(&self) -> Vec<usize> {
        let mut offsets = vec![0];
        for dimension in 0..self.levels.len() {
            let stride = self.stride(dimension);
            offsets =
                offsets.iter().flat_map(|offset| (0..self.modes).map(move |mode| offset + mode * stride)).collect();
        }
        offsets
    }

    /// Converts an array in place. On each cell, `in_cell` takes the Legendre coefficients to another orthonormal
    /// basis.
    pub fn convert(&self, data: &mut [Lanes], towards: Towards, in_cell: Option<&Matrix>, line: &mut Vec<Lanes>) {
        let in_cell = in_cell.map(|forth| if towards == Towards::Cells { *forth } else { matrix::transposed(forth) });
        for (dimension, levels) in self.levels.iter().enumerate() {
            let stride = self.stride(dimension);
            let length = self.modes * self.cells(dimension);
            line.resize(length, [0.0; LANES]);
            let pass = Pass { two_scale: &self.two_scale, levels, stride, towards, in_cell: in_cell.as_ref() };
            match self.modes {
                2 => pass.run::<2>(data, line),
                3 => pass.run::<3>(data, line),
                _ => pass.run::<4>(data, line),
            }
        }
    }
}

/// The conversion along one dimension.
struct Pass<'a> {
    two_scale: &'a [[Matrix; 2]; 2],
    levels: &'a [usize],
    stride: usize,
    towards: Towards,
    in_cell: Option<&'a Matrix>,
}

impl Pass<'_> {
    fn run<const P: usize>(&self, data: &mut [Lanes], line: &mut [Lanes]) {
        dispatch!(simd => for slab in data.chunks_exact_mut(self.stride * line.len()) {
            for first in 0..self.stride {
                let mut start = first;
                for &level in self.levels {
                    self.on_segment::<_, P>(simd, &mut slab[start..], level, line.as_chunks_mut().0);
                    start += (P << level) * self.stride;
                }
            }
        });
    }

    /// Converts one line of one segment. `polynomials` is work space for the Legendre coefficients of each cell.
    #[inline(always)]
    fn on_segment<S: Simd, const P: usize>(
        &self,
        simd: S,
        data: &mut [Lanes],
        level: usize,
        polynomials: &mut [[Lanes; P]],
    ) {
        let stride = self.stride;
        let zero = [f64x8::splat(simd, 0.0); P];
        let [legendre, wavelets] = self.two_scale;
        if self.towards == Towards::Cells {
            store(load::<S, P>(simd, data, stride), &mut polynomials[0], 1);
            for count in (0..level).map(|coarser| 1 << coarser) {
                for cell in (0..count).rev() {
                    let coarse = load::<S, P>(simd, &polynomials[cell], 1);
                    let detail = load::<S, P>(simd, &data[(count + cell) * P * stride..], stride);
                    for half in 0..2 {
                        let fine = add_product::<S, P, true>(
                            add_product::<S, P, true>(zero, &legendre[half], &coarse),
                            &wavelets[half],
                            &detail,
                        );
                        store(fine, &mut polynomials[2 * cell + half], 1);
                    }
                }
            }
            for (cell, polynomial) in polynomials[..1 << level].iter().enumerate() {
                store(
                    self.within_cell(zero, load::<S, P>(simd, polynomial, 1)),
                    &mut data[cell * P * stride..],
                    stride,
                );
            }
        } else {
            for (cell, polynomial) in polynomials[..1 << level].iter_mut().enumerate() {
                store(self.within_cell(zero, load::<S, P>(simd, &data[cell * P * stride..], stride)), polynomial, 1);
            }
            for count in (0..level).rev().map(|coarser| 1 << coarser) {
                for cell in 0..count {
                    let left = load::<S, P>(simd, &polynomials[2 * cell], 1);
                    let right = load::<S, P>(simd, &polynomials[2 * cell + 1], 1);
                    let coarse = add_product::<S, P, false>(
                        add_product::<S, P, false>(zero, &legendre[0], &left),
                        &legendre[1],
                        &right,
                    );
                    let detail = add_product::<S, P, false>(
                        add_product::<S, P, false>(zero, &wavelets[0], &left),
                        &wavelets[1],
                        &right,
                    );
                    store(coarse, &mut polynomials[cell], 1);
                    store(detail, &mut data[(count + cell) * P * stride..], stride);
                }
            }
            store(load::<S, P>(simd, &polynomials[0], 1), data, stride);
        }
    }

    #[inline(always)]
    fn within_cell<S: Simd, const P: usize>(&self, zero: [f64x8<S>; P], modes: [f64x8<S>; P]) -> [f64x8<S>; P] {
        match self.in_cell {
            Some(matrix) => add_product::<S, P, false>(zero, matrix, &modes),
            None => modes,
        }
    }
}

/// Loads the P entries that lie `stride` apart.
#[inline(always)]
pub(super) fn load<S: Simd, const P: usize>(simd: S, data: &[Lanes], stride: usize) -> [f64x8<S>; P] {
    let mut modes = [f64x8::splat(simd, 0.0); P];
    for mode in 0..P {
        modes[mode] = f64x8::load_array_ref(simd, &data[mode * stride]);
    }
    modes
}

#[inline(always)]
pub(super) fn store<S: Simd, const P: usize>(modes: [f64x8<S>; P], data: &mut [Lanes], stride: usize) {
    for mode in 0..P {
        modes[mode].store_array(&mut data[mode * stride]);
    }
}

/// Returns sum + matrix · modes, or with `TRANSPOSED` the same for the transpose of the matrix.
#[inline(always)]
pub(super) fn add_product<S: Simd, const P: usize, const TRANSPOSED: bool>(
    mut sum: [f64x8<S>; P],
    matrix: &Matrix,
    modes: &[f64x8<S>; P],
) -> [f64x8<S>; P] {
    for i in 0..P {
        for j in 0..P {
            sum[i] = modes[j].mul_add(if TRANSPOSED { matrix[j][i] } else { matrix[i][j] }, sum[i]);
        }
    }
    sum
}

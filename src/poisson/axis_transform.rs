//! Transforms along one position, from the wavelet coefficients of a full mesh to the amplitudes of waves, and back.
//!
//! The cuts between the patches divide the position into intervals, and each interval has wavelets of its own. The
//! transform has three steps, and the way back is its transpose.
//!
//! 1. The inverse wavelet transform of each interval gives the Legendre coefficients of its cells.
//! 2. If the cells differ in width, the function is projected onto equal cells, at most half as wide as the widest.
//! 3. [`Waves`] turns the coefficients on the equal cells into amplitudes.

use anyhow::{Context, Result};

use super::complex_modes::{BasisChange, ComplexModes};
use super::waves::{FftWorkSpace, Waves};
use crate::basis::quadrature::{self, QuadraturePoint};
use crate::basis::{Basis, Matrix, Shape, legendre, matrix};
use crate::grid::Number;
use crate::runtime::memory;

/// Lengths whose relative difference is below this count as equal.
const ROUNDING: f64 = 1e-9;

/// A cell takes about this many matrices: two for its eigenvectors, and four for its overlaps with other cells.
const MATRICES_PER_CELL: usize = 6;

/// Returns the widths of the intervals between consecutive edges.
fn widths(edges: &[f64]) -> impl Iterator<Item = f64> {
    edges.windows(2).map(|ends| ends[1] - ends[0])
}

/// Returns ⌊log₂(widest/width)⌋ for each interval between the edges.
///
/// A narrow interval is fine from the start, so its level l counts as the level l + offset of the whole position.
pub fn level_offsets(edges: &[f64]) -> Vec<usize> {
    let widest = widths(edges).fold(0.0, f64::max);
    widths(edges).map(|width| (widest / width * (1.0 + ROUNDING)).log2() as usize).collect()
}

/// An element of one position.
#[derive(Clone, Copy, Default)]
pub struct AxisElement {
    /// The index of the interval between the cuts.
    pub interval: usize,
    /// The element's number within that interval.
    pub number: Number,
}

/// The transform along one position, for the full mesh of one level.
pub struct AxisTransform {
    pub modes: usize,
    /// The index of the first element of each interval, followed by the number of elements. An interval has as many
    /// cells as elements, so the same indices serve for the cells.
    interval_starts: Vec<usize>,
    /// The changes from an element's functions to the polynomials of a half, indexed by shape and then by half.
    two_scale: [[BasisChange; 2]; 2],
    /// The overlaps of the cells with the equal cells of the waves. There are none if the cells are equal themselves.
    overlaps: Vec<CellOverlap>,
    pub waves: Waves,
}

/// A cell of the mesh and one of the equal cells that have a part in common.
struct CellOverlap {
    cell: usize,
    equal_cell: usize,
    /// The integrals over the common part of the products of their polynomials, with those of `cell` as the first set.
    integrals: BasisChange,
}

/// The arrays in which an [`AxisTransform`] works.
#[derive(Default)]
pub struct TransformWorkSpace {
    /// The input of a step that cannot work in place.
    input: Vec<ComplexModes>,
    fft: FftWorkSpace,
}

impl AxisTransform {
    /// Prepares the transform for the intervals between these `edges`, of which the widest has this `level`.
    pub fn new(basis: &Basis, edges: &[f64], level: usize) -> Result<Self> {
        let modes = basis.modes;
        let most_cells = 2.0 * (edges.len() - 1) as f64 * (level as f64).exp2();
        memory::check(most_cells * (MATRICES_PER_CELL * size_of::<Matrix>()) as f64, most_cells * modes as f64)
            .context("the electric field needs a mesh as fine as the narrowest patch")?;

        // The edges of the cells are measured from the lower end of the box.
        let mut interval_starts = vec![0];
        let mut cell_edges = vec![0.0];
        for (ends, offset) in edges.windows(2).zip(level_offsets(edges)) {
            let cells = 1usize << level.saturating_sub(offset);
            for cell in 1..=cells {
                cell_edges.push(ends[0] - edges[0] + (ends[1] - ends[0]) * cell as f64 / cells as f64);
            }
            interval_starts.push(cell_edges.len() - 1);
        }

        let length = edges[edges.len() - 1] - edges[0];
        let widest = widths(&cell_edges).fold(0.0, f64::max);
        let mut equal_cells = cell_edges.len() - 1;
        let mut overlaps = Vec::new();
        let are_equal = widths(&cell_edges).all(|width| width > widest * (1.0 - ROUNDING));
        if !are_equal {
            equal_cells = (2.0 * length / widest * (1.0 - ROUNDING)).ceil() as usize;
            overlaps = cell_overlaps(modes, &cell_edges, length / equal_cells as f64, equal_cells);
        }

        let to_half = |shape, half| BasisChange::new(*basis.wavelets.on_half(shape, half));
        let two_scale = Shape::ALL.map(|shape| [to_half(shape, 0), to_half(shape, 1)]);
        Ok(Self { modes, interval_starts, two_scale, overlaps, waves: Waves::new(modes, equal_cells, length) })
    }

    /// Returns the number of elements of all intervals together.
    pub fn elements(&self) -> usize {
        self.interval_starts[self.interval_starts.len() - 1]
    }

    /// Returns the index of an element among those of all intervals, or `None` if it is too fine for this mesh.
    pub fn index_of(&self, AxisElement { interval, number }: AxisElement) -> Option<usize> {
        let index = self.interval_starts[interval] + usize::from(number);
        (index < self.interval_starts[interval + 1]).then_some(index)
    }

    /// Turns the coefficients of each element into the amplitudes of each phase. The length of `values` may change.
    pub fn to_waves(&self, values: &mut Vec<ComplexModes>, work: &mut TransformWorkSpace) {
        for ends in self.interval_starts.windows(2) {
            let interval = &mut values[ends[0]..ends[1]];
            for level in 0..interval.len().ilog2() {
                self.split_cells(&mut interval[..2 << level], &mut work.input);
            }
        }

        if !self.overlaps.is_empty() {
            start_sums(values, self.waves.cells(), &mut work.input);
            for CellOverlap { cell, equal_cell, integrals } in &self.overlaps {
                values[*equal_cell].add_combination(&integrals.forward, &work.input[*cell]);
            }
        }

        self.waves.analyse(values, &mut work.fft);
    }

    /// Turns the amplitudes of each phase into the coefficients of each element. The length of `values` may change.
    pub fn to_wavelets(&self, values: &mut Vec<ComplexModes>, work: &mut TransformWorkSpace) {
        self.waves.synthesise(values, &mut work.fft);

        if !self.overlaps.is_empty() {
            start_sums(values, self.elements(), &mut work.input);
            for CellOverlap { cell, equal_cell, integrals } in &self.overlaps {
                values[*cell].add_combination(&integrals.backward, &work.input[*equal_cell]);
            }
        }

        for ends in self.interval_starts.windows(2) {
            let interval = &mut values[ends[0]..ends[1]];
            for level in (0..interval.len().ilog2()).rev() {
                self.merge_cells(&mut interval[..2 << level], &mut work.input);
            }
        }
    }

    /// Takes one level of the inverse wavelet transform.
    ///
    /// The first half of `values` holds the Legendre coefficients of some cells, and the second half their wavelet
    /// coefficients. They are replaced by the Legendre coefficients of the halves of those cells.
    fn split_cells(&self, values: &mut [ComplexModes], input: &mut Vec<ComplexModes>) {
        input.clear();
        input.extend_from_slice(values);
        let cells = values.len() / 2;
        for cell in 0..cells {
            for half in 0..2 {
                let mut sum = ComplexModes::default();
                for shape in 0..2 {
                    sum.add_combination(&self.two_scale[shape][half].forward, &input[shape * cells + cell]);
                }
                values[2 * cell + half] = sum;
            }
        }
    }

    /// Takes one level of the wavelet transform, and so undoes [`AxisTransform::split_cells`].
    fn merge_cells(&self, values: &mut [ComplexModes], input: &mut Vec<ComplexModes>) {
        input.clear();
        input.extend_from_slice(values);
        let cells = values.len() / 2;
        for cell in 0..cells {
            for shape in 0..2 {
                let mut sum = ComplexModes::default();
                for half in 0..2 {
                    sum.add_combination(&self.two_scale[shape][half].backward, &input[2 * cell + half]);
                }
                values[shape * cells + cell] = sum;
            }
        }
    }
}

/// Moves `values` into `input`, and leaves `len` zeros in their place.
fn start_sums(values: &mut Vec<ComplexModes>, len: usize, input: &mut Vec<ComplexModes>) {
    std::mem::swap(values, input);
    values.clear();
    values.resize(len, ComplexModes::default());
}

/// Returns the overlaps of the cells between these `edges` with equal cells of this `width`. Both meshes start at 0.
fn cell_overlaps(modes: usize, edges: &[f64], width: f64, equal_cells: usize) -> Vec<CellOverlap> {
    let rule = quadrature::gauss(modes);
    let polynomials_on = |[lo, hi]: [f64; 2], point: f64| {
        matrix::scaled(&legendre::values(modes, (point - lo) / (hi - lo)), 1.0 / (hi - lo).sqrt())
    };

    let mut overlaps = Vec::new();
    for (cell, ends) in edges.windows(2).enumerate() {
        let own = [ends[0], ends[1]];
        let first = (own[0] / width) as usize;
        let end = equal_cells.min((own[1] / width).ceil() as usize);
        for equal_cell in first..end {
            let other = [equal_cell as f64 * width, (equal_cell + 1) as f64 * width];
            let lo = own[0].max(other[0]);
            let hi = own[1].min(other[1]);

            let mut integrals = Matrix::default();
            for &QuadraturePoint { point: t, weight: unit_weight } in &rule {
                let point = lo + t * (hi - lo);
                let weight = unit_weight * (hi - lo);
                let own_values = polynomials_on(own, point);
                matrix::add_outer_product(&mut integrals, weight, &own_values, &polynomials_on(other, point));
            }
            overlaps.push(CellOverlap { cell, equal_cell, integrals: BasisChange::new(integrals) });
        }
    }
    overlaps
}

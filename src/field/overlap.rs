//! Projects a field in L2 onto a grid of the same degree whose position box differs, as between two cuttings.
//!
//! Along one position, the coefficient of a new function is Σ (∫ new · old) · (the coefficient of old), over the old
//! functions. Most of those integrals vanish, because a wavelet is orthogonal to any function that is a single
//! polynomial on its support. The projection is taken along one position after another, in each position slab.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::Arc;

use anyhow::Result;

use super::Field;
use crate::basis::quadrature::{self, QuadraturePoint};
use crate::basis::{Matrix, matrix};
use crate::grid::element::{UnitSupport, unit_support};
use crate::grid::{Axis, Element, Grid, Number, Space};
use crate::runtime::buffer::Buffer;

/// An element of the new axis whose functions are not orthogonal to those of a given element of the old axis.
struct ElementOverlap {
    new_number: Number,
    /// Entry (i, j) is ∫ newᵢ · oldⱼ.
    integrals: Matrix,
}

/// The overlaps of each element of an old axis that is in use, by its number.
type OverlapTable = BTreeMap<Number, Vec<ElementOverlap>>;

/// The blocks of a position slab while it is being projected, by their elements.
type BlocksByElement = BTreeMap<Element, Vec<f64>>;

impl Field {
    /// Returns the L2 projection onto a grid of the same degree and velocity box.
    ///
    /// The field counts as 0 outside its own box.
    pub(super) fn projected_at_same_degree(self, grid: &Arc<Grid>) -> Result<Self> {
        if self.space().has_box_of(grid.space()) {
            return self.on_grid(grid);
        }

        let tables: Vec<_> = (0..self.space().dx()).map(|dimension| self.overlap_table(grid, dimension)).collect();
        let mut coefficients = Buffer::zeros(grid.dofs())?;
        grid.for_each_slab(&grid.space().position_dimensions(), &mut coefficients, |(): &mut (), mut slab| {
            // The slab with the same velocity numbers has the same root in both grids.
            let new_root = slab.root() as usize;
            let Some(old_root) = self.grid.find(grid.elements()[new_root]) else { return };

            let mut blocks = self.overlapping_blocks(old_root, &tables);
            for (dimension, table) in tables.iter().enumerate() {
                blocks = project_along(grid, dimension, table, &blocks);
            }

            for index in grid.position_slab(new_root) {
                if let Some(block) = blocks.get(&grid.elements()[index]) {
                    slab.block(index as u32).copy_from_slice(block);
                }
            }
        });
        Ok(Self::new(grid.clone(), coefficients))
    }

    /// Tabulates the overlaps of this field's elements along one position with those of the `new` grid.
    fn overlap_table(&self, new: &Grid, dimension: usize) -> OverlapTable {
        let old_axis = &self.space().axes()[dimension];
        let axes = AxisPair {
            old: old_axis,
            new: &new.space().axes()[dimension],
            finest_new_level: new.links(dimension).finest_level,
            rule: quadrature::gauss(old_axis.basis.modes),
        };
        let elements = self.grid.position_elements().iter();
        let numbers: BTreeSet<_> = elements.map(|element| element.number(old_axis.coordinate)).collect();
        numbers.into_iter().map(|number| (number, axes.overlaps(number))).collect()
    }

    /// Copies those blocks of the position slab of `root` whose elements have an overlap along every position.
    fn overlapping_blocks(&self, root: usize, tables: &[OverlapTable]) -> BlocksByElement {
        let mut blocks = BlocksByElement::new();
        for index in self.grid.position_slab(root) {
            let element = self.grid.elements()[index];
            let mut positions = self.space().positions().iter().zip(tables);
            if positions.all(|(axis, table)| !table[&element.number(axis.coordinate)].is_empty()) {
                blocks.insert(element, self.block(index).to_vec());
            }
        }
        blocks
    }
}

/// Takes blocks from the old basis to that of the `new` grid along one position.
///
/// The blocks must be in the new basis along the earlier positions, and are still in the old one along the later ones.
fn project_along(new: &Grid, dimension: usize, table: &OverlapTable, blocks: &BlocksByElement) -> BlocksByElement {
    let space = new.space();
    let coordinate = space.axes()[dimension].coordinate;

    // A block is needed if the new grid has an element with its numbers up to this position. The grid is ancestor
    // complete, so it then has the one whose later position numbers are 0.
    let is_needed = |mut element: Element| {
        for axis in &space.positions()[dimension + 1..] {
            element = element.with(axis.coordinate, 0);
        }
        new.find(element).is_some()
    };

    let mut sums = BlocksByElement::new();
    for (element, block) in blocks {
        for ElementOverlap { new_number, integrals } in &table[&element.number(coordinate)] {
            let target = element.with(coordinate, *new_number);
            if is_needed(target) {
                let sum = sums.entry(target).or_insert_with(|| vec![0.0; block.len()]);
                add_product_along(space, dimension, integrals, block, sum);
            }
        }
    }
    sums
}

/// Applies a matrix to the modes of one dimension of `block`, and adds the result to the block `sums`.
fn add_product_along(space: &Space, dimension: usize, weights: &Matrix, block: &[f64], sums: &mut [f64]) {
    let stride = space.stride(dimension);
    // Each part has one combination of the modes of the earlier dimensions.
    let part_length = space.modes() * stride;
    for (sum_part, block_part) in sums.chunks_exact_mut(part_length).zip(block.chunks_exact(part_length)) {
        for (sums_of_mode, row) in sum_part.chunks_exact_mut(stride).zip(weights) {
            for (values_of_mode, weight) in block_part.chunks_exact(stride).zip(row) {
                for (sum, value) in sums_of_mode.iter_mut().zip(values_of_mode) {
                    *sum += weight * value;
                }
            }
        }
    }
}

/// The axes that one position has in the old and in the new grid.
struct AxisPair<'a> {
    old: &'a Axis,
    new: &'a Axis,
    finest_new_level: usize,
    /// A Gauss rule that is exact for the product of two polynomials.
    rule: Vec<QuadraturePoint>,
}

impl AxisPair<'_> {
    /// Finds the new elements that overlap an old one, by a walk down the tree of the new axis.
    fn overlaps(&self, old_number: Number) -> Vec<ElementOverlap> {
        let old_pieces = polynomial_pieces(self.old, old_number);
        let mut overlaps = Vec::new();
        let mut pending = vec![0];
        while let Some(new_number) = pending.pop() {
            let new_pieces = polynomial_pieces(self.new, new_number);
            let common = self.intersections(&old_pieces, &new_pieces);
            // In both of these cases, the descendants of the new element are orthogonal to the old one too.
            if common.is_empty() || is_wavelet_within(self.new, new_number, &old_pieces) {
                continue;
            }

            for child in [2 * new_number, 2 * new_number + 1] {
                if child > 0 && child >> self.finest_new_level == 0 {
                    pending.push(child);
                }
            }
            if !is_wavelet_within(self.old, old_number, &new_pieces) {
                let integrals = self.integrals(old_number, new_number, &common);
                overlaps.push(ElementOverlap { new_number, integrals });
            }
        }
        overlaps
    }

    /// Returns the intervals that an old piece and a new piece have in common, unless they are as short as rounding.
    fn intersections(&self, old_pieces: &[Range<f64>], new_pieces: &[Range<f64>]) -> Vec<Range<f64>> {
        let rounding = self.old.few_ulps().max(self.new.few_ulps());
        let mut intersections = Vec::new();
        for old in old_pieces {
            for new in new_pieces {
                let common = old.start.max(new.start)..old.end.min(new.end);
                if common.end - common.start > rounding {
                    intersections.push(common);
                }
            }
        }
        intersections
    }

    /// Returns the matrix of ∫ newᵢ · oldⱼ over these intervals, on each of which both elements are polynomials.
    fn integrals(&self, old_number: Number, new_number: Number, intervals: &[Range<f64>]) -> Matrix {
        let values = |axis: &Axis, number, point: f64| axis.values(number, (point - axis.lo) / axis.length());
        let mut integrals = Matrix::default();
        for interval in intervals {
            let width = interval.end - interval.start;
            for &QuadraturePoint { point: t, weight } in &self.rule {
                let point = interval.start + t * width;
                let new_values = values(self.new, new_number, point);
                let old_values = values(self.old, old_number, point);
                matrix::add_outer_product(&mut integrals, weight * width, &new_values, &old_values);
            }
        }
        integrals
    }
}

/// Returns the intervals on which an element's functions are polynomials: the whole box, or the halves of the support.
fn polynomial_pieces(axis: &Axis, number: Number) -> Vec<Range<f64>> {
    let support = axis.support(number);
    if number == 0 {
        return vec![support];
    }
    let UnitSupport { start, width } = unit_support(number);
    let middle = axis.at(start + width / 2.0);
    vec![support.start..middle, middle..support.end]
}

/// Returns whether an element holds wavelets, and its support lies within one of the `pieces` of another element.
///
/// The other element's functions are polynomials there, so the two elements are then orthogonal.
fn is_wavelet_within(axis: &Axis, number: Number, pieces: &[Range<f64>]) -> bool {
    let support = axis.support(number);
    let rounding = axis.few_ulps();
    let holds_support =
        |piece: &Range<f64>| piece.start - rounding <= support.start && support.end <= piece.end + rounding;
    number > 0 && pieces.iter().any(holds_support)
}

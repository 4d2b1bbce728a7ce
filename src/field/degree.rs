//! Projects a field in L2 onto another grid, whose degree may differ from the field's.
//!
//! A function of the lower degree is orthogonal to all functions of the higher degree but those of its own element and
//! of that element's ancestors. So the degree can be raised exactly within the old grid, and lowering it needs no
//! coefficients outside the new grid. The basis is changed in one dimension after another, in blocks of the size of
//! the higher degree.

use std::sync::Arc;

use anyhow::Result;

use super::{Field, Target};
use crate::basis::quadrature::{self, QuadraturePoint};
use crate::basis::{Matrix, matrix};
use crate::grid::element::{UnitSupport, ancestry, unit_support};
use crate::grid::{Axis, Grid, Number, PoleList, Space};
use crate::runtime::buffer::Buffer;

/// The direction of a change between the bases of a lower and a higher degree.
#[derive(Clone, Copy, PartialEq)]
enum DegreeChange {
    Raise,
    Lower,
}

impl Field {
    /// Returns the L2 projection onto a grid of any degree, caps and position box. The velocity box must be the same.
    pub fn projected(&self, grid: &Arc<Grid>) -> Result<Self> {
        let old = self.space();
        let new = grid.space();
        if new.degree() == old.degree() {
            self.clone().projected_at_same_degree(grid)
        } else if new.degree() > old.degree() {
            let padded = self.with_blocks_resized(with_degree(&self.grid, new.degree())?)?;
            let raised = padded.with_basis_changed(old, DegreeChange::Raise)?;
            raised.projected_at_same_degree(grid)
        } else {
            let on_new_elements = self.clone().projected_at_same_degree(&with_degree(grid, old.degree())?)?;
            let lowered = on_new_elements.with_basis_changed(new, DegreeChange::Lower)?;
            lowered.with_blocks_resized(grid.clone())
        }
    }

    /// Copies the coefficients to `grid`, which has the same elements at another degree.
    ///
    /// The modes that both degrees have keep their coefficients, and any others get 0. The basis is not changed.
    fn with_blocks_resized(&self, grid: Arc<Grid>) -> Result<Self> {
        let old = self.space();
        let new = grid.space();
        let dimensions: Vec<_> = (0..old.dimensions()).collect();
        let common_modes = old.modes().min(new.modes());
        let old_offsets = old.offsets_of_first_modes(&dimensions, common_modes);
        let new_offsets = new.offsets_of_first_modes(&dimensions, common_modes);

        let mut coefficients = Buffer::zeros(grid.dofs())?;
        let old_blocks = self.coefficients().chunks_exact(old.block_size());
        for (old_block, new_block) in old_blocks.zip(coefficients.chunks_exact_mut(new.block_size())) {
            for (&old_offset, &new_offset) in old_offsets.iter().zip(&new_offsets) {
                new_block[new_offset] = old_block[old_offset];
            }
        }
        Ok(Self::new(grid, coefficients))
    }

    /// Changes the coefficients from the basis of the space `low` to that of this field's space, or the other way.
    ///
    /// The blocks keep their size. Coefficients in the lower basis take the first modes of each dimension.
    fn with_basis_changed(mut self, low: &Space, change: DegreeChange) -> Result<Self> {
        for (dimension, low_axis) in low.axes().iter().enumerate() {
            self = self.with_basis_changed_along(dimension, low_axis, change)?;
        }
        Ok(self)
    }

    fn with_basis_changed_along(&self, dimension: usize, low_axis: &Axis, change: DegreeChange) -> Result<Self> {
        let space = self.space();
        let links = self.grid.links(dimension);
        let numbers = 0..1 << links.finest_level;
        let overlaps: Vec<_> =
            numbers.map(|number| overlaps_with_ancestry(low_axis, &space.axes()[dimension], number)).collect();

        let lines = space.line_offsets(dimension);
        let stride = space.stride(dimension);
        let add_product = |target: &mut [f64], weights: &Matrix, source_element: u32| {
            let source = self.block(source_element as usize);
            for i in 0..space.modes() {
                for j in 0..space.modes() {
                    if weights[i][j] == 0.0 {
                        continue;
                    }
                    for line in &lines {
                        target[line + i * stride] += weights[i][j] * source[line + j * stride];
                    }
                }
            }
        };

        self.derived(|data| {
            let zeros = Target::overwrite(data).store_base();
            self.grid.for_each_slab(&[dimension], zeros, |pole: &mut PoleList, mut slab| {
                pole.clear();
                pole.push(links, slab.root());
                for node in pole.iter() {
                    let mut ancestor = node;
                    for overlap in &overlaps[usize::from(node.number)] {
                        if change == DegreeChange::Raise {
                            add_product(slab.block(ancestor.element), &matrix::transposed(overlap), node.element);
                        } else {
                            add_product(slab.block(node.element), overlap, ancestor.element);
                        }
                        ancestor = &pole[usize::from(ancestor.parent)];
                    }
                }
            });
            Ok(())
        })
    }
}

/// Returns the grid that has the same box, caps and elements at another degree.
fn with_degree(grid: &Grid, degree: usize) -> Result<Arc<Grid>> {
    let space = grid.space().resized(degree, &grid.space().caps())?;
    Grid::from_elements(space, grid.elements().to_vec())
}

/// Returns the matrices of ∫ lowᵢ · highⱼ, where lowᵢ is a function of the element `number` at the lower degree.
///
/// The functions highⱼ of the higher degree are those of the same element, and then of each ancestor up to the root.
fn overlaps_with_ancestry(low: &Axis, high: &Axis, number: Number) -> Vec<Matrix> {
    let UnitSupport { start, width } = unit_support(number);
    let rule = quadrature::gauss_on_halves(high.basis.modes);
    let mut overlaps = Vec::new();
    for ancestor in ancestry(number) {
        let mut integrals = Matrix::default();
        for &QuadraturePoint { point: t, weight: unit_weight } in &rule {
            let unit = start + width * t;
            let weight = unit_weight * width * low.length();
            matrix::add_outer_product(&mut integrals, weight, &low.values(number, unit), &high.values(ancestor, unit));
        }
        overlaps.push(integrals);
    }
    overlaps
}

//! The L2 projection onto a grid of another degree.
//!
//! A function of the lower degree overlaps only those of the higher degree on its own element and on its ancestors.
//! So raising stays inside the old grid, and lowering needs nothing outside the new one.

use std::sync::Arc;

use anyhow::Result;

use super::{Field, Target};
use crate::basis::{Matrix, matrix, quadrature};
use crate::grid::element::{ancestry, unit_support};
use crate::grid::{Axis, Grid, Number, PoleList, Space};
use crate::runtime::buffer::Buffer;

/// For an element and then each ancestor: ∫ lowᵢ · highⱼ, with the low functions on the element.
fn overlaps(low: &Axis, high: &Axis, number: Number) -> Vec<Matrix> {
    let ((start, width), rule) = (unit_support(number), quadrature::gauss_on_halves(high.basis.modes));
    let overlap = |ancestor| {
        let mut sum = Matrix::default();
        for &(t, weight) in &rule {
            let (unit, weight) = (start + width * t, weight * width * low.length());
            for (row, value) in sum.iter_mut().zip(low.values(number, unit)) {
                matrix::add_scaled(row, weight * value, &high.values(ancestor, unit));
            }
        }
        sum
    };
    ancestry(number).map(overlap).collect()
}

impl Field {
    /// The projection onto any grid of the same velocity box.
    pub fn projected(&self, grid: &Arc<Grid>) -> Result<Self> {
        let (old, new) = (self.space(), grid.space());
        let with_degree = |grid: &Grid, degree| {
            Grid::from_elements(grid.space().resized(degree, &grid.space().caps())?, grid.elements().to_vec())
        };
        if new.degree() == old.degree() {
            self.clone().overlaid(grid)
        } else if new.degree() > old.degree() {
            self.repacked(with_degree(&self.grid, new.degree())?)?.rebased(old, true)?.overlaid(grid)
        } else {
            self.clone().overlaid(&with_degree(grid, old.degree())?)?.rebased(new, false)?.repacked(grid.clone())
        }
    }

    /// The same numbers for the same modes, in the blocks of another degree.
    fn repacked(&self, grid: Arc<Grid>) -> Result<Self> {
        let (old, new, mut coefficients) = (self.space(), grid.space(), Buffer::zeros(grid.dofs())?);
        let offsets = |space: &Space| {
            let extend = |outer: Vec<usize>, dimension| {
                let modes =
                    |offset| (0..old.modes().min(new.modes())).map(move |mode| offset + mode * space.stride(dimension));
                outer.into_iter().flat_map(modes).collect()
            };
            (0..space.dimensions()).fold(vec![0], extend)
        };
        let pairs: Vec<_> = offsets(old).into_iter().zip(offsets(new)).collect();
        for (from, to) in self.coefficients().chunks_exact(old.block()).zip(coefficients.chunks_exact_mut(new.block()))
        {
            pairs.iter().for_each(|&(old, new)| to[new] = from[old]);
        }
        Ok(Self::new(grid, coefficients))
    }

    /// From the basis of `low` to the field's own if it `raises`, and else the reverse, in blocks of its own size.
    fn rebased(self, low: &Space, raises: bool) -> Result<Self> {
        (0..low.dimensions()).try_fold(self, |field, dimension| {
            let (grid, space) = (field.grid(), field.space());
            let numbers = 0..1 << grid.links(dimension).finest_level;
            let table: Vec<_> =
                numbers.map(|number| overlaps(&low.axes()[dimension], &space.axes()[dimension], number)).collect();
            let lines = space.line_offsets(dimension);
            let (stride, size, modes) = (space.stride(dimension), space.block(), space.modes());
            field.derived(|data| {
                grid.for_each_slab(&[dimension], Target::overwrite(data).settle(), |pole: &mut PoleList, mut slab| {
                    pole.clear();
                    pole.push(grid.links(dimension), slab.root());
                    for node in pole.iter() {
                        let ancestors = std::iter::successors(Some(node), |node| Some(&pole[usize::from(node.parent)]));
                        for (overlap, ancestor) in table[usize::from(node.number)].iter().zip(ancestors) {
                            let (from, to, weights) = if raises {
                                (node, ancestor, matrix::transposed(overlap))
                            } else {
                                (ancestor, node, *overlap)
                            };
                            let (source, target) =
                                (&field.coefficients()[from.element as usize * size..][..size], slab.block(to.element));
                            for (i, j) in (0..modes)
                                .flat_map(|i| (0..modes).map(move |j| (i, j)))
                                .filter(|&(i, j)| weights[i][j] != 0.0)
                            {
                                lines.iter().for_each(|line| {
                                    target[line + i * stride] += weights[i][j] * source[line + j * stride]
                                });
                            }
                        }
                    }
                });
                Ok(())
            })
        })
    }
}

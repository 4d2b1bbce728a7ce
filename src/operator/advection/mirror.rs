//! Computes the flux s(v)·f(−v) of a specular wall, where v is the normal velocity and f stands for the face values.
//!
//! The speed s is that of the particles that enter, and is 0 for those that leave. The mirror image of a basis function
//! is, up to its parity, the same function of the element at the mirrored place. With the basis functions gₙᵢ of the
//! elements n, the flux thus has the coefficients
//!
//! ```text
//! flux[n][i] = Σₘ Σⱼ ∫ s·gₙᵢ·gₘⱼ dv · parity(j) · f[mirrored(m)][j]
//! ```
//!
//! The integral vanishes unless one of n and m is the other or an ancestor of it. The element m itself need not be in
//! the grid, so the grid does not have to be symmetric about v = 0.

use std::cell::RefCell;

use anyhow::{Result, ensure};

use super::face::Face;
use crate::basis::Matrix;
use crate::basis::matrix::{add_scaled, transposed};
use crate::basis::quadrature::{self, QuadraturePoint};
use crate::field::Field;
use crate::grid::element::{UnitSupport, ancestry, level, shape, unit_support};
use crate::grid::{Axis, Number, PoleList};

/// The specular part of a wall on one face of a patch.
pub struct Mirror {
    /// The axis of the normal velocity.
    axis: Axis,
    face: Face,
    /// The result of [`Mirror::speed_matrices_of`] for each element number. The table grows with the levels in use.
    speed_matrices: RefCell<Vec<Vec<Matrix>>>,
}

/// The work space of one thread.
#[derive(Default)]
struct MirrorWorkSpace {
    /// The present pole along the normal velocity.
    pole: PoleList,
    /// For each number, the index in the grid of the pole's element with that number. All are `None` between poles.
    element_by_number: Vec<Option<u32>>,
}

/// Returns the element of the same level whose support is the mirror image about the middle of the axis.
fn mirrored(number: Number) -> Number {
    // The bits after the leading one count the elements of a level from the left, so they are flipped.
    let index_bits = (1 << level(number / 2)) - 1;
    number ^ index_bits
}

impl Mirror {
    /// Prepares a mirror, and fails unless the `axis` of the normal velocity is symmetric about 0.
    pub fn new(axis: &Axis, face: Face) -> Result<Self> {
        let Axis { lo, hi, .. } = *axis;
        ensure!(
            lo == -hi,
            "a mirror needs a box of {} that is symmetric about 0, not [{lo}, {hi}]",
            axis.coordinate.name()
        );
        Ok(Self { axis: axis.clone(), face, speed_matrices: RefCell::default() })
    }

    /// Returns the matrices ∫ s·gₙᵢ·gₘⱼ dv of the element n, for m = n and then for each ancestor m up to the root.
    ///
    /// The list is empty if the particles of the element all leave.
    fn speed_matrices_of(&self, number: Number) -> Vec<Matrix> {
        let axis = &self.axis;
        let UnitSupport { start, width } = unit_support(number);
        let mut matrices = Vec::new();
        // The box is symmetric, so v = 0 is never inside a half of the support, and the rule is exact.
        for QuadraturePoint { point, weight } in quadrature::gauss_on_halves(axis.basis.modes) {
            let unit_position = start + width * point;
            let speed = self.face.inward() * axis.at(unit_position);
            if speed > 0.0 {
                let own_values = axis.values(number, unit_position);
                matrices.resize(level(number) + 1, Matrix::default());
                for (matrix, other) in matrices.iter_mut().zip(ancestry(number)) {
                    let other_values = axis.values(other, unit_position);
                    for (row, own_value) in matrix.iter_mut().zip(own_values) {
                        add_scaled(row, weight * width * axis.length() * speed * own_value, &other_values);
                    }
                }
            }
        }
        matrices
    }

    /// Adds factor · the reflected flux to `data`, which are coefficients on the grid of the `face_values`.
    pub fn add_reflection(&self, face_values: &Field, factor: f64, data: &mut [f64]) -> Result<()> {
        let grid = face_values.grid();
        let space = face_values.space();
        let dimension = space.dimension_of(self.axis.coordinate)?;

        let number_count = 1usize << grid.links(dimension).finest_level;
        let mut speed_matrices = self.speed_matrices.borrow_mut();
        for number in speed_matrices.len()..number_count {
            speed_matrices.push(self.speed_matrices_of(number as Number));
        }
        let speed_matrices = &speed_matrices[..];

        // Within a block, a line holds the modes of the normal velocity for one choice of all other modes.
        let lines = space.line_offsets(dimension);
        let stride = space.stride(dimension);
        let block_size = space.block_size();
        let wavelets = &space.basis().wavelets;
        grid.for_each_slab(&[dimension], data, |work_space: &mut MirrorWorkSpace, mut blocks| {
            let MirrorWorkSpace { pole, element_by_number } = work_space;
            pole.clear();
            pole.push(grid.links(dimension), blocks.root());
            element_by_number.resize(element_by_number.len().max(number_count), None);
            for node in pole.iter() {
                element_by_number[usize::from(node.number)] = Some(node.element);
            }

            // This adds the term of the sum with the elements n and m, if the grid has both n and mirrored(m).
            let mut add_term = |n: Number, m: Number, matrix: &Matrix| {
                let Some(target) = element_by_number[usize::from(n)] else { return };
                let Some(source) = element_by_number[usize::from(mirrored(m))] else { return };
                let target = blocks.block(target);
                let source = &face_values.coefficients()[source as usize * block_size..][..block_size];
                for i in 0..space.modes() {
                    for j in 0..space.modes() {
                        let weight = factor * matrix[i][j] * wavelets.parity(shape(m), j);
                        for line in lines.iter() {
                            target[line + i * stride] += weight * source[line + j * stride];
                        }
                    }
                }
            };
            for node in pole.iter() {
                // First come the terms in which this element is n, and m is the same or coarser.
                let n = node.number;
                for (m, matrix) in ancestry(n).zip(&speed_matrices[usize::from(n)]) {
                    add_term(n, m, matrix);
                }
                // Then come those in which its mirror image is m, and n is coarser.
                let m = mirrored(node.number);
                for (n, matrix) in ancestry(m).zip(&speed_matrices[usize::from(m)]).skip(1) {
                    add_term(n, m, &transposed(matrix));
                }
            }

            for node in pole.iter() {
                element_by_number[usize::from(node.number)] = None;
            }
        });
        Ok(())
    }
}

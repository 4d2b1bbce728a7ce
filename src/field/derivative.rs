//! Differentiates a field inside its cells, and ignores the jumps between them.
//!
//! The derivative of a wavelet is a polynomial on each half of its support. So it lies in the span of the element and
//! its ancestors, and the result is exact on the field's own grid. It takes one pass over each pole, children first.
//! On each half, an element adds its own derivative to the polynomial that the child there has passed up. It keeps the
//! part of that sum which its wavelets span, and passes the rest, a polynomial on its whole support, up to its parent.

use anyhow::Result;

use super::Field;
use crate::basis::matrix::{add_scaled, apply, scaled, transposed};
use crate::basis::{Matrix, Modes, Shape, Wavelets, legendre};
use crate::grid::{Axis, Coordinate, PoleList, PoleNode};

/// The arrays in which a thread differentiates a pole.
#[derive(Default)]
struct DerivativeWorkSpace {
    pole: PoleList,
    /// The Legendre coefficients that each node of the pole passes up to its parent. The root's entry stays zero, so
    /// that an absent child, whose place is 0, contributes nothing.
    passed_up: Vec<Modes>,
}

impl Field {
    /// Returns the derivative with respect to a coordinate inside the cells, as a field on the same grid.
    pub fn derivative(&self, coordinate: Coordinate) -> Result<Self> {
        let space = self.space();
        let dimension = space.dimension_of(coordinate)?;
        let derivative = ElementDerivative::new(&space.axes()[dimension]);
        let lines = space.line_offsets(dimension);
        let block_size = space.block_size();
        let stride = space.stride(dimension);
        let modes = space.modes();

        self.derived(|data| {
            self.grid.for_each_slab(&[dimension], data, |work: &mut DerivativeWorkSpace, mut slab| {
                let DerivativeWorkSpace { pole, passed_up } = work;
                pole.clear();
                pole.push(self.grid.links(dimension), slab.root());
                for &line in &lines {
                    passed_up.clear();
                    passed_up.resize(pole.len(), Modes::default());
                    for (place, node) in pole.iter().enumerate().rev() {
                        let source = &self.coefficients()[node.element as usize * block_size + line..];
                        let own = std::array::from_fn(|mode| if mode < modes { source[mode * stride] } else { 0.0 });

                        let result = derivative.on_node(node, place, &own, passed_up);

                        let target = &mut slab.block(node.element)[line..];
                        for mode in 0..modes {
                            target[mode * stride] = result[mode];
                        }
                    }
                }
            });
            Ok(())
        })
    }
}

/// The matrices that differentiate the functions of one element of an axis.
struct ElementDerivative<'a> {
    axis: &'a Axis,
    wavelets: &'a Wavelets,
    /// The derivative of Legendre coefficients on a cell of width 1.
    on_unit_cell: Matrix,
    /// For each half, the matrix that takes wavelet coefficients to Legendre coefficients on that half.
    wavelets_to_half: [Matrix; 2],
}

impl<'a> ElementDerivative<'a> {
    fn new(axis: &'a Axis) -> Self {
        let wavelets = &axis.basis.wavelets;
        let wavelets_to_half = [0, 1].map(|half| transposed(wavelets.on_half(Shape::Wavelet, half)));
        Self { axis, wavelets, on_unit_cell: legendre::derivative(), wavelets_to_half }
    }

    /// Returns the derivative's coefficients on the node at a `place` of a pole, where the field has `own`.
    ///
    /// The entries of `passed_up` of the node's children must be complete. This fills the node's own entry.
    #[inline]
    fn on_node(&self, node: &PoleNode, place: usize, own: &Modes, passed_up: &mut [Modes]) -> Modes {
        let support = self.axis.support(node.number);
        let width = support.end - support.start;

        // The root holds Legendre polynomials, and its only child has the same support.
        if place == 0 {
            let mut result = passed_up[usize::from(node.children[1])];
            add_scaled(&mut result, 1.0 / width, &apply(&self.on_unit_cell, own));
            return result;
        }

        let mut result = Modes::default();
        for half in 0..2 {
            let on_half = apply(&self.wavelets_to_half[half], own);
            let mut slope = scaled(&apply(&self.on_unit_cell, &on_half), 2.0 / width);
            add_scaled(&mut slope, 1.0, &passed_up[usize::from(node.children[half])]);

            add_scaled(&mut result, 1.0, &apply(self.wavelets.on_half(Shape::Wavelet, half), &slope));
            add_scaled(&mut passed_up[place], 1.0, &apply(self.wavelets.on_half(Shape::Legendre, half), &slope));
        }
        result
    }
}

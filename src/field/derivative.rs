//! The derivative inside the cells, without the jumps between them.
//!
//! A wavelet's derivative is a polynomial on each half of its support, so it lies in the span of
//! the element and its ancestors: the result is exact on the field's own grid.

use anyhow::Result;

use super::Field;
use crate::basis::matrix::{add_scaled, apply, scaled, transposed};
use crate::basis::{Modes, Shape, legendre};
use crate::grid::{Coordinate, PoleList};

impl Field {
    pub fn derivative(&self, coordinate: Coordinate) -> Result<Self> {
        let space = self.space();
        let dimension = space.dimension_of(coordinate)?;
        let (axis, wavelets, slopes) = (&space.axes()[dimension], &space.basis().wavelets, legendre::derivative());
        let (block, stride, modes) = (space.block(), space.stride(dimension), space.modes());
        let offsets = space.line_offsets(dimension);
        let to_halves = [0, 1].map(|half| transposed(wavelets.on_half(Shape::Wavelet, half)));
        self.derived(|data| {
            self.grid.for_each_slab(&[dimension], data, |(pole, passed_up): &mut (PoleList, Vec<Modes>), mut slab| {
                pole.clear();
                pole.push(self.grid.links(dimension), slab.root());
                for &offset in &offsets {
                    passed_up.clear();
                    passed_up.resize(pole.len(), Modes::default());
                    for (place, node) in pole.iter().enumerate().rev() {
                        let source = &self.coefficients()[node.element as usize * block + offset..];
                        let own: Modes =
                            std::array::from_fn(|mode| if mode < modes { source[mode * stride] } else { 0.0 });
                        let (support, mut result) = (axis.support(node.number), Modes::default());
                        let width = support.end - support.start;
                        if place == 0 {
                            result = passed_up[usize::from(node.children[1])];
                            add_scaled(&mut result, 1.0 / width, &apply(&slopes, &own));
                        } else {
                            for half in 0..2 {
                                let mut slope = scaled(&apply(&slopes, &apply(&to_halves[half], &own)), 2.0 / width);
                                add_scaled(&mut slope, 1.0, &passed_up[usize::from(node.children[half])]);
                                add_scaled(&mut result, 1.0, &apply(wavelets.on_half(Shape::Wavelet, half), &slope));
                                add_scaled(
                                    &mut passed_up[place],
                                    1.0,
                                    &apply(wavelets.on_half(Shape::Legendre, half), &slope),
                                );
                            }
                        }
                        let target = &mut slab.block(node.element)[offset..];
                        (0..modes).for_each(|mode| target[mode * stride] = result[mode]);
                    }
                }
            });
            Ok(())
        })
    }
}

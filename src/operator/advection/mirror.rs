//! Specular reflection: the outgoing trace with vₘ → −vₘ, times the incoming speed.
//!
//! The trace's elements need not be symmetric about 0, so the product is formed between each
//! element and the mirror images of the others. Only nested supports contribute.

use std::cell::RefCell;

use anyhow::{Result, ensure};

use super::face::Face;
use crate::basis::matrix::{add_scaled, transposed};
use crate::basis::{Matrix, quadrature};
use crate::field::Field;
use crate::grid::element::{ancestry, level, shape, unit_support};
use crate::grid::{Axis, Number, PoleList};

pub struct Mirror {
    axis: Axis,
    face: Face,
    /// For each element, ∫ (incoming speed)·gᵢ·hⱼ with the functions h of itself and then each ancestor.
    /// Empty on the outgoing side. It grows with the levels in use.
    blocks: RefCell<Vec<Vec<Matrix>>>,
}

fn mirrored(number: Number) -> Number {
    number ^ ((1 << level(number / 2)) - 1)
}

impl Mirror {
    pub fn new(axis: &Axis, face: Face) -> Result<Self> {
        let Axis { lo, hi, .. } = *axis;
        ensure!(
            lo == -hi,
            "a mirror needs a box of {} that is symmetric about 0, not [{lo}, {hi}]",
            axis.coordinate.name()
        );
        Ok(Self { axis: axis.clone(), face, blocks: RefCell::default() })
    }

    fn blocks_of(&self, number: Number) -> Vec<Matrix> {
        let ((start, width), axis, mut blocks) = (unit_support(number), &self.axis, Vec::new());
        for (t, weight) in quadrature::gauss_on_halves(axis.basis.modes) {
            let unit = start + width * t;
            let (speed, own) = (self.face.inward() * axis.at(unit), axis.values(number, unit));
            if speed > 0.0 {
                blocks.resize(level(number) + 1, Matrix::default());
                for (block, other) in blocks.iter_mut().zip(ancestry(number)) {
                    (0..4).for_each(|i| {
                        add_scaled(
                            &mut block[i],
                            weight * width * axis.length() * speed * own[i],
                            &axis.values(other, unit),
                        )
                    });
                }
            }
        }
        blocks
    }

    /// Adds factor · the reflected flux to `data`, on the grid of the trace.
    pub fn add_reflection(&self, trace: &Field, factor: f64, data: &mut [f64]) -> Result<()> {
        let (grid, space, dimension) = (trace.grid(), trace.space(), trace.space().dimension_of(self.axis.coordinate)?);
        let (count, mut table) = (1usize << grid.links(dimension).finest_level, self.blocks.borrow_mut());
        while table.len() < count {
            let blocks = self.blocks_of(table.len() as Number);
            table.push(blocks);
        }
        let (table, wavelets, stride, size) =
            (&table[..], &space.basis().wavelets, space.stride(dimension), space.block());
        let lines = space.line_offsets(dimension);
        grid.for_each_slab(&[dimension], data, |(pole, elements): &mut (PoleList, Vec<Option<u32>>), mut slab| {
            pole.clear();
            pole.push(grid.links(dimension), slab.root());
            elements.resize(elements.len().max(count), None);
            pole.iter().for_each(|node| elements[usize::from(node.number)] = Some(node.element));
            // Adds what the element numbered `to` gets from the mirror image of the one numbered `from`.
            let mut couple = |to: Number, from: Number, block: &Matrix| {
                let (Some(target), Some(source)) = (elements[usize::from(to)], elements[usize::from(mirrored(from))])
                else {
                    return;
                };
                let (target, source) = (slab.block(target), &trace.coefficients()[source as usize * size..][..size]);
                for (i, j) in (0..space.modes()).flat_map(|i| (0..space.modes()).map(move |j| (i, j))) {
                    let weight = factor * block[i][j] * wavelets.parity(shape(from), j);
                    lines.iter().for_each(|line| target[line + i * stride] += weight * source[line + j * stride]);
                }
            };
            for node in pole.iter() {
                let (own, image) = (node.number, mirrored(node.number));
                ancestry(own).zip(&table[usize::from(own)]).for_each(|(other, block)| couple(own, other, block));
                ancestry(image)
                    .zip(&table[usize::from(image)])
                    .skip(1)
                    .for_each(|(other, block)| couple(other, image, &transposed(block)));
            }
            pole.iter().for_each(|node| elements[usize::from(node.number)] = None);
        });
        Ok(())
    }
}

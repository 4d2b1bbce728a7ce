//! The L2 projection between grids whose position boxes overlap, one position after another.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::Arc;

use anyhow::Result;

use super::Field;
use crate::basis::{Matrix, matrix, quadrature};
use crate::grid::element::unit_support;
use crate::grid::{Axis, Element, Grid, Number, Space};
use crate::runtime::buffer::Buffer;

/// For each old element of an axis, the new ones that it overlaps, with ∫ newᵢ · oldⱼ.
type Overlaps = BTreeMap<Number, Vec<(Number, Matrix)>>;

/// Where an element's functions are polynomials.
fn pieces(axis: &Axis, number: Number) -> Vec<Range<f64>> {
    let ((start, width), Range { start: lo, end: hi }) = (unit_support(number), axis.support(number));
    let middle = axis.at(start + width / 2.0);
    if number == 0 { std::iter::once(lo..hi).collect() } else { vec![lo..middle, middle..hi] }
}

/// Whether a wavelet lies where the other element is one polynomial, to which it is orthogonal.
fn is_within(axis: &Axis, number: Number, pieces: &[Range<f64>]) -> bool {
    let (support, rounding) = (axis.support(number), axis.few_ulps());
    number > 0
        && pieces.iter().any(|piece| piece.start - rounding <= support.start && support.end <= piece.end + rounding)
}

fn overlaps(old: &Axis, new: &Axis, numbers: impl Iterator<Item = Number>, finest_level: usize) -> Overlaps {
    let rule = quadrature::gauss(old.basis.modes);
    let values = |axis: &Axis, number, place: f64| axis.values(number, (place - axis.lo) / axis.length());
    let of_number = |number: Number| {
        let (own, mut found, mut pending) = (pieces(old, number), Vec::new(), vec![0]);
        while let Some(other) = pending.pop() {
            let others = pieces(new, other);
            let common = own.iter().flat_map(|a| others.iter().map(|b| a.start.max(b.start)..a.end.min(b.end)));
            let common: Vec<_> =
                common.filter(|part| part.end - part.start > old.few_ulps().max(new.few_ulps())).collect();
            if common.is_empty() || is_within(new, other, &own) {
                continue;
            }
            pending.extend(
                [2 * other, 2 * other + 1].into_iter().filter(|&child| child > 0 && child >> finest_level == 0),
            );
            if !is_within(old, number, &others) {
                let mut sum = Matrix::default();
                for (part, &(t, weight)) in common.iter().flat_map(|part| rule.iter().map(move |point| (part, point))) {
                    let (place, weight) = (part.start + t * (part.end - part.start), weight * (part.end - part.start));
                    for (row, value) in sum.iter_mut().zip(values(new, other, place)) {
                        matrix::add_scaled(row, weight * value, &values(old, number, place));
                    }
                }
                found.push((other, sum));
            }
        }
        (number, found)
    };
    numbers.collect::<BTreeSet<_>>().into_iter().map(of_number).collect()
}

/// The blocks in the new basis along one position, for the elements that `is_wanted` accepts.
fn carried_over(
    space: &Space,
    (dimension, overlaps): (usize, &Overlaps),
    blocks: &BTreeMap<Element, Vec<f64>>,
    is_wanted: impl Fn(Element) -> bool,
) -> BTreeMap<Element, Vec<f64>> {
    let (coordinate, stride, modes) = (space.axes()[dimension].coordinate, space.stride(dimension), space.modes());
    let mut sums = BTreeMap::new();
    for (element, block) in blocks {
        let targets = overlaps[&element.number(coordinate)]
            .iter()
            .map(|(number, weights)| (element.with(coordinate, *number), weights));
        for (target, weights) in targets.filter(|&(target, _)| is_wanted(target)) {
            let sum: &mut Vec<f64> = sums.entry(target).or_insert_with(|| vec![0.0; block.len()]);
            for (sum, block) in sum.chunks_exact_mut(modes * stride).zip(block.chunks_exact(modes * stride)) {
                for (sum, weights) in sum.chunks_exact_mut(stride).zip(weights) {
                    for (values, weight) in block.chunks_exact(stride).zip(weights) {
                        sum.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
                    }
                }
            }
        }
    }
    sums
}

impl Field {
    /// The projection onto a grid of the same degree and velocity box. The field counts as 0 outside its own box.
    pub(super) fn overlaid(self, grid: &Arc<Grid>) -> Result<Self> {
        let (old, new) = (self.space(), grid.space());
        if old.has_box_of(new) {
            return self.on_grid(grid);
        }
        let table = |(dimension, (own, other)): (usize, (&Axis, &Axis))| {
            let numbers = self.grid.position_elements().iter().map(|element| element.number(own.coordinate));
            overlaps(own, other, numbers, grid.links(dimension).finest_level)
        };
        let tables: Vec<_> = old.positions().iter().zip(new.positions()).enumerate().map(table).collect();
        let (size, mut coefficients) = (old.block(), Buffer::zeros(grid.dofs())?);
        grid.for_each_slab(&new.position_dimensions(), &mut coefficients, |(): &mut (), mut slab| {
            let Some(root) = self.grid.find(grid.elements()[slab.root() as usize]) else { return };
            let is_inside = |&index: &usize| {
                let element = self.grid.elements()[index];
                old.positions()
                    .iter()
                    .zip(&tables)
                    .all(|(axis, table)| !table[&element.number(axis.coordinate)].is_empty())
            };
            let block =
                |index: usize| (self.grid.elements()[index], self.coefficients()[index * size..][..size].to_vec());
            let mut blocks = self.grid.position_slab(root).filter(is_inside).map(block).collect();
            for (dimension, table) in tables.iter().enumerate() {
                // The grid is ancestor complete, so it has an element with these numbers only if it has this one.
                let later = &new.positions()[dimension + 1..];
                let is_wanted = |element| {
                    grid.find(later.iter().fold(element, |root: Element, axis| root.with(axis.coordinate, 0))).is_some()
                };
                blocks = carried_over(old, (dimension, table), &blocks, is_wanted);
            }
            for index in grid.position_slab(slab.root() as usize) {
                blocks.get(&grid.elements()[index]).inspect(|block| slab.block(index as u32).copy_from_slice(block));
            }
        });
        Ok(Self::new(grid.clone(), coefficients))
    }
}

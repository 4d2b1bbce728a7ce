//! Sparse and full grids, and grids made from other grids.

use std::sync::Arc;

use anyhow::{Result, ensure};

use super::element::level;
use super::{Axis, Coordinate, Element, Grid, Space, check_indexable, table_bytes};
use crate::runtime::memory;

/// By coordinate.
pub type Halvings = [usize; Coordinate::COUNT];

impl Grid {
    /// The elements whose levels sum to at most the largest cap, in a box that has been halved so often to give this one.
    pub fn sparse(space: Space, halvings: Halvings) -> Result<Arc<Self>> {
        let budget = space.axes().iter().map(|axis| axis.cap + halvings[axis.coordinate.index()]).max().unwrap_or(0);
        Self::with_level_sum(space, halvings, budget)
    }

    /// Every element under the caps.
    pub fn full(space: Space) -> Result<Arc<Self>> {
        let budget = space.caps().into_iter().sum();
        Self::with_level_sum(space, Halvings::default(), budget)
    }

    fn with_level_sum(space: Space, halvings: Halvings, budget: usize) -> Result<Arc<Self>> {
        let count = count_elements(space.axes(), halvings, budget);
        let bytes = space.block() * size_of::<f64>() + table_bytes(&space);
        memory::check(count * bytes as f64, count * space.block() as f64)?;
        check_indexable(count)?;
        let mut elements = Vec::with_capacity(count as usize);
        let by_significance: Vec<_> = space.velocities().iter().chain(space.positions()).collect();
        enumerate(&by_significance, halvings, budget, Element::ROOT, &mut elements);
        Self::from_sorted(space, elements)
    }

    /// The grid of these elements, which must be distinct, under the caps and ancestor complete.
    pub fn from_elements(space: Space, mut elements: Vec<Element>) -> Result<Arc<Self>> {
        elements.sort_unstable();
        ensure!(
            elements.first() == Some(&Element::ROOT),
            "the elements are not ancestor complete: the root is missing"
        );
        let numbers =
            |element: &Element| -> Vec<_> { space.axes().iter().map(|axis| element.number(axis.coordinate)).collect() };
        for pair in elements.windows(2) {
            let element = &pair[1];
            ensure!(pair[0] != pair[1], "element {:?} occurs twice", numbers(element));
            for axis in space.axes() {
                let name = axis.coordinate.name();
                ensure!(
                    level(element.number(axis.coordinate)) <= axis.cap,
                    "element {:?} exceeds the level cap of {name}",
                    numbers(element)
                );
                ensure!(
                    elements.binary_search(&element.parent(axis.coordinate)).is_ok(),
                    "the elements are not ancestor complete: {:?} has no parent in {name}",
                    numbers(element)
                );
            }
        }
        Self::from_sorted(space, elements)
    }

    fn from_sorted(space: Space, elements: Vec<Element>) -> Result<Arc<Self>> {
        let coordinates = space.coordinates();
        Self::assemble(space, elements, |dimension, elements| {
            // Neighbours mostly have the same parent, or neighbouring ones.
            let mut last = 0;
            let parent = |(index, element): (usize, &Element)| {
                let parent = element.parent(coordinates[dimension]);
                let nearby = [index, last, last + 1].into_iter().find(|&guess| elements[guess] == parent);
                last = nearby.unwrap_or_else(|| elements[..index].partition_point(|other| *other < parent));
                last as u32
            };
            elements.iter().enumerate().map(parent).collect()
        })
    }

    /// The elements of either grid.
    pub fn union(self: &Arc<Self>, other: &Self) -> Result<Arc<Self>> {
        if **self == *other {
            return Ok(self.clone());
        }
        let space = self.space.union(&other.space)?;
        let mut elements = [self.elements(), other.elements()].concat();
        elements.sort();
        elements.dedup();
        Self::from_sorted(space, elements)
    }

    /// The grid in the coordinates that `keep` accepts: the roots of the slabs along the others.
    pub fn section(&self, keep: impl Fn(Coordinate) -> bool) -> Result<Arc<Self>> {
        let (kept, dropped): (Vec<_>, Vec<_>) =
            (0..self.space.dimensions()).partition(|&dimension| keep(self.space.axes()[dimension].coordinate));
        let cached = &self.slabs(&dropped).section;
        if let Some(section) = cached.get() {
            return Ok(section.clone());
        }
        let members = self.slab_roots(&dropped);
        let mut renumbered = vec![0; members.last().map_or(0, |&last| last as usize + 1)];
        for (new, &old) in members.iter().enumerate() {
            renumbered[old as usize] = new as u32;
        }
        let elements = members.iter().map(|&index| self.elements[index as usize]).collect();
        let section = Self::assemble(self.space.subspace(keep), elements, |dimension, _| {
            let parents = &self.links[kept[dimension]].parents;
            members.iter().map(|&index| renumbered[parents[index as usize] as usize]).collect()
        })?;
        Ok(cached.get_or_init(|| section).clone())
    }

    /// Θₓ, as a grid over position only.
    pub fn position_grid(&self) -> Result<Arc<Self>> {
        self.section(|coordinate| !coordinate.is_velocity())
    }
}

fn count_elements(axes: &[Axis], halvings: Halvings, budget: usize) -> f64 {
    let mut by_level_sum = vec![0.0; budget + 1];
    by_level_sum[0] = 1.0;
    for axis in axes {
        let lead = halvings[axis.coordinate.index()];
        for sum in (lead + 1..=budget).rev() {
            let finer = (1..=axis.cap.min(sum - lead))
                .map(|level| f64::from(1 << (level - 1)) * by_level_sum[sum - lead - level]);
            by_level_sum[sum] += finer.sum::<f64>();
        }
    }
    by_level_sum.iter().sum()
}

fn enumerate(axes: &[&Axis], halvings: Halvings, budget: usize, element: Element, elements: &mut Vec<Element>) {
    let Some((axis, rest)) = axes.split_first() else {
        return elements.push(element);
    };
    let lead = halvings[axis.coordinate.index()];
    for number in 0..1 << axis.cap.min(budget.saturating_sub(lead)) {
        let left = if number == 0 { budget } else { budget - lead - level(number) };
        enumerate(rest, halvings, left, element.with(axis.coordinate, number), elements);
    }
}

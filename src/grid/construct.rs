//! Builds sparse and full grids, grids from lists of elements, and the unions and sections of other grids.

use std::sync::Arc;

use anyhow::{Result, ensure};

use super::element::level;
use super::{Axis, Coordinate, Element, Grid, Space, bytes_per_element, check_indexable};
use crate::runtime::memory;

/// For each coordinate, the number of times that a larger box has been halved to give the box of a grid.
pub type Halvings = [usize; Coordinate::COUNT];

impl Grid {
    /// Returns the sparse grid, which holds the elements whose levels sum to at most the largest cap.
    ///
    /// If the box has been cut from a larger one by `halvings`, the levels and the caps are counted as in that larger
    /// box: each cap, and each level but 0, counts as higher by the halvings of its coordinate.
    pub fn sparse(space: Space, halvings: Halvings) -> Result<Arc<Self>> {
        let caps = space.axes().iter().map(|axis| axis.cap + halvings[axis.coordinate.index()]);
        let level_sum = caps.max().unwrap_or(0);
        Self::with_level_sum(space, halvings, level_sum)
    }

    /// Returns the full grid, which holds every element under the caps.
    pub fn full(space: Space) -> Result<Arc<Self>> {
        let level_sum = space.caps().into_iter().sum();
        Self::with_level_sum(space, Halvings::default(), level_sum)
    }

    /// Returns the grid of the elements under the caps whose levels sum to at most `level_sum`.
    fn with_level_sum(space: Space, halvings: Halvings, level_sum: usize) -> Result<Arc<Self>> {
        // A grid that is too large must be refused before its elements are listed.
        let count = count_elements(space.axes(), halvings, level_sum);
        memory::check(count * bytes_per_element(&space) as f64, count * space.block_size() as f64)?;
        check_indexable(count)?;

        // With the axes in the order in which elements are compared, the list comes out sorted.
        let axes: Vec<_> = space.velocities().iter().chain(space.positions()).collect();
        let mut elements = Vec::with_capacity(count as usize);
        list_elements(&axes, halvings, level_sum, Element::ROOT, &mut elements);
        Self::from_sorted(space, elements)
    }

    /// Returns the grid of these elements. Fails unless they are distinct, under the caps and ancestor complete.
    pub fn from_elements(space: Space, mut elements: Vec<Element>) -> Result<Arc<Self>> {
        elements.sort_unstable();
        check_elements(&space, &elements)?;
        Self::from_sorted(space, elements)
    }

    /// Returns the grid of these elements, which must be sorted, distinct and ancestor complete.
    fn from_sorted(space: Space, elements: Vec<Element>) -> Result<Arc<Self>> {
        let coordinates = space.coordinates();
        Self::assemble(space, elements, |dimension, elements| find_parents(elements, coordinates[dimension]))
    }

    /// Returns the grid of the elements that are in either grid. Fails if their boxes or their degrees differ.
    pub fn union(self: &Arc<Self>, other: &Self) -> Result<Arc<Self>> {
        if **self == *other {
            return Ok(self.clone());
        }
        let space = self.space.union(&other.space)?;
        let mut elements = [self.elements(), other.elements()].concat();
        // The stable sort merges the two sorted runs in linear time.
        elements.sort();
        elements.dedup();
        Self::from_sorted(space, elements)
    }

    /// Returns the *section* of this grid in the coordinates that `keep` accepts.
    ///
    /// That is the grid over those coordinates of the elements whose numbers in all others are 0. Its elements are
    /// thus the roots of the slabs along the other coordinates, in the same order. It is built only once.
    pub fn section(&self, keep: impl Fn(Coordinate) -> bool) -> Result<Arc<Self>> {
        let is_kept = |&dimension: &usize| keep(self.space.axes()[dimension].coordinate);
        let (kept, dropped): (Vec<_>, Vec<_>) = (0..self.space.dimensions()).partition(is_kept);
        let cached = &self.slabs(&dropped).section;
        if let Some(section) = cached.get() {
            return Ok(section.clone());
        }

        let roots = self.slab_roots(&dropped);
        let mut index_in_section = vec![0; roots.last().map_or(0, |&last| last as usize + 1)];
        for (index, &root) in roots.iter().enumerate() {
            index_in_section[root as usize] = index as u32;
        }

        let elements = roots.iter().map(|&root| self.elements[root as usize]).collect();
        let section = Self::assemble(self.space.subspace(keep), elements, |dimension, _| {
            let parents = &self.links[kept[dimension]].parents;
            roots.iter().map(|&root| index_in_section[parents[root as usize] as usize]).collect()
        })?;
        Ok(cached.get_or_init(|| section).clone())
    }

    /// Returns the position grid: the elements whose velocity numbers are all 0, as a grid over the positions alone.
    pub fn position_grid(&self) -> Result<Arc<Self>> {
        self.section(|coordinate| !coordinate.is_velocity())
    }
}

/// Fails unless the sorted `elements` are distinct, under the caps and ancestor complete.
fn check_elements(space: &Space, elements: &[Element]) -> Result<()> {
    ensure!(elements.first() == Some(&Element::ROOT), "the elements are not ancestor complete: the root is missing");
    for (previous, element) in elements.iter().zip(&elements[1..]) {
        let numbers = || space.axes().iter().map(|axis| element.number(axis.coordinate)).collect::<Vec<_>>();
        ensure!(previous != element, "element {:?} occurs twice", numbers());
        for axis in space.axes() {
            let name = axis.coordinate.name();
            ensure!(
                level(element.number(axis.coordinate)) <= axis.cap,
                "element {:?} exceeds the level cap of {name}",
                numbers()
            );
            ensure!(
                elements.binary_search(&element.parent(axis.coordinate)).is_ok(),
                "the elements are not ancestor complete: {:?} has no parent in {name}",
                numbers()
            );
        }
    }
    Ok(())
}

/// Returns the index of each element's parent along a coordinate. The elements must be sorted and ancestor complete.
fn find_parents(elements: &[Element], coordinate: Coordinate) -> Vec<u32> {
    let mut parents = Vec::with_capacity(elements.len());
    let mut last_found = 0;
    for (index, element) in elements.iter().enumerate() {
        let parent = element.parent(coordinate);
        // A search is seldom needed. An element of level 0 is its own parent, and consecutive elements mostly have
        // the same parent or consecutive ones.
        let guesses = [index, last_found, last_found + 1];
        last_found = match guesses.into_iter().find(|&guess| elements[guess] == parent) {
            Some(guess) => guess,
            None => elements[..index].partition_point(|other| *other < parent),
        };
        parents.push(last_found as u32);
    }
    parents
}

/// Counts the elements that [`list_elements`] would list. The count is a float, since it may be far too large.
fn count_elements(axes: &[Axis], halvings: Halvings, level_sum: usize) -> f64 {
    // Entry s is the number of elements whose levels sum to s, over the axes that have been taken in so far.
    let mut counts = vec![0.0; level_sum + 1];
    counts[0] = 1.0;
    for axis in axes {
        let offset = halvings[axis.coordinate.index()];
        // The sums fall, so that the entries that are read do not yet include this axis.
        for sum in (offset + 1..=level_sum).rev() {
            let mut refined_here = 0.0;
            for level in 1..=axis.cap.min(sum - offset) {
                let elements_of_level = f64::from(1 << (level - 1));
                refined_here += elements_of_level * counts[sum - offset - level];
            }
            counts[sum] += refined_here;
        }
    }
    counts.iter().sum()
}

/// Appends `element` with each choice of numbers along `axes` whose levels sum to at most `level_sum`.
///
/// A level other than 0 counts as higher by the halvings of its coordinate. The last axis runs fastest.
fn list_elements(axes: &[&Axis], halvings: Halvings, level_sum: usize, element: Element, elements: &mut Vec<Element>) {
    let Some((axis, later_axes)) = axes.split_first() else {
        elements.push(element);
        return;
    };
    let offset = halvings[axis.coordinate.index()];
    let finest_level = axis.cap.min(level_sum.saturating_sub(offset));
    for number in 0..1 << finest_level {
        let remaining = if number == 0 { level_sum } else { level_sum - offset - level(number) };
        list_elements(later_axes, halvings, remaining, element.with(axis.coordinate, number), elements);
    }
}

//! Builds the grid that follows from a set of marked elements, in one round of adapting.
//!
//! The new grid holds the marked elements, their children under the caps, the root, and all ancestors of those.

use std::collections::HashSet;
use std::sync::Arc;

use anyhow::Result;

use super::element::level;
use super::{ABSENT, Axis, Element, Grid, Links, TABLE_WORK_PER_ELEMENT, bytes_per_element};
use crate::runtime::{memory, parallel};

/// The entry of [`Refinement::origins`] for an element that the old grid lacks.
pub const NEW_ELEMENT: u32 = u32::MAX;

/// An adapted grid, with the table that carries a field over to it.
pub struct Refinement {
    pub grid: Arc<Grid>,
    /// The index that each of its elements had in the old grid, or [`NEW_ELEMENT`].
    pub origins: Vec<u32>,
}

/// The children of the marked elements along one dimension.
#[derive(Clone, Default)]
struct MarkedChildren {
    /// Whether the parent of each element of the grid is marked.
    has_marked_parent: Vec<bool>,
    /// The children under the cap that the grid lacks.
    missing: Vec<Element>,
}

impl Grid {
    /// Returns the grid that follows from the `marked` elements, or `None` if that is this grid.
    ///
    /// With `keep_all`, elements are only added, and none is removed.
    pub fn refined(&self, marked: &[bool], keep_all: bool) -> Result<Option<Refinement>> {
        let mut kept = marked.to_vec();
        let mut missing = Vec::new();
        for children in self.marked_children(marked) {
            for (keep, has_marked_parent) in kept.iter_mut().zip(children.has_marked_parent) {
                *keep |= has_marked_parent;
            }
            missing.extend(children.missing);
        }

        let added = self.with_missing_ancestors(missing, &mut kept)?;
        if keep_all {
            kept.fill(true);
        }
        self.keep_ancestors(&mut kept);

        if added.is_empty() && kept.iter().all(|&keep| keep) {
            return Ok(None);
        }
        Ok(Some(self.merge(&kept, &added)?))
    }

    /// Finds the children of the marked elements along each dimension, with the dimensions in parallel.
    fn marked_children(&self, marked: &[bool]) -> Vec<MarkedChildren> {
        let mut by_dimension = vec![MarkedChildren::default(); self.links.len()];
        let work = TABLE_WORK_PER_ELEMENT * self.len();
        parallel::for_each(by_dimension.iter_mut().enumerate(), work, |(dimension, children)| {
            let links = &self.links[dimension];
            children.has_marked_parent = links.parents.iter().map(|&parent| marked[parent as usize]).collect();
            children.missing = self.missing_children(marked, &self.space.axes()[dimension], links);
        });
        by_dimension
    }

    /// Returns the children of the marked elements along one axis that are under its cap, and that the grid lacks.
    fn missing_children(&self, marked: &[bool], axis: &Axis, links: &Links) -> Vec<Element> {
        let mut missing = Vec::new();
        for ((element, &[left, right]), &is_marked) in self.elements.iter().zip(&links.children).zip(marked) {
            let number = element.number(axis.coordinate);
            // Each condition alone is unpredictable, so they are joined without branches. Level 0 has no left child.
            let lacks_left = (left == ABSENT) & (number > 0);
            let lacks_right = right == ABSENT;
            if is_marked & (lacks_left | lacks_right) & (level(number) < axis.cap) {
                if lacks_left {
                    missing.push(element.with(axis.coordinate, 2 * number));
                }
                if lacks_right {
                    missing.push(element.with(axis.coordinate, 2 * number + 1));
                }
            }
        }
        missing
    }

    /// Returns the `pending` elements and those of their ancestors that the grid lacks, sorted and distinct.
    ///
    /// Their parents that the grid does hold are set in `kept`. Fails if the new elements would not fit in memory.
    fn with_missing_ancestors(&self, mut pending: Vec<Element>, kept: &mut [bool]) -> Result<Vec<Element>> {
        let mut added: HashSet<Element> = HashSet::with_capacity(pending.len());
        pending.retain(|&element| added.insert(element));
        while let Some(element) = pending.pop() {
            for axis in self.space.axes() {
                if element.number(axis.coordinate) == 0 {
                    continue;
                }
                let parent = element.parent(axis.coordinate);
                if let Some(index) = self.find(parent) {
                    kept[index] = true;
                } else if added.insert(parent) {
                    pending.push(parent);
                }
            }
        }

        let bytes = added.len() * bytes_per_element(&self.space);
        let dofs = (self.len() + added.len()) * self.space.block_size();
        memory::check(bytes as f64, dofs as f64)?;

        let mut added: Vec<_> = added.into_iter().collect();
        added.sort_unstable();
        Ok(added)
    }

    /// Sets `kept` for the root, and for all ancestors of the elements for which it is set.
    fn keep_ancestors(&self, kept: &mut [bool]) {
        // Parents precede their children, so one backward pass reaches all ancestors.
        for index in (1..self.len()).rev() {
            let keep = kept[index];
            for links in &self.links {
                kept[links.parents[index] as usize] |= keep;
            }
        }
        kept[0] = true;
    }

    /// Returns the grid of the `kept` elements of this one and of the sorted `added` ones.
    fn merge(&self, kept: &[bool], added: &[Element]) -> Result<Refinement> {
        let capacity = self.len() + added.len();
        let mut elements = Vec::with_capacity(capacity);
        let mut origins = Vec::with_capacity(capacity);
        // This gives the index in the new grid of each old element. Only the entries of the kept ones are read.
        let mut new_indices = Vec::with_capacity(self.len());

        let mut added = added.iter().copied().peekable();
        for (index, (&element, &keep)) in self.elements.iter().zip(kept).enumerate() {
            while let Some(new) = added.next_if(|&new| new < element) {
                elements.push(new);
                origins.push(NEW_ELEMENT);
            }
            new_indices.push(elements.len() as u32);
            if keep {
                elements.push(element);
                origins.push(index as u32);
            }
        }
        elements.extend(added);
        origins.resize(elements.len(), NEW_ELEMENT);

        // An old element keeps its parent, so only the parents of the new ones must be searched for.
        let grid = Self::assemble(self.space.clone(), elements, |dimension, elements| {
            let coordinate = self.space.axes()[dimension].coordinate;
            let old_parents = &self.links[dimension].parents;
            let parent = |(element, &origin): (&Element, &u32)| match origin {
                NEW_ELEMENT => elements.partition_point(|other| *other < element.parent(coordinate)) as u32,
                _ => new_indices[old_parents[origin as usize] as usize],
            };
            elements.iter().zip(&origins).map(parent).collect()
        })?;
        Ok(Refinement { grid, origins })
    }
}

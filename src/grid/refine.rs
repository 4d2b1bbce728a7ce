//! The grid that follows from marked elements.

use std::collections::HashSet;
use std::sync::Arc;

use anyhow::Result;

use super::element::level;
use super::{ABSENT, Element, Grid, table_bytes};
use crate::runtime::{memory, parallel};

/// The origin of an element that the old grid lacks.
pub const NEW: u32 = u32::MAX;

pub struct Refinement {
    pub grid: Arc<Grid>,
    /// Each element's index in the old grid, or [`NEW`].
    pub origins: Vec<u32>,
}

impl Grid {
    /// The marked elements, their children under the caps, the root, and all ancestors of those;
    /// with `keep_all`, the present elements too. `None` if that is this grid.
    pub fn refined(&self, marked: &[bool], keep_all: bool) -> Result<Option<Refinement>> {
        let (mut kept, missing) = self.children_of(marked);
        let added = self.with_ancestors(missing, &mut kept)?;
        if keep_all {
            kept.fill(true);
        }
        // Marked elements and their children are kept, so only chains of unmarked ancestors remain.
        for index in (1..self.len()).rev() {
            let keep = kept[index];
            for links in &self.links {
                kept[links.parents[index] as usize] |= keep;
            }
        }
        kept[0] = true;
        if added.is_empty() && kept.iter().all(|&keep| keep) {
            return Ok(None);
        }
        self.merge(&kept, &added).map(Some)
    }

    /// Which elements are marked or children of marked ones, and the children that are missing.
    fn children_of(&self, marked: &[bool]) -> (Vec<bool>, Vec<Element>) {
        let mut by_dimension = vec![(Vec::new(), Vec::new()); self.links.len()];
        let tasks = by_dimension.iter_mut().zip(&self.links).zip(self.space.axes());
        parallel::for_each(tasks, 16 * self.len(), |(((is_child, missing), links), axis)| {
            is_child.extend(links.parents.iter().map(|&parent| marked[parent as usize]));
            for ((element, &[left, right]), &mark) in self.elements.iter().zip(&links.children).zip(marked) {
                let number = element.number(axis.coordinate);
                let lacks = [(left == ABSENT) & (number > 0), right == ABSENT];
                if mark & (lacks[0] | lacks[1]) & (level(number) < axis.cap) {
                    let sides = (0..2).filter(|&side| lacks[usize::from(side)]);
                    missing.extend(sides.map(|side| element.with(axis.coordinate, 2 * number + side)));
                }
            }
        });
        let (mut kept, mut all_missing) = (marked.to_vec(), Vec::new());
        for (is_child, missing) in by_dimension {
            kept.iter_mut().zip(is_child).for_each(|(keep, is_child)| *keep |= is_child);
            all_missing.extend(missing);
        }
        (kept, all_missing)
    }

    /// The new elements and their missing ancestors, sorted. Their parents in this grid become `kept`.
    fn with_ancestors(&self, mut pending: Vec<Element>, kept: &mut [bool]) -> Result<Vec<Element>> {
        let mut added: HashSet<Element> = HashSet::with_capacity(pending.len());
        pending.retain(|&element| added.insert(element));
        while let Some(element) = pending.pop() {
            for axis in self.space.axes().iter().filter(|axis| element.number(axis.coordinate) > 0) {
                let parent = element.parent(axis.coordinate);
                if let Some(index) = self.find(parent) {
                    kept[index] = true;
                } else if added.insert(parent) {
                    pending.push(parent);
                }
            }
        }
        let bytes = added.len() * (self.space.block() * size_of::<f64>() + table_bytes(&self.space));
        memory::check(bytes as f64, ((self.len() + added.len()) * self.space.block()) as f64)?;
        let mut added: Vec<_> = added.into_iter().collect();
        added.sort_unstable();
        Ok(added)
    }

    fn merge(&self, kept: &[bool], added: &[Element]) -> Result<Refinement> {
        let capacity = self.len() + added.len();
        let (mut elements, mut origins) = (Vec::with_capacity(capacity), Vec::with_capacity(capacity));
        let mut renumbered = Vec::with_capacity(self.len());
        let mut added = added.iter().copied().peekable();
        for (index, (&element, &keep)) in self.elements.iter().zip(kept).enumerate() {
            while let Some(new) = added.next_if(|&new| new < element) {
                elements.push(new);
                origins.push(NEW);
            }
            renumbered.push(elements.len() as u32);
            if keep {
                elements.push(element);
                origins.push(index as u32);
            }
        }
        elements.extend(added);
        origins.resize(elements.len(), NEW);

        let grid = Self::assemble(self.space.clone(), elements, |dimension, elements| {
            let (coordinate, old_parents) = (self.space.axes()[dimension].coordinate, &self.links[dimension].parents);
            let parent = |(element, &origin): (&Element, &u32)| match origin {
                NEW => elements.partition_point(|other| *other < element.parent(coordinate)) as u32,
                _ => renumbered[old_parents[origin as usize] as usize],
            };
            elements.iter().zip(&origins).map(parent).collect()
        })?;
        Ok(Refinement { grid, origins })
    }
}

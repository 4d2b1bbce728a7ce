//! Projects a formula onto a grid by way of its interpolant on a finer grid, which is never held whole.
//!
//! The finer grid has higher position levels, so it sees a sharp front that the nodes of the grid would miss. Its
//! elements are visited in batches. An interpolant I is a sum over elements, and the term of an element depends only on
//! the nodes of that element and its ancestors. So a batch B, whose ancestors outside B are A, contributes
//!
//! ```text
//! I(B ∪ A) − I(A)
//! ```
//!
//! The result is the sum of the L2 projections of these contributions onto the grid.

use std::collections::HashSet;
use std::sync::Arc;

use anyhow::{Result, ensure};

use super::rule::Rule;
use crate::field::Field;
use crate::grid::element::level;
use crate::grid::{Element, Grid, MAX_LEVEL, Space};
use crate::interpolation::{Discretiser, Setting};

/// A batch may have as many DoFs as the result, or this many if that is more. Each batch interpolates its ancestors
/// again, so small batches would waste time.
const LEAST_BATCH_DOFS: usize = 1 << 19;

/// Projects one formula onto grids of one space.
pub struct Oversampler {
    /// The space of the finer grid, whose position caps are `extra_levels` higher.
    fine_space: Space,
    /// The formula, prepared for `fine_space`.
    discretiser: Discretiser,
    extra_levels: usize,
}

impl Oversampler {
    /// Returns the space whose position caps are `extra_levels` higher, or fails if one would pass the limit.
    pub fn fine_space(space: &Space, extra_levels: usize) -> Result<Space> {
        let mut caps = space.caps();
        for cap in &mut caps[..space.dx()] {
            ensure!(
                extra_levels <= MAX_LEVEL - *cap,
                "`oversample` {extra_levels} takes the position level {cap} past the limit, {MAX_LEVEL}"
            );
            *cap += extra_levels;
        }
        space.resized(space.degree(), &caps)
    }

    /// Prepares the formula of a discretiser for oversampling on grids of `space`.
    pub fn new(discretiser: &Discretiser, space: &Space, extra_levels: usize) -> Result<Self> {
        let fine_space = Self::fine_space(space, extra_levels)?;
        let discretiser = Discretiser::new(discretiser.formula().clone(), &fine_space, None);
        Ok(Self { fine_space, discretiser, extra_levels })
    }

    /// Returns the projection onto `grid` of the formula's interpolant on the finer grid.
    ///
    /// Without a rule, the finer grid has all elements that are up to `extra_levels` finer in each position than an
    /// element of `grid`. With a rule, it grows from `grid` wherever the coefficients reach the rule's tolerance. That
    /// is relative to the norm of the whole field, to which the other patches contribute `norm_elsewhere`.
    pub fn project(&mut self, grid: &Arc<Grid>, rule: Option<&Rule>, norm_elsewhere: f64) -> Result<Field> {
        let mut sum = self.interpolant(grid.elements().to_vec())?.on_grid(grid)?;
        let squared_threshold = match rule {
            Some(rule) => rule.threshold(sum.norm().hypot(norm_elsewhere)).powi(2),
            None => 0.0,
        };
        let batch_size = grid.len().max(LEAST_BATCH_DOFS / self.fine_space.block_size());

        // Each round adds the children of the elements that the last round has marked, with any ancestors they lack.
        let mut marked = large_elements(&sum, squared_threshold, |_| true);
        let mut seen: HashSet<Element> = grid.elements().iter().copied().collect();
        while !marked.is_empty() {
            let mut children = self.position_children(&std::mem::take(&mut marked));
            if rule.is_none() {
                children.retain(|&child| grid.find(self.coarsened(child)).is_some());
            }

            let new_elements = self.unseen_ancestry(children, &mut seen);
            for batch in new_elements.chunks(batch_size) {
                let is_in_batch = |element: &Element| batch.binary_search(element).is_ok();
                let mut elements = self.unseen_ancestry(batch.to_vec(), &mut HashSet::new());
                let with_batch = self.interpolant(elements.clone())?;
                marked.extend(large_elements(&with_batch, squared_threshold, is_in_batch));
                let with_batch = with_batch.on_grid(grid)?;

                elements.retain(|element| !is_in_batch(element));
                let without_batch = self.interpolant(elements)?.on_grid(grid)?;
                sum = sum.plus(1.0, with_batch.plus(-1.0, without_batch)?)?;
            }
        }
        Ok(sum)
    }

    /// Returns the formula's interpolant on these elements of the finer space, which must include their ancestors.
    fn interpolant(&mut self, elements: Vec<Element>) -> Result<Field> {
        let grid = Grid::from_elements(self.fine_space.clone(), elements)?;
        self.discretiser.field(&Setting::initial(&grid))
    }

    /// Returns the children of the elements along each position, within the caps of the finer space.
    ///
    /// The list may have repetitions, and an element of level 0 along a position is listed along with its only child.
    fn position_children(&self, elements: &[Element]) -> Vec<Element> {
        let mut children = Vec::new();
        for element in elements {
            for axis in self.fine_space.positions() {
                let number = element.number(axis.coordinate);
                if level(number) < axis.cap {
                    children.push(element.with(axis.coordinate, 2 * number));
                    children.push(element.with(axis.coordinate, 2 * number + 1));
                }
            }
        }
        children
    }

    /// Returns the ancestor that is `extra_levels` coarser in each position, or has level 0 there.
    fn coarsened(&self, mut element: Element) -> Element {
        for axis in self.fine_space.positions() {
            element = element.with(axis.coordinate, element.number(axis.coordinate) >> self.extra_levels);
        }
        element
    }

    /// Adds the `pending` elements and their ancestors to `seen`, and returns those that were new to it, sorted.
    fn unseen_ancestry(&self, mut pending: Vec<Element>, seen: &mut HashSet<Element>) -> Vec<Element> {
        let mut found = Vec::new();
        while let Some(element) = pending.pop() {
            if seen.insert(element) {
                found.push(element);
                pending.extend(self.fine_space.axes().iter().map(|axis| element.parent(axis.coordinate)));
            }
        }
        found.sort_unstable();
        found
    }
}

/// Returns the wanted elements of a field whose coefficients have a squared norm of at least `squared_threshold`.
fn large_elements(field: &Field, squared_threshold: f64, is_wanted: impl Fn(&Element) -> bool) -> Vec<Element> {
    let mut large = Vec::new();
    for (element, &squared_norm) in field.grid().elements().iter().zip(field.squared_norms()) {
        if squared_norm >= squared_threshold && is_wanted(element) {
            large.push(*element);
        }
    }
    large
}

//! The projection of a formula's interpolant on a finer grid, which is never held whole.
//!
//! An interpolant is a sum over elements. What a batch of them adds is the interpolant on the batch and its
//! ancestors, less that on the ancestors alone.

use std::collections::HashSet;
use std::sync::Arc;

use anyhow::{Result, ensure};

use super::rule::Rule;
use crate::field::Field;
use crate::grid::element::level;
use crate::grid::{Element, Grid, MAX_LEVEL, Space};
use crate::interpolation::{Discretiser, Setting};

/// A batch is as large as the result, or has this many DoFs.
const LEAST_BATCH: usize = 1 << 19;

pub struct Oversampler {
    /// With the higher caps.
    space: Space,
    formula: Discretiser,
    extra: usize,
}

impl Oversampler {
    /// The space with position levels that are `extra` higher.
    pub fn space(space: &Space, extra: usize) -> Result<Space> {
        let mut caps = space.caps();
        for cap in &mut caps[..space.dx()] {
            ensure!(
                extra <= MAX_LEVEL - *cap,
                "`oversample` {extra} takes the position level {cap} past the limit, {MAX_LEVEL}"
            );
            *cap += extra;
        }
        space.resized(space.degree(), &caps)
    }

    pub fn new(formula: &Discretiser, space: &Space, extra: usize) -> Result<Self> {
        let space = Self::space(space, extra)?;
        Ok(Self { formula: Discretiser::new(formula.formula().clone(), &space, None), space, extra })
    }

    /// Without a rule the finer grid has all that lies so many position levels below the grid. With one it follows
    /// the coefficients that reach its tolerance, for which the field has the norm `elsewhere` in the other patches.
    pub fn field(&mut self, grid: &Arc<Grid>, rule: Option<&Rule>, elsewhere: f64) -> Result<Field> {
        let mut sum = self.interpolant(grid.elements().to_vec())?.on_grid(grid)?;
        let threshold = rule.map_or(0.0, |rule| rule.threshold(sum.norm().hypot(elsewhere)).powi(2));
        let mut marked = large_elements(&sum, threshold, |_| true);
        let mut seen: HashSet<Element> = grid.elements().iter().copied().collect();
        while !marked.is_empty() {
            let children = self.children(&std::mem::take(&mut marked));
            let children =
                children.into_iter().filter(|&child| rule.is_some() || grid.find(self.coarsened(child)).is_some());
            for batch in self
                .unseen_ancestry(children.collect(), &mut seen)
                .chunks(grid.len().max(LEAST_BATCH / self.space.block()))
            {
                let mut elements = self.unseen_ancestry(batch.to_vec(), &mut HashSet::new());
                let is_in_batch = |element: &Element| batch.binary_search(element).is_ok();
                let with = self.interpolant(elements.clone())?;
                marked.extend(large_elements(&with, threshold, is_in_batch));
                let with = with.on_grid(grid)?;
                elements.retain(|element| !is_in_batch(element));
                sum = sum.plus(1.0, with.plus(-1.0, self.interpolant(elements)?.on_grid(grid)?)?)?;
            }
        }
        Ok(sum)
    }

    fn interpolant(&mut self, elements: Vec<Element>) -> Result<Field> {
        self.formula.field(&Setting::initial(&Grid::from_elements(self.space.clone(), elements)?))
    }

    fn children(&self, elements: &[Element]) -> Vec<Element> {
        let mut children = Vec::new();
        for (element, axis) in
            elements.iter().flat_map(|element| self.space.positions().iter().map(move |axis| (element, axis)))
        {
            let number = element.number(axis.coordinate);
            if level(number) < axis.cap {
                children.extend([2 * number, 2 * number + 1].map(|child| element.with(axis.coordinate, child)));
            }
        }
        children
    }

    fn coarsened(&self, element: Element) -> Element {
        let coordinates = self.space.positions().iter().map(|axis| axis.coordinate);
        coordinates
            .fold(element, |element, coordinate| element.with(coordinate, element.number(coordinate) >> self.extra))
    }

    /// Those of the elements and their ancestors that are new to `seen`, sorted.
    fn unseen_ancestry(&self, mut pending: Vec<Element>, seen: &mut HashSet<Element>) -> Vec<Element> {
        let mut found = Vec::new();
        while let Some(element) = pending.pop() {
            if seen.insert(element) {
                found.push(element);
                pending.extend(self.space.axes().iter().map(|axis| element.parent(axis.coordinate)));
            }
        }
        found.sort_unstable();
        found
    }
}

fn large_elements(field: &Field, square: f64, is_wanted: impl Fn(&Element) -> bool) -> Vec<Element> {
    let pairs = field.grid().elements().iter().zip(field.squared_norms());
    pairs.filter(|&(element, &own)| own >= square && is_wanted(element)).map(|(&element, _)| element).collect()
}

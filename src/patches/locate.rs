//! The patch that holds a point, and values there.

use anyhow::{Context, Result};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::cutting::cells_in;
use super::field::PatchedField;
use super::layout::Layout;
use crate::field::Field;
use crate::grid::Axis;
use crate::runtime::tasks::Threads;

/// The axis of one interval, for the scale of its rounding.
fn between(axis: &Axis, edges: &[f64], interval: usize) -> Axis {
    Axis { lo: edges[interval], hi: edges[interval + 1], ..*axis }
}

/// A cut belongs to the interval on its right, also if it is missed by rounding. A node stays in its own.
fn interval_at(axis: &Axis, edges: &[f64], place: f64) -> usize {
    let interval = edges[1..edges.len() - 1].partition_point(|&cut| cut <= place);
    let own = between(axis, edges, interval);
    interval + usize::from(interval + 2 < edges.len() && own.hi - place <= 0.75 * own.few_ulps())
}

impl Layout {
    /// The patch of a point that starts with all positions, unless it lies within a solid. A point that has missed
    /// the patch by rounding is moved into it.
    pub fn locate(&self, point: &mut [f64]) -> Result<Option<usize>> {
        let (mut cell, mut nearby) = ([0; 3], [0..1, 0..1, 0..1]);
        for (axis, &place) in self.space.axes().iter().zip(&*point) {
            axis.locate(place)?;
        }
        let positions = || self.space.positions().iter().zip(self.cutting.edges()).enumerate();
        for (dimension, (axis, edges)) in positions() {
            cell[dimension] = interval_at(axis, edges, point[dimension]);
        }
        let patch = self.cutting.patch_in(cell).or_else(|| {
            for (dimension, (axis, edges)) in positions() {
                let [first, last] =
                    [-4.0, 4.0].map(|ulps| interval_at(axis, edges, point[dimension] + ulps * axis.few_ulps()));
                nearby[dimension] = first..last + 1;
            }
            cells_in(nearby).filter_map(|cell| self.cutting.patch_in(cell)).last()
        });
        let Some(patch) = patch else { return Ok(None) };
        for (dimension, (axis, edges)) in positions() {
            let (own, place) = (between(axis, edges, self.cutting.cell(patch)[dimension]), &mut point[dimension]);
            if !(own.lo - own.few_ulps()..=own.hi + own.few_ulps()).contains(place) {
                *place = place.clamp(own.lo, own.hi);
            }
        }
        Ok(Some(patch))
    }

    fn locate_in_gas(&self, point: &mut [f64]) -> Result<usize> {
        self.locate(point)?.with_context(|| {
            let position = &point[..self.space.dx()];
            let holds =
                |sides: &Vec<[f64; 2]>| sides.iter().zip(position).all(|([lo, hi], place)| (lo..=hi).contains(&place));
            let solid = self.cutting.solids().iter().find(|solid| solid.boxes.iter().any(holds));
            let solid = solid.map_or_else(|| "a solid".to_owned(), |solid| format!("the solid `{}`", solid.name));
            format!("the position {position:?} lies inside {solid}, where there is no gas")
        })
    }
}

impl PatchedField {
    /// What `task(part, point)` gives in the patch of a point that starts with all positions.
    pub(super) fn in_patch_at<R: Serialize + DeserializeOwned>(
        &self,
        point: &[f64],
        task: impl FnOnce(&Field, &[f64]) -> Result<R>,
    ) -> Result<R> {
        let mut room = [0.0; 6];
        let own = &mut room[..point.len()];
        own.copy_from_slice(point);
        let patch = self.layout().locate_in_gas(own)?;
        match self.all_parts() {
            Some(parts) => task(&parts[patch], own),
            None => self.communicator().run_on(self.layout().owner(patch), || task(self.part(patch), own)),
        }
    }

    /// The value at a point; on a cell edge or a cut, the limit from the right, or else from the gas.
    pub fn at(&self, point: &[f64]) -> Result<f64> {
        self.space().check_point(point.len())?;
        self.in_patch_at(point, Field::at)
    }

    /// The values that `task(part, points)` gives in the patches, and NaN within solids.
    pub fn at_points(
        &self,
        threads: Threads,
        points: Vec<Vec<f64>>,
        task: impl Fn(&Field, &[Vec<f64>]) -> Result<Vec<f64>> + Sync,
    ) -> Result<Vec<f64>> {
        let (mut values, patches) = (vec![f64::NAN; points.len()], self.cutting().len());
        let (mut indices, mut groups) = (vec![Vec::new(); patches], vec![Vec::new(); patches]);
        for (index, mut point) in points.into_iter().enumerate() {
            if let Some(patch) = self.layout().locate(&mut point)? {
                indices[patch].push(index);
                groups[patch].push(point);
            }
        }
        let found = self.gathered_on(threads, |patch, part| {
            if groups[patch].is_empty() { Ok(Vec::new()) } else { task(part, &groups[patch]) }
        })?;
        indices.into_iter().flatten().zip(found.into_iter().flatten()).for_each(|(index, value)| values[index] = value);
        Ok(values)
    }

    /// Whether two fields that have been replicated hold the same bits.
    pub fn is_copy_of(&self, other: &Self) -> bool {
        let is_same = |(own, other): (&Field, &Field)| {
            let [a, b] = [own, other].map(|part| bytemuck::cast_slice::<_, u64>(part.coefficients()));
            own.grid() == other.grid() && (std::ptr::eq(a, b) || a == b)
        };
        self.cutting() == other.cutting()
            && self.all_parts().zip(other.all_parts()).is_some_and(|(own, others)| own.iter().zip(others).all(is_same))
    }
}

//! Finds the patch that holds a point, and evaluates patched fields at points.
//!
//! A field may jump at a cut. Its value there is the limit from the right, or from the gas if a solid is on the right.
//! A point that misses a cut only by rounding counts as lying on it.

use anyhow::{Result, bail};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::cutting::cells_in;
use super::field::PatchedField;
use super::layout::Layout;
use super::outline::Solid;
use crate::field::Field;
use crate::grid::{Axis, Coordinate};
use crate::runtime::tasks::Threads;

/// A point that lies at most this many times [`Axis::few_ulps`] below a cut counts as lying on the cut.
///
/// It is less than 1, because an interpolation node for the limit from the left lies that far below the cut, and must
/// stay in its own patch.
const CUT_TOLERANCE: f64 = 0.75;

/// A point in a solid counts as lying on its surface if gas is at most this many times [`Axis::few_ulps`] away.
const SURFACE_TOLERANCE: f64 = 4.0;

/// Returns the piece of an axis between two consecutive edges, which has its own scale of rounding errors.
fn piece_of(axis: &Axis, edges: &[f64], interval: usize) -> Axis {
    Axis { lo: edges[interval], hi: edges[interval + 1], ..*axis }
}

/// Returns the index of the interval of the `edges` that holds a place. A cut belongs to the interval on its right.
fn interval_at(axis: &Axis, edges: &[f64], place: f64) -> usize {
    let cuts = &edges[1..edges.len() - 1];
    let interval = cuts.partition_point(|&cut| cut <= place);
    let piece = piece_of(axis, edges, interval);
    let is_on_next_cut = interval < cuts.len() && piece.hi - place <= CUT_TOLERANCE * piece.few_ulps();
    interval + usize::from(is_on_next_cut)
}

/// Returns whether a position lies in any of the boxes of a solid, or on the surface of one.
fn is_in_solid(position: &[f64], solid: &Solid) -> bool {
    let is_in_box =
        |intervals: &Vec<[f64; 2]>| intervals.iter().zip(position).all(|([lo, hi], place)| (lo..=hi).contains(&place));
    solid.boxes.iter().any(is_in_box)
}

impl Layout {
    /// Returns the patch that holds a point, or `None` inside a solid. Fails if the point is outside the box.
    ///
    /// The point must start with all positions. If it has missed its patch by rounding, it is moved into the patch.
    pub fn locate(&self, point: &mut [f64]) -> Result<Option<usize>> {
        for (axis, &place) in self.space.axes().iter().zip(&*point) {
            axis.locate(place)?;
        }
        let patch = self.patch_at(point).or_else(|| self.patch_near(point));
        if let Some(patch) = patch {
            self.move_into(patch, point);
        }
        Ok(patch)
    }

    /// Returns the patch that holds a point, if that is not in a solid. A point on a cut belongs to the right side.
    fn patch_at(&self, point: &[f64]) -> Option<usize> {
        let mut cell = [0; 3];
        for (dimension, axis) in self.space.positions().iter().enumerate() {
            cell[dimension] = interval_at(axis, &self.cutting.edges()[dimension], point[dimension]);
        }
        self.cutting.patch_in(cell)
    }

    /// Returns a patch that a point touches up to rounding. Of several, it is the one furthest to the right.
    fn patch_near(&self, point: &[f64]) -> Option<usize> {
        let mut nearby_cells = [0..1, 0..1, 0..1];
        for (dimension, axis) in self.space.positions().iter().enumerate() {
            let edges = &self.cutting.edges()[dimension];
            let tolerance = SURFACE_TOLERANCE * axis.few_ulps();
            let first = interval_at(axis, edges, point[dimension] - tolerance);
            let last = interval_at(axis, edges, point[dimension] + tolerance);
            nearby_cells[dimension] = first..last + 1;
        }
        cells_in(nearby_cells).filter_map(|cell| self.cutting.patch_in(cell)).last()
    }

    /// Moves a point onto the boundary of a patch, in each position where it is further outside than the patch accepts.
    fn move_into(&self, patch: usize, point: &mut [f64]) {
        let cell = self.cutting.cell(patch);
        for (dimension, axis) in self.space.positions().iter().enumerate() {
            let piece = piece_of(axis, &self.cutting.edges()[dimension], cell[dimension]);
            let accepted = piece.lo - piece.few_ulps()..=piece.hi + piece.few_ulps();
            if !accepted.contains(&point[dimension]) {
                point[dimension] = point[dimension].clamp(piece.lo, piece.hi);
            }
        }
    }

    /// Returns the patch that [`Layout::locate`] finds, and fails if the point lies inside a solid.
    fn locate_in_gas(&self, point: &mut [f64]) -> Result<usize> {
        if let Some(patch) = self.locate(point)? {
            return Ok(patch);
        }
        let position = &point[..self.space.dx()];
        let solid = match self.cutting.solids().iter().find(|solid| is_in_solid(position, solid)) {
            Some(solid) => format!("the solid `{}`", solid.name),
            None => "a solid".to_owned(),
        };
        bail!("the position {position:?} lies inside {solid}, where there is no gas")
    }
}

impl PatchedField {
    /// Returns `task(part, point)` on all ranks, for the patch that holds a point. That must start with all positions.
    pub(super) fn in_patch_at<R: Serialize + DeserializeOwned>(
        &self,
        point: &[f64],
        task: impl FnOnce(&Field, &[f64]) -> Result<R>,
    ) -> Result<R> {
        // A formula may look up millions of points, so the copy that `locate` moves is made without an allocation.
        let mut storage = [0.0; Coordinate::COUNT];
        let moved_point = &mut storage[..point.len()];
        moved_point.copy_from_slice(point);

        let patch = self.layout().locate_in_gas(moved_point)?;
        match self.all_parts() {
            Some(parts) => task(&parts[patch], moved_point),
            None => self.communicator().run_on(self.layout().owner(patch), || task(self.part(patch), moved_point)),
        }
    }

    /// Returns the value at a point. On a cell edge or a cut it is the limit from the right, or else from the gas.
    pub fn at(&self, point: &[f64]) -> Result<f64> {
        self.space().check_point(point.len())?;
        self.in_patch_at(point, Field::at)
    }

    /// Returns a value for each of the `points`, which is NaN inside a solid.
    ///
    /// For each patch that holds any of them, `task(part, points)` must return the values at the points in that patch.
    pub fn at_points(
        &self,
        threads: Threads,
        points: Vec<Vec<f64>>,
        task: impl Fn(&Field, &[Vec<f64>]) -> Result<Vec<f64>> + Sync,
    ) -> Result<Vec<f64>> {
        let mut values = vec![f64::NAN; points.len()];

        let mut indices_by_patch = vec![Vec::new(); self.cutting().len()];
        let mut points_by_patch = vec![Vec::new(); self.cutting().len()];
        for (index, mut point) in points.into_iter().enumerate() {
            if let Some(patch) = self.layout().locate(&mut point)? {
                indices_by_patch[patch].push(index);
                points_by_patch[patch].push(point);
            }
        }

        let values_by_patch = self.gathered_on(threads, |patch, part| {
            let points = &points_by_patch[patch];
            if points.is_empty() { Ok(Vec::new()) } else { task(part, points) }
        })?;
        for (index, value) in indices_by_patch.into_iter().flatten().zip(values_by_patch.into_iter().flatten()) {
            values[index] = value;
        }
        Ok(values)
    }
}

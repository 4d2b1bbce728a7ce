//! Checks the cuts and the solids that a user asks for, and finds the edges of the patches that follow from them.
//!
//! The *edges* of a position are the two ends of the box, the user's cuts, and the sides of the solids.

use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};

use crate::grid::Axis;

/// The largest number of cells that the cuts may make. The cells inside solids count too.
pub const MAX_PATCHES: usize = 1_000_000;

/// The way in which a user cuts one position.
#[derive(Clone)]
pub enum Cuts {
    /// The box is cut into this many parts of equal width.
    EqualParts(usize),
    /// The box is cut at these places, which must lie inside it and rise.
    At(Vec<f64>),
}

/// A body that holds no gas. It is a union of boxes, and a box that is flat in one position is a thin plate.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Solid {
    pub name: String,
    /// The boxes, each given by its interval `[lo, hi]` in each position.
    pub boxes: Vec<Vec<[f64; 2]>>,
}

impl Solid {
    /// Cuts the boxes at the coordinates that are `fixed`, which has an entry for each dimension of a field.
    ///
    /// Returns, for each box that the cut meets, its interval in each of the other dimensions.
    pub fn sections(&self, fixed: &[Option<f64>], positions: &[Axis]) -> Vec<Vec<[f64; 2]>> {
        self.boxes.iter().filter_map(|intervals| section_of_box(intervals, fixed, positions)).collect()
    }
}

/// Returns the intervals of a box in the dimensions that are not fixed, or `None` if the fixed coordinates miss it.
fn section_of_box(intervals: &[[f64; 2]], fixed: &[Option<f64>], positions: &[Axis]) -> Option<Vec<[f64; 2]>> {
    /// The extent of a solid along a velocity.
    const WHOLE_LINE: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

    let mut section = Vec::new();
    for (dimension, fixed) in fixed.iter().enumerate() {
        match (*fixed, intervals.get(dimension)) {
            (None, interval) => section.push(interval.copied().unwrap_or(WHOLE_LINE)),
            (Some(place), Some(&interval)) if !is_inside_solid(place, interval, &positions[dimension]) => return None,
            (Some(_), _) => {}
        }
    }
    Some(section)
}

/// Tells whether a place lies inside a solid's interval. An end belongs to the gas, unless the axis ends there too.
fn is_inside_solid(place: f64, [lo, hi]: [f64; 2], axis: &Axis) -> bool {
    lo < hi && (lo < place || lo == axis.lo) && (place < hi || hi == axis.hi)
}

/// Fails if the cuts would make too many cells. The count is a float, so that it cannot overflow.
pub(super) fn check_count(count: f64) -> Result<()> {
    ensure!(count <= MAX_PATCHES as f64, "the cuts make {count} patches, and the limit is {MAX_PATCHES}");
    Ok(())
}

impl Cuts {
    /// Returns the places of the cuts inside the box, or fails if they are not valid for this axis.
    fn places(&self, axis: &Axis) -> Result<Vec<f64>> {
        let Axis { coordinate, lo, hi, .. } = *axis;
        let name = coordinate.name();
        match self {
            &Self::EqualParts(count) => {
                ensure!(count > 0, "{name} needs at least 1 patch, not 0");
                check_count(count as f64)?;
                Ok((1..count).map(|index| lo + axis.length() * index as f64 / count as f64).collect())
            }
            Self::At(places) => {
                for &place in places {
                    ensure!(lo < place && place < hi, "the cut at {name} = {place} is not inside the box ({lo}, {hi})");
                }
                for (&first, &second) in places.iter().zip(places.iter().skip(1)) {
                    ensure!(
                        second > first - axis.resolution(),
                        "the cuts of {name} are out of order: they must rise, but {second} comes after {first}"
                    );
                }
                Ok(places.clone())
            }
        }
    }
}

impl Solid {
    /// Fails unless the solid has a name and one or more boxes, which lie within the box of the position `axes`.
    pub(super) fn check(&self, axes: &[Axis]) -> Result<()> {
        let Self { name, boxes } = self;
        ensure!(!name.is_empty() && !name.contains(char::is_control), "{name:?} cannot name a solid");
        ensure!(!boxes.is_empty(), "the solid `{name}` has no box");
        for intervals in boxes {
            ensure!(
                intervals.len() == axes.len(),
                "a box of the solid `{name}` needs `[lo, hi]` for each of the {} positions, not for {}",
                axes.len(),
                intervals.len()
            );
            for (&interval, axis) in intervals.iter().zip(axes) {
                self.check_interval(interval, axis)?;
            }
        }
        Ok(())
    }

    /// Fails unless an interval of one of the boxes lies on the axis and is not reversed, both up to rounding.
    fn check_interval(&self, [lo, hi]: [f64; 2], axis: &Axis) -> Result<()> {
        let name = &self.name;
        let position = axis.coordinate.name();
        let allowed = axis.lo - axis.resolution()..=axis.hi + axis.resolution();
        ensure!(
            allowed.contains(&lo) && allowed.contains(&hi),
            "the solid `{name}` reaches outside the box: it has {position} ∈ [{lo}, {hi}], and the box [{}, {}]",
            axis.lo,
            axis.hi
        );
        ensure!(
            lo <= hi + axis.resolution(),
            "the solid `{name}` is reversed in {position}: [{lo}, {hi}] needs lo ≤ hi"
        );
        Ok(())
    }
}

/// The reason for an edge. Of several edges that differ only by rounding, the one whose reason comes first is kept.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum EdgeReason {
    EndOfBox,
    SideOfSolid,
    Cut,
}

/// A place at which an edge is asked for.
struct RequestedEdge {
    place: f64,
    reason: EdgeReason,
}

/// Returns the edges of one position in rising order, from its `cuts` and the `sides` of the solids.
///
/// Places that lie too close for a cell to be resolved between them become one edge.
pub(super) fn edges(axis: &Axis, cuts: &Cuts, sides: impl Iterator<Item = f64>) -> Result<Vec<f64>> {
    let mut requested = Vec::new();
    for place in [axis.lo, axis.hi] {
        requested.push(RequestedEdge { place, reason: EdgeReason::EndOfBox });
    }
    for side in sides {
        requested.push(RequestedEdge { place: side.clamp(axis.lo, axis.hi), reason: EdgeReason::SideOfSolid });
    }
    for place in cuts.places(axis)? {
        requested.push(RequestedEdge { place, reason: EdgeReason::Cut });
    }
    requested.sort_by(|a, b| a.place.total_cmp(&b.place));

    let mut edges = Vec::new();
    for cluster in requested.chunk_by(|a, b| b.place - a.place <= axis.resolution()) {
        if let Some(kept) = cluster.iter().min_by_key(|edge| edge.reason) {
            edges.push(kept.place);
        }
    }
    ensure!(
        edges.len() > 1 && edges[edges.len() - 1] == axis.hi,
        "the cuts of {} cannot be resolved in double precision",
        axis.coordinate.name()
    );
    Ok(edges)
}

/// Returns the index of the edge that is nearest to `place`. There must be two or more edges, in rising order.
pub(super) fn nearest_edge(edges: &[f64], place: f64) -> usize {
    let above = edges.partition_point(|&edge| edge < place).clamp(1, edges.len() - 1);
    let below = above - 1;
    if place - edges[below] < edges[above] - place { below } else { above }
}

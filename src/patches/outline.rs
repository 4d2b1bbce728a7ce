//! The cuts and the solids that a user asks for, and the edges that follow from them.

use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};

use crate::grid::Axis;

/// It counts those within solids too.
pub const MAX_PATCHES: usize = 1_000_000;

/// How one position is cut.
#[derive(Clone)]
pub enum Cuts {
    EqualParts(usize),
    At(Vec<f64>),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Solid {
    pub name: String,
    /// Each has `[lo, hi]` for each position.
    pub boxes: Vec<Vec<[f64; 2]>>,
}

/// Cuts that lie closer than this are one. No cell could be resolved between them.
fn rounding(axis: &Axis) -> f64 {
    1e3 * axis.few_ulps()
}

pub(super) fn check_count(count: f64) -> Result<()> {
    ensure!(count <= MAX_PATCHES as f64, "the cuts make {count} patches, and the limit is {MAX_PATCHES}");
    Ok(())
}

impl Cuts {
    fn places(&self, axis: &Axis) -> Result<Vec<f64>> {
        let name = axis.coordinate.name();
        match self {
            &Self::EqualParts(count) => {
                ensure!(count > 0, "{name} needs at least 1 patch, not 0");
                check_count(count as f64)?;
                Ok((1..count).map(|index| axis.lo + axis.length() * index as f64 / count as f64).collect())
            }
            Self::At(places) => {
                let Axis { lo, hi, .. } = *axis;
                for &place in places {
                    ensure!(lo < place && place < hi, "the cut at {name} = {place} is not inside the box ({lo}, {hi})");
                }
                for pair in places.windows(2) {
                    let [first, second] = [pair[0], pair[1]];
                    ensure!(
                        second > first - rounding(axis),
                        "the cuts of {name} are out of order: they must rise, but {second} comes after {first}"
                    );
                }
                Ok(places.clone())
            }
        }
    }
}

impl Solid {
    pub(super) fn check(&self, axes: &[Axis]) -> Result<()> {
        let Self { name, boxes } = self;
        ensure!(!name.is_empty() && !name.contains(char::is_control), "{name:?} cannot name a solid");
        ensure!(!boxes.is_empty(), "the solid `{name}` has no box");
        for sides in boxes {
            ensure!(
                sides.len() == axes.len(),
                "a box of the solid `{name}` needs `[lo, hi]` for each of the {} positions, not for {}",
                axes.len(),
                sides.len()
            );
            for (&[lo, hi], axis) in sides.iter().zip(axes) {
                let (position, room) = (axis.coordinate.name(), axis.lo - rounding(axis)..=axis.hi + rounding(axis));
                ensure!(
                    room.contains(&lo) && room.contains(&hi),
                    "the solid `{name}` reaches outside the box: it has {position} ∈ [{lo}, {hi}], and the box [{}, {}]",
                    axis.lo,
                    axis.hi
                );
                ensure!(
                    lo <= hi + rounding(axis),
                    "the solid `{name}` is reversed in {position}: [{lo}, {hi}] needs lo ≤ hi"
                );
            }
        }
        Ok(())
    }
}

/// The ends of the box and all cuts between them, rising. Where some differ only by rounding, an end prevails, and
/// then a side of a solid.
pub(super) fn edges(axis: &Axis, cuts: &Cuts, sides: impl Iterator<Item = f64>) -> Result<Vec<f64>> {
    let ranked = |rank: u8| move |place: f64| (place, rank);
    let mut places: Vec<_> = [axis.lo, axis.hi].map(ranked(0)).into();
    places.extend(sides.map(|side| side.clamp(axis.lo, axis.hi)).map(ranked(1)));
    places.extend(cuts.places(axis)?.into_iter().map(ranked(2)));
    places.sort_by(|a, b| a.0.total_cmp(&b.0));
    let clusters = places.chunk_by(|a, b| b.0 - a.0 <= rounding(axis));
    let edges: Vec<_> = clusters.filter_map(|cluster| Some(cluster.iter().min_by_key(|place| place.1)?.0)).collect();
    ensure!(
        edges.len() > 1 && edges[edges.len() - 1] == axis.hi,
        "the cuts of {} cannot be resolved in double precision",
        axis.coordinate.name()
    );
    Ok(edges)
}

pub(super) fn nearest_edge(edges: &[f64], place: f64) -> usize {
    let above = edges.partition_point(|&edge| edge < place).clamp(1, edges.len() - 1);
    above - usize::from(place - edges[above - 1] < edges[above] - place)
}

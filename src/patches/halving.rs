//! The cuts that the engine adds for several ranks. They halve patches, so the cells stay as they are.

use std::collections::BTreeSet;
use std::sync::Arc;

use anyhow::Result;

use super::cutting::{Cutting, cap_on};
use super::field::PatchedField;
use super::layout::Layout;
use super::outline::MAX_PATCHES;
use super::recut::sources;
use super::shipping::{self, Route};
use crate::field::Field;
use crate::grid::element::level;
use crate::grid::{Axis, Element, Grid, Halvings, Number, Space};

/// By the number of positions. Each patch resolves the velocities anew, which costs most in three.
const PATCHES_PER_RANK: [usize; 3] = [8, 8, 2];
/// A patch with a lower cap is halved only to give each rank one.
const WORTH_HALVING: usize = 3;

impl Cutting {
    /// With a few patches for each rank, as far as the caps allow. The widest in cells are halved first.
    pub fn for_ranks(self: &Arc<Self>, space: &Space, ranks: usize) -> Result<Arc<Self>> {
        let mut cutting = self.clone();
        while cutting.len() < PATCHES_PER_RANK[space.dx().max(1) - 1] * ranks
            && 2 * cutting.counts().iter().product::<usize>() <= MAX_PATCHES
        {
            let cap = |dimension: usize, pair: &[f64]| cap_on(&space.axes()[dimension], [pair[0], pair[1]]);
            let mut edges = cutting.edges().to_vec();
            let highest = |dimension: usize| {
                (edges[dimension].windows(2).map(|pair| cap(dimension, pair)).max().unwrap_or(0), dimension)
            };
            let least = if cutting.len() < ranks { 1 } else { WORTH_HALVING };
            let Some((highest, dimension)) =
                (0..space.dx()).rev().map(highest).max_by_key(|&(cap, _)| cap).filter(|&(cap, _)| cap >= least)
            else {
                break;
            };
            let halved = edges[dimension].windows(2).filter(|pair| cap(dimension, pair) == highest);
            let middles: Vec<_> = halved.map(|pair| pair[0].midpoint(pair[1])).collect();
            edges[dimension].extend(middles);
            cutting = self.refined(space.positions(), edges)?;
        }
        Ok(cutting)
    }

    /// With these edges, in any order. It remembers those that the user gave.
    pub fn refined(&self, axes: &[Axis], mut edges: Vec<Vec<f64>>) -> Result<Arc<Self>> {
        for edges in &mut edges {
            edges.sort_by(f64::total_cmp);
            edges.dedup();
        }
        let mut cutting = Arc::unwrap_or_clone(Self::with_edges(axes, &edges, self.solids().to_vec())?);
        cutting.given_edges = Some(self.given_edges().to_vec()).filter(|given| *given != edges);
        Ok(Arc::new(cutting))
    }

    /// How often the engine has halved a patch that the user gave, to make this one.
    pub fn halvings(&self, patch: usize) -> Halvings {
        let mut halvings = Halvings::default();
        for (dimension, given) in self.given_edges().iter().enumerate() {
            let [lo, hi] = self.interval(patch, dimension);
            let end = given.partition_point(|&edge| edge < hi);
            halvings[dimension] = ((given[end] - given[end - 1]) / (hi - lo)).log2().round() as usize;
        }
        halvings
    }

    /// Whether each interval comes from halving one of `given` again and again.
    pub fn is_halved_from(&self, given: &Self) -> bool {
        fn halves(edges: &[f64]) -> bool {
            let [lo, .., hi] = *edges else { return false };
            edges.len() == 2
                || edges.binary_search_by(|edge| edge.total_cmp(&lo.midpoint(hi))).is_ok_and(|middle| {
                    0 < middle && middle < edges.len() - 1 && halves(&edges[..=middle]) && halves(&edges[middle..])
                })
        }
        self.edges().iter().zip(given.edges()).all(|(edges, given)| {
            let place = |edge: &f64| edges.binary_search_by(|other| other.total_cmp(edge)).ok();
            given
                .windows(2)
                .all(|pair| place(&pair[0]).zip(place(&pair[1])).is_some_and(|(lo, hi)| halves(&edges[lo..=hi])))
        })
    }
}

/// The number of an element within a part of its axis, unless it lies outside. Coarser ones become the root.
fn within(axis: &Axis, part: &Axis, number: Number) -> Option<Number> {
    let halvings = (axis.length() / part.length()).log2().round() as usize;
    let (own, depth) =
        (((part.lo - axis.lo) / part.length()).round() as usize + (1 << halvings), level(number).max(1) - 1);
    if number == 0 || depth < halvings {
        return (number == 0 || own >> (halvings - depth) == usize::from(number)).then_some(0);
    }
    let first = 1 << (depth - halvings);
    (usize::from(number) >> (depth - halvings) == own).then_some(first + number % first)
}

/// The field on a part of its box, on the smallest grid that holds it whatever its coefficients.
fn piece(field: &Field, space: Space) -> Result<Field> {
    let renumbered = |&element: &Element| {
        field.space().positions().iter().zip(space.positions()).try_fold(element, |element, (axis, part)| {
            Some(element.with(axis.coordinate, within(axis, part, element.number(axis.coordinate))?))
        })
    };
    let elements: BTreeSet<_> = field.grid().elements().iter().filter_map(renumbered).collect();
    field.projected(&Grid::from_elements(space, elements.into_iter().collect())?)
}

impl PatchedField {
    /// The same function, exactly, on patches that come from halving its own.
    pub fn halved(self, cutting: &Arc<Cutting>) -> Result<Self> {
        if self.cutting() == cutting {
            return Ok(self);
        }
        let (layout, parents) = (
            Layout::new(self.space().clone(), cutting.clone(), self.communicator()),
            sources(cutting, self.cutting(), self.space())?,
        );
        let children = sources(self.cutting(), cutting, self.space())?;
        let pieces = self.each(|patch, part| {
            children[patch]
                .iter()
                .map(|&child| Ok((child, piece(part, layout.space_of(child)?)?)))
                .collect::<Result<Vec<_>>>()
        })?;
        let pieces: std::collections::BTreeMap<_, _> = pieces.into_iter().flatten().collect();
        let route =
            |patch: usize| Route { patch, from: self.layout().owner(parents[patch][0]), to: layout.owner(patch) };
        let parts = shipping::ship(
            self.communicator(),
            (0..cutting.len()).map(route),
            |patch| pieces[&patch].clone(),
            |patch| layout.space_of(patch),
        )?;
        Self::of_parts(layout, parts.into_values().collect())?.balanced()
    }

    /// Both on the same patches, if theirs differ only by the engine's own cuts.
    pub(super) fn on_common_patches(self, other: Self) -> Result<[Self; 2]> {
        let (own, others) = (self.cutting(), other.cutting());
        if own == others || own.given_edges() != others.given_edges() || own.solids() != others.solids() {
            return Ok([self, other]);
        }
        let edges = own.edges().iter().zip(others.edges()).map(|(own, others)| [&own[..], others].concat()).collect();
        let common = own.refined(self.space().positions(), edges)?;
        Ok([self.halved(&common)?, other.halved(&common)?])
    }
}

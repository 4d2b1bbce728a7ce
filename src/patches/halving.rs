//! Adds the cuts that the engine needs to give each of several ranks a few patches.
//!
//! These cuts only ever halve a patch. The halves of a patch have caps that are one lower, so the finest cells stay as
//! they are, and a field can be moved to the halves without any error.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use anyhow::Result;

use super::cutting::{Cutting, cap_on};
use super::field::PatchedField;
use super::layout::Layout;
use super::outline::MAX_PATCHES;
use super::recut::overlapping_patches;
use super::shipping::{self, Route};
use crate::field::Field;
use crate::grid::element::level;
use crate::grid::{Axis, Element, Grid, Halvings, Number, Space};

/// The number of patches that each rank should get, with one, two and three positions.
///
/// More patches are easier to balance. But each patch resolves the velocities anew, which costs most if dx = 3.
const PATCHES_PER_RANK: [usize; 3] = [8, 8, 2];

/// A patch with a lower cap than this has so few cells that it is halved only if a rank would otherwise have no patch.
const LOWEST_CAP_WORTH_HALVING: usize = 3;

impl Cutting {
    /// Returns this cutting with patches halved until each rank can get a few, as far as the caps allow.
    ///
    /// Each round halves the intervals that have the most cells, in one position.
    pub fn for_ranks(self: &Arc<Self>, space: &Space, ranks: usize) -> Result<Arc<Self>> {
        let wanted_patches = PATCHES_PER_RANK[space.dx().max(1) - 1] * ranks;
        let mut cutting = self.clone();
        while cutting.len() < wanted_patches && 2 * cutting.counts().iter().product::<usize>() <= MAX_PATCHES {
            let lowest_cap = if cutting.len() < ranks { 1 } else { LOWEST_CAP_WORTH_HALVING };
            let Some(edges) = cutting.edges_after_halving(space.positions(), lowest_cap) else { break };
            cutting = self.refined(space.positions(), edges)?;
        }
        Ok(cutting)
    }

    /// Returns the edges, unsorted, after halving the intervals with the highest cap in the first position with any.
    ///
    /// Returns `None` if that cap is less than `lowest_cap`.
    fn edges_after_halving(&self, axes: &[Axis], lowest_cap: usize) -> Option<Vec<Vec<f64>>> {
        let cap_of = |dimension: usize, ends: &[f64]| cap_on(&axes[dimension], [ends[0], ends[1]]);
        let highest_cap_in = |dimension: usize| {
            self.edges()[dimension].windows(2).map(|ends| cap_of(dimension, ends)).max().unwrap_or(0)
        };

        // `max_by_key` returns the last of equal maxima, so the positions are reversed.
        let dimension = (0..axes.len()).rev().max_by_key(|&dimension| highest_cap_in(dimension))?;
        let highest_cap = highest_cap_in(dimension);
        if highest_cap < lowest_cap {
            return None;
        }

        let mut edges = self.edges().to_vec();
        for ends in self.edges()[dimension].windows(2) {
            if cap_of(dimension, ends) == highest_cap {
                edges[dimension].push(ends[0].midpoint(ends[1]));
            }
        }
        Some(edges)
    }

    /// Returns the cutting with the same solids and these `edges`, which may come in any order and be repeated.
    ///
    /// The new cutting still knows which edges the user has given.
    pub fn refined(&self, axes: &[Axis], mut edges: Vec<Vec<f64>>) -> Result<Arc<Self>> {
        for edges in &mut edges {
            edges.sort_by(f64::total_cmp);
            edges.dedup();
        }
        let mut cutting = Arc::unwrap_or_clone(Self::with_edges(axes, &edges, self.solids().to_vec())?);
        if self.given_edges() != edges {
            cutting.given_edges = Some(self.given_edges().to_vec());
        }
        Ok(Arc::new(cutting))
    }

    /// Returns how often, in each position, the engine has halved one of the user's patches to make this patch.
    pub fn halvings(&self, patch: usize) -> Halvings {
        let mut halvings = Halvings::default();
        for (dimension, given_edges) in self.given_edges().iter().enumerate() {
            let [lo, hi] = self.interval(patch, dimension);
            let upper_edge = given_edges.partition_point(|&edge| edge < hi);
            let given_width = given_edges[upper_edge] - given_edges[upper_edge - 1];
            halvings[dimension] = (given_width / (hi - lo)).log2().round() as usize;
        }
        halvings
    }

    /// Returns whether each interval of this cutting comes from halving an interval of `given` any number of times.
    pub fn is_halved_from(&self, given: &Self) -> bool {
        for (edges, given_edges) in self.edges().iter().zip(given.edges()) {
            for ends in given_edges.windows(2) {
                let Some(first) = index_of_edge(edges, ends[0]) else { return false };
                let Some(last) = index_of_edge(edges, ends[1]) else { return false };
                if !come_from_halving(&edges[first..=last]) {
                    return false;
                }
            }
        }
        true
    }
}

/// Returns the index of the edge that lies exactly at `place`, among edges in rising order.
fn index_of_edge(edges: &[f64], place: f64) -> Option<usize> {
    edges.binary_search_by(|edge| edge.total_cmp(&place)).ok()
}

/// Returns whether the inner edges come from halving the interval between the outer two, then its halves, and so on.
fn come_from_halving(edges: &[f64]) -> bool {
    let [lo, .., hi] = *edges else { return false };
    if edges.len() == 2 {
        return true;
    }
    let Some(middle) = index_of_edge(edges, lo.midpoint(hi)) else { return false };
    let is_inner = 0 < middle && middle < edges.len() - 1;
    is_inner && come_from_halving(&edges[..=middle]) && come_from_halving(&edges[middle..])
}

/// Returns the number that an element of the `whole` axis has on a `piece` of it, which comes from halving the axis.
///
/// An element that is wider than the piece is a polynomial there, so it becomes the root. One that does not overlap
/// the piece gives `None`.
fn number_on_piece(whole: &Axis, piece: &Axis, number: Number) -> Option<Number> {
    if number == 0 {
        return Some(0);
    }

    // The piece is the support of the element `piece_number`, whose descendants have that number as their leading bits.
    let piece_halvings = (whole.length() / piece.length()).log2().round() as usize;
    let piece_number = (1 << piece_halvings) + ((piece.lo - whole.lo) / piece.length()).round() as usize;
    let support_halvings = level(number) - 1;
    if support_halvings < piece_halvings {
        let covers_piece = piece_number >> (piece_halvings - support_halvings) == usize::from(number);
        return covers_piece.then_some(0);
    }

    let generations = support_halvings - piece_halvings;
    let lies_in_piece = usize::from(number) >> generations == piece_number;
    let first_of_level = 1 << generations;
    lies_in_piece.then_some(first_of_level + number % first_of_level)
}

/// Returns the element of a `piece` of a space that an element of the `whole` becomes, unless it lies outside.
fn element_on_piece(whole: &Space, piece: &Space, mut element: Element) -> Option<Element> {
    for (whole_axis, piece_axis) in whole.positions().iter().zip(piece.positions()) {
        let number = number_on_piece(whole_axis, piece_axis, element.number(whole_axis.coordinate))?;
        element = element.with(whole_axis.coordinate, number);
    }
    Some(element)
}

/// Returns a field on a `piece` of its box, on the smallest grid that would hold it exactly whatever its coefficients.
fn restricted(field: &Field, piece: Space) -> Result<Field> {
    let elements = field.grid().elements().iter();
    let elements: BTreeSet<_> =
        elements.filter_map(|&element| element_on_piece(field.space(), &piece, element)).collect();
    field.projected(&Grid::from_elements(piece, elements.into_iter().collect())?)
}

impl PatchedField {
    /// Returns exactly the same function on the patches of `cutting`, which must come from halving those of this field.
    pub fn halved(self, cutting: &Arc<Cutting>) -> Result<Self> {
        if self.cutting() == cutting {
            return Ok(self);
        }
        let layout = Layout::new(self.space().clone(), cutting.clone(), self.communicator());
        let parents = overlapping_patches(cutting, self.cutting(), self.space())?;
        let children = overlapping_patches(self.cutting(), cutting, self.space())?;

        // Each rank cuts up the patches that it holds.
        let pieces_by_parent = self.each(|parent, part| {
            let mut pieces = BTreeMap::new();
            for &child in &children[parent] {
                pieces.insert(child, restricted(part, layout.space_of(child)?)?);
            }
            Ok(pieces)
        })?;
        let pieces: BTreeMap<_, _> = pieces_by_parent.into_iter().flatten().collect();

        // It then sends the pieces to their new owners. A new patch has exactly one parent.
        let route_of = |child: usize| Route {
            patch: child,
            from: self.layout().owner(parents[child][0]),
            to: layout.owner(child),
        };
        let parts = shipping::ship(
            self.communicator(),
            (0..cutting.len()).map(route_of).collect(),
            |child| pieces[&child].clone(),
            |child| layout.space_of(child),
        )?;
        Self::of_parts(layout, parts.into_values().collect())?.balanced()
    }

    /// Returns both fields on the same patches, if theirs differ only by the engine's cuts, and otherwise unchanged.
    pub(super) fn on_common_patches(self, other: Self) -> Result<[Self; 2]> {
        let own_cutting = self.cutting();
        let other_cutting = other.cutting();
        if own_cutting == other_cutting
            || own_cutting.given_edges() != other_cutting.given_edges()
            || own_cutting.solids() != other_cutting.solids()
        {
            return Ok([self, other]);
        }

        let mut all_edges = own_cutting.edges().to_vec();
        for (edges, other_edges) in all_edges.iter_mut().zip(other_cutting.edges()) {
            edges.extend(other_edges);
        }
        let common = own_cutting.refined(self.space().positions(), all_edges)?;
        Ok([self.halved(&common)?, other.halved(&common)?])
    }
}

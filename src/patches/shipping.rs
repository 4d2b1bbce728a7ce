//! Moves and copies the parts of a field between ranks.
//!
//! That is needed to balance the load, to let a formula read a field anywhere, and to save and load a field through
//! the first rank. All of these go through [`ship`], which sends at most one message from each rank to each other.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;

use super::field::PatchedField;
use super::layout::Layout;
use crate::field::Field;
use crate::grid::{Grid, Space};
use crate::runtime::ranks::{Communicator, Envelope, Message};

/// The rank that reads and writes files.
const FIRST_RANK: usize = 0;

/// An order to copy the part on a patch from one rank to another, which may be the same.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Route {
    pub patch: usize,
    pub from: usize,
    pub to: usize,
}

impl Route {
    /// Returns the route of a patch from its owner in a layout to the rank `to`.
    pub fn from_owner(layout: &Layout, patch: usize, to: usize) -> Self {
        Self { patch, from: layout.owner(patch), to }
    }
}

/// Copies parts along their routes, and returns those that arrive at this rank, by patch.
///
/// Each rank must list at least the routes that start or end at it, in any order and with any repetitions.
/// `part(patch)` gives a part that starts here, and `space_of(patch)` the space of one that comes from another rank.
pub fn ship(
    communicator: &Communicator,
    routes: Vec<Route>,
    part: impl Fn(usize) -> Field,
    space_of: impl Fn(usize) -> Result<Space>,
) -> Result<BTreeMap<usize, Field>> {
    let here = communicator.rank();
    let routes: BTreeSet<_> = routes.into_iter().filter(|route| route.from == here || route.to == here).collect();

    let mut arrived = BTreeMap::new();
    let mut senders = BTreeSet::new();
    let mut leaving = Vec::new();
    for route in routes {
        if route.from == route.to {
            arrived.insert(route.patch, part(route.patch));
        } else if route.to == here {
            senders.insert(route.from);
        } else {
            leaving.push(route);
        }
    }

    let outgoing = communicator.agree(pack(&leaving, part))?;
    let incoming = communicator.exchange(outgoing, &Vec::from_iter(senders), || {});
    communicator.agree(unpack(incoming, space_of, &mut arrived))?;
    Ok(arrived)
}

/// Writes the index, the elements and the coefficients of each patch into the message for the end of its route.
fn pack(routes: &[Route], part: impl Fn(usize) -> Field) -> Result<Vec<Envelope>> {
    let mut messages: BTreeMap<usize, Message> = BTreeMap::new();
    for route in routes {
        let part = part(route.patch);
        let message = messages.entry(route.to).or_default();
        message.put(&route.patch)?;
        message.put(part.grid().elements())?;
        message.put_numbers(part.coefficients())?;
    }
    Ok(messages.into_iter().map(|(destination, message)| Envelope { destination, message }).collect())
}

/// Reads the messages that [`pack`] has written, and adds their parts to `parts`.
fn unpack(
    messages: Vec<Message>,
    space_of: impl Fn(usize) -> Result<Space>,
    parts: &mut BTreeMap<usize, Field>,
) -> Result<()> {
    for message in messages {
        let mut reader = message.reader();
        while !reader.is_empty() {
            let patch = reader.take()?;
            let grid = Grid::from_elements(space_of(patch)?, reader.take()?)?;
            parts.insert(patch, Field::new(grid, reader.take_numbers()?));
        }
    }
    Ok(())
}

/// Returns whether two parts have the same grid, and the same bits in each coefficient.
fn are_identical(first: &Field, second: &Field) -> bool {
    let first_bits: &[u64] = bytemuck::cast_slice(first.coefficients());
    let second_bits: &[u64] = bytemuck::cast_slice(second.coefficients());
    first.grid() == second.grid() && (std::ptr::eq(first_bits, second_bits) || first_bits == second_bits)
}

impl PatchedField {
    /// Copies parts along routes that start at their owners, and returns those that arrive at this rank, by patch.
    pub(super) fn fetch(&self, routes: Vec<Route>) -> Result<BTreeMap<usize, Field>> {
        ship(self.communicator(), routes, |patch| self.part(patch).clone(), |patch| self.layout().space_of(patch))
    }

    /// Moves each part to the rank that holds its patch in another layout, which must have the same patches.
    pub fn with_owners_of(self, other: &Layout) -> Result<Self> {
        if self.layout().has_owners_of(other) {
            return Ok(self);
        }
        let route_of = |patch| Route::from_owner(self.layout(), patch, other.owner(patch));
        let parts = self.fetch((0..other.cutting.len()).map(route_of).collect())?;
        Self::of_parts(self.layout().with_owners_of(other), parts.into_values().collect())
    }

    /// Moves patches between the ranks, if one rank has too many DoFs and that would help.
    pub fn balanced(self) -> Result<Self> {
        match self.layout().rebalanced(&self.grid().loads()) {
            Some(layout) => self.with_owners_of(&layout),
            None => Ok(self),
        }
    }

    /// Gives every rank a copy of all parts, so that a formula can look up values without asking the other ranks.
    pub fn replicate(&self) -> Result<()> {
        if self.all_parts().is_some() {
            return Ok(());
        }

        // This rank sends its own patches to all ranks, and receives all patches.
        let layout = self.layout();
        let mut routes = Vec::new();
        for patch in layout.own_patches() {
            for rank in 0..self.communicator().rank_count() {
                routes.push(Route::from_owner(layout, patch, rank));
            }
        }
        for patch in 0..self.cutting().len() {
            routes.push(Route::from_owner(layout, patch, self.communicator().rank()));
        }

        let parts = self.fetch(routes)?;
        self.contents.all_parts.get_or_init(|| parts.into_values().collect());
        Ok(())
    }

    /// Returns the parts on all patches, if there is only one rank or the field has been replicated.
    pub(super) fn all_parts(&self) -> Option<&[Field]> {
        if self.communicator().rank_count() == 1 {
            Some(&self.contents.parts)
        } else {
            self.contents.all_parts.get().map(Vec::as_slice)
        }
    }

    /// Returns whether two fields hold the same bits. With several ranks, it is false unless both have been replicated.
    pub fn is_copy_of(&self, other: &Self) -> bool {
        let Some(own_parts) = self.all_parts() else { return false };
        let Some(other_parts) = other.all_parts() else { return false };
        self.cutting() == other.cutting()
            && own_parts.iter().zip(other_parts).all(|(own, other)| are_identical(own, other))
    }

    /// Calls `visit` on the first rank with each part in turn, so that this rank never has to hold the whole field.
    pub fn stream(&self, mut visit: impl FnMut(&Field) -> Result<()>) -> Result<()> {
        for patch in 0..self.cutting().len() {
            let arrived = self.fetch(vec![Route::from_owner(self.layout(), patch, FIRST_RANK)])?;
            let outcome = match arrived.get(&patch) {
                Some(part) => visit(part),
                None => Ok(()),
            };
            self.communicator().agree(outcome)?;
        }
        Ok(())
    }

    /// Makes a field from parts that the first rank makes one at a time, and sends to their owners at once.
    ///
    /// `order` must list every patch once. The first rank calls `make(index, space)` for each index into that list.
    pub fn from_stream(
        layout: Layout,
        order: &[usize],
        mut make: impl FnMut(usize, Space) -> Result<Field>,
    ) -> Result<Self> {
        let communicator = layout.communicator();
        let mut parts = BTreeMap::new();
        for (index, &patch) in order.iter().enumerate() {
            let mut outcome = Ok(None);
            if communicator.is_first() {
                outcome = layout.space_of(patch).and_then(|space| make(index, space)).map(Some);
            }
            let made = communicator.agree(outcome)?;

            let route = Route { patch, from: FIRST_RANK, to: layout.owner(patch) };
            let part = |_| made.clone().expect("the route starts at the first rank, which has made the part");
            parts.extend(ship(communicator, vec![route], part, |patch| layout.space_of(patch))?);
        }
        Self::of_parts(layout, parts.into_values().collect())
    }
}

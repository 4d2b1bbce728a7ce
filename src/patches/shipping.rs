//! Moving patches between ranks.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;

use super::field::PatchedField;
use super::layout::Layout;
use crate::field::Field;
use crate::grid::{Grid, Space};
use crate::runtime::ranks::{Communicator, Envelope, Message, Reader};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Route {
    pub patch: usize,
    pub from: usize,
    pub to: usize,
}

fn pack(part: &Field, message: &mut Message) -> Result<()> {
    message.put(part.grid().elements())?;
    message.put_numbers(part.coefficients())
}

fn unpack(space: Space, reader: &mut Reader) -> Result<Field> {
    Ok(Field::new(Grid::from_elements(space, reader.take()?)?, reader.take_numbers()?))
}

/// The parts that are routed to this rank, by patch. Each rank lists at least the routes that start or end at it.
pub fn ship(
    communicator: &Communicator,
    routes: impl Iterator<Item = Route>,
    part: impl Fn(usize) -> Field,
    space_of: impl Fn(usize) -> Result<Space>,
) -> Result<BTreeMap<usize, Field>> {
    let here = communicator.rank();
    let routes: BTreeSet<_> = routes.filter(|route| route.from == here || route.to == here).collect();
    let (mut arrived, mut outgoing, mut sources) = (BTreeMap::new(), BTreeMap::<_, Message>::new(), BTreeSet::new());
    communicator.agree(routes.into_iter().try_for_each(|Route { patch, from, to }| -> Result<()> {
        if from == to {
            arrived.insert(patch, part(patch));
        } else if to == here {
            sources.insert(from);
        } else {
            let message = outgoing.entry(to).or_default();
            message.put(&patch)?;
            pack(&part(patch), message)?;
        }
        Ok(())
    }))?;
    let outgoing = outgoing.into_iter().map(|(destination, message)| Envelope { destination, message }).collect();
    let messages = communicator.exchange(outgoing, &Vec::from_iter(sources), || {});
    communicator.agree(messages.into_iter().try_for_each(|message| {
        let mut reader = message.reader();
        while !reader.is_empty() {
            let patch = reader.take()?;
            arrived.insert(patch, unpack(space_of(patch)?, &mut reader)?);
        }
        Ok(())
    }))?;
    Ok(arrived)
}

impl PatchedField {
    /// The parts that this rank is named for, among pairs of a patch and a rank.
    pub(super) fn fetch(&self, wanted: impl Iterator<Item = (usize, usize)>) -> Result<BTreeMap<usize, Field>> {
        let layout = self.layout();
        let routes = wanted.map(|(patch, to)| Route { patch, from: layout.owner(patch), to });
        ship(self.communicator(), routes, |patch| self.part(patch).clone(), |patch| layout.space_of(patch))
    }

    /// On the ranks that hold the same patches in another layout.
    pub fn with_owners_of(self, other: &Layout) -> Result<Self> {
        if self.layout().has_owners_of(other) {
            return Ok(self);
        }
        let parts = self.fetch((0..other.cutting.len()).map(|patch| (patch, other.owner(patch))))?;
        Self::of_parts(self.layout().with_owners_of(other), parts.into_values().collect())
    }

    /// With patches moved away from a rank that has too many DoFs.
    pub fn balanced(self) -> Result<Self> {
        match self.layout().rebalanced(&self.grid().loads()) {
            Some(layout) => self.with_owners_of(&layout),
            None => Ok(self),
        }
    }

    /// Gives every rank a copy of all patches, for formulas to look values up in.
    pub fn replicate(&self) -> Result<()> {
        if self.all_parts().is_none() {
            let own = self
                .layout()
                .own()
                .flat_map(|patch| (0..self.communicator().rank_count()).map(move |rank| (patch, rank)));
            let parts =
                self.fetch(own.chain((0..self.cutting().len()).map(|patch| (patch, self.communicator().rank()))))?;
            self.contents.all_parts.get_or_init(|| parts.into_values().collect());
        }
        Ok(())
    }

    /// If every rank has them.
    pub(super) fn all_parts(&self) -> Option<&[Field]> {
        if self.communicator().rank_count() == 1 {
            Some(&self.contents.parts)
        } else {
            self.contents.all_parts.get().map(Vec::as_slice)
        }
    }

    /// Shows the first rank one patch after another. The others do not call `visit`.
    pub fn stream(&self, mut visit: impl FnMut(&Field) -> Result<()>) -> Result<()> {
        (0..self.cutting().len()).try_for_each(|patch| {
            self.communicator().agree(self.fetch([(patch, 0)].into_iter())?.values().try_for_each(&mut visit))
        })
    }

    /// The field of the parts that the first rank makes, with `make(index, space)` for each entry of `order`,
    /// which lists every patch once. The others do not call it.
    pub fn from_stream(
        layout: Layout,
        order: &[usize],
        mut make: impl FnMut(usize, Space) -> Result<Field>,
    ) -> Result<Self> {
        let communicator = layout.communicator();
        let mut parts = BTreeMap::new();
        for (index, &patch) in order.iter().enumerate() {
            let made = communicator
                .agree(communicator.is_first().then(|| make(index, layout.space_of(patch)?)).transpose())?;
            let (route, made) = (Route { patch, from: 0, to: layout.owner(patch) }, made.as_slice());
            parts.extend(ship(communicator, [route].into_iter(), |_| made[0].clone(), |patch| layout.space_of(patch))?);
        }
        Self::of_parts(layout, parts.into_values().collect())
    }
}

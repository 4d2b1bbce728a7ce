//! The values of a field on the faces between patches, and their way to the patches that they flow into.

use std::collections::{BTreeSet, HashMap, HashSet};

use anyhow::Result;

use super::advection::{Face, FaceValues};
use crate::grid::Grid;
use crate::patches::{Layout, PatchedField};
use crate::runtime::ranks::{Envelope, Message, Reader};
use crate::runtime::weighted::Weighted;

/// The patch that lies across one face of another.
#[derive(Clone, Copy)]
pub struct Neighbour {
    pub face: Face,
    pub patch: usize,
}

/// A face through which gas enters a patch.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Entrance {
    patch: usize,
    face: Face,
}

/// The values of one field on all faces between patches, for the velocities that cross them.
pub struct NeighbourValues {
    by_entrance: HashMap<Entrance, FaceValues>,
    /// The patches of this rank that still lack the values of a neighbour on another rank.
    waiting_patches: HashSet<usize>,
}

impl NeighbourValues {
    /// Takes the values that leave this rank's patches. Two patches must be each other's `neighbours`, or neither.
    pub fn leaving(field: &PatchedField, neighbours: impl Fn(usize) -> Vec<Neighbour> + Sync) -> Result<Self> {
        let own = field.layout().own_patches();
        let by_patch = field.each(|patch, part| {
            let mut leaving = Vec::new();
            for neighbour in neighbours(patch) {
                let entrance = Entrance { patch: neighbour.patch, face: neighbour.face.opposite() };
                leaving.push((entrance, FaceValues::leaving(part, neighbour.face)?));
            }
            Ok(leaving)
        })?;

        let mut waiting_patches = HashSet::new();
        for (patch, leaving) in own.clone().zip(&by_patch) {
            if leaving.iter().any(|(entrance, _)| !own.contains(&entrance.patch)) {
                waiting_patches.insert(patch);
            }
        }
        Ok(Self { by_entrance: by_patch.into_iter().flatten().collect(), waiting_patches })
    }

    /// Returns whether the values of all neighbours of a patch are at hand.
    pub(super) fn have_arrived(&self, patch: usize) -> bool {
        !self.waiting_patches.contains(&patch)
    }

    /// Adds factor · the upwind flux from the neighbours to the coefficients of a patch.
    pub(super) fn add_entering(&self, patch: usize, grid: &Grid, factor: f64, data: &mut [f64]) {
        for face in Face::all(grid.space().dx()) {
            if let Some(values) = self.by_entrance.get(&Entrance { patch, face }) {
                values.add_entering(grid, face, factor, data);
            }
        }
    }

    /// Moves the values that enter the patches of another rank into the message for that rank.
    fn pack(&mut self, layout: &Layout, rank: usize, message: &mut Message) -> Result<()> {
        let leaving: Vec<_> = self.by_entrance.extract_if(|entrance, _| layout.owner(entrance.patch) == rank).collect();
        message.put(&leaving.len())?;
        for (Entrance { patch, face }, values) in leaving {
            message.put(&patch)?;
            message.put(&face.dimension)?;
            message.put(&face.is_upper)?;
            values.pack(message)?;
        }
        Ok(())
    }

    fn unpack(&mut self, reader: &mut Reader) -> Result<()> {
        for _ in 0..reader.take::<usize>()? {
            let entrance = Entrance { patch: reader.take()?, face: Face::new(reader.take()?, reader.take()?) };
            self.by_entrance.insert(entrance, FaceValues::unpack(reader)?);
        }
        Ok(())
    }
}

/// Sends each rank the values that enter its patches, in one message, and runs `pass` while the messages travel.
///
/// If this rank gets any, it runs `pass` again once they have arrived. It fails on all ranks or on none.
pub(super) fn exchange(
    layout: &Layout,
    mut inflows: Vec<Weighted<NeighbourValues>>,
    mut pass: impl FnMut(&[Weighted<NeighbourValues>]) -> Result<()>,
) -> Result<()> {
    let communicator = layout.communicator();
    let outgoing = communicator.agree(pack_for_other_ranks(layout, &mut inflows))?;
    // Being neighbours is mutual, so the ranks that get a message from this one are those that send it one.
    let partners: Vec<_> = outgoing.iter().map(|envelope| envelope.destination).collect();

    let mut outcome = Ok(());
    let incoming = communicator.exchange(outgoing, &partners, || outcome = pass(&inflows));
    if outcome.is_ok() && !partners.is_empty() {
        outcome = unpack_all(incoming, &mut inflows).and_then(|()| pass(&inflows));
    }
    communicator.agree(outcome)
}

fn pack_for_other_ranks(layout: &Layout, inflows: &mut [Weighted<NeighbourValues>]) -> Result<Vec<Envelope>> {
    let own = layout.own_patches();
    let entered = inflows.iter().flat_map(|inflow| inflow.value.by_entrance.keys()).map(|entrance| entrance.patch);
    let ranks: BTreeSet<_> = entered.filter(|patch| !own.contains(patch)).map(|patch| layout.owner(patch)).collect();

    let mut outgoing = Vec::new();
    for destination in ranks {
        let mut message = Message::default();
        for inflow in inflows.iter_mut() {
            inflow.value.pack(layout, destination, &mut message)?;
        }
        outgoing.push(Envelope { destination, message });
    }
    Ok(outgoing)
}

fn unpack_all(messages: Vec<Message>, inflows: &mut [Weighted<NeighbourValues>]) -> Result<()> {
    for message in messages {
        let mut reader = message.reader();
        for inflow in inflows.iter_mut() {
            inflow.value.unpack(&mut reader)?;
        }
    }
    for inflow in inflows {
        inflow.value.waiting_patches.clear();
    }
    Ok(())
}

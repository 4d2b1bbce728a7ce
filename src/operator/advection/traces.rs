//! The traces of a field on all faces between patches, and their way to other ranks.

use std::collections::HashMap;

use anyhow::Result;

use super::crossing::Trace;
use super::face::Face;
use super::surroundings::Surroundings;
use crate::grid::Grid;
use crate::patches::{Layout, PatchedField};
use crate::runtime::ranks::{Message, Reader};

/// By the patch that they enter, and its face.
pub struct Traces(HashMap<(usize, Face), Trace>);

impl Traces {
    pub fn leaving(f: &PatchedField, surroundings: &Surroundings) -> Result<Self> {
        if f.cutting().len() == 1 {
            return Ok(Self(HashMap::new()));
        }
        let traces = f.each(|patch, part| {
            let trace = |(face, other): (Face, usize)| Ok(((other, face.opposite()), Trace::leaving(part, face)?));
            surroundings.neighbours(patch).map(trace).collect::<Result<Vec<_>>>()
        })?;
        Ok(Self(traces.into_iter().flatten().collect()))
    }

    /// Moves those that enter the patches of another rank into the message for it.
    pub fn pack(&mut self, layout: &Layout, rank: usize, message: &mut Message) -> Result<()> {
        let traces: Vec<_> = self.0.extract_if(|&(patch, _), _| layout.owner(patch) == rank).collect();
        message.put(&traces.len())?;
        traces.into_iter().try_for_each(|((patch, face), trace)| {
            message.put(&(patch, face.dimension, face.is_upper))?;
            trace.pack(message)
        })
    }

    pub fn unpack(&mut self, reader: &mut Reader) -> Result<()> {
        for _ in 0..reader.take::<usize>()? {
            let (patch, dimension, is_upper) = reader.take()?;
            self.0.insert((patch, Face::new(dimension, is_upper)), Trace::unpack(reader)?);
        }
        Ok(())
    }

    /// The other ranks that it has traces for. They have some for this one in turn.
    pub fn partners(&self, layout: &Layout) -> impl Iterator<Item = usize> {
        self.0.keys().map(|&(patch, _)| layout.owner(patch)).filter(|&rank| rank != layout.communicator().rank())
    }

    pub fn have_arrived(&self, patch: usize, surroundings: &Surroundings) -> bool {
        surroundings.neighbours(patch).all(|(face, _)| self.0.contains_key(&(patch, face)))
    }

    /// Adds factor · the flux from the neighbours to a patch's coefficients.
    pub fn add_entering(&self, patch: usize, grid: &Grid, factor: f64, data: &mut [f64]) {
        for face in Face::all(grid.space().dx()) {
            self.0.get(&(patch, face)).inspect(|trace| trace.add_entering(grid, face, factor, data));
        }
    }
}

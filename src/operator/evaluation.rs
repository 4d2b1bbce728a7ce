//! The terms of an operator, taken on all patches of one field.
//!
//! The traces are posted first. A patch with neighbours on other ranks does its own share while they travel.

use std::collections::BTreeSet;

use anyhow::{Context, Result};

use super::advection::Transport;
use super::collision::{Collision, Relaxation};
use super::force::Acceleration;
use super::skipped::Skipped;
use super::source::SourceTerm;
use crate::field::{Field, Target};
use crate::patches::{Layout, PatchedField};
use crate::runtime::base::Base;
use crate::runtime::ranks::{Envelope, Message};
use crate::runtime::timings::{self, Phase};

/// A term, with what it needs to know of the whole field.
pub(super) enum Prepared<'a> {
    Advection(Transport<'a>),
    Collision(&'a Collision, Skipped),
    Force(Acceleration),
    Source(&'a SourceTerm),
}

pub(super) struct Evaluation<'a> {
    pub terms: Vec<Prepared<'a>>,
    pub factor: f64,
}

/// How far a patch has come. Its inputs are dropped as soon as they are used, so that the next patch can reuse them.
enum Progress {
    Waiting {
        f: Field,
        base: Vec<(f64, Field)>,
    },
    /// Without what enters from other patches.
    Partial(Field),
    Done(Field),
    Lost,
}

impl<'a> Evaluation<'a> {
    fn transports(&self) -> impl Iterator<Item = &Transport<'a>> {
        self.terms
            .iter()
            .filter_map(|term| if let Prepared::Advection(transport) = term { Some(transport) } else { None })
    }

    fn transports_mut(&mut self) -> impl Iterator<Item = &mut Transport<'a>> {
        self.terms
            .iter_mut()
            .filter_map(|term| if let Prepared::Advection(transport) = term { Some(transport) } else { None })
    }

    /// Σ weight · base + factor · the terms. The base is on the grid of `f`.
    pub fn run(mut self, mut f: PatchedField, base: Vec<(f64, PatchedField)>) -> Result<PatchedField> {
        let mut base: Vec<_> =
            base.into_iter().map(|(weight, mut field)| (weight, field.take_parts().into_iter())).collect();
        let waiting = |f| Progress::Waiting {
            f,
            base: base.iter_mut().filter_map(|(weight, parts)| Some((*weight, parts.next()?))).collect(),
        };
        let mut patches: Vec<_> = f.take_parts().into_iter().map(waiting).collect();
        let mut pass =
            |this: &Self| f.grid().each_here(&mut patches, |patch, progress| this.advance(patch, progress)).map(drop);

        let outgoing = f.communicator().agree(self.messages(f.layout()))?;
        let (partners, mut outcome): (Vec<_>, _) =
            (outgoing.iter().map(|envelope| envelope.destination).collect(), Ok(()));
        let incoming = f.communicator().exchange(outgoing, &partners, || outcome = pass(&self));
        if !partners.is_empty() {
            outcome = outcome.and_then(|()| self.receive(incoming)).and_then(|()| pass(&self));
        }
        let done = |progress| if let Progress::Done(sum) = progress { Some(sum) } else { None };
        let sums =
            outcome.and_then(|()| patches.into_iter().map(done).collect::<Option<_>>().context("a trace is missing"));
        let sum = f.refilled(f.communicator().agree(sums)?);
        for term in self.terms {
            if let Prepared::Collision(collision, skipped) = term {
                collision.report(skipped, &sum)?;
            }
        }
        Ok(sum)
    }

    /// One for each rank that holds a neighbour.
    fn messages(&mut self, layout: &Layout) -> Result<Vec<Envelope>> {
        let partners: BTreeSet<_> = self.transports().flat_map(|transport| transport.traces.partners(layout)).collect();
        let message = |rank| {
            let mut message = Message::default();
            self.transports_mut().try_for_each(|transport| transport.traces.pack(layout, rank, &mut message))?;
            Ok(Envelope { destination: rank, message })
        };
        partners.into_iter().map(message).collect()
    }

    fn receive(&mut self, messages: Vec<Message>) -> Result<()> {
        messages.into_iter().try_for_each(|message| {
            let mut reader = message.reader();
            self.transports_mut().try_for_each(|transport| transport.traces.unpack(&mut reader))
        })
    }

    /// Takes a patch as far as it can go.
    fn advance(&self, patch: usize, progress: &mut Progress) -> Result<()> {
        if let Progress::Waiting { f, base } = progress {
            let terms: Vec<_> = base.iter().map(|(weight, part)| (*weight, part.coefficients())).collect();
            let sum = f.derived(|data| self.add_own_share(patch, f, &terms, data))?;
            *progress = Progress::Partial(sum);
        }
        *progress = match std::mem::replace(progress, Progress::Lost) {
            Progress::Partial(sum) if self.transports().all(|transport| transport.has_all_traces(patch)) => {
                let (_timer, grid) = (timings::enter(Phase::Advection), sum.grid().clone());
                Progress::Done(sum.updated(1.0, |target| {
                    let data = target.settle();
                    self.transports()
                        .for_each(|transport| transport.traces.add_entering(patch, &grid, self.factor, data));
                    Ok(())
                })?)
            }
            other => other,
        };
        Ok(())
    }

    fn add_own_share(&self, patch: usize, f: &Field, base: &[(f64, &[f64])], data: &mut [f64]) -> Result<()> {
        let collisions = self.terms.iter().filter_map(|term| match term {
            Prepared::Collision(collision, skipped) => {
                collision.explicit(f, self.factor, skipped.of(patch)).transpose()
            }
            _ => None,
        });
        let relaxations = collisions.collect::<Result<Vec<_>>>()?;
        // What the collisions take from f joins the base, which saves a pass over memory.
        let loss = -relaxations.iter().map(Relaxation::loss).sum::<f64>();
        let base: Vec<_> = base.iter().copied().chain((loss != 0.0).then(|| (loss, f.coefficients()))).collect();
        let mut target = Target { data, base: Base::Sum(&base) };
        for term in &self.terms {
            match term {
                Prepared::Advection(transport) => transport.add_to(patch, f, self.factor, target.next())?,
                Prepared::Collision(..) => {}
                Prepared::Force(acceleration) => acceleration.add_to(patch, f, self.factor, &mut target)?,
                Prepared::Source(source) => source.add_to(patch, f, self.factor, target.next())?,
            }
        }
        relaxations.iter().for_each(|relaxation| relaxation.add_to(Some(f.coefficients()), target.next()));
        target.settle();
        Ok(())
    }
}

//! Evaluates Σ weight · base + Σ factor · term(f) on all patches of one field.
//!
//! Each patch first adds what depends on its own coefficients alone. It then adds what flows in from its neighbours,
//! as soon as that is at hand: at once from the patches of this rank, and in a second pass from those of others.

use std::sync::Arc;

use anyhow::{Context, Result};

use super::neighbours::{self, NeighbourValues};
use super::relaxation::Relaxation;
use super::term::{Contribution, Operand, Patch, Term};
use crate::field::{Field, Target};
use crate::patches::PatchedField;
use crate::runtime::base::Base;
use crate::runtime::tasks::Threads;
use crate::runtime::timings::{self, Phase};
use crate::runtime::weighted::Weighted;

/// The terms of an operator, prepared for one field at one time. Their weights include the factor on the operator.
pub(super) struct PreparedOperator<'a> {
    terms: Vec<Weighted<Box<dyn Contribution + 'a>>>,
    threads: Threads,
    time: f64,
}

/// How far the evaluation of one patch has come.
enum PatchProgress {
    /// The inputs are dropped as soon as they have been used, so that the next patch can reuse their memory.
    NotStarted {
        f: Field,
        base: Vec<Weighted<Field>>,
    },
    /// The sum lacks only what flows in from the neighbours.
    AwaitingNeighbours(Field),
    Done(Field),
    Failed,
}

impl<'a> PreparedOperator<'a> {
    /// Prepares factor · the sum of the terms.
    pub fn new(terms: &'a [Weighted<Arc<dyn Term>>], operand: Operand, factor: f64) -> Result<Self> {
        let mut prepared = Self { terms: Vec::new(), threads: Threads::Any, time: operand.time() };
        for Weighted { weight, value: term } in terms {
            prepared.terms.push(Weighted { weight: factor * weight, value: term.prepare(operand)? });
            prepared.threads = prepared.threads.max(term.threads(operand.space())?);
        }
        Ok(prepared)
    }

    /// Returns Σ weight · base + the terms. `field` is the one that they were prepared for, and the base is on its
    /// grid.
    pub fn evaluate(mut self, field: PatchedField, base: Vec<Weighted<PatchedField>>) -> Result<PatchedField> {
        let grid = field.grid().clone();
        let mut patches = not_started(field, base);
        let mut inflows = Vec::new();
        for Weighted { weight, value: term } in &mut self.terms {
            inflows.extend(term.take_neighbour_values().map(|value| Weighted { weight: *weight, value }));
        }

        neighbours::exchange(grid.layout(), inflows, |inflows| {
            grid.each_here(self.threads, &mut patches, |index, progress| self.advance(index, progress, inflows))?;
            Ok(())
        })?;

        let finished = |progress| if let PatchProgress::Done(sum) = progress { Some(sum) } else { None };
        let sums = patches.into_iter().map(finished).collect::<Option<_>>();
        let sum = PatchedField::new(grid, sums.context("the face values of a neighbour are missing")?);
        for term in self.terms {
            term.value.finish()?;
        }
        Ok(sum)
    }

    /// Takes a patch as far as it can go with the neighbours' values that have arrived.
    fn advance(&self, index: usize, progress: &mut PatchProgress, inflows: &[Weighted<NeighbourValues>]) -> Result<()> {
        if let PatchProgress::NotStarted { f, base } = progress {
            let patch = Patch { index, f, time: self.time };
            let sum = f.derived(|data| self.store_own_share(patch, base, data))?;
            *progress = PatchProgress::AwaitingNeighbours(sum);
        }
        let have_arrived = inflows.iter().all(|inflow| inflow.value.have_arrived(index));
        *progress = match std::mem::replace(progress, PatchProgress::Failed) {
            PatchProgress::AwaitingNeighbours(sum) if have_arrived => {
                PatchProgress::Done(with_inflows(sum, index, inflows)?)
            }
            unchanged => unchanged,
        };
        Ok(())
    }

    /// Stores in `data` the base and all that the terms make of the patch's own coefficients.
    fn store_own_share(&self, patch: Patch, base: &[Weighted<Field>], data: &mut [f64]) -> Result<()> {
        let mut relaxations = Vec::new();
        for Weighted { weight, value: term } in &self.terms {
            relaxations.extend(term.relaxation(patch, *weight)?);
        }

        // What the relaxations take from f joins the base, which saves a pass over the memory.
        let mut summands: Vec<_> =
            base.iter().map(|part| Weighted { weight: part.weight, value: part.value.coefficients() }).collect();
        let loss: f64 = relaxations.iter().map(Relaxation::loss).sum();
        if loss != 0.0 {
            summands.push(Weighted { weight: -loss, value: patch.f.coefficients() });
        }

        let mut target = Target { data, base: Base::Sum(&summands) };
        for Weighted { weight, value: term } in &self.terms {
            term.add_to(patch, *weight, &mut target)?;
        }
        for relaxation in &relaxations {
            relaxation.add_to(Some(patch.f.coefficients()), target.next());
        }
        target.store_base();
        Ok(())
    }
}

/// Deals the parts of the field and of the base out to their patches.
fn not_started(field: PatchedField, base: Vec<Weighted<PatchedField>>) -> Vec<PatchProgress> {
    let mut base_parts = Vec::new();
    for Weighted { weight, value } in base {
        base_parts.push(value.into_parts().into_iter().map(move |value| Weighted { weight, value }));
    }
    let mut patches = Vec::new();
    for f in field.into_parts() {
        patches.push(PatchProgress::NotStarted { f, base: base_parts.iter_mut().filter_map(Iterator::next).collect() });
    }
    patches
}

fn with_inflows(sum: Field, patch: usize, inflows: &[Weighted<NeighbourValues>]) -> Result<Field> {
    let _timer = timings::enter(Phase::Advection);
    let grid = sum.grid().clone();
    sum.updated(1.0, |target| {
        let data = target.store_base();
        for inflow in inflows {
            inflow.value.add_entering(patch, &grid, inflow.weight, data);
        }
        Ok(())
    })
}

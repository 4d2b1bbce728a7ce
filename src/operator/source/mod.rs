//! Adds a user's formula as a term of ∂f/∂t.

mod slope;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use anyhow::Result;

use super::rates::{Damping, Rates};
use super::term::{Contribution, Operand, Patch, Term};
use crate::field::Target;
use crate::finding::Decay;
use crate::formula::{Deferred, Formula, Variable};
use crate::grid::Space;
use crate::interpolation::{Discretiser, Interpolation, Setting};
use crate::patches::PatchCache;
use crate::survey::{Datum, Influence};
use slope::{largest_slope, typical_absorption};

pub struct SourceTerm {
    pub formula: Arc<dyn Deferred>,
    discretisers: PatchCache<Discretiser>,
    has_been_added: AtomicBool,
}

impl SourceTerm {
    pub fn new(formula: Arc<dyn Deferred>) -> Self {
        Self { formula, discretisers: PatchCache::default(), has_been_added: AtomicBool::new(false) }
    }
}

impl Term for SourceTerm {
    fn name(&self) -> &'static str {
        "source"
    }

    fn prepare(&self, operand: Operand) -> Result<Box<dyn Contribution + '_>> {
        self.formula.formula(operand.space())?;
        self.discretisers.open(operand.field().layout(), || Ok(()))?;
        self.has_been_added.store(true, Relaxed);
        Ok(Box::new(self))
    }

    /// Only a source that reads the distribution, such as a sponge, limits the step.
    fn rates(&self, operand: Operand) -> Result<Vec<Rates>> {
        let formula = self.formula.formula(operand.space())?;
        let reads_distribution = match &*formula {
            Formula::Traced(traced) => traced.dependencies().on(Variable::Distribution),
            // An interpreted formula shows what it reads only once it has been called.
            Formula::Interpreted(_) => {
                let may_read = !self.has_been_added.load(Relaxed) || formula.reads().on(Variable::Distribution);
                operand.field().layout().holds_anywhere(may_read)?
            }
        };
        if !reads_distribution {
            return Ok(operand.in_each_patch(Rates::default()));
        }
        operand
            .each_patch(formula.threads(), |patch| Ok(Rates::of_decay(Decay::Source, largest_slope(&formula, patch)?)))
    }

    fn damping(&self, patch: Patch) -> Result<Option<Damping>> {
        match &*self.formula.formula(patch.f.space())? {
            Formula::Traced(traced) if traced.dependencies().on(Variable::Distribution) => {
                let absorption = typical_absorption(traced, patch)?;
                Ok(Some(Damping { collisions: vec![0.0; absorption.len()], absorption }))
            }
            _ => Ok(None),
        }
    }

    fn data(&self, _: &Space) -> Vec<Datum> {
        vec![Datum { influence: Influence::Rate, ..Datum::discretised("source", &self.formula) }]
    }
}

impl Contribution for &SourceTerm {
    fn add_to(&self, patch: Patch, factor: f64, target: &mut Target) -> Result<()> {
        let space = patch.f.space();
        let build = || Ok(Discretiser::new(self.formula.formula(space)?, space, None));
        self.discretisers.with(patch.index, build, |discretiser| {
            let setting = Setting::of(patch.f, patch.time, Interpolation::AUTOMATIC);
            discretiser.add_to(&setting, factor, target.next())?;
            for warning in discretiser.warnings(&setting, || self.formula.is_worth_measuring(space)) {
                self.formula.warn(warning);
            }
            Ok(())
        })
    }
}

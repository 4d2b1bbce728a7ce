//! Defines an operator, which is a weighted sum of terms.

use std::any::Any;
use std::sync::Arc;

use anyhow::{Context, Result, bail};

use super::evaluation::PreparedOperator;
use super::implicit::ImplicitOperator;
use super::rates::{Damping, Rates};
use super::term::{Operand, Term};
use crate::fault::Fault;
use crate::formula::Dependencies;
use crate::runtime::tasks::Threads;
use crate::runtime::weighted::Weighted;
use crate::state::State;
use crate::survey::{Datum, Drivers, PlacedDatum};

/// The right-hand side Σ weight · term of an equation ∂f/∂t = operator(f), or a part of it.
#[derive(Clone)]
pub struct Operator {
    terms: Vec<Weighted<Arc<dyn Term>>>,
}

impl Operator {
    /// Returns the operator that has this one term.
    pub fn of(term: impl Term) -> Self {
        Self::weighted(1.0, term)
    }

    /// Returns the operator weight · term.
    pub fn weighted(weight: f64, term: impl Term) -> Self {
        Self { terms: vec![Weighted { weight, value: Arc::new(term) }] }
    }

    pub fn plus(mut self, other: Self) -> Result<Self> {
        for own in self.terms() {
            for added in other.terms() {
                own.check_sum_with(added)?;
                added.check_sum_with(own)?;
            }
        }
        self.terms.extend(other.terms);
        Ok(self)
    }

    pub fn terms(&self) -> impl Iterator<Item = &dyn Term> {
        self.terms.iter().map(|term| &*term.value)
    }

    /// Returns the terms of one type, each with its weight.
    pub fn terms_of_type<T: Term>(&self) -> impl Iterator<Item = Weighted<&T>> {
        self.terms.iter().filter_map(|term| {
            let value: &dyn Any = &*term.value;
            Some(Weighted { weight: term.weight, value: value.downcast_ref()? })
        })
    }

    /// Returns the operator with `replace(term)` in place of each term of one type.
    pub fn replacing<T: Term>(&self, replace: impl Fn(&T) -> T) -> Self {
        let mut replaced = self.clone();
        for term in &mut replaced.terms {
            let value: &dyn Any = &*term.value;
            if let Some(old) = value.downcast_ref() {
                term.value = Arc::new(replace(old));
            }
        }
        replaced
    }

    /// Returns the names of the terms, as in "advection + bgk".
    pub fn describe(&self) -> String {
        self.terms().map(Term::name).collect::<Vec<_>>().join(" + ")
    }

    /// Returns operator(state), at the state's time.
    pub fn apply(&self, state: State) -> Result<State> {
        self.add(state, 1.0, Vec::new())
    }

    /// Returns Σ weight · base + factor · operator(state), at the state's time. The base must be on the state's grids.
    ///
    /// The memory of the arguments is reused as soon as a patch is done, unless the caller holds a clone of them.
    pub fn add(&self, state: State, factor: f64, base: Vec<Weighted<State>>) -> Result<State> {
        // A term may read any field of the state, so all are prepared before the first field is given up.
        let mut prepared = Vec::new();
        for operand in Operand::all(&state) {
            prepared.push(PreparedOperator::new(&self.terms, operand, factor)?);
        }
        let mut prepared = prepared.into_iter();

        let mut base_fields = Vec::new();
        for Weighted { weight, value } in base {
            base_fields.push(value.into_fields().into_iter().map(move |value| Weighted { weight, value }));
        }
        state.map_fields(|_, field| {
            let base = base_fields.iter_mut().filter_map(Iterator::next).collect();
            prepared.next().context("a field has no prepared operator")?.evaluate(field, base)
        })
    }

    /// Returns the data that may have features in space or in time, for each field of a state.
    pub fn varying_data(&self, state: &State) -> Result<Vec<PlacedDatum>> {
        let mut data = Vec::new();
        for operand in Operand::all(state) {
            for weighted in &self.terms {
                let term = &*weighted.value;
                for datum in term.data(operand.space()) {
                    if Drivers::may_have_features(&datum, operand.space())? {
                        let faces = term.faces_of(&datum, operand.field().layout())?;
                        if faces.as_ref().is_none_or(|faces| !faces.is_empty()) {
                            try_out(weighted, &datum, operand)?;
                            data.push(PlacedDatum { datum, field: operand.index, faces });
                        }
                    }
                }
            }
        }
        Ok(data)
    }

    /// Returns the rates of all terms together, in each of this rank's patches.
    pub fn rates(&self, operand: Operand) -> Result<Vec<Rates>> {
        let mut sums = operand.in_each_patch(Rates::default());
        for Weighted { weight, value: term } in &self.terms {
            for (sum, rates) in sums.iter_mut().zip(term.rates(operand)?) {
                sum.add(*weight, rates);
            }
        }
        Ok(sums)
    }

    /// Returns the damping of all terms together, in each of this rank's patches.
    pub fn dampings(&self, operand: Operand) -> Result<Vec<Damping>> {
        let mut threads = Threads::Any;
        for term in self.terms() {
            threads = threads.max(term.threads(operand.space())?);
        }
        operand.each_patch(threads, |patch| {
            let mut sum =
                Damping::none(patch.f.grid().position_elements().len() * patch.f.space().position_block_size());
            for Weighted { weight, value: term } in &self.terms {
                if let Some(damping) = term.damping(patch)? {
                    sum.add(*weight, &damping);
                }
            }
            Ok(sum)
        })
    }

    /// Merges the terms into one that can be solved implicitly, or says why they cannot be.
    pub fn implicit(&self) -> Result<ImplicitOperator> {
        let mut sum: Option<ImplicitOperator> = None;
        for Weighted { weight, value: term } in &self.terms {
            let Some(value) = term.clone().implicit() else {
                let message = format!("only a collision operator can be solved implicitly, not `{}`", self.describe());
                bail!(Fault::NotImplicit.error(message));
            };
            let added = ImplicitOperator(Weighted { weight: *weight, value });
            sum = Some(match sum {
                Some(sum) => sum.plus(&added)?,
                None => added,
            });
        }
        sum.context("the operator is empty")
    }
}

/// Evaluates a term once, if one of its data is interpreted and has not been called yet.
///
/// That shows which variables the datum reads. It also lets a mistake in it fail here, before the survey calls it at
/// thousands of points and ignores the failures.
fn try_out(term: &Weighted<Arc<dyn Term>>, datum: &Datum, operand: Operand) -> Result<()> {
    let formula = datum.formula.formula(operand.space())?;
    let has_been_called = formula.reads() != Dependencies::default();
    if formula.dependencies().is_some() || operand.field().layout().holds_anywhere(has_been_called)? {
        return Ok(());
    }
    match (Operator { terms: vec![term.clone()] }).apply(operand.state.clone()) {
        // A step may use the term only once the other terms have made the gas physical.
        Err(error) if Fault::breakdown_of(&error).is_none() => Err(error),
        _ => Ok(()),
    }
}

//! Defines an operator, which is a weighted sum of terms.

use std::any::Any;
use std::sync::Arc;

use anyhow::{Context, Result, bail};

use super::evaluation::PreparedOperator;
use super::implicit::ImplicitOperator;
use super::rates::Rates;
use super::term::{Operand, Term};
use crate::fault::Fault;
use crate::runtime::weighted::Weighted;
use crate::state::State;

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

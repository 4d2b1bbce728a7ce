//! Sums, multiples and norms of patched fields. Sums over the patches run in their order.

use std::sync::{Arc, Mutex};

use anyhow::{Context, Result, bail};

use super::field::PatchedField;
use crate::fault::Fault;
use crate::field::Target;
use crate::runtime::base::Base;
use crate::runtime::lock::locked;
use crate::runtime::tasks::Threads;

impl PatchedField {
    pub fn scaled(self, factor: f64) -> Result<Self> {
        self.changed(Threads::Any, |_, part| part.scaled(factor))
    }

    /// self + factor · other on the union of the grids.
    pub fn plus(self, factor: f64, other: Self) -> Result<Self> {
        let space = self.space().union(other.space())?;
        let [own, other] = self.on_common_patches(other)?;
        if own.cutting() != other.cutting() {
            let (own, others) = (own.cutting().to_string(), other.cutting().to_string());
            let detail = if own == others {
                format!("{own} each, with other cuts or solids")
            } else {
                format!("{own} and {others}")
            };
            bail!(Fault::OtherCutting.error(format!("the fields are on different patches: {detail}")));
        }
        let (is_on_one_grid, first) = (Arc::ptr_eq(own.grid(), other.grid()), own.layout().own().start);
        let other = other.with_owners_of(own.layout())?;
        let others: Vec<_> = other.into_parts().into_iter().map(|part| Mutex::new(Some(part))).collect();
        let take = |patch: usize| locked(&others[patch - first]).take();
        let sum =
            own.changed(Threads::Any, |patch, part| part.plus(factor, take(patch).context("a patch is used up")?))?;
        if is_on_one_grid {
            return Ok(sum);
        }
        Self::of_parts(sum.layout().with_space(space), sum.into_parts())
    }

    /// Σ factor · field, for fields on this one's grid.
    pub fn combination(&self, terms: &[(f64, &Self)]) -> Result<Self> {
        self.mapped(|patch, own| {
            let terms: Vec<_> =
                terms.iter().map(|(factor, field)| (*factor, field.part(patch).coefficients())).collect();
            own.derived(|data| {
                Target { data, base: Base::Sum(&terms) }.settle();
                Ok(())
            })
        })
    }

    pub fn norm(&self) -> Result<f64> {
        self.squared_norm().map(f64::sqrt)
    }

    pub fn squared_norm(&self) -> Result<f64> {
        self.sum(|_, part| Ok(part.squared_norm()))
    }

    /// The inner product with a field on the same grid.
    pub fn dot(&self, other: &Self) -> Result<f64> {
        self.sum(|patch, part| Ok(part.dot(other.part(patch))))
    }

    /// The integral over the gas.
    pub fn integral(&self) -> Result<f64> {
        self.sum(|_, part| Ok(part.integral()))
    }
}

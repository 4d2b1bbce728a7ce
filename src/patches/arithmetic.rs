//! Computes sums, multiples, norms and integrals of patched fields.
//!
//! A sum over the patches always runs in their order, so its bits do not depend on the number of ranks or threads.

use std::sync::{Arc, Mutex};

use anyhow::{Context, Result, bail};

use super::cutting::Cutting;
use super::field::PatchedField;
use crate::fault::Fault;
use crate::field::{Field, Target};
use crate::runtime::base::Base;
use crate::runtime::lock::locked;
use crate::runtime::tasks::Threads;
use crate::runtime::weighted::Weighted;

impl PatchedField {
    /// Returns factor · self.
    pub fn scaled(self, factor: f64) -> Result<Self> {
        self.changed(Threads::Any, |_, part| part.scaled(factor))
    }

    /// Returns self + factor · other, on the union of the two grids in each patch.
    ///
    /// The fields must have the same patches, apart from the cuts that the engine has added for several ranks.
    pub fn plus(self, factor: f64, other: Self) -> Result<Self> {
        let space = self.space().union(other.space())?;
        let [own, other] = self.on_common_patches(other)?;
        require_same_patches(own.cutting(), other.cutting())?;
        let is_on_one_grid = Arc::ptr_eq(own.grid(), other.grid());

        // Each task takes its part of `other` out of this list, so that the part's memory is freed as soon as possible.
        let other_parts = other.with_owners_of(own.layout())?.into_parts();
        let other_parts: Vec<_> = other_parts.into_iter().map(|part| Mutex::new(Some(part))).collect();
        let first_patch = own.layout().own_patches().start;
        let sum = own.changed(Threads::Any, |patch, part| {
            let other_part = locked(&other_parts[patch - first_patch]).take().context("a patch is used up")?;
            part.plus(factor, other_part)
        })?;
        if is_on_one_grid {
            return Ok(sum);
        }

        // The grids of the parts may have grown, so the patched grid is made anew.
        Self::of_parts(sum.layout().with_space(space), sum.into_parts())
    }

    /// Returns Σ weight · field over the `terms`, whose fields must all be on the grid of this one.
    pub fn combination(&self, terms: &[Weighted<&Self>]) -> Result<Self> {
        self.mapped(|patch, part| {
            let terms: Vec<_> = terms.iter().map(|term| term.map(|field| field.part(patch).coefficients())).collect();
            part.derived(|data| {
                Target { data, base: Base::Sum(&terms) }.store_base();
                Ok(())
            })
        })
    }

    /// Returns the L2 norm over all patches.
    pub fn norm(&self) -> Result<f64> {
        self.squared_norm().map(f64::sqrt)
    }

    pub fn squared_norm(&self) -> Result<f64> {
        self.sum(|_, part| Ok(part.squared_norm()))
    }

    /// Returns the L2 inner product with a field on the same grid.
    pub fn dot(&self, other: &Self) -> Result<f64> {
        self.sum(|patch, part| Ok(part.dot(other.part(patch))))
    }

    /// Returns the L2 inner product with each of several fields on the same grid.
    pub fn dots(&self, others: &[Self]) -> Result<Vec<f64>> {
        let in_patch =
            |patch, part: &Field| Ok(part.dots(&others.iter().map(|other| other.part(patch)).collect::<Vec<_>>()));
        let by_patch = self.gathered(in_patch)?;
        Ok((0..others.len()).map(|index| by_patch.iter().map(|products| products[index]).sum()).collect())
    }

    /// Returns the integral over all patches, which leaves out the solids.
    pub fn integral(&self) -> Result<f64> {
        self.sum(|_, part| Ok(part.integral()))
    }
}

fn require_same_patches(first: &Arc<Cutting>, second: &Arc<Cutting>) -> Result<()> {
    if first == second {
        return Ok(());
    }
    let first_summary = first.to_string();
    let second_summary = second.to_string();
    let detail = if first_summary == second_summary {
        format!("{first_summary} each, with other cuts or solids")
    } else {
        format!("{first_summary} and {second_summary}")
    };
    bail!(Fault::OtherCutting.error(format!("the fields are on different patches: {detail}")))
}

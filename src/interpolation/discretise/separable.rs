//! Computes the L2 projection of separable terms, Σₜ wₜ · Πₘ gₜₘ(ξₘ), where ξₘ runs over all the coordinates.
//!
//! The basis is a tensor product, so the block of an element is Σₜ wₜ · ⊗ₘ cₜₘ, where cₜₘ holds the one-dimensional
//! coefficients of gₜₘ on that element. Nothing is interpolated.

use anyhow::Result;

use crate::field::{Profile, Target, outer_product};
use crate::formula::{Graph, ProductTerm, Samples};
use crate::grid::{Axis, Grid};
use crate::interpolation::velocity_integrals::projection::{FactorValues, Projections, product_scale};
use crate::runtime::parallel;

/// A weight times the product of one profile for each dimension.
#[derive(Clone, Default)]
pub struct SeparableTerm {
    pub weight: f64,
    pub profiles: Vec<Profile>,
}

/// A sum of separable terms. It serves any grid of one space.
#[derive(Clone, Default)]
pub struct SeparableSum {
    pub terms: Vec<SeparableTerm>,
}

impl SeparableSum {
    /// Projects the factors of `terms` at `time`, down to the caps of `axes`. Terms that vanish are left out.
    pub fn project(
        graph: &Graph,
        terms: &[ProductTerm],
        axes: &[Axis],
        time: f64,
        projections: &mut Projections,
    ) -> Result<Self> {
        // The weights depend on the time alone, so one sample is enough.
        let samples = Samples::new(1, time);
        let weights = FactorValues::of_weights(graph, terms, &samples)?;

        let mut sum = Vec::new();
        for (term, weight) in terms.iter().zip(&weights) {
            let project = |axis: &Axis| projections.get(graph, term.factors[axis.coordinate.index()], axis, time);
            let factors = axes.iter().map(project).collect::<Result<Vec<_>>>()?;
            let factors: Vec<_> = factors.iter().map(|factor| factor.as_ref()).collect();

            let scale = product_scale(weight, &samples, 0, axes, &factors)?;
            if scale != 0.0 {
                let profiles = factors.iter().map(|factor| factor.profile()).collect();
                sum.push(SeparableTerm { weight: scale, profiles });
            }
        }
        Ok(Self { terms: sum })
    }

    /// Multiplies the sum by a profile along a new dimension, which is inserted at the index `dimension`.
    pub fn extended(mut self, dimension: usize, profile: &Profile) -> Self {
        for term in &mut self.terms {
            term.profiles.insert(dimension, profile.clone());
        }
        self
    }

    /// Adds factor · the sum to the target, which holds coefficients on `grid`.
    pub fn add_to(&self, grid: &Grid, factor: f64, target: Target) {
        let data = target.store_base();
        if self.terms.is_empty() {
            return;
        }

        let axes = grid.space().axes();
        let block_len = grid.space().block_size();
        parallel::for_each_run(data, block_len, |first, blocks| {
            // This holds a term's product over all dimensions but the first, which is multiplied in while adding.
            let mut rest = vec![0.0; block_len / grid.space().modes()];
            for (block, &element) in blocks.chunks_exact_mut(block_len).zip(&grid.elements()[first..]) {
                for SeparableTerm { weight, profiles } in &self.terms {
                    let Some(first_modes) = profiles[0].get(element.number(axes[0].coordinate)) else { continue };
                    let is_nonzero = outer_product(&axes[1..], &profiles[1..], element, factor * weight, &mut rest);
                    if !is_nonzero {
                        continue;
                    }
                    for (part, mode) in block.chunks_exact_mut(rest.len()).zip(first_modes) {
                        for (sum, value) in part.iter_mut().zip(&rest) {
                            *sum += mode * value;
                        }
                    }
                }
            }
        });
    }
}

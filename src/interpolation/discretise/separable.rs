//! Exact projection of sums of products of functions of one coordinate.

use anyhow::Result;

use crate::field::{Profile, Target, outer_product};
use crate::formula::{Graph, ProductTerm, Samples};
use crate::grid::{Axis, Grid};
use crate::interpolation::velocity_integrals::factor::{Projections, scale_of};
use crate::runtime::parallel;

/// Σ factor · Π profile, for any grid of one space.
#[derive(Clone, Default)]
pub struct SeparableSum(pub Vec<(f64, Vec<Profile>)>);

impl SeparableSum {
    /// Terms that vanish are left out.
    pub fn project(
        graph: &Graph,
        terms: &[ProductTerm],
        axes: &[Axis],
        time: f64,
        projections: &mut Projections,
    ) -> Result<Self> {
        let (mut sum, now) = (Vec::new(), Samples::new(1, time));
        let weights = now.evaluate(graph, &terms.iter().flat_map(|term| term.weight.nodes()).collect::<Vec<_>>())?;
        for (term, &weight) in terms.iter().zip(weights.concat().as_chunks().0) {
            let project = |axis: &Axis| projections.get(graph, term.factors[axis.coordinate.index()], axis, time);
            let factors = axes.iter().map(project).collect::<Result<Vec<_>>>()?;
            let factors: Vec<_> = factors.iter().map(|factor| &**factor).collect();
            let scale = scale_of(weight, axes, &factors, || now.point(0))?;
            sum.extend((scale != 0.0).then(|| (scale, factors.iter().map(|factor| factor.profile()).collect())));
        }
        Ok(Self(sum))
    }

    /// Multiplies by a profile along a new dimension.
    pub fn extended(mut self, dimension: usize, profile: &Profile) -> Self {
        self.0.iter_mut().for_each(|(_, profiles)| profiles.insert(dimension, profile.clone()));
        self
    }

    /// Adds factor · the sum to the target.
    pub fn add_to(&self, grid: &Grid, factor: f64, target: Target) {
        let (data, block, axes) = (target.settle(), grid.space().block(), grid.space().axes());
        if self.0.is_empty() {
            return;
        }
        parallel::for_each_run(data, block, |first, run| {
            let mut rest = vec![0.0; block / grid.space().modes()];
            for (block, &element) in run.chunks_exact_mut(block).zip(&grid.elements()[first..]) {
                for (weight, profiles) in &self.0 {
                    if let Some(modes) = profiles[0].get(element.number(axes[0].coordinate))
                        && outer_product(&axes[1..], &profiles[1..], element, factor * weight, &mut rest)
                    {
                        for (part, mode) in block.chunks_exact_mut(rest.len()).zip(modes) {
                            part.iter_mut().zip(&rest).for_each(|(sum, value)| *sum += mode * value);
                        }
                    }
                }
            }
        });
    }
}

//! Exact projection of sums of products of functions of one coordinate.

use std::collections::HashMap;

use anyhow::Result;

use super::univariate::project_univariate;
use crate::field::{Profile, Target};
use crate::formula::{Factor, Graph, NodeId, Samples, SeparableTerm, Variable};
use crate::grid::{Axis, Element, Grid, Space};
use crate::runtime::parallel;

/// Σ factor · Π profile, for any grid of one space.
#[derive(Clone, Default)]
pub struct SeparableSum(Vec<(f64, Vec<Profile>)>);

impl SeparableSum {
    pub fn project(graph: &Graph, terms: &[SeparableTerm], space: &Space, time: f64) -> Result<Self> {
        let mut projected = HashMap::new();
        let mut sum = Vec::new();
        for term in terms {
            let project = |axis: &Axis| {
                let factor = term.factors[axis.coordinate.index()];
                let project = || project_factor(graph, factor, axis, time).map_err(|error| error.to_string());
                projected.entry((axis.coordinate, factor)).or_insert_with(project).clone().map_err(anyhow::Error::msg)
            };
            let (profiles, now): (Vec<_>, _) = (space.axes().iter().map(project).collect(), Samples::new(1, time));
            let uniform = now.evaluate(graph, &[term.uniform.value, term.uniform.exponent])?.concat();
            // A term whose branch is taken nowhere may hold a NaN.
            if uniform[0] == 0.0 || profiles.iter().flatten().any(|(profile, _)| profile.is_zero()) {
                continue;
            }
            let (profiles, shifts): (Vec<_>, Vec<f64>) = profiles.into_iter().collect::<Result<_>>()?;
            sum.push((
                now.point(0).check_finite(uniform[0] * (uniform[1] + shifts.iter().sum::<f64>()).exp())?,
                profiles,
            ));
        }
        Ok(Self(sum))
    }

    /// Multiplies by a profile along a new dimension.
    pub fn extended(mut self, dimension: usize, profile: &Profile) -> Self {
        self.0.iter_mut().for_each(|(_, profiles)| profiles.insert(dimension, profile.clone()));
        self
    }

    pub fn append(&mut self, other: Self) {
        self.0.extend(other.0);
    }

    /// Adds factor · the sum to the target.
    pub fn add_to(&self, grid: &Grid, factor: f64, target: Target) {
        let (data, block) = (target.settle(), grid.space().block());
        if self.0.is_empty() {
            return;
        }
        parallel::for_each_run(data, block, |first, run| {
            let mut outer = vec![0.0; block / grid.space().modes()];
            for (block, element) in run.chunks_exact_mut(block).zip(&grid.elements()[first..]) {
                for (weight, profiles) in &self.0 {
                    add_outer_product(grid.space(), element, factor * weight, profiles, &mut outer, block);
                }
            }
        });
    }
}

/// The projection of the factor over exp(shift), and the shift: the largest exponent. So no factor
/// overflows or vanishes while the product does not.
fn project_factor(graph: &Graph, factor: Factor, axis: &Axis, time: f64) -> Result<(Profile, f64)> {
    if factor.exponent == NodeId::ZERO && graph.dependencies(factor.value).is_uniform() {
        return Ok((Profile::constant(axis, Samples::new(1, time).finite_values(graph, factor.value)?[0]), 0.0));
    }
    let mut shift = None;
    let profile = project_univariate(axis, |points| {
        let mut samples = Samples::new(points.len(), time);
        samples.set(Variable::Coordinate(axis.coordinate), points);
        let columns = samples.evaluate(graph, &[factor.value, factor.exponent])?;
        let pairs = || columns[0].iter().zip(&columns[1]);
        let largest = || {
            pairs()
                .filter(|(value, exponent)| **value != 0.0 && exponent.is_finite())
                .map(|(_, &exponent)| exponent)
                .reduce(f64::max)
        };
        let shift = *shift.get_or_insert_with(|| largest().unwrap_or(0.0));
        let values: Vec<_> = pairs()
            .map(|(&value, exponent)| if value == 0.0 { 0.0 } else { value * (exponent - shift).exp() })
            .collect();
        samples.check_finite(&values)?;
        Ok(values)
    })?;
    Ok((profile, shift.unwrap_or(0.0)))
}

#[inline]
fn add_outer_product(
    space: &Space,
    element: &Element,
    factor: f64,
    profiles: &[Profile],
    outer: &mut [f64],
    block: &mut [f64],
) {
    let mut vectors = [&[0.0; 4]; 6];
    for ((vector, profile), axis) in vectors.iter_mut().zip(profiles).zip(space.axes()) {
        let Some(modes) = profile.get(element.number(axis.coordinate)) else { return };
        *vector = modes;
    }
    // The product of all but the first dimension grows from the last one outwards.
    let (modes, mut len) = (space.modes(), 1);
    outer[0] = factor;
    for vector in vectors[1..profiles.len()].iter().rev() {
        let (known, rest) = outer.split_at_mut(len);
        for (part, weight) in rest.chunks_exact_mut(len).zip(&vector[1..modes]) {
            part.iter_mut().zip(&*known).for_each(|(product, value)| *product = weight * value);
        }
        known.iter_mut().for_each(|value| *value *= vector[0]);
        len *= modes;
    }
    for (part, weight) in block.chunks_exact_mut(len).zip(vectors[0]) {
        part.iter_mut().zip(&*outer).for_each(|(sum, value)| *sum += weight * value);
    }
}

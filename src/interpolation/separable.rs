//! Exact projection of sums of products of functions of one coordinate.

use std::collections::HashMap;

use anyhow::Result;

use super::univariate::project_univariate;
use crate::field::{Profile, Target};
use crate::formula::{Graph, NodeId, Samples, SeparableTerm, Variable};
use crate::grid::{Axis, Element, Grid, Space};
use crate::runtime::parallel;

/// Σ factor · Π profile, for any grid of one space.
#[derive(Clone, Default)]
pub struct SeparableSum(Vec<(f64, Vec<Profile>)>);

impl SeparableSum {
    pub fn project(graph: &Graph, terms: &[SeparableTerm], space: &Space, time: f64) -> Result<Self> {
        let mut projected: HashMap<(usize, NodeId), Result<Profile, String>> = HashMap::new();
        let mut sum = Vec::new();
        for term in terms {
            let factor = Samples::new(1, time).finite_values(graph, term.uniform).map(|values| values[0]);
            let profile = |axis: &Axis| {
                let (coordinate, node) = (axis.coordinate.index(), term.factors[axis.coordinate.index()]);
                let project = || project_factor(graph, node, axis, time).map_err(|error| error.to_string());
                projected.entry((coordinate, node)).or_insert_with(project).clone().map_err(anyhow::Error::msg)
            };
            let profiles: Vec<_> = space.axes().iter().map(profile).collect();
            // A term whose branch is taken nowhere may hold a NaN.
            if !(matches!(factor, Ok(0.0)) || profiles.iter().flatten().any(Profile::is_zero)) {
                sum.push((factor?, profiles.into_iter().collect::<Result<_>>()?));
            }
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

fn project_factor(graph: &Graph, node: NodeId, axis: &Axis, time: f64) -> Result<Profile> {
    if graph.dependencies(node).is_uniform() {
        return Ok(Profile::constant(axis, Samples::new(1, time).finite_values(graph, node)?[0]));
    }
    project_univariate(axis, |points| {
        let mut samples = Samples::new(points.len(), time);
        samples.set(Variable::Coordinate(axis.coordinate), points);
        samples.finite_values(graph, node)
    })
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

//! The flux of a wall's Maxwellian: the incoming speed times it, over the velocity box and nothing outside it.

use std::sync::Arc;

use anyhow::{Result, bail};

use super::face::Face;
use crate::field::Profile;
use crate::formula::{GaussianTerm, Graph, Maxwellian, NodeId, Polynomial, ProductTerm, Samples};
use crate::grid::{Axis, Grid};
use crate::interpolation::{NodalProducts, Projections, SeparableSum, Tails, tails_of};

pub struct EmittedFlux<'a> {
    /// θ and each component of u, at the position nodes of the face.
    parameters: &'a [Vec<f64>],
    graph: Graph,
    term: ProductTerm,
}

pub fn is_uniform(column: &[f64]) -> bool {
    column.iter().all(|&value| value == column[0])
}

impl<'a> EmittedFlux<'a> {
    pub fn new(face: Face, parameters: &'a [Vec<f64>]) -> Self {
        let mut graph = Graph::new(parameters.len() - 1);
        let [theta, velocity @ ..] = [0, 1, 2, 3].map(|index| match parameters.get(index) {
            Some(column) if is_uniform(column) => graph.constant(column[0]),
            Some(column) => graph.column(column.clone()),
            None => NodeId::ZERO,
        });
        let maxwellian = Maxwellian { density: NodeId::ONE, velocity, theta };
        let term =
            GaussianTerm { maxwellian, polynomial: Polynomial::constant(NodeId::ONE) }.products(&mut graph).remove(0);
        let term = face.incoming_speed().times_product(&mut graph, term);
        Self { parameters, graph, term }
    }

    fn samples(&self) -> Samples {
        Samples::new(self.parameters[0].len(), 0.0)
    }

    /// For a wall that is the same all over: a factor for each velocity, with an integral of 1.
    pub fn profiles(&self, axes: &[Axis]) -> Result<Vec<Profile>> {
        let terms = std::slice::from_ref(&self.term);
        let sum = SeparableSum::project(&self.graph, terms, axes, 0.0, &mut Projections::default())?;
        let (mut mass, mut profiles) = sum.0.into_iter().next().unwrap_or_default();
        for (profile, axis) in profiles.iter_mut().zip(axes) {
            let integral = profile.get(0).map_or(0.0, |modes| modes[0] * axis.length().sqrt());
            (*profile, mass) = (profile.scaled(1.0 / integral), mass * integral);
        }
        self.check_masses(axes, &[mass])?;
        Ok(profiles)
    }

    /// The flux at each node of the face's grid, and its integral there.
    pub fn at_nodes(&self, grid: &Arc<Grid>) -> Result<(NodalProducts, Vec<f64>)> {
        let terms = std::slice::from_ref(&self.term);
        let products =
            NodalProducts::of_factors(grid, &self.samples(), &self.graph, terms, &mut Projections::default())?;
        let masses = products.masses();
        self.check_masses(grid.space().velocities(), &masses)?;
        Ok((products, masses))
    }

    fn check_masses(&self, axes: &[Axis], masses: &[f64]) -> Result<()> {
        let Some(node) = masses.iter().position(|mass| !mass.is_normal()) else { return Ok(()) };
        let distance = |m: usize| (self.parameters[1 + m][node] - axes[m].at(0.5)).abs() - axes[m].length() / 2.0;
        let furthest = (0..axes.len()).max_by(|&a, &b| distance(a).total_cmp(&distance(b))).unwrap_or(0);
        bail!("the wall's Maxwellian lies outside the box of {}", axes[furthest].coordinate.name())
    }

    pub fn tails(mut self, axes: &[Axis]) -> Option<Tails> {
        let flux = self.term.node(&mut self.graph);
        tails_of(axes, &self.samples(), &self.graph, &[flux])
    }
}

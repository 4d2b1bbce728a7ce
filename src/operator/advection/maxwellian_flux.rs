//! Discretises the flux s(v)·M(v) of a wall's Maxwellian M, where s is the speed of the particles that enter.
//!
//! M has the density 1, and the temperature and the velocity of the wall. The flux is a product of one factor for each
//! velocity. Each factor is integrated over the velocity box only, so whatever lies outside the box is left out.

use std::sync::Arc;

use anyhow::{Result, bail};

use super::face::Face;
use crate::field::Profile;
use crate::formula::{GaussianTerm, Graph, Maxwellian, NodeId, Polynomial, ProductTerm, Samples};
use crate::grid::{Axis, Grid};
use crate::interpolation::{NodalProducts, Projections, SeparableSum, SeparableTerm, Tails, tails_of};

/// The temperature and the velocity of a wall at each position node of its face.
pub struct WallParameters {
    pub theta: Vec<f64>,
    /// The values of each component of u.
    pub velocity: Vec<Vec<f64>>,
}

impl WallParameters {
    /// Returns the values of θ, and then those of each component of u.
    fn columns(&self) -> impl Iterator<Item = &Vec<f64>> {
        std::iter::once(&self.theta).chain(&self.velocity)
    }

    /// Returns whether the wall is the same at all nodes.
    pub fn are_uniform(&self) -> bool {
        self.columns().all(|values| is_uniform(values))
    }

    /// Returns whether each parameter has the same values in both, or is the same constant on any number of nodes.
    pub fn agree_with(&self, other: &Self) -> bool {
        self.columns()
            .zip(other.columns())
            .all(|(own, other)| own == other || (own[0] == other[0] && is_uniform(own) && is_uniform(other)))
    }
}

fn is_uniform(values: &[f64]) -> bool {
    values.iter().all(|&value| value == values[0])
}

/// Adds a parameter to a graph: as a constant if it is the same at all nodes, and otherwise as a column of values.
fn add_parameter(graph: &mut Graph, values: &[f64]) -> NodeId {
    if is_uniform(values) { graph.constant(values[0]) } else { graph.column(values.to_vec()) }
}

/// The flux of a wall's Maxwellian, as an expression.
pub struct MaxwellianFlux<'a> {
    parameters: &'a WallParameters,
    graph: Graph,
    /// The flux, as a product of nodes of `graph`.
    term: ProductTerm,
}

/// The flux of a wall's Maxwellian at each position node of the face.
pub struct NodalFlux {
    /// The projection of the flux onto the velocity basis at each node.
    pub products: NodalProducts,
    /// The integral of the flux over the velocity box at each node.
    pub masses: Vec<f64>,
}

impl<'a> MaxwellianFlux<'a> {
    pub fn new(face: Face, parameters: &'a WallParameters) -> Self {
        let mut graph = Graph::new(parameters.velocity.len());
        let theta = add_parameter(&mut graph, &parameters.theta);
        let mut velocity = [NodeId::ZERO; 3];
        for (component, values) in velocity.iter_mut().zip(&parameters.velocity) {
            *component = add_parameter(&mut graph, values);
        }

        // With a constant polynomial, the Gaussian term is a single product.
        let maxwellian = Maxwellian { density: NodeId::ONE, velocity, theta };
        let gaussian = GaussianTerm { maxwellian, polynomial: Polynomial::constant(NodeId::ONE) };
        let product = gaussian.products(&mut graph).remove(0);
        let term = face.incoming_speed().times_product(&mut graph, product);
        Self { parameters, graph, term }
    }

    /// Returns one sample for each node. They need no variables, since the graph holds the parameters itself.
    fn samples(&self) -> Samples {
        Samples::new(self.parameters.theta.len(), 0.0)
    }

    /// Returns the factor of each velocity, scaled to an integral of 1. The parameters must be uniform.
    pub fn unit_profiles(&self, velocities: &[Axis]) -> Result<Vec<Profile>> {
        let terms = std::slice::from_ref(&self.term);
        let sum = SeparableSum::project(&self.graph, terms, velocities, 0.0, &mut Projections::default())?;

        // The mass starts as the weight of the product. It is 0 if the sum has dropped the product as vanishing.
        let SeparableTerm { weight: mut mass, mut profiles } = sum.terms.into_iter().next().unwrap_or_default();
        for (profile, axis) in profiles.iter_mut().zip(velocities) {
            // Only the constant basis function, whose value is 1/√length, has a nonzero integral.
            let integral = profile.get(0).map_or(0.0, |modes| modes[0] * axis.length().sqrt());
            *profile = profile.scaled(1.0 / integral);
            mass *= integral;
        }
        self.check_masses(velocities, &[mass])?;
        Ok(profiles)
    }

    /// Returns the flux at each position node of the face's grid.
    pub fn at_nodes(&self, face_grid: &Arc<Grid>) -> Result<NodalFlux> {
        let terms = std::slice::from_ref(&self.term);
        let products =
            NodalProducts::of_factors(face_grid, &self.samples(), &self.graph, terms, &mut Projections::default())?;
        let masses = products.masses();
        self.check_masses(face_grid.space().velocities(), &masses)?;
        Ok(NodalFlux { products, masses })
    }

    /// Fails if the flux at some node has no mass in the velocity box by which it could be divided.
    ///
    /// The message names the velocity in which the centre of the Maxwellian lies furthest outside the box.
    fn check_masses(&self, velocities: &[Axis], masses: &[f64]) -> Result<()> {
        let Some(node) = masses.iter().position(|mass| !mass.is_normal()) else { return Ok(()) };
        let distance_outside = |component: usize| {
            let axis = &velocities[component];
            (self.parameters.velocity[component][node] - axis.at(0.5)).abs() - axis.length() / 2.0
        };
        let furthest = (0..velocities.len()).max_by(|&a, &b| distance_outside(a).total_cmp(&distance_outside(b)));
        bail!("the wall's Maxwellian lies outside the box of {}", velocities[furthest.unwrap_or(0)].coordinate.name())
    }

    /// Returns the part of the flux that lies outside the velocity box, if it is noticeable.
    pub fn tails(mut self, velocities: &[Axis]) -> Option<Tails> {
        let flux = self.term.node(&mut self.graph);
        tails_of(velocities, &self.samples(), &self.graph, &[flux])
    }
}

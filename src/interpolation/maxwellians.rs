//! The parameters of a Maxwellian at the position nodes.

use anyhow::{Result, bail};

use super::nodes::PositionNodes;
use crate::formula::{FluidVariable, Graph, HybridTerm, Node, Variable};

/// A weighted Maxwellian at each position node.
pub struct Maxwellians {
    /// The weight times the density.
    pub mass: Vec<f64>,
    pub velocity: Vec<Vec<f64>>,
    pub theta: Vec<f64>,
    /// The wavelets see max(θ, floor).
    pub theta_floor: f64,
}

impl Maxwellians {
    /// The Maxwellians of the fluid variables at `nodes`, which have been checked.
    pub fn of_fluid(nodes: &PositionNodes, dv: usize, theta_floor: Option<f64>) -> Result<Self> {
        let column = |variable| nodes.samples.fluid(variable).map(<[f64]>::to_vec);
        Ok(Self {
            mass: column(FluidVariable::Density)?,
            velocity: (0..dv).map(FluidVariable::Velocity).map(column).collect::<Result<_>>()?,
            theta: nodes.true_theta.clone().map_or_else(|| column(FluidVariable::Theta), Ok)?,
            theta_floor: theta_floor.unwrap_or(0.0),
        })
    }

    pub fn of_term(nodes: &PositionNodes, graph: &Graph, term: &HybridTerm, theta_floor: Option<f64>) -> Result<Self> {
        let outputs = [&[term.weight], &term.maxwellian.parameters()[..2 + graph.dv()]].concat();
        let mut columns = nodes.samples.evaluate(graph, &outputs)?;
        if let (Some(theta), Node::Variable(Variable::Fluid(FluidVariable::Theta))) =
            (&nodes.true_theta, graph.node(term.maxwellian.theta))
        {
            columns[2].clone_from(theta);
        }
        // Where the weight is 0, as outside a branch, the parameters need make no sense.
        let (weight, parameters) = columns.split_at_mut(1);
        for (node, _) in weight[0].iter().enumerate().filter(|&(_, &weight)| weight == 0.0) {
            parameters.iter_mut().for_each(|column| column[node] = 1.0);
        }
        columns.iter().try_for_each(|column| nodes.samples.check_finite(column))?;
        if let Some(node) = columns[1].iter().position(|&density| density < 0.0) {
            bail!("negative density: `maxwellian` is given n = {} at {}", columns[1][node], nodes.samples.point(node));
        }
        if let Some(node) = columns[2].iter().position(|&theta| theta <= 0.0 && theta_floor.is_none()) {
            bail!(
                "non-positive temperature: `maxwellian` is given theta = {} at {}",
                columns[2][node],
                nodes.samples.point(node)
            );
        }
        let velocity = columns.split_off(3);
        let mass = columns[0].iter().zip(&columns[1]).map(|(weight, density)| weight * density).collect();
        Ok(Self { mass, velocity, theta: columns.swap_remove(2), theta_floor: theta_floor.unwrap_or(0.0) })
    }
}

//! Maxwellians at the position nodes, and polynomials times them.

use std::collections::BTreeMap;

use anyhow::{Result, bail};

use crate::formula::{FluidVariable, GaussianTerm, Graph, Node, Powers, Variable};
use crate::interpolation::transform::nodes::PositionNodes;

/// Σ weight · ∂ᵤᵅG at each position node, where G is the Maxwellian of unit density and u its mean.
/// Any polynomial times a Maxwellian has this form.
pub struct Maxwellians {
    /// The orders α, each with its weights. The first is 0, whose weight is the mass.
    pub weights: Vec<(Powers, Vec<f64>)>,
    pub velocity: Vec<Vec<f64>>,
    pub theta: Vec<f64>,
    /// The wavelets see max(θ, floor).
    pub theta_floor: f64,
}

impl Maxwellians {
    pub fn mass(&self) -> &[f64] {
        &self.weights[0].1
    }

    pub fn highest_order(&self, component: usize) -> usize {
        self.weights.iter().fold(0, |highest, (orders, _)| highest.max(orders[component]))
    }

    /// The Maxwellians of the fluid variables at `nodes`, which have been checked.
    pub fn of_fluid(nodes: &PositionNodes, dv: usize, theta_floor: Option<f64>) -> Result<Self> {
        let column = |variable| nodes.samples.fluid(variable).map(<[f64]>::to_vec);
        Ok(Self {
            weights: vec![([0; 3], column(FluidVariable::Density)?)],
            velocity: (0..dv).map(FluidVariable::Velocity).map(column).collect::<Result<_>>()?,
            theta: nodes.true_theta.clone().map_or_else(|| column(FluidVariable::Theta), Ok)?,
            theta_floor: theta_floor.unwrap_or(0.0),
        })
    }

    pub fn of_term(
        nodes: &PositionNodes,
        graph: &Graph,
        term: &GaussianTerm,
        theta_floor: Option<f64>,
    ) -> Result<Self> {
        let (samples, count) = (&nodes.samples, 2 + graph.dv());
        let outputs = term.maxwellian.parameters().into_iter().take(count).chain(term.polynomial.0.values().copied());
        let mut parameters = samples.evaluate(graph, &outputs.collect::<Vec<_>>())?;
        let coefficients = parameters.split_off(count);
        if let (Some(theta), Node::Variable(Variable::Fluid(FluidVariable::Theta))) =
            (&nodes.true_theta, graph.node(term.maxwellian.theta))
        {
            parameters[1].clone_from(theta);
        }
        // Where the polynomial is 0, as outside a branch, the parameters need make no sense.
        for node in (0..samples.len()).filter(|&node| coefficients.iter().all(|column| column[node] == 0.0)) {
            parameters.iter_mut().for_each(|column| column[node] = 1.0);
        }
        parameters.iter().chain(&coefficients).try_for_each(|column| samples.check_finite(column))?;
        let (velocity, theta, density) = (parameters.split_off(2), parameters.swap_remove(1), &parameters[0]);
        if let Some(node) = density.iter().position(|&density| density < 0.0) {
            bail!("negative density: `maxwellian` is given n = {} at {}", density[node], samples.point(node));
        }
        if let Some(node) = theta.iter().position(|&theta| theta <= 0.0 && theta_floor.is_none()) {
            bail!("non-positive temperature: `maxwellian` is given theta = {} at {}", theta[node], samples.point(node));
        }

        let mut weights = BTreeMap::from([([0; 3], vec![0.0; samples.len()])]);
        for (powers, coefficients) in term.polynomial.0.keys().zip(&coefficients) {
            for (orders, factor, power) in as_derivatives(powers) {
                let sums = weights.entry(orders).or_insert_with(|| vec![0.0; samples.len()]);
                for (node, sum) in sums.iter_mut().enumerate() {
                    let scale = if power == 0 { factor } else { factor * theta[node].powi(power) };
                    *sum += scale * coefficients[node] * density[node];
                }
            }
        }
        Ok(Self { weights: weights.into_iter().collect(), velocity, theta, theta_floor: theta_floor.unwrap_or(0.0) })
    }
}

/// The orders, the number and the power of θ of each term of (v − u)^powers·G. For one velocity,
/// cⁿG = Σₖ n!/(k!·(n − 2k)!·2ᵏ) θⁿ⁻ᵏ ∂ᵤⁿ⁻²ᵏG.
fn as_derivatives(powers: &Powers) -> Vec<(Powers, f64, i32)> {
    let mut terms = vec![([0; 3], 1.0, 0)];
    for (component, &n) in powers.iter().enumerate() {
        for (mut orders, mut factor, power) in std::mem::take(&mut terms) {
            for k in 0..=n / 2 {
                orders[component] = n - 2 * k;
                terms.push((orders, factor, power + (n - k) as i32));
                factor *= (orders[component] * orders[component].saturating_sub(1)) as f64 / (2 * k + 2) as f64;
            }
        }
    }
    terms
}

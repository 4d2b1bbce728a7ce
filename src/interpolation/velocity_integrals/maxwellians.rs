//! Describes a polynomial times a Maxwellian by its parameters at each position node.
//!
//! Let G = (2πθ)^(−dv/2) exp(−|v − u|²/2θ) be the Maxwellian of unit density. Any polynomial in v times G is a sum of
//! derivatives of G by its mean,
//!
//! ```text
//! Σ_α w_α · ∂ᵤ^α G,
//! ```
//!
//! where α holds an order for each velocity. This form is used because the velocity integrals of the derivatives follow
//! from the same recurrences as those of G.

use std::collections::BTreeMap;

use anyhow::{Result, bail};

use crate::formula::{FluidVariable, GaussianTerm, Graph, Node, Powers, Samples, Variable};
use crate::interpolation::transform::position_nodes::PositionNodes;

/// The weight w_α of one derivative ∂ᵤ^α G.
pub struct DerivativeWeights {
    /// The order α of the derivative by each component of the mean.
    pub orders: Powers,
    /// The weight at each position node.
    pub values: Vec<f64>,
}

/// The function Σ_α w_α · ∂ᵤ^α G at each position node.
pub struct Maxwellians {
    /// The weights of the derivatives that occur. The first entry must have α = 0.
    pub weights: Vec<DerivativeWeights>,
    /// Each component of the mean u at the position nodes.
    pub velocity: Vec<Vec<f64>>,
    /// The temperature at the position nodes, which has not been raised to the floor.
    pub theta: Vec<f64>,
    /// The integrals against the wavelets use max(θ, floor). Those of level 0 use θ itself, and so keep the moments.
    pub theta_floor: f64,
}

impl Maxwellians {
    /// Returns the integral over all velocities at each position node. It is w₀, since the derivatives have no mass.
    pub fn mass(&self) -> &[f64] {
        &self.weights[0].values
    }

    /// Returns the highest order of a derivative by this component of the mean.
    pub fn highest_order(&self, component: usize) -> usize {
        self.weights.iter().map(|weights| weights.orders[component]).max().unwrap_or(0)
    }

    /// Returns the Maxwellians that have the fluid variables of `nodes`. It does not check that those are physical.
    pub fn of_fluid(nodes: &PositionNodes, dv: usize, theta_floor: Option<f64>) -> Result<Self> {
        let column = |variable| nodes.samples.fluid(variable).map(<[f64]>::to_vec);
        let density = column(FluidVariable::Density)?;
        let velocity = (0..dv).map(FluidVariable::Velocity).map(column).collect::<Result<_>>()?;
        let theta = match &nodes.true_theta {
            Some(theta) => theta.clone(),
            None => column(FluidVariable::Theta)?,
        };
        let weights = vec![DerivativeWeights { orders: [0; 3], values: density }];
        Ok(Self { weights, velocity, theta, theta_floor: theta_floor.unwrap_or(0.0) })
    }

    /// Evaluates a Gaussian term of a formula at `nodes`.
    ///
    /// It is an error if a parameter is not finite, if n < 0, or if θ ≤ 0 and there is no floor.
    pub fn of_term(
        nodes: &PositionNodes,
        graph: &Graph,
        term: &GaussianTerm,
        theta_floor: Option<f64>,
    ) -> Result<Self> {
        let parameters = GaussianParameters::evaluate(nodes, graph, term)?;
        parameters.check_signs(&nodes.samples, theta_floor)?;
        let GaussianParameters { density, theta, velocity, coefficients } = parameters;

        let zeros = || vec![0.0; nodes.samples.len()];
        let mut weights = BTreeMap::from([([0; 3], zeros())]);
        for (powers, coefficients) in term.polynomial.coefficients.keys().zip(&coefficients) {
            for DerivativeTerm { orders, factor, theta_power } in as_derivatives(powers) {
                let sums = weights.entry(orders).or_insert_with(zeros);
                for (node, sum) in sums.iter_mut().enumerate() {
                    let scale = if theta_power == 0 { factor } else { factor * theta[node].powi(theta_power) };
                    *sum += scale * coefficients[node] * density[node];
                }
            }
        }
        let weights = weights.into_iter().map(|(orders, values)| DerivativeWeights { orders, values }).collect();
        Ok(Self { weights, velocity, theta, theta_floor: theta_floor.unwrap_or(0.0) })
    }
}

/// The parameters of a Gaussian term. Each list holds a value for each position node.
struct GaussianParameters {
    density: Vec<f64>,
    theta: Vec<f64>,
    velocity: Vec<Vec<f64>>,
    /// The coefficient of each monomial in v − u, in the order of the term's polynomial.
    coefficients: Vec<Vec<f64>>,
}

impl GaussianParameters {
    /// Evaluates the parameters at `nodes`, and checks that they are finite.
    fn evaluate(nodes: &PositionNodes, graph: &Graph, term: &GaussianTerm) -> Result<Self> {
        let samples = &nodes.samples;
        let mut outputs = vec![term.maxwellian.density, term.maxwellian.theta];
        outputs.extend(&term.maxwellian.velocity[..graph.dv()]);
        outputs.extend(term.polynomial.coefficients.values());

        let mut columns = samples.evaluate(graph, &outputs)?.into_iter();
        let mut density = columns.next().unwrap_or_default();
        let mut theta = columns.next().unwrap_or_default();
        let mut velocity: Vec<_> = columns.by_ref().take(graph.dv()).collect();
        let coefficients: Vec<_> = columns.collect();

        // The samples hold `p.theta` raised to the floor, but a Maxwellian of it needs the true value to keep the
        // energy.
        let uses_fluid_theta =
            matches!(graph.node(term.maxwellian.theta), Node::Variable(Variable::Fluid(FluidVariable::Theta)));
        if uses_fluid_theta && let Some(true_theta) = &nodes.true_theta {
            theta.clone_from(true_theta);
        }

        // Where the polynomial is 0, as it is outside a branch, the parameters need make no sense. They become 1 there.
        for node in 0..samples.len() {
            if coefficients.iter().all(|column| column[node] == 0.0) {
                density[node] = 1.0;
                theta[node] = 1.0;
                for component in &mut velocity {
                    component[node] = 1.0;
                }
            }
        }

        for column in [&density, &theta].into_iter().chain(&velocity).chain(&coefficients) {
            samples.check_finite(column)?;
        }
        Ok(Self { density, theta, velocity, coefficients })
    }

    fn check_signs(&self, samples: &Samples, theta_floor: Option<f64>) -> Result<()> {
        let Self { density, theta, .. } = self;
        if let Some(node) = density.iter().position(|&density| density < 0.0) {
            bail!("negative density: `maxwellian` is given n = {} at {}", density[node], samples.point(node));
        }
        if theta_floor.is_none()
            && let Some(node) = theta.iter().position(|&theta| theta <= 0.0)
        {
            bail!("non-positive temperature: `maxwellian` is given theta = {} at {}", theta[node], samples.point(node));
        }
        Ok(())
    }
}

/// The function factor · θ^theta_power · ∂ᵤ^orders G.
struct DerivativeTerm {
    orders: Powers,
    factor: f64,
    theta_power: i32,
}

/// Writes (v − u)^powers · G as a sum of derivatives of G. For each velocity in turn, with c = v − u, it applies
///
/// ```text
/// cⁿ G = Σₖ n! / (k! (n − 2k)! 2ᵏ) · θⁿ⁻ᵏ · ∂ᵤⁿ⁻²ᵏ G,    0 ≤ k ≤ n/2.
/// ```
fn as_derivatives(powers: &Powers) -> Vec<DerivativeTerm> {
    let mut terms = vec![DerivativeTerm { orders: [0; 3], factor: 1.0, theta_power: 0 }];
    for (component, &n) in powers.iter().enumerate() {
        for DerivativeTerm { mut orders, mut factor, theta_power } in std::mem::take(&mut terms) {
            for k in 0..=n / 2 {
                let order = n - 2 * k;
                orders[component] = order;
                terms.push(DerivativeTerm { orders, factor, theta_power: theta_power + (n - k) as i32 });
                factor *= (order * order.saturating_sub(1)) as f64 / (2 * k + 2) as f64;
            }
        }
    }
    terms
}

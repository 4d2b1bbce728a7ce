//! Writes an expression as a polynomial in the velocity about a centre u:
//!
//! Σₖ aₖ ∏ₘ (vₘ − uₘ)^kₘ.
//!
//! The coefficients aₖ and the centre are expressions that are free of the velocity and of `p.f`. With the mean of a
//! Maxwellian as the centre, the moments of the polynomial times that Maxwellian are Gaussian integrals.

use std::collections::{BTreeMap, HashMap};

use super::{Binary, Graph, Node, NodeId, Unary, Variable};

/// The Gaussian integrals keep their accuracy up to this power of each velocity.
const MAX_POWER: usize = 16;

/// The power kₘ of each velocity m in a monomial.
pub type Powers = [usize; 3];

/// A polynomial, stored as the coefficient of each monomial that occurs. The default is the polynomial 0.
#[derive(Clone, Default)]
pub struct Polynomial {
    pub coefficients: BTreeMap<Powers, NodeId>,
}

impl Polynomial {
    /// Returns the polynomial of degree 0 with this coefficient.
    pub fn constant(value: NodeId) -> Self {
        let mut polynomial = Self::default();
        polynomial.insert_unless_zero([0; 3], value);
        polynomial
    }

    /// Returns the velocity vₘ as a polynomial, which is uₘ + (vₘ − uₘ).
    fn velocity(component: usize, centre: [NodeId; 3]) -> Self {
        let mut powers = [0; 3];
        powers[component] = 1;

        let mut polynomial = Self::constant(centre[component]);
        polynomial.coefficients.insert(powers, NodeId::ONE);
        polynomial
    }

    /// Expands the expression `root` about `centre`.
    ///
    /// Returns `None` if it is no polynomial as it is written, or if it has a power above `MAX_POWER`.
    pub fn of(graph: &mut Graph, root: NodeId, centre: [NodeId; 3]) -> Option<Self> {
        // A coefficient stays whole, so its operands are not visited.
        let order = graph.topological_order(&[root], |id| {
            let is_expanded = !is_coefficient(graph, id);
            is_expanded.then(|| graph.node(id).operands()).into_iter().flatten()
        });
        let mut expanded = HashMap::new();
        for id in order.nodes {
            let polynomial = Self::of_node(graph, id, centre, &expanded)?;
            expanded.insert(id, polynomial);
        }
        expanded.remove(&root)
    }

    /// Expands one node, whose operands are among those that have been `expanded`.
    fn of_node(graph: &mut Graph, id: NodeId, centre: [NodeId; 3], expanded: &HashMap<NodeId, Self>) -> Option<Self> {
        if is_coefficient(graph, id) {
            return Some(Self::constant(id));
        }
        let zero = Self::default();
        Some(match graph.node(id) {
            Node::Variable(Variable::Coordinate(velocity)) => Self::velocity(velocity.component(), centre),
            Node::Unary(Unary::Negate, operand) => zero.combine(&expanded[&operand], |a, b| graph.subtract(a, b)),
            Node::Binary(Binary::Add, left, right) => expanded[&left].plus(graph, &expanded[&right]),
            Node::Binary(Binary::Subtract, left, right) => expanded[&left].minus(graph, &expanded[&right]),
            Node::Binary(Binary::Multiply, left, right) => expanded[&left].times(graph, &expanded[&right])?,
            Node::Binary(Binary::Divide, dividend, divisor) if is_coefficient(graph, divisor) => {
                expanded[&dividend].combine(&zero, |a, _| graph.divide(a, divisor))
            }
            Node::Select { condition, then, otherwise } if is_coefficient(graph, condition) => {
                expanded[&then].combine(&expanded[&otherwise], |a, b| graph.select(condition, a, b))
            }
            _ => return None,
        })
    }

    pub fn plus(&self, graph: &mut Graph, other: &Self) -> Self {
        self.combine(other, |a, b| graph.add(a, b))
    }

    /// Subtracts a polynomial. Equal coefficients cancel exactly, so that v − u is the single monomial of degree 1.
    fn minus(&self, graph: &mut Graph, other: &Self) -> Self {
        self.combine(other, |a, b| if a == b { NodeId::ZERO } else { graph.subtract(a, b) })
    }

    /// Multiplies out two polynomials. Returns `None` if a power would exceed `MAX_POWER`.
    fn times(&self, graph: &mut Graph, other: &Self) -> Option<Self> {
        let mut product = Self::default();
        for (left_powers, &left) in &self.coefficients {
            for (right_powers, &right) in &other.coefficients {
                let powers: Powers = std::array::from_fn(|m| left_powers[m] + right_powers[m]);
                if powers.iter().any(|&power| power > MAX_POWER) {
                    return None;
                }
                let term = graph.multiply(left, right);
                let sum = product.coefficients.entry(powers).or_insert(NodeId::ZERO);
                *sum = graph.add(*sum, term);
            }
        }
        Some(product)
    }

    /// Applies `operation` to the two coefficients of each monomial that occurs in either polynomial.
    fn combine(&self, other: &Self, mut operation: impl FnMut(NodeId, NodeId) -> NodeId) -> Self {
        let only_in_other = other.coefficients.keys().filter(|&powers| !self.coefficients.contains_key(powers));
        let mut combined = Self::default();
        for &powers in self.coefficients.keys().chain(only_in_other) {
            let coefficient = operation(self.coefficient(powers), other.coefficient(powers));
            combined.insert_unless_zero(powers, coefficient);
        }
        combined
    }

    fn coefficient(&self, powers: Powers) -> NodeId {
        self.coefficients.get(&powers).copied().unwrap_or(NodeId::ZERO)
    }

    fn insert_unless_zero(&mut self, powers: Powers, coefficient: NodeId) {
        if coefficient != NodeId::ZERO {
            self.coefficients.insert(powers, coefficient);
        }
    }
}

/// Returns whether a node can be a coefficient, because it is free of the velocity and of `p.f`.
fn is_coefficient(graph: &Graph, id: NodeId) -> bool {
    graph.dependencies(id).is_positional()
}

//! Polynomials in the velocity about a centre, whose coefficients are free of the velocity.

use std::collections::{BTreeMap, HashMap};

use super::{Binary, Graph, Node, NodeId, Unary, Variable};

/// The Gaussian integrals keep their accuracy up to this power of each velocity.
const MAX_POWER: usize = 16;

/// A power of each velocity.
pub type Powers = [usize; 3];

/// The coefficient of each ∏ₘ (vₘ − centreₘ)^powerₘ.
#[derive(Clone, Default)]
pub struct Polynomial(pub BTreeMap<Powers, NodeId>);

impl Polynomial {
    pub fn constant(value: NodeId) -> Self {
        Self([([0; 3], value)].into_iter().filter(|_| value != NodeId::ZERO).collect())
    }

    /// `None` if the expression is no polynomial as it is written.
    pub fn of(graph: &mut Graph, root: NodeId, centre: [NodeId; 3]) -> Option<Self> {
        let is_coefficient = |graph: &Graph, id| graph.dependencies(id).is_positional();
        let (order, _) = graph.schedule(&[root], |id| {
            (!is_coefficient(graph, id)).then(|| graph.node(id).operands()).into_iter().flatten()
        });
        let mut known: HashMap<NodeId, Self> = HashMap::new();
        for id in order {
            let polynomial = match graph.node(id) {
                _ if is_coefficient(graph, id) => Self::constant(id),
                Node::Variable(Variable::Coordinate(velocity)) => {
                    let mut sum = Self::constant(centre[velocity.component()]);
                    sum.0.insert(std::array::from_fn(|m| usize::from(m == velocity.component())), NodeId::ONE);
                    sum
                }
                Node::Unary(Unary::Negate, a) => Self::default().zip(&known[&a], |a, b| graph.subtract(a, b)),
                Node::Binary(Binary::Add, a, b) => known[&a].plus(graph, &known[&b]),
                Node::Binary(Binary::Subtract, a, b) => {
                    known[&a].zip(&known[&b], |a, b| if a == b { NodeId::ZERO } else { graph.subtract(a, b) })
                }
                Node::Binary(Binary::Multiply, a, b) => known[&a].times(graph, &known[&b])?,
                Node::Binary(Binary::Divide, a, b) if is_coefficient(graph, b) => {
                    known[&a].zip(&Self::default(), |a, _| graph.binary(Binary::Divide, a, b))
                }
                Node::Select(condition, a, b) if is_coefficient(graph, condition) => {
                    known[&a].zip(&known[&b], |a, b| graph.select(condition, a, b))
                }
                _ => return None,
            };
            known.insert(id, polynomial);
        }
        known.remove(&root)
    }

    pub fn plus(&self, graph: &mut Graph, other: &Self) -> Self {
        self.zip(other, |a, b| graph.add(a, b))
    }

    /// Combines the coefficients of equal powers.
    fn zip(&self, other: &Self, mut combine: impl FnMut(NodeId, NodeId) -> NodeId) -> Self {
        let coefficient = |polynomial: &Self, powers| polynomial.0.get(powers).copied().unwrap_or(NodeId::ZERO);
        let all = self.0.keys().chain(other.0.keys().filter(|powers| !self.0.contains_key(*powers)));
        let combined = all.map(|powers| (*powers, combine(coefficient(self, powers), coefficient(other, powers))));
        Self(combined.filter(|&(_, coefficient)| coefficient != NodeId::ZERO).collect())
    }

    fn times(&self, graph: &mut Graph, other: &Self) -> Option<Self> {
        let mut product = Self::default();
        for ((left, &a), (right, &b)) in self.0.iter().flat_map(|left| other.0.iter().map(move |right| (left, right))) {
            let powers: Powers = std::array::from_fn(|m| left[m] + right[m]);
            if powers.iter().any(|&power| power > MAX_POWER) {
                return None;
            }
            let (sum, term) = (product.0.entry(powers).or_insert(NodeId::ZERO), graph.multiply(a, b));
            *sum = graph.add(*sum, term);
        }
        Some(product)
    }
}

//! Multiplies an expression out into a sum of [`Product`]s, whose factors are sorted by what they depend on.
//!
//! The expansion works from the variables up to the root, with these rules:
//!
//! - (Σᵢ aᵢ)·(Σⱼ bⱼ) = Σᵢⱼ aᵢ·bⱼ
//! - exp(a + b) = exp(a)·exp(b)
//! - |a·b| = |a|·|b|, and 1/(a·b) = (1/a)·(1/b)
//! - select(c, a, b) = a masked by c, plus b masked by 1 − c
//!
//! A node to which no rule applies, or which need not be split, is an *atom*: it becomes a single factor.

mod product;
mod summands;

use std::collections::HashMap;

use super::{Binary, Dependencies, Graph, Node, NodeId, Unary, Variable};
use product::MAX_TERMS;
pub use product::{GAS, GENERAL, POSITIONAL, Product, UNIFORM};
pub use summands::summands;

/// The factors that an expansion looks for. It multiplies out no more than it takes to find those.
#[derive(Clone, Copy, PartialEq)]
pub enum Expansion {
    /// It looks for functions of one coordinate each, which make a separable term.
    Coordinates,
    /// It looks for the weight of each Maxwellian and of `p.f`.
    Gases,
    /// It looks for functions of one velocity each, which may depend on the position too.
    Velocities,
}

impl Expansion {
    /// Returns the products whose sum is `root`.
    pub fn expand(self, graph: &mut Graph, root: NodeId) -> Vec<Product> {
        let mut order = graph.topological_order(&[root], |id| self.operands_to_expand(graph, id));
        let mut sums: HashMap<NodeId, Vec<Product>> = HashMap::new();
        for id in order.nodes {
            // A sum can be large, so its last user takes it instead of a copy.
            let mut operands = Vec::new();
            for operand in self.operands_to_expand(graph, id) {
                let remaining_uses = &mut order.use_counts[operand.index()];
                *remaining_uses -= 1;
                let sum = if *remaining_uses == 0 { sums.remove(&operand) } else { sums.get(&operand).cloned() };
                operands.push(sum.unwrap_or_default());
            }

            let sum = match self.expand_node(graph, id, operands) {
                Some(sum) if sum.len() <= MAX_TERMS => sum,
                _ => vec![self.atom(graph, id)],
            };
            sums.insert(id, sum);
        }
        sums.remove(&root).unwrap_or_default()
    }

    /// Returns the slot of a [`Product`] for a factor that has these dependencies and is no gas.
    fn slot(self, dependencies: Dependencies) -> usize {
        if dependencies.is_uniform() {
            return UNIFORM;
        }
        let coordinate = match self {
            Self::Velocities => dependencies.only_velocity(),
            Self::Coordinates | Self::Gases => dependencies.only_coordinate(),
        };
        match coordinate {
            Some(coordinate) => coordinate.index(),
            None if dependencies.is_positional() => POSITIONAL,
            None => GENERAL,
        }
    }

    /// Returns whether a node is already a factor of the kind that the expansion looks for.
    fn stays_whole(self, graph: &Graph, id: NodeId) -> bool {
        let dependencies = graph.dependencies(id);
        match self {
            Self::Coordinates => !matches!(self.slot(dependencies), POSITIONAL | GENERAL),
            Self::Gases => !dependencies.on_gas(),
            Self::Velocities => match self.slot(dependencies) {
                GENERAL => false,
                UNIFORM | POSITIONAL => true,
                // The node is a function of one velocity. If it is a product that depends on the position too, the
                // weight is taken out, so that the rest may be the same at all positions.
                _ => dependencies.only_coordinate().is_some() || !graph.node(id).is_product(),
            },
        }
    }

    /// Returns whether a branch on this condition is split into two masked terms.
    fn can_mask(self, graph: &Graph, condition: NodeId) -> bool {
        let dependencies = graph.dependencies(condition);
        dependencies.is_positional() || (self == Self::Velocities && self.slot(dependencies) != GENERAL)
    }

    /// Returns the operands from whose expansions that of a node is made. An atom has none.
    fn operands_to_expand(self, graph: &Graph, id: NodeId) -> Vec<NodeId> {
        if self.stays_whole(graph, id) {
            return Vec::new();
        }
        match graph.node(id) {
            Node::Unary(Unary::Negate | Unary::Exp | Unary::Abs, operand) => vec![operand],
            Node::Binary(Binary::Add | Binary::Subtract | Binary::Multiply | Binary::Divide, left, right) => {
                vec![left, right]
            }
            Node::Select { condition, then, otherwise } if self.can_mask(graph, condition) => vec![then, otherwise],
            Node::Maxwellian { value, .. } if self == Self::Velocities => vec![value],
            _ => Vec::new(),
        }
    }

    /// Returns the product whose only factor is this node.
    fn atom(self, graph: &Graph, id: NodeId) -> Product {
        let slot = if self == Self::Gases && is_gas(graph, id) { GAS } else { self.slot(graph.dependencies(id)) };
        let mut product = Product::ONE;
        product.factors[slot] = id;
        product
    }

    /// Returns the product that is 1 where the condition holds, and 0 elsewhere.
    fn mask(self, graph: &Graph, condition: NodeId) -> Product {
        let mut product = Product::ONE;
        product.masks[self.slot(graph.dependencies(condition))] = condition;
        product
    }

    /// Expands a node, given the expansions of its `operands_to_expand`. Returns `None` if the node is an atom.
    fn expand_node(self, graph: &mut Graph, id: NodeId, operands: Vec<Vec<Product>>) -> Option<Vec<Product>> {
        if id == NodeId::ZERO {
            return Some(Vec::new());
        }
        let minus_one = graph.constant(-1.0);
        let minus_one = [self.atom(graph, minus_one)];

        let mut operands = operands.into_iter();
        let mut first = operands.next()?;
        let second = operands.next().unwrap_or_default();
        match graph.node(id) {
            Node::Maxwellian { .. } => Some(first),
            Node::Unary(Unary::Negate, _) => multiply_out(graph, &first, &minus_one),
            Node::Unary(Unary::Exp, _) => Some(vec![self.exponential(graph, &first)?]),
            Node::Unary(Unary::Abs, _) => Some(vec![absolute_value(graph, &first)?]),
            Node::Binary(Binary::Add, ..) => {
                first.extend(second);
                Some(first)
            }
            Node::Binary(Binary::Subtract, ..) => {
                first.extend(multiply_out(graph, &second, &minus_one)?);
                Some(first)
            }
            Node::Binary(Binary::Multiply, ..) => multiply_out(graph, &first, &second),
            Node::Binary(Binary::Divide, _, divisor) => {
                let reciprocal = self.reciprocal(graph, divisor, &second)?;
                multiply_out(graph, &first, &[reciprocal])
            }
            Node::Select { condition, .. } => {
                let opposite = graph.subtract(NodeId::ONE, condition);
                let mut sum = multiply_out(graph, &first, &[self.mask(graph, condition)])?;
                sum.extend(multiply_out(graph, &second, &[self.mask(graph, opposite)])?);
                Some(sum)
            }
            _ => None,
        }
    }

    /// Returns 1/divisor as one product, given the divisor's expansion. Returns `None` if the quotient must stay whole.
    fn reciprocal(self, graph: &mut Graph, divisor: NodeId, expanded: &[Product]) -> Option<Product> {
        if let [product] = expanded
            && let Some(mut inverse) = product.map_factors(graph, |graph, factor| graph.divide(NodeId::ONE, factor))
        {
            inverse.exponents = inverse.exponents.map(|exponent| graph.subtract(NodeId::ZERO, exponent));
            return Some(inverse);
        }

        let reciprocal = graph.divide(NodeId::ONE, divisor);
        // A quotient such as f/M is finite where 1/M is not, so it is not split.
        if self.slot(graph.dependencies(divisor)) == GENERAL {
            return None;
        }
        Some(self.atom(graph, reciprocal))
    }

    /// Returns the exponential of a sum as one product, by exp(a(x) + b(y)) = exp(a(x))·exp(b(y)).
    ///
    /// Returns `None` if a term of the sum is no factor of the kind that the expansion looks for.
    fn exponential(self, graph: &mut Graph, sum: &[Product]) -> Option<Product> {
        let mut exponential = Product::ONE;
        for product in sum {
            let term = product.whole(graph);
            let slot = self.slot(graph.dependencies(term));
            if slot == GENERAL || (slot == POSITIONAL && self != Self::Velocities) {
                return None;
            }
            exponential.exponents[slot] = graph.add(exponential.exponents[slot], term);
        }
        Some(exponential)
    }
}

/// Returns whether a node is `p.f`, or a Maxwellian whose parameters are free of the velocity and of `p.f`.
fn is_gas(graph: &Graph, id: NodeId) -> bool {
    match graph.node(id) {
        Node::Maxwellian { maxwellian, .. } => graph.joint_dependencies(maxwellian.parameters()).is_positional(),
        node => node == Node::Variable(Variable::Distribution),
    }
}

/// Multiplies each term of one sum by each term of another. Returns `None` if that would give too many terms.
fn multiply_out(graph: &mut Graph, left: &[Product], right: &[Product]) -> Option<Vec<Product>> {
    let count = left.len() * right.len();
    if count > MAX_TERMS {
        return None;
    }
    let mut products = Vec::with_capacity(count);
    for left_term in left {
        for right_term in right {
            products.push(left_term.times(graph, *right_term));
        }
    }
    Some(products)
}

/// Returns the absolute value of a sum of one term, by |a·b| = |a|·|b|. An exponential is positive, and stays as it is.
fn absolute_value(graph: &mut Graph, sum: &[Product]) -> Option<Product> {
    let [product] = sum else { return None };
    product.map_factors(graph, |graph, factor| graph.unary(Unary::Abs, factor))
}

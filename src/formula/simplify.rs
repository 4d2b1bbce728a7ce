//! Rewrites the parts of an expression that only seem to couple the velocities.
//!
//! A Gaussian is a product of functions of one velocity each, even if it is written with the speed √(vx² + vy²). These
//! identities bring it into a form in which the expansion can see that:
//!
//! - (√s)² = s, if s is a sum of squares
//! - hypot(a, b)² = a² + b²
//! - exp(a)ᵇ = exp(a·b)
//! - cᵇ = exp(ln(c)·b), for a constant c > 0

use super::{Binary, Graph, Node, NodeId, Unary};

/// Applies the identities to each part of `root` that depends on several velocities, and returns the new root.
pub fn uncouple_velocities(graph: &mut Graph, root: NodeId) -> NodeId {
    let is_coupled = |graph: &Graph, id| graph.dependencies(id).velocities().count() > 1;
    graph.rebuild(root, is_coupled, |graph, node| {
        let rewritten = match node {
            Node::Binary(Binary::Multiply, left, right) => rewrite_product(graph, left, right),
            Node::Binary(Binary::Power, base, exponent) => rewrite_power(graph, base, exponent),
            _ => None,
        };
        rewritten.unwrap_or_else(|| graph.push(node))
    })
}

/// Rewrites r·r or (c·r)·r without the square root r. Returns `None` for any other product.
fn rewrite_product(graph: &mut Graph, left: NodeId, right: NodeId) -> Option<NodeId> {
    if left == right {
        return square_of_root(graph, right);
    }
    match graph.node(left) {
        Node::Binary(Binary::Multiply, coefficient, root) if root == right => {
            let square = square_of_root(graph, root)?;
            Some(graph.multiply(coefficient, square))
        }
        _ => None,
    }
}

/// Rewrites a power as exp(ln(base)·exponent), if the base is an exponential or a positive constant.
fn rewrite_power(graph: &mut Graph, base: NodeId, exponent: NodeId) -> Option<NodeId> {
    let logarithm = if let Node::Unary(Unary::Exp, argument) = graph.node(base) {
        argument
    } else if let Some(value) = graph.as_constant(base)
        && value > 0.0
    {
        graph.constant(value.ln())
    } else {
        return None;
    };
    let product = graph.multiply(logarithm, exponent);
    Some(graph.unary(Unary::Exp, product))
}

/// Returns the square of `root` without a square root, if `root` is one whose argument cannot be negative.
fn square_of_root(graph: &mut Graph, root: NodeId) -> Option<NodeId> {
    match graph.node(root) {
        Node::Unary(Unary::Sqrt, argument) if is_sum_of_squares(graph, argument) => Some(argument),
        Node::Binary(Binary::Hypot, first, second) => {
            let first_square = square(graph, first);
            let second_square = square(graph, second);
            Some(graph.add(first_square, second_square))
        }
        _ => None,
    }
}

/// Returns the square of any node, without a square root if that is possible.
fn square(graph: &mut Graph, id: NodeId) -> NodeId {
    square_of_root(graph, id).unwrap_or_else(|| graph.multiply(id, id))
}

/// Returns whether each term of the sum `root` is a square or a constant that is not negative.
fn is_sum_of_squares(graph: &Graph, root: NodeId) -> bool {
    let terms_of = |id| match graph.node(id) {
        Node::Binary(Binary::Add, left, right) => vec![left, right],
        _ => Vec::new(),
    };
    let order = graph.topological_order(&[root], terms_of);
    order.nodes.into_iter().all(|id| match graph.node(id) {
        Node::Binary(Binary::Add, ..) => true,
        Node::Binary(Binary::Multiply, left, right) => left == right,
        _ => graph.as_constant(id).is_some_and(|value| value >= 0.0),
    })
}

//! Rewrites what only seems to couple the velocities, such as the square of the speed.

use super::{Binary, Graph, Node, NodeId, Unary};

pub fn uncoupled(graph: &mut Graph, root: NodeId) -> NodeId {
    let is_coupled = |graph: &Graph, id| graph.dependencies(id).velocities().count() > 1;
    graph.rebuilt(root, is_coupled, |graph, node| rewritten(graph, node).unwrap_or_else(|| graph.push(node)))
}

fn rewritten(graph: &mut Graph, node: Node) -> Option<NodeId> {
    let exponential = |graph: &mut Graph, a, b| {
        let exponent = graph.multiply(a, b);
        Some(graph.unary(Unary::Exp, exponent))
    };
    match node {
        Node::Binary(Binary::Multiply, a, b) if a == b => square_of_root(graph, a),
        Node::Binary(Binary::Multiply, scaled, a) => match graph.node(scaled) {
            Node::Binary(Binary::Multiply, factor, b) if a == b => {
                square_of_root(graph, a).map(|square| graph.multiply(factor, square))
            }
            _ => None,
        },
        Node::Binary(Binary::Power, base, power) => match (graph.node(base), graph.as_constant(base)) {
            (Node::Unary(Unary::Exp, exponent), _) => exponential(graph, exponent, power),
            (_, Some(base)) if base > 0.0 => {
                let logarithm = graph.constant(base.ln());
                exponential(graph, logarithm, power)
            }
            _ => None,
        },
        _ => None,
    }
}

/// The square of a root whose argument cannot be negative.
fn square_of_root(graph: &mut Graph, root: NodeId) -> Option<NodeId> {
    match graph.node(root) {
        Node::Unary(Unary::Sqrt, argument) => is_sum_of_squares(graph, argument).then_some(argument),
        Node::Binary(Binary::Hypot, a, b) => {
            let [a, b] = [a, b].map(|leg| square_of_root(graph, leg).unwrap_or_else(|| graph.multiply(leg, leg)));
            Some(graph.add(a, b))
        }
        _ => None,
    }
}

fn is_sum_of_squares(graph: &Graph, root: NodeId) -> bool {
    let terms = |id| if let Node::Binary(Binary::Add, a, b) = graph.node(id) { vec![a, b] } else { Vec::new() };
    graph.schedule(&[root], terms).0.into_iter().all(|id| match graph.node(id) {
        Node::Binary(operation, a, b) => operation == Binary::Add || (operation == Binary::Multiply && a == b),
        _ => graph.as_constant(id).is_some_and(|value| value >= 0.0),
    })
}

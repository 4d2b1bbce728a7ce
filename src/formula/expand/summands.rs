//! Splits an expression into the terms of its outermost sum, as it is written.
//!
//! No product is multiplied out, except that factors and branches which depend on the time alone are taken into each
//! term. So a(t)·(g − h) gives the two summands a·g and −a·h, while x·(g − h) stays one.

use super::product::MAX_TERMS;
use crate::formula::{Binary, Graph, Node, NodeId, Unary};

/// A part of the sum. Its value is scale · node where the mask is not 0, and 0 elsewhere.
#[derive(Clone, Copy)]
struct ScaledPart {
    mask: NodeId,
    scale: NodeId,
    node: NodeId,
}

/// Returns the terms whose sum is `root`, from left to right.
///
/// A part that is free of the velocity, or is a function of one coordinate, is not split.
pub fn summands(graph: &mut Graph, root: NodeId) -> Vec<NodeId> {
    let mut summands = Vec::new();
    let mut pending = vec![ScaledPart { mask: NodeId::ONE, scale: NodeId::ONE, node: root }];
    while let Some(part) = pending.pop() {
        let dependencies = graph.dependencies(part.node);
        let stays_whole = dependencies.is_positional()
            || dependencies.only_coordinate().is_some()
            || summands.len() + pending.len() > MAX_TERMS;

        if !stays_whole && let Some(pieces) = part.split(graph) {
            // The last piece is taken first from the stack, so the leftmost must come last.
            pending.extend(pieces.into_iter().rev());
        } else if part.node != NodeId::ZERO {
            let term = graph.multiply(part.scale, part.node);
            summands.push(graph.select(part.mask, term, NodeId::ZERO));
        }
    }
    summands
}

impl ScaledPart {
    /// Undoes the outermost operation, and returns the pieces whose sum is this part, from left to right.
    ///
    /// Returns `None` if that operation is neither a sum nor one with an operand that depends on the time alone.
    fn split(self, graph: &mut Graph) -> Option<Vec<Self>> {
        let Self { mask, scale, node } = self;
        let is_uniform = |id| graph.dependencies(id).is_uniform();
        Some(match graph.node(node) {
            Node::Binary(Binary::Add, left, right) => vec![Self { node: left, ..self }, Self { node: right, ..self }],
            Node::Binary(Binary::Subtract, left, right) => {
                let negated = graph.unary(Unary::Negate, scale);
                vec![Self { node: left, ..self }, Self { mask, scale: negated, node: right }]
            }
            Node::Unary(Unary::Negate, operand) => {
                vec![Self { mask, scale: graph.unary(Unary::Negate, scale), node: operand }]
            }
            Node::Binary(Binary::Multiply, factor, rest) | Node::Binary(Binary::Multiply, rest, factor)
                if is_uniform(factor) =>
            {
                vec![Self { mask, scale: graph.multiply(scale, factor), node: rest }]
            }
            Node::Binary(Binary::Divide, dividend, divisor) if is_uniform(divisor) => {
                vec![Self { mask, scale: graph.divide(scale, divisor), node: dividend }]
            }
            Node::Select { condition, then, otherwise } if is_uniform(condition) => {
                let opposite = graph.subtract(NodeId::ONE, condition);
                let otherwise = Self { mask: graph.multiply(mask, opposite), scale, node: otherwise };
                let then = Self { mask: graph.multiply(mask, condition), scale, node: then };
                vec![then, otherwise]
            }
            _ => return None,
        })
    }
}

//! Defines the values that stand in for numbers while a closure is traced, and records the operations on them.

use anyhow::{Result, bail};
use rhai::Dynamic;

use super::stack::{ESCAPED_SYMBOL, with_trace};
use crate::formula::{Graph, NodeId};

/// A value that depends on the point of the formula which is being traced.
#[derive(Clone, Copy)]
pub struct Symbol {
    /// The id of the call in whose graph the node is.
    pub(super) call_id: u64,
    pub(super) node: NodeId,
}

/// Returns a float or an integer as a float, and `None` for any other value, also for a symbol.
pub fn number(value: &Dynamic) -> Option<f64> {
    if let Ok(float) = value.as_float() {
        return Some(float);
    }
    value.as_int().ok().map(|integer| integer as f64)
}

/// Returns whether a value is a number or a symbol.
pub fn is_numeric(value: &Dynamic) -> bool {
    value.is_float() || value.is_int() || value.is::<Symbol>()
}

/// Returns whether a value is a symbol, or an array or a map that holds one at any depth.
pub fn is_symbolic(value: &Dynamic) -> bool {
    value.is::<Symbol>()
        || value.as_array_ref().is_ok_and(|array| array.iter().any(is_symbolic))
        || value.as_map_ref().is_ok_and(|map| map.values().any(is_symbolic))
}

/// Records an operation on numbers and symbols, and returns the symbol for its result.
///
/// `build` is given the nodes of the `operands`, and adds the operation to the graph.
pub fn symbolic(operands: &[&Dynamic], build: impl FnOnce(&mut Graph, &[NodeId]) -> NodeId) -> Result<Dynamic> {
    with_trace(|call_id, trace| {
        let mut nodes = Vec::with_capacity(operands.len());
        for operand in operands {
            nodes.push(node_of(operand, call_id, &mut trace.graph)?);
        }
        let node = build(&mut trace.graph, &nodes);
        Ok(Dynamic::from(Symbol { call_id, node }))
    })
}

/// Returns the node for a number or a symbol in the graph of a call. A symbol of another call is an error.
pub fn node_of(value: &Dynamic, call_id: u64, graph: &mut Graph) -> Result<NodeId> {
    if let Some(number) = number(value) {
        return Ok(graph.constant(number));
    }
    match value.read_lock::<Symbol>() {
        Some(symbol) if symbol.call_id == call_id => Ok(symbol.node),
        _ => bail!(ESCAPED_SYMBOL),
    }
}

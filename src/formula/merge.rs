//! Makes one expression of those that a formula has at the position nodes.
//!
//! A formula that needs plain numbers for the position is traced at each position node, with symbols for the velocity
//! and `p.f` only. Most of the resulting expressions differ in their constants alone: they have the same *form*. Each
//! constant that differs becomes a column with an entry per node, and branches choose between the forms. The merged
//! expression is then classified and evaluated like any other.

use std::collections::HashMap;

use anyhow::Result;

use super::{Graph, Interpreter, Node, NodeId, RootedGraph, Samples, Unary};

/// The most forms that are merged. Every form is evaluated at every node, so a formula with more is interpreted.
const MAX_FORMS: usize = 256;

/// An expression without its constants, as a list of operations in which each comes after its inputs.
///
/// The inputs of these nodes do not refer to a graph. The id k ≥ 1 stands for the kth operation of the list, and
/// [`NEXT_CONSTANT`] for a constant. The last operation only marks the root, which is its input and may be a constant.
type Form = Vec<Node>;

/// The input of an operation in a [`Form`] that stands for the next constant, in the order of the list.
const NEXT_CONSTANT: NodeId = NodeId::ZERO;

/// The position nodes at which the formula has one form.
struct FormGroup {
    form: Form,
    position_nodes: Vec<usize>,
    /// All the constants of the first position node, then all those of the second, and so on.
    constants: Vec<f64>,
}

/// Returns one expression, as a graph and its root, that is the formula at each of the position nodes in `samples`.
///
/// Returns `None` if the formula needs plain numbers for the velocity or `p.f` too, or if it has too many forms.
pub fn trace_at_nodes(interpreter: &dyn Interpreter, samples: &Samples, dv: usize) -> Result<Option<RootedGraph>> {
    let mut merged = Graph::new(dv);
    let mut groups: Vec<FormGroup> = Vec::new();
    let mut group_indices = HashMap::new();
    for position_node in 0..samples.len() {
        let Some(RootedGraph { graph, root }) = interpreter.trace_at(&samples.point(position_node))? else {
            return Ok(None);
        };
        let mut constants = Vec::new();
        let form = form_of(&graph, root, &mut constants, &mut merged);

        let index = *group_indices.entry(form.clone()).or_insert(groups.len());
        if index == MAX_FORMS {
            return Ok(None);
        }
        if index == groups.len() {
            groups.push(FormGroup { form, position_nodes: Vec::new(), constants: Vec::new() });
        }
        groups[index].position_nodes.push(position_node);
        groups[index].constants.extend(constants);
    }

    // The first form holds wherever no later one does.
    let Some((first, others)) = groups.split_first() else { return Ok(None) };
    let mut root = first.build(&mut merged, samples.len());
    for group in others {
        let expression = group.build(&mut merged, samples.len());
        let is_member = group.column(&mut merged, std::iter::repeat(1.0), samples.len());
        root = merged.select(is_member, expression, root);
    }
    Ok(Some(RootedGraph { graph: merged, root }))
}

/// Returns the form of an expression, and appends its constants to `constants`.
///
/// The data that the expression looks up are stored in `merged`, and the form refers to them there.
fn form_of(graph: &Graph, root: NodeId, constants: &mut Vec<f64>, merged: &mut Graph) -> Form {
    let mut ids_in_form = vec![NEXT_CONSTANT; graph.len()];
    let mut translate = |node: Node, ids_in_form: &[NodeId]| {
        node.map_inputs(|input| {
            constants.extend(graph.as_constant(input));
            ids_in_form[input.index()]
        })
    };

    let mut form = Form::new();
    for id in graph.topological_order(&[root], |id| graph.node(id).inputs()).nodes {
        if graph.as_constant(id).is_some() {
            continue;
        }
        let mut operation = translate(graph.node(id), &ids_in_form);
        if let Node::Lookup { data_index, .. } = &mut operation {
            *data_index = merged.store(graph.data(*data_index).clone());
        }
        form.push(operation);
        ids_in_form[id.index()] = NodeId::at(form.len());
    }
    // Any operation with one input would serve to mark the root.
    form.push(translate(Node::Unary(Unary::Abs, root), &ids_in_form));
    form
}

impl FormGroup {
    /// Writes the group's expression into `merged`, and returns its root. There are `node_count` position nodes in all.
    fn build(&self, merged: &mut Graph, node_count: usize) -> NodeId {
        let mut constants = self.build_constants(merged, node_count).into_iter();
        let mut built = Vec::with_capacity(self.form.len());
        let mut last_input = NodeId::ZERO;
        for operation in &self.form {
            let node = operation.map_inputs(|input| {
                last_input = match input {
                    NEXT_CONSTANT => constants.next().expect("a form has a constant for each place that takes one"),
                    _ => built[input.index() - 1],
                };
                last_input
            });
            built.push(merged.push(node));
        }
        // The input of the last operation is the root.
        last_input
    }

    /// Returns a node for each constant of the form. It is a column, unless the whole group has the same number there.
    fn build_constants(&self, merged: &mut Graph, node_count: usize) -> Vec<NodeId> {
        let count = self.constants.len() / self.position_nodes.len();
        let mut nodes = Vec::with_capacity(count);
        for index in 0..count {
            let first = self.constants[index];
            let values = self.constants[index..].iter().copied().step_by(count);
            if values.clone().all(|value| value.to_bits() == first.to_bits()) {
                nodes.push(merged.constant(first));
            } else {
                nodes.push(self.column(merged, values, node_count));
            }
        }
        nodes
    }

    /// Returns a column that has these values at the group's position nodes, and 0 at all others.
    fn column(&self, merged: &mut Graph, values: impl Iterator<Item = f64>, node_count: usize) -> NodeId {
        let mut column = vec![0.0; node_count];
        for (&position_node, value) in self.position_nodes.iter().zip(values) {
            column[position_node] = value;
        }
        merged.column(column)
    }
}

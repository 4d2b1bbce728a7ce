//! Makes one expression of those that a formula has at each position node.
//!
//! Most differ in their constants alone. Those become columns with an entry per node, so the merged
//! expression is classified and evaluated like any other.

use std::collections::HashMap;
use std::sync::Arc;

use anyhow::Result;

use super::{Data, Graph, Interpreter, Node, NodeId, Samples, Variable};

const MAX_FORMS: usize = 256;

/// An expression without its constants. An operand is `NodeId::ZERO` for the next constant, or else 1 + a
/// place in the list. The last entry's operand is the root.
type Form = Vec<Node>;

/// The nodes that have one form.
#[derive(Default)]
struct Members {
    nodes: Vec<usize>,
    /// The constants of one node after another.
    constants: Vec<f64>,
}

/// The formula at all of `samples`, with symbols for the velocity and `p.f`. `None` if it needs numbers for those too.
pub fn trace_at_nodes(interpreter: &dyn Interpreter, samples: &Samples, dv: usize) -> Result<Option<(Graph, NodeId)>> {
    let (mut merged, mut places) = (Graph::new(dv), HashMap::new());
    let mut forms: Vec<(Form, Members)> = Vec::new();
    for node in 0..samples.len() {
        let Some((graph, root)) = interpreter.trace_at(&samples.point(node))? else { return Ok(None) };
        let (form, constants) = take_apart(&graph, root, &mut merged);
        let place = *places.entry(form.clone()).or_insert(forms.len());
        if place == MAX_FORMS {
            return Ok(None);
        } else if place == forms.len() {
            forms.push((form, Members::default()));
        }
        forms[place].1.nodes.push(node);
        forms[place].1.constants.extend(constants);
    }
    let mut root = None;
    for (form, members) in &forms {
        let own = assemble(&mut merged, form, members, samples.len());
        root = Some(root.map_or(own, |others| {
            let is_member = column(&mut merged, members.nodes.iter().map(|&node| (node, 1.0)), samples.len());
            merged.select(is_member, own, others)
        }));
    }
    Ok(root.map(|root| (merged, root)))
}

/// The form and the constants. The data that it looks up move to `merged`.
fn take_apart(graph: &Graph, root: NodeId, merged: &mut Graph) -> (Form, Vec<f64>) {
    let (order, _) = graph.schedule(&[root], |id| graph.node(id).inputs());
    let (mut form, mut constants, mut places) = (Vec::new(), Vec::new(), vec![NodeId::ZERO; graph.len()]);
    let nodes = order.into_iter().filter(|&id| graph.as_constant(id).is_none()).map(|id| (id, graph.node(id)));
    for (id, node) in nodes.chain([(NodeId::ZERO, Node::Unary(super::Unary::Abs, root))]) {
        let node = node.with_inputs(|input| {
            constants.extend(graph.as_constant(input));
            places[input.index()]
        });
        form.push(match node {
            Node::Lookup(data, arguments) => Node::Lookup(merged.store(graph.data(data).clone()), arguments),
            node => node,
        });
        places[id.index()] = NodeId::at(form.len());
    }
    (form, constants)
}

fn assemble(merged: &mut Graph, form: &Form, members: &Members, len: usize) -> NodeId {
    let count = members.constants.len() / members.nodes.len();
    let constant = |slot: usize| {
        let values = || members.constants.iter().copied().skip(slot).step_by(count);
        if values().all(|value| value.to_bits() == members.constants[slot].to_bits()) {
            merged.constant(members.constants[slot])
        } else {
            column(merged, members.nodes.iter().copied().zip(values()), len)
        }
    };
    let (mut constants, mut built) = ((0..count).map(constant).collect::<Vec<_>>().into_iter(), Vec::new());
    let mut root = NodeId::ZERO;
    for node in form {
        let node = node.with_inputs(|input| {
            root = input.index().checked_sub(1).map_or_else(|| constants.next().unwrap_or(input), |place| built[place]);
            root
        });
        built.push(merged.push(node));
    }
    root
}

/// A node with these values at these position nodes, and 0 at the others.
fn column(graph: &mut Graph, entries: impl Iterator<Item = (usize, f64)>, len: usize) -> NodeId {
    let mut values = vec![0.0; len];
    entries.for_each(|(node, value)| values[node] = value);
    graph.column(values)
}

impl Graph {
    /// A node with a value for each position node.
    pub fn column(&mut self, values: Vec<f64>) -> NodeId {
        let node = self.variable(Variable::Node);
        self.look_up(Arc::new(Data::Column(values)), &[node])
    }
}

//! Walks over the nodes of an expression, and rebuilds expressions with some nodes replaced.
//!
//! A node's operands have smaller ids than the node itself. So each pass is a loop over the ids rather than a
//! recursion, and no formula is too deep for the stack.

use super::{Graph, Node, NodeId, Point, Variable};

/// The nodes that some roots need, in an order in which they can be computed.
pub(super) struct TopologicalOrder {
    /// The ids of the nodes in rising order, so that each comes after its operands.
    pub nodes: Vec<NodeId>,
    /// How often each node of the graph is used, as an operand or as a root. It is indexed by the node's id.
    pub use_counts: Vec<u32>,
}

impl Graph {
    /// Finds the nodes that `roots` need. `operands` says what one node needs, and so where the search stops.
    pub(super) fn topological_order<I: IntoIterator<Item = NodeId>>(
        &self,
        roots: &[NodeId],
        operands: impl Fn(NodeId) -> I,
    ) -> TopologicalOrder {
        let mut use_counts = vec![0; self.len()];
        for root in roots {
            use_counts[root.index()] += 1;
        }

        // Going down the ids meets every user of a node before the node itself.
        let mut nodes = Vec::new();
        for id in (0..self.len()).rev().map(NodeId::at) {
            if use_counts[id.index()] > 0 {
                nodes.push(id);
                for operand in operands(id) {
                    use_counts[operand.index()] += 1;
                }
            }
        }
        nodes.reverse();
        TopologicalOrder { nodes, use_counts }
    }

    /// Returns the id and the operation of each node that `root` is computed from, and lastly those of `root` itself.
    pub fn parts(&self, root: NodeId) -> impl Iterator<Item = (NodeId, Node)> {
        let order = self.topological_order(&[root], |id| self.node(id).operands());
        order.nodes.into_iter().map(|id| (id, self.node(id)))
    }

    /// Builds the expression `root` anew, and returns the new root.
    ///
    /// Each node that `is_affected` accepts is replaced by what `build` makes of it, after its inputs have been
    /// replaced. The other nodes stay as they are.
    pub(super) fn rebuild(
        &mut self,
        root: NodeId,
        is_affected: impl Fn(&Self, NodeId) -> bool,
        build: impl Fn(&mut Self, Node) -> NodeId,
    ) -> NodeId {
        let order = self.topological_order(&[root], |id| self.node(id).inputs());
        let mut replacements: Vec<_> = (0..=root.index()).map(NodeId::at).collect();
        for id in order.nodes {
            if is_affected(self, id) {
                let node = self.node(id).map_inputs(|input| replacements[input.index()]);
                replacements[id.index()] = build(self, node);
            }
        }
        replacements[root.index()]
    }

    /// Returns the expression `root` with a number in place of a variable.
    pub fn substitute(&mut self, root: NodeId, variable: Variable, value: f64) -> NodeId {
        let uses_variable = |graph: &Self, id| graph.dependencies(id).on(variable);
        self.rebuild(root, uses_variable, |graph, node| match node {
            // No other variable is affected, so this is the one to replace.
            Node::Variable(_) => graph.constant(value),
            _ => graph.push(node),
        })
    }

    /// Returns the expression `root` with the values of a point in place of the variables that `is_fixed` accepts.
    pub fn fixed_at(&mut self, mut root: NodeId, point: &Point, is_fixed: impl Fn(Variable) -> bool) -> NodeId {
        for variable in Variable::all() {
            if self.dependencies(root).on(variable)
                && is_fixed(variable)
                && let Some(value) = point.known(variable)
            {
                root = self.substitute(root, variable, value);
            }
        }
        root
    }

    /// Returns a node that equals `value`, except that it is NaN wherever a look-up in `condition` is NaN.
    ///
    /// A look-up outside the range of its data gives NaN, which is reported as an error. A comparison would turn that
    /// NaN into false, and so hide it.
    pub fn guarded(&mut self, condition: NodeId, value: NodeId) -> NodeId {
        if !self.dependencies(condition).has_data() {
            return value;
        }
        let parts: Vec<_> = self.parts(condition).collect();
        let mut guarded = value;
        for (id, node) in parts {
            if matches!(node, Node::Lookup { .. }) {
                let zero_or_nan = self.multiply(NodeId::ZERO, id);
                let one_or_nan = self.add(NodeId::ONE, zero_or_nan);
                guarded = self.multiply(one_or_nan, guarded);
            }
        }
        guarded
    }
}

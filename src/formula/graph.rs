//! Stores expressions as a graph, and builds them operation by operation.
//!
//! Equal nodes are stored once, so two expressions that are written alike have the same [`NodeId`]. Operations on
//! constants are carried out at once, and identities such as 1·a = a are applied. The product 0·a is left as it is,
//! because a may be NaN.

use std::collections::HashMap;
use std::f64::consts::TAU;
use std::sync::Arc;

use super::{Binary, Data, Dependencies, FluidVariable, Maxwellian, Node, NodeId, Unary, Variable};
use crate::grid::Coordinate;

/// A whole power up to this one is written as products. Those are faster than `powf`, and show a polynomial as one.
const MAX_EXPANDED_POWER: f64 = 16.0;

#[derive(Clone, PartialEq)]
struct StoredNode {
    node: Node,
    /// What the node depends on, directly or through its operands.
    dependencies: Dependencies,
}

/// A set of expressions that share their common parts. Nodes are only ever added.
#[derive(Clone)]
pub struct Graph {
    /// The nodes, indexed by their ids.
    nodes: Vec<StoredNode>,
    ids: HashMap<Node, NodeId>,
    /// The data that the nodes look up.
    data: Vec<Arc<Data>>,
    /// The number of velocities that a Maxwellian has.
    dv: usize,
}

/// One expression, with the graph that holds its nodes.
pub struct RootedGraph {
    pub graph: Graph,
    /// The node whose value is that of the expression.
    pub root: NodeId,
}

/// Two graphs are equal if they have been built alike, so that each id means the same in both.
impl PartialEq for Graph {
    fn eq(&self, other: &Self) -> bool {
        self.nodes == other.nodes && self.data == other.data && self.dv == other.dv
    }
}

impl Graph {
    /// Makes a graph whose Maxwellians have `dv` velocities. It holds only [`NodeId::ZERO`] and [`NodeId::ONE`].
    pub fn new(dv: usize) -> Self {
        let mut graph = Self { nodes: Vec::new(), ids: HashMap::new(), data: Vec::new(), dv };
        graph.constant(0.0);
        graph.constant(1.0);
        graph
    }

    /// Returns the number of nodes.
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn dv(&self) -> usize {
        self.dv
    }

    pub fn node(&self, id: NodeId) -> Node {
        self.nodes[id.index()].node
    }

    /// Returns what a node depends on, directly or through its operands.
    pub fn dependencies(&self, id: NodeId) -> Dependencies {
        self.nodes[id.index()].dependencies
    }

    /// Returns what any of these nodes depends on.
    pub fn joint_dependencies(&self, ids: impl IntoIterator<Item = NodeId>) -> Dependencies {
        let mut joint = Dependencies::default();
        for id in ids {
            joint |= self.dependencies(id);
        }
        joint
    }

    /// Returns the data that a `Node::Lookup` with this index reads.
    pub(super) fn data(&self, index: usize) -> &Arc<Data> {
        &self.data[index]
    }

    /// Returns the value of a node that is a constant, and `None` for any other node.
    pub fn as_constant(&self, id: NodeId) -> Option<f64> {
        match self.node(id) {
            Node::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    /// Returns the id of exactly this node, which is added unless the graph has it already.
    fn insert(&mut self, node: Node) -> NodeId {
        if let Some(&id) = self.ids.get(&node) {
            return id;
        }
        let own = match node {
            Node::Variable(variable) => Dependencies::of(variable),
            Node::Maxwellian { .. } => Dependencies::MAXWELLIAN,
            Node::Lookup { .. } => Dependencies::DATA,
            _ => Dependencies::default(),
        };
        let dependencies = own | self.joint_dependencies(node.operands());

        let id = NodeId::at(self.nodes.len());
        self.nodes.push(StoredNode { node, dependencies });
        self.ids.insert(node, id);
        id
    }

    /// Builds a node of any kind from its inputs, with the simplifications that the builder for its kind makes.
    pub(super) fn push(&mut self, node: Node) -> NodeId {
        match node {
            Node::Unary(operation, operand) => self.unary(operation, operand),
            Node::Binary(operation, left, right) => self.binary(operation, left, right),
            Node::Select { condition, then, otherwise } => self.select(condition, then, otherwise),
            Node::Maxwellian { maxwellian, .. } => self.maxwellian(maxwellian),
            Node::Constant(_) | Node::Variable(_) | Node::Lookup { .. } => self.insert(node),
        }
    }

    /// Keeps data in the graph, and returns their index. Equal data are kept once.
    pub(super) fn store(&mut self, data: Arc<Data>) -> usize {
        if let Some(index) = self.data.iter().position(|other| *other == data) {
            return index;
        }
        self.data.push(data);
        self.data.len() - 1
    }

    /// Returns the node for the value of `data` at the arguments.
    pub fn look_up(&mut self, data: Arc<Data>, arguments: &[NodeId]) -> NodeId {
        let padded = std::array::from_fn(|index| arguments.get(index).copied().unwrap_or(NodeId::ZERO));
        let data_index = self.store(data);
        self.insert(Node::Lookup { data_index, arguments: padded })
    }

    /// Returns a node whose value at the position node i is `values[i]`.
    pub fn column(&mut self, values: Vec<f64>) -> NodeId {
        let index = self.variable(Variable::PositionNode);
        self.look_up(Arc::new(Data::Column(values)), &[index])
    }

    pub fn constant(&mut self, value: f64) -> NodeId {
        self.insert(Node::Constant(value.to_bits()))
    }

    pub fn variable(&mut self, variable: Variable) -> NodeId {
        self.insert(Node::Variable(variable))
    }

    pub fn unary(&mut self, operation: Unary, operand: NodeId) -> NodeId {
        match self.as_constant(operand) {
            Some(value) => self.constant(operation.function()(value)),
            None => self.insert(Node::Unary(operation, operand)),
        }
    }

    pub fn binary(&mut self, operation: Binary, left: NodeId, right: NodeId) -> NodeId {
        match (operation, self.as_constant(left), self.as_constant(right)) {
            (_, Some(a), Some(b)) => self.constant(operation.function()(a, b)),
            (Binary::Add, Some(0.0), _) | (Binary::Multiply, Some(1.0), _) => right,
            (Binary::Add | Binary::Subtract, _, Some(0.0)) | (Binary::Multiply | Binary::Divide, _, Some(1.0)) => left,
            (Binary::Power, _, Some(exponent)) if exponent.fract() == 0.0 && exponent.abs() <= MAX_EXPANDED_POWER => {
                self.integer_power(left, exponent as i32)
            }
            _ => self.insert(Node::Binary(operation, left, right)),
        }
    }

    /// Writes a power as products, by repeated squaring.
    pub(super) fn integer_power(&mut self, base: NodeId, exponent: i32) -> NodeId {
        if exponent == 0 {
            return NodeId::ONE;
        }
        if exponent < 0 {
            let power = self.integer_power(base, -exponent);
            return self.divide(NodeId::ONE, power);
        }
        let half_power = self.integer_power(base, exponent / 2);
        let square = self.multiply(half_power, half_power);
        let odd_factor = if exponent % 2 == 1 { base } else { NodeId::ONE };
        self.multiply(square, odd_factor)
    }

    pub fn add(&mut self, left: NodeId, right: NodeId) -> NodeId {
        self.binary(Binary::Add, left, right)
    }

    /// Adds up the terms from left to right. The sum of no terms is 0.
    pub fn sum(&mut self, terms: impl IntoIterator<Item = NodeId>) -> NodeId {
        terms.into_iter().fold(NodeId::ZERO, |sum, term| self.add(sum, term))
    }

    pub fn subtract(&mut self, left: NodeId, right: NodeId) -> NodeId {
        self.binary(Binary::Subtract, left, right)
    }

    pub fn multiply(&mut self, left: NodeId, right: NodeId) -> NodeId {
        self.binary(Binary::Multiply, left, right)
    }

    pub(super) fn divide(&mut self, dividend: NodeId, divisor: NodeId) -> NodeId {
        self.binary(Binary::Divide, dividend, divisor)
    }

    /// Returns the node that is `then` where the condition is not 0, and `otherwise` where it is 0.
    pub fn select(&mut self, condition: NodeId, then: NodeId, otherwise: NodeId) -> NodeId {
        if let Some(value) = self.as_constant(condition) {
            return if value == 0.0 { otherwise } else { then };
        }
        if then == otherwise {
            return then;
        }
        // One Maxwellian with selected parameters costs half as much as two masked ones.
        if let Node::Maxwellian { maxwellian: first, .. } = self.node(then)
            && let Node::Maxwellian { maxwellian: second, .. } = self.node(otherwise)
            && self.dependencies(condition).is_positional()
        {
            let mut parameters = first.parameters();
            for (parameter, alternative) in parameters.iter_mut().zip(second.parameters()) {
                *parameter = self.select(condition, *parameter, alternative);
            }
            return self.maxwellian(Maxwellian::from_parameters(parameters));
        }
        self.insert(Node::Select { condition, then, otherwise })
    }

    /// Returns the node for n (2πθ)^(−dv/2) exp(−|v − u|²/2θ).
    pub fn maxwellian(&mut self, maxwellian: Maxwellian) -> NodeId {
        let exponents = self.maxwellian_exponents(maxwellian);
        let exponent = self.sum(exponents);
        let height = self.maxwellian_height(maxwellian);
        let exponential = self.unary(Unary::Exp, exponent);
        let value = self.multiply(height, exponential);
        self.insert(Node::Maxwellian { maxwellian, value })
    }

    /// Returns the node for n (2πθ)^(−dv/2). It goes through a square root, so a negative θ gives NaN for every dv.
    pub fn maxwellian_height(&mut self, maxwellian: Maxwellian) -> NodeId {
        let two_pi = self.constant(TAU);
        let squared_width = self.multiply(two_pi, maxwellian.theta);
        let width = self.unary(Unary::Sqrt, squared_width);
        let volume = self.integer_power(width, self.dv as i32);
        self.divide(maxwellian.density, volume)
    }

    /// Returns the node for −(vₘ − uₘ)²/2θ for each velocity m.
    pub fn maxwellian_exponents(&mut self, maxwellian: Maxwellian) -> Vec<NodeId> {
        let minus_half = self.constant(-0.5);
        let coefficient = self.divide(minus_half, maxwellian.theta);

        let mut exponents = Vec::with_capacity(self.dv);
        for component in 0..self.dv {
            let peculiar = self.peculiar_velocity(maxwellian, component);
            let square = self.multiply(peculiar, peculiar);
            exponents.push(self.multiply(coefficient, square));
        }
        exponents
    }

    /// Returns the node for one component of v − u.
    pub(super) fn peculiar_velocity(&mut self, maxwellian: Maxwellian, component: usize) -> NodeId {
        let velocity = self.variable(Variable::Coordinate(Coordinate::velocity(component)));
        self.subtract(velocity, maxwellian.velocity[component])
    }

    /// Returns the node for `p.M`, the Maxwellian whose parameters are the fluid variables of the distribution.
    pub fn equilibrium(&mut self) -> NodeId {
        let mut parameters = [NodeId::ZERO; 5];
        for (parameter, variable) in parameters.iter_mut().zip(FluidVariable::all(self.dv)) {
            *parameter = self.variable(Variable::Fluid(variable));
        }
        self.maxwellian(Maxwellian::from_parameters(parameters))
    }
}

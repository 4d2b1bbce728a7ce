//! Expression graphs. Equal nodes are stored once, and operands precede their users, so every pass
//! over a graph is a loop and no formula is too deep.

use std::collections::HashMap;
use std::f64::consts::TAU;
use std::sync::Arc;

use super::{Binary, Data, Dependencies, FluidVariable, Unary, Variable};
use crate::grid::Coordinate;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct NodeId(u32);

impl NodeId {
    pub const ZERO: Self = Self(0);
    pub const ONE: Self = Self(1);

    pub(super) fn at(index: usize) -> Self {
        Self(index as u32)
    }

    pub(super) fn index(self) -> usize {
        self.0 as usize
    }
}

/// The parameters of a Maxwellian. Velocity components beyond dv are zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Maxwellian {
    pub density: NodeId,
    pub velocity: [NodeId; 3],
    pub theta: NodeId,
}

impl Maxwellian {
    pub fn parameters(&self) -> [NodeId; 5] {
        let [ux, uy, uz] = self.velocity;
        [self.density, self.theta, ux, uy, uz]
    }

    fn from_parameters([density, theta, ux, uy, uz]: [NodeId; 5]) -> Self {
        Self { density, velocity: [ux, uy, uz], theta }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    /// The bits of a number.
    Constant(u64),
    Variable(Variable),
    Unary(Unary, NodeId),
    Binary(Binary, NodeId, NodeId),
    /// The second operand where the first is not 0, else the third.
    Select(NodeId, NodeId, NodeId),
    /// A Maxwellian, and its value written out.
    Maxwellian(Maxwellian, NodeId),
    /// The place of some data in the graph, and where to read them. Spare arguments are 0.
    Lookup(usize, [NodeId; Coordinate::COUNT]),
}

impl Node {
    /// The nodes that its value is computed from.
    pub(super) fn operands(self) -> impl Iterator<Item = NodeId> {
        if let Self::Maxwellian(_, value) = self { Self::Unary(Unary::Abs, value) } else { self }.inputs()
    }

    /// The nodes that it was built from.
    pub(super) fn inputs(self) -> impl Iterator<Item = NodeId> {
        let (mut inputs, mut count) = ([NodeId::ZERO; Coordinate::COUNT], 0);
        self.with_inputs(|input| {
            (inputs[count], count) = (input, count + 1);
            input
        });
        inputs.into_iter().take(count)
    }

    /// A node for [`Graph::push`], with other inputs.
    pub(super) fn with_inputs(self, mut new: impl FnMut(NodeId) -> NodeId) -> Self {
        match self {
            Self::Constant(_) | Self::Variable(_) => self,
            Self::Unary(operation, a) => Self::Unary(operation, new(a)),
            Self::Binary(operation, a, b) => Self::Binary(operation, new(a), new(b)),
            Self::Select(a, b, c) => Self::Select(new(a), new(b), new(c)),
            Self::Maxwellian(maxwellian, _) => {
                Self::Maxwellian(Maxwellian::from_parameters(maxwellian.parameters().map(new)), NodeId::ZERO)
            }
            Self::Lookup(data, arguments) => Self::Lookup(data, arguments.map(new)),
        }
    }

    pub(super) fn is_product(self) -> bool {
        matches!(
            self,
            Self::Binary(Binary::Multiply | Binary::Divide, ..) | Self::Unary(Unary::Negate, _) | Self::Maxwellian(..)
        )
    }
}

#[derive(Clone)]
pub struct Graph {
    nodes: Vec<(Node, Dependencies)>,
    ids: HashMap<Node, NodeId>,
    data: Vec<Arc<Data>>,
    dv: usize,
}

impl Graph {
    pub fn new(dv: usize) -> Self {
        let mut graph = Self { nodes: Vec::new(), ids: HashMap::new(), data: Vec::new(), dv };
        graph.constant(0.0);
        graph.constant(1.0);
        graph
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn dv(&self) -> usize {
        self.dv
    }

    pub fn node(&self, id: NodeId) -> Node {
        self.nodes[id.index()].0
    }

    pub fn dependencies(&self, id: NodeId) -> Dependencies {
        self.nodes[id.index()].1
    }

    pub fn joint_dependencies(&self, ids: impl IntoIterator<Item = NodeId>) -> Dependencies {
        ids.into_iter().fold(Dependencies::default(), |all, id| all | self.dependencies(id))
    }

    pub(super) fn data(&self, place: usize) -> &Arc<Data> {
        &self.data[place]
    }

    pub fn as_constant(&self, id: NodeId) -> Option<f64> {
        match self.node(id) {
            Node::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    /// The nodes that `roots` need, operands first, with how often each is used.
    /// `operands` says what one node needs.
    pub(super) fn schedule<I: IntoIterator<Item = NodeId>>(
        &self,
        roots: &[NodeId],
        operands: impl Fn(NodeId) -> I,
    ) -> (Vec<NodeId>, Vec<u32>) {
        let mut uses = vec![0; self.len()];
        roots.iter().for_each(|root| uses[root.index()] += 1);
        let mut order = Vec::new();
        for id in (0..self.len() as u32).rev().map(NodeId) {
            if uses[id.index()] > 0 {
                order.push(id);
                operands(id).into_iter().for_each(|operand| uses[operand.index()] += 1);
            }
        }
        order.reverse();
        (order, uses)
    }

    fn insert(&mut self, node: Node) -> NodeId {
        *self.ids.entry(node).or_insert_with(|| {
            let own = match node {
                Node::Variable(variable) => Dependencies::of(variable),
                Node::Maxwellian(..) => Dependencies::MAXWELLIAN,
                Node::Lookup(..) => Dependencies::DATA,
                _ => Dependencies::default(),
            };
            self.nodes.push((node, node.operands().fold(own, |all, operand| all | self.nodes[operand.index()].1)));
            NodeId(self.nodes.len() as u32 - 1)
        })
    }

    /// Builds a node from its inputs.
    pub(super) fn push(&mut self, node: Node) -> NodeId {
        match node {
            Node::Unary(operation, a) => self.unary(operation, a),
            Node::Binary(operation, a, b) => self.binary(operation, a, b),
            Node::Select(a, b, c) => self.select(a, b, c),
            Node::Maxwellian(maxwellian, _) => self.maxwellian(maxwellian),
            Node::Constant(_) | Node::Variable(_) | Node::Lookup(..) => self.insert(node),
        }
    }

    /// The place of the data, which equal data share.
    pub(super) fn store(&mut self, data: Arc<Data>) -> usize {
        self.data.iter().position(|other| *other == data).unwrap_or_else(|| {
            self.data.push(data);
            self.data.len() - 1
        })
    }

    pub fn look_up(&mut self, data: Arc<Data>, arguments: &[NodeId]) -> NodeId {
        let arguments = std::array::from_fn(|index| arguments.get(index).copied().unwrap_or(NodeId::ZERO));
        let place = self.store(data);
        self.insert(Node::Lookup(place, arguments))
    }

    /// `value`, but NaN where data that `condition` reads have no value. The comparison would hide that.
    pub fn guarded(&mut self, condition: NodeId, value: NodeId) -> NodeId {
        if !self.dependencies(condition).has_data() {
            return value;
        }
        let lookups: Vec<_> = self.parts(condition).filter(|(_, node)| matches!(node, Node::Lookup(..))).collect();
        lookups.into_iter().fold(value, |value, (lookup, _)| {
            let nothing = self.multiply(NodeId::ZERO, lookup);
            let one = self.add(NodeId::ONE, nothing);
            self.multiply(one, value)
        })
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
            (Binary::Power, _, Some(exponent)) if exponent.fract() == 0.0 && exponent.abs() <= 16.0 => {
                self.integer_power(left, exponent as i32)
            }
            _ => self.insert(Node::Binary(operation, left, right)),
        }
    }

    pub(super) fn integer_power(&mut self, base: NodeId, exponent: i32) -> NodeId {
        match exponent {
            0 => NodeId::ONE,
            ..0 => {
                let power = self.integer_power(base, -exponent);
                self.binary(Binary::Divide, NodeId::ONE, power)
            }
            _ => {
                let root = self.integer_power(base, exponent / 2);
                let square = self.multiply(root, root);
                self.multiply(square, if exponent % 2 == 1 { base } else { NodeId::ONE })
            }
        }
    }

    pub fn add(&mut self, left: NodeId, right: NodeId) -> NodeId {
        self.binary(Binary::Add, left, right)
    }

    pub fn sum(&mut self, terms: impl IntoIterator<Item = NodeId>) -> NodeId {
        terms.into_iter().fold(NodeId::ZERO, |sum, term| self.add(sum, term))
    }

    pub fn subtract(&mut self, left: NodeId, right: NodeId) -> NodeId {
        self.binary(Binary::Subtract, left, right)
    }

    pub fn multiply(&mut self, left: NodeId, right: NodeId) -> NodeId {
        self.binary(Binary::Multiply, left, right)
    }

    pub fn select(&mut self, condition: NodeId, then: NodeId, otherwise: NodeId) -> NodeId {
        match (self.as_constant(condition), self.node(then), self.node(otherwise)) {
            (Some(0.0), ..) => otherwise,
            (Some(_), ..) => then,
            _ if then == otherwise => then,
            // One Maxwellian with selected parameters costs half of two masked ones.
            (None, Node::Maxwellian(a, _), Node::Maxwellian(b, _)) if self.dependencies(condition).is_positional() => {
                let (a, b) = (a.parameters(), b.parameters());
                let parameters = std::array::from_fn(|index| self.select(condition, a[index], b[index]));
                self.maxwellian(Maxwellian::from_parameters(parameters))
            }
            _ => self.insert(Node::Select(condition, then, otherwise)),
        }
    }

    pub fn maxwellian(&mut self, maxwellian: Maxwellian) -> NodeId {
        let factors = self.maxwellian_exponents(maxwellian);
        let exponent = self.sum(factors);
        let (height, bell) = (self.maxwellian_height(maxwellian), self.unary(Unary::Exp, exponent));
        let value = self.multiply(height, bell);
        self.insert(Node::Maxwellian(maxwellian, value))
    }

    /// n (2πθ)^(−dv/2). Through the square root, a negative θ gives NaN for every dv.
    pub fn maxwellian_height(&mut self, maxwellian: Maxwellian) -> NodeId {
        let tau = self.constant(TAU);
        let variance = self.multiply(tau, maxwellian.theta);
        let width = self.unary(Unary::Sqrt, variance);
        let volume = self.integer_power(width, self.dv as i32);
        self.binary(Binary::Divide, maxwellian.density, volume)
    }

    /// −(vₘ − uₘ)²/2θ for each velocity.
    pub fn maxwellian_exponents(&mut self, maxwellian: Maxwellian) -> Vec<NodeId> {
        let (dv, half) = (self.dv, self.constant(-0.5));
        let steepness = self.binary(Binary::Divide, half, maxwellian.theta);
        let exponent = |component| {
            let peculiar = self.peculiar_velocity(maxwellian, component);
            let square = self.multiply(peculiar, peculiar);
            self.multiply(steepness, square)
        };
        (0..dv).map(exponent).collect()
    }

    /// vₘ − uₘ.
    pub(super) fn peculiar_velocity(&mut self, maxwellian: Maxwellian, component: usize) -> NodeId {
        let velocity = self.variable(Variable::Coordinate(Coordinate::velocity(component)));
        self.subtract(velocity, maxwellian.velocity[component])
    }

    /// `p.M`.
    pub fn equilibrium(&mut self) -> NodeId {
        let mut parameters = [NodeId::ZERO; 5];
        for (parameter, variable) in parameters.iter_mut().zip(FluidVariable::all(self.dv)) {
            *parameter = self.variable(Variable::Fluid(variable));
        }
        self.maxwellian(Maxwellian::from_parameters(parameters))
    }

    /// `root` with a number in place of a variable.
    pub fn substitute(&mut self, root: NodeId, variable: Variable, value: f64) -> NodeId {
        let build = |graph: &mut Self, node| {
            if let Node::Variable(_) = node { graph.constant(value) } else { graph.push(node) }
        };
        self.rebuilt(root, |graph, id| graph.dependencies(id).on(variable), build)
    }

    /// `root`, with each node that `is_affected` built anew from its new inputs.
    pub(super) fn rebuilt(
        &mut self,
        root: NodeId,
        is_affected: impl Fn(&Self, NodeId) -> bool,
        build: impl Fn(&mut Self, Node) -> NodeId,
    ) -> NodeId {
        let mut replaced: Vec<_> = (0..=root.0).map(NodeId).collect();
        for id in self.schedule(&[root], |id| self.node(id).inputs()).0 {
            if is_affected(self, id) {
                replaced[id.index()] = build(self, self.node(id).with_inputs(|input| replaced[input.index()]));
            }
        }
        replaced[root.index()]
    }

    /// The nodes that `root` is computed from, itself included.
    pub fn parts(&self, root: NodeId) -> impl Iterator<Item = (NodeId, Node)> {
        self.schedule(&[root], |id| self.node(id).operands()).0.into_iter().map(|id| (id, self.node(id)))
    }
}

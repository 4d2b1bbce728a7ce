//! Defines the nodes of an expression graph: constants, variables, and operations on other nodes.

use std::f64::consts::TAU;

use super::{Binary, Unary, Variable};
use crate::grid::Coordinate;

/// The place of a node in its [`Graph`](super::Graph). A node's operands have smaller ids than the node itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct NodeId(u32);

impl NodeId {
    /// The constant 0, which is the first node of every graph.
    pub const ZERO: Self = Self(0);
    /// The constant 1, which is the second node of every graph.
    pub const ONE: Self = Self(1);

    pub(super) fn at(index: usize) -> Self {
        Self(index as u32)
    }

    pub(super) fn index(self) -> usize {
        self.0 as usize
    }
}

/// The parameters of the Maxwellian n (2πθ)^(−dv/2) exp(−|v − u|²/2θ).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Maxwellian {
    pub density: NodeId,
    /// The mean velocity u. Its components beyond dv are zero.
    pub velocity: [NodeId; 3],
    pub theta: NodeId,
}

impl Maxwellian {
    /// Evaluates a Maxwellian whose parameters are plain numbers. `flow` is u, and `velocity` is v.
    pub fn value(density: f64, flow: &[f64], theta: f64, velocity: &[f64]) -> f64 {
        let squared_distance: f64 = velocity.iter().zip(flow).map(|(v, u)| (v - u).powi(2)).sum();
        let normalisation = (TAU * theta).sqrt().powi(velocity.len() as i32);
        density / normalisation * (-squared_distance / (2.0 * theta)).exp()
    }

    /// Returns the parameters in the order n, θ, ux, uy, uz, which is that of `FluidVariable::all`.
    pub fn parameters(&self) -> [NodeId; 5] {
        let [ux, uy, uz] = self.velocity;
        [self.density, self.theta, ux, uy, uz]
    }

    /// Makes a Maxwellian of its parameters, in the order of [`Self::parameters`].
    pub(super) fn from_parameters([density, theta, ux, uy, uz]: [NodeId; 5]) -> Self {
        Self { density, velocity: [ux, uy, uz], theta }
    }
}

/// One operation of an expression.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    /// A number, stored as its bits so that nodes can be hashed.
    Constant(u64),
    Variable(Variable),
    Unary(Unary, NodeId),
    /// An operation with its left and its right operand.
    Binary(Binary, NodeId, NodeId),
    /// A branch, whose value is `then` where the condition is not 0, and `otherwise` where it is 0.
    Select {
        condition: NodeId,
        then: NodeId,
        otherwise: NodeId,
    },
    /// A Maxwellian, which is marked as one so that its moments can be taken exactly. `value` is its formula written
    /// out.
    Maxwellian {
        maxwellian: Maxwellian,
        value: NodeId,
    },
    /// A look-up in the graph's data with the index `data_index`. The arguments that the data do not use are 0.
    Lookup {
        data_index: usize,
        arguments: [NodeId; Coordinate::COUNT],
    },
}

impl Node {
    /// Returns the nodes that the value is computed from. For a Maxwellian that is its written-out formula.
    pub(super) fn operands(self) -> impl Iterator<Item = NodeId> {
        match self {
            Self::Maxwellian { value, .. } => NodeList::of_one(value).into_ids(),
            _ => self.input_list().into_ids(),
        }
    }

    /// Returns the nodes that this one was built from. They are its operands, or the parameters of a Maxwellian.
    pub(super) fn inputs(self) -> impl Iterator<Item = NodeId> {
        self.input_list().into_ids()
    }

    fn input_list(self) -> NodeList {
        let mut list = NodeList::EMPTY;
        self.map_inputs(|input| {
            list.push(input);
            input
        });
        list
    }

    /// Returns the same operation on other inputs. `replace` is called for each input in turn.
    ///
    /// The result must go through `Graph::push`, which writes out the value of a Maxwellian anew.
    pub(super) fn map_inputs(self, mut replace: impl FnMut(NodeId) -> NodeId) -> Self {
        match self {
            Self::Constant(_) | Self::Variable(_) => self,
            Self::Unary(operation, operand) => Self::Unary(operation, replace(operand)),
            Self::Binary(operation, left, right) => Self::Binary(operation, replace(left), replace(right)),
            Self::Select { condition, then, otherwise } => {
                Self::Select { condition: replace(condition), then: replace(then), otherwise: replace(otherwise) }
            }
            Self::Maxwellian { maxwellian, .. } => {
                let maxwellian = Maxwellian::from_parameters(maxwellian.parameters().map(replace));
                Self::Maxwellian { maxwellian, value: NodeId::ZERO }
            }
            Self::Lookup { data_index, arguments } => Self::Lookup { data_index, arguments: arguments.map(replace) },
        }
    }

    /// Returns whether the node is a product of factors, as a quotient, a negation and a Maxwellian are too.
    pub(super) fn is_product(self) -> bool {
        matches!(
            self,
            Self::Binary(Binary::Multiply | Binary::Divide, ..)
                | Self::Unary(Unary::Negate, _)
                | Self::Maxwellian { .. }
        )
    }
}

/// The inputs of one node, held without an allocation. A look-up has the most, one for each coordinate.
struct NodeList {
    ids: [NodeId; Coordinate::COUNT],
    len: usize,
}

impl NodeList {
    const EMPTY: Self = Self { ids: [NodeId::ZERO; Coordinate::COUNT], len: 0 };

    fn of_one(id: NodeId) -> Self {
        let mut list = Self::EMPTY;
        list.push(id);
        list
    }

    fn push(&mut self, id: NodeId) {
        self.ids[self.len] = id;
        self.len += 1;
    }

    fn into_ids(self) -> impl Iterator<Item = NodeId> {
        self.ids.into_iter().take(self.len)
    }
}

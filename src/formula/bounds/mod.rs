//! Bounds an expression on a whole region at once, by interval arithmetic.
//!
//! Samples can miss a narrow feature, however many there are. Bounds cannot, but they may be far too wide on a large
//! region. So they serve to steer a [search](Region::search), which halves the region until they are tight.

mod interval;
mod jet;
mod region;
mod rules;

use std::sync::Arc;

use super::{Binary, Data, Dependencies, Graph, Node, NodeId, Point, Variable};
pub use interval::Interval;
pub use jet::Jet;
pub use region::{Region, SearchCell};
use rules::Discontinuity;

/// An expression that is ready to be bounded.
pub struct Bounds {
    /// The operations in an order in which they can be computed. The last is the expression itself.
    operations: Vec<BoundedOperation>,
}

struct BoundedOperation {
    /// The operation, whose operands are given by their places in the list.
    node: Node,
    dependencies: Dependencies,
    /// The table that the operation looks up, if it does.
    data: Option<Arc<Data>>,
}

impl Bounds {
    /// Prepares an expression. The variables for which a region has no side take their values from `point`.
    ///
    /// Returns `None` if one of those is missing, or if the expression looks up anything but a table.
    pub fn new(graph: &Graph, root: NodeId, point: &Point) -> Option<Self> {
        let mut operations = Vec::new();
        let mut places = vec![NodeId::ZERO; root.index() + 1];
        for (id, node) in graph.parts(root) {
            let mut data = None;
            let node = match node {
                Node::Maxwellian { value, .. } => {
                    places[id.index()] = places[value.index()];
                    continue;
                }
                Node::Variable(variable) if variable.index() >= region::SIDES => {
                    Node::Constant(point.known(variable)?.to_bits())
                }
                _ => node.map_inputs(|input| places[input.index()]),
            };
            if let Node::Lookup { data_index, .. } = node {
                let Data::Curve(_) = **graph.data(data_index) else { return None };
                data = Some(graph.data(data_index).clone());
            }
            places[id.index()] = NodeId::at(operations.len());
            operations.push(BoundedOperation { node, dependencies: graph.dependencies(id), data });
        }
        Some(Self { operations })
    }

    /// Returns the value in a region that is a single point. It is NaN if the expression has no finite value there.
    pub fn value(&self, point: &Region) -> f64 {
        let value = self.jet(point, Variable::PositionNode, Dependencies::default()).value;
        if value.magnitude().is_finite() { value.at(0.5) } else { f64::NAN }
    }

    /// Bounds the expression and its derivatives along `focus` on a region.
    ///
    /// A discontinuity whose place along the focus depends on any of the variables `across` counts as a moving edge.
    pub fn jet(&self, region: &Region, focus: Variable, across: Dependencies) -> Jet {
        let mut jets: Vec<Jet> = Vec::with_capacity(self.operations.len());
        for BoundedOperation { node, dependencies, data } in &self.operations {
            let of = |operand: NodeId| jets[operand.index()];
            let discontinuity =
                if dependencies.meets(across) { Discontinuity::MovingEdge } else { Discontinuity::Jump };
            jets.push(match *node {
                Node::Constant(bits) => Jet::flat(Interval::point(f64::from_bits(bits))),
                Node::Variable(variable) => {
                    let slope = if variable == focus { Interval::ONE } else { Interval::ZERO };
                    Jet { slope, ..Jet::flat(region.side(variable)) }
                }
                Node::Unary(operation, operand) => rules::unary(operation, of(operand), discontinuity),
                Node::Binary(Binary::Multiply, left, right) if left == right => of(left).squared(),
                Node::Binary(operation, left, right) => rules::binary(operation, of(left), of(right), discontinuity),
                Node::Select { condition, then, otherwise } => rules::select(of(condition), of(then), of(otherwise)),
                Node::Maxwellian { value, .. } => of(value),
                Node::Lookup { arguments, .. } => match data.as_deref() {
                    Some(Data::Curve(curve)) => rules::on_curve(curve, of(arguments[0])),
                    _ => Jet::flat(Interval::ALL),
                },
            });
        }
        jets.pop().unwrap_or_default()
    }
}

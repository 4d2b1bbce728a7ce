//! Formulas as expressions: their classification, and their evaluation at many points at once.

mod expand;
mod graph;
mod operation;
mod program;
mod samples;
mod terms;
mod variable;

use std::rc::Rc;

use anyhow::Result;

use crate::grid::Space;
pub use graph::{Dependencies, Graph, Maxwellian, Node, NodeId};
pub use operation::{Binary, Unary};
pub use program::{Input, Program};
pub use samples::{Point, Samples};
pub use terms::{Factor, HybridTerm, Kind, SeparableTerm, Terms};
pub use variable::{FluidVariable, Variable};

/// A function of position, velocity, time, the distribution and its fluid variables.
pub enum Formula {
    Traced(Traced),
    /// Known only by its values, one point at a time.
    Interpreted(PointFunction),
}

pub type PointFunction = Rc<dyn Fn(&Point) -> Result<f64>>;

/// An expression, split into the terms that each discretisation takes.
#[derive(Clone, Debug)]
pub struct Traced {
    pub graph: Graph,
    pub root: NodeId,
    pub terms: Terms,
}

/// A formula that can only be built once the numbers of dimensions are known.
pub trait Deferred {
    fn formula(&self, space: &Space) -> Result<Rc<Formula>>;

    /// Its value, if it is a plain number.
    fn constant(&self) -> Option<f64> {
        None
    }
}

impl Traced {
    pub fn new(mut graph: Graph, root: NodeId) -> Self {
        let terms = Terms::of(&mut graph, root);
        Self { graph, root, terms }
    }

    pub fn dependencies(&self) -> Dependencies {
        self.graph.dependencies(self.root)
    }
}

impl Formula {
    /// The formula that `build` writes into a graph with `dv` velocities.
    pub fn build(dv: usize, build: impl FnOnce(&mut Graph) -> NodeId) -> Self {
        let mut graph = Graph::new(dv);
        let root = build(&mut graph);
        Self::Traced(Traced::new(graph, root))
    }

    /// `None` if it may depend on anything.
    pub fn dependencies(&self) -> Option<Dependencies> {
        match self {
            Self::Traced(traced) => Some(traced.dependencies()),
            Self::Interpreted(_) => None,
        }
    }

    pub fn kind(&self) -> Kind {
        match self {
            Self::Traced(traced) => traced.terms.kind(),
            Self::Interpreted(_) => Kind::Interpreted,
        }
    }
}

//! Formulas as expressions: their classification, and their evaluation at many points at once.

mod cancellation;
mod classify;
mod data;
mod dependencies;
mod expand;
mod graph;
mod merge;
mod operation;
mod point;
mod polynomial;
mod program;
mod samples;
mod simplify;
mod terms;
mod variable;
mod vector;
mod warning;

use std::sync::{Arc, OnceLock};

use anyhow::Result;

use crate::grid::{Coordinate, Space};
pub use data::{Curve, Data};
pub use dependencies::Dependencies;
pub use graph::{Graph, Maxwellian, Node, NodeId};
pub use merge::trace_at_nodes;
pub use operation::{Binary, Unary};
pub use point::{NotFinite, Point};
pub use polynomial::{Polynomial, Powers};
pub use program::{Input, Program};
pub use samples::Samples;
pub use terms::{Factor, GaussianTerm, IncomingSpeed, Kind, ProductTerm, Terms};
pub use variable::{FluidVariable, Variable};
pub use vector::VectorFormula;
pub use warning::{Site, Warning};

/// A function of position, velocity, time, the distribution and its fluid variables.
pub enum Formula {
    Traced(Traced),
    Interpreted(Arc<dyn Interpreter>),
}

/// A formula that is known one point at a time. It may fail on any thread but the one that made it.
pub trait Interpreter: Send + Sync {
    fn value(&self, point: &Point) -> Result<f64>;

    /// Its expression in the velocity and `p.f`, with the point's numbers for the rest, if it has one.
    fn trace_at(&self, point: &Point) -> Result<Option<(Graph, NodeId)>>;

    /// The variables that it has asked for so far.
    fn reads(&self) -> Dependencies;
}

pub struct Traced {
    pub graph: Graph,
    pub root: NodeId,
    /// The same formula on numbers, which can say why it has no value at a point.
    twin: Option<Arc<dyn Interpreter>>,
    refinement: OnceLock<Option<Box<(Graph, Terms)>>>,
}

/// A formula that can only be built once the numbers of dimensions are known. The first time, that may fail on any
/// thread but the one that made it.
pub trait Deferred: Site {
    fn formula(&self, space: &Space) -> Result<Arc<Formula>>;

    /// Its value, if it is a plain number.
    fn constant(&self) -> Option<f64> {
        None
    }
}

impl Traced {
    pub fn new(graph: Graph, root: NodeId, twin: Option<Arc<dyn Interpreter>>) -> Self {
        Self { graph, root, twin, refinement: OnceLock::new() }
    }

    pub fn dependencies(&self) -> Dependencies {
        self.graph.dependencies(self.root)
    }

    /// See [`Terms::of_refinement`].
    pub fn refinement_terms(&self) -> Option<&(Graph, Terms)> {
        let classify = || {
            let mut graph = self.graph.clone();
            Terms::of_refinement(&mut graph, self.root).map(|terms| Box::new((graph, terms)))
        };
        self.refinement.get_or_init(classify).as_deref()
    }
}

impl Formula {
    /// The formula that `build` writes into a graph with `dv` velocities.
    pub fn build(dv: usize, build: impl FnOnce(&mut Graph) -> NodeId) -> Self {
        let mut graph = Graph::new(dv);
        let root = build(&mut graph);
        Self::Traced(Traced::new(graph, root, None))
    }

    /// `None` if it may depend on anything.
    pub fn dependencies(&self) -> Option<Dependencies> {
        match self {
            Self::Traced(traced) => Some(traced.dependencies()),
            Self::Interpreted(_) => None,
        }
    }

    /// What the values that it has given so far depend on.
    pub fn reads(&self) -> Dependencies {
        match self {
            Self::Traced(traced) => traced.dependencies(),
            Self::Interpreted(interpreter) => interpreter.reads(),
        }
    }

    /// The formula of the other coordinates where one has this value.
    pub fn with_fixed(&self, coordinate: Coordinate, value: f64) -> Self {
        let variable = Variable::Coordinate(coordinate);
        let fix = |inner: &Arc<dyn Interpreter>| Arc::new(Fixed { inner: inner.clone(), variable, value }) as _;
        match self {
            Self::Traced(traced) => {
                let mut graph = traced.graph.clone();
                let root = graph.substitute(traced.root, variable, value);
                Self::Traced(Traced::new(graph, root, traced.twin.as_ref().map(fix)))
            }
            Self::Interpreted(interpreter) => Self::Interpreted(fix(interpreter)),
        }
    }

    /// Data give NaN outside their range. This turns that into the error that the formula gives on numbers.
    /// The variables that the failing point lacks are tried with the values of `fillers`.
    pub fn with_cause(&self, error: anyhow::Error, fillers: impl IntoIterator<Item = Point>) -> anyhow::Error {
        let twin = match self {
            Self::Traced(traced) => traced.twin.as_ref().filter(|_| traced.dependencies().has_data()),
            Self::Interpreted(interpreter) => Some(interpreter),
        };
        let cause = |(twin, NotFinite { point, .. }): (&Arc<dyn Interpreter>, &NotFinite)| {
            fillers.into_iter().find_map(|filler| twin.value(&point.or(&filler)).err())
        };
        twin.zip(error.downcast_ref()).and_then(cause).unwrap_or(error)
    }
}

struct Fixed {
    inner: Arc<dyn Interpreter>,
    variable: Variable,
    value: f64,
}

impl Interpreter for Fixed {
    fn value(&self, point: &Point) -> Result<f64> {
        self.inner.value(&point.with(self.variable, self.value))
    }

    fn trace_at(&self, point: &Point) -> Result<Option<(Graph, NodeId)>> {
        self.inner.trace_at(&point.with(self.variable, self.value))
    }

    fn reads(&self) -> Dependencies {
        self.inner.reads()
    }
}

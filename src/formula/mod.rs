//! Formulas as expressions: their classification, and their evaluation at many points at once.

mod cancellation;
mod cause;
mod classify;
mod data;
mod dependencies;
mod expand;
mod graph;
mod interpreter;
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
use crate::runtime::tasks::Threads;
pub use cause::{explained, is_not_finite};
pub use data::{Curve, Data};
pub use dependencies::Dependencies;
pub use graph::{Graph, Maxwellian, Node, NodeId};
pub use interpreter::Interpreter;
pub use merge::trace_at_nodes;
pub use operation::{Binary, Unary};
pub use point::Point;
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

pub struct Traced {
    pub graph: Graph,
    pub root: NodeId,
    /// The same formula on numbers, which can say why it has no value at a point.
    twin: Option<Arc<dyn Interpreter>>,
    refinement: OnceLock<Option<Box<(Graph, Terms)>>>,
}

/// A formula that can be built only once the numbers of dimensions are known.
///
/// Building it calls the user's code, so it must be asked for on the thread that made it before any task asks for it.
pub trait Deferred: Site {
    fn formula(&self, space: &Space) -> Result<Arc<Formula>>;

    /// Its value, if it is a plain number.
    fn constant(&self) -> Option<f64> {
        None
    }
}

/// Builds each of the formulas for a space.
pub fn build_all(formulas: &[Arc<dyn Deferred>], space: &Space) -> Result<Vec<Arc<Formula>>> {
    formulas.iter().map(|formula| formula.formula(space)).collect()
}

/// Returns the threads on which all of the formulas can be evaluated.
pub fn threads_for(formulas: &[Arc<Formula>]) -> Threads {
    formulas.iter().map(|formula| formula.threads()).max().unwrap_or(Threads::Any)
}

/// Returns all that any of the formulas depends on, or `None` if one of them may depend on anything.
pub fn joint_dependencies(formulas: &[Arc<Formula>]) -> Option<Dependencies> {
    formulas.iter().try_fold(Dependencies::default(), |all, formula| Some(all | formula.dependencies()?))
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

    /// Returns the threads on which the formula can be evaluated. Interpreting it calls the user's code.
    pub fn threads(&self) -> Threads {
        match self {
            Self::Traced(_) => Threads::Any,
            Self::Interpreted(_) => Threads::Calling,
        }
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

    /// Adds to an error about a value that is not finite what [`explained`] needs to find its cause.
    ///
    /// The variables that the failing point lacks are tried with the values of `fillers`.
    pub fn with_cause(&self, error: anyhow::Error, fillers: impl IntoIterator<Item = Point>) -> anyhow::Error {
        let twin = match self {
            Self::Traced(traced) => traced.twin.as_ref().filter(|_| traced.dependencies().has_data()),
            Self::Interpreted(interpreter) => Some(interpreter),
        };
        match twin {
            Some(twin) => cause::with_probes(error, twin, fillers),
            None => error,
        }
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

//! Represents the formulas that a user gives, sorts their terms by discretisation, and evaluates them.
//!
//! A formula is a function of the position, the velocity, the time, the distribution and its moments. Most are known as
//! an expression in a [`Graph`]. [`Terms::of`] splits that into separable, hybrid and phase-space terms, and a
//! [`Program`] evaluates any of its nodes at many points at once. [`Bounds`] encloses one on a whole region. A formula
//! without an expression has an [`Interpreter`] instead, which calls the user's code for one point at a time.

mod bounds;
mod cancellation;
mod cause;
mod classify;
mod data;
mod dependencies;
mod expand;
mod graph;
mod interpreter;
mod merge;
mod node;
mod operation;
mod point;
mod polynomial;
mod program;
mod samples;
mod simplify;
mod terms;
mod traversal;
mod variable;
mod vector;
mod warning;

use std::sync::{Arc, OnceLock};

use anyhow::Result;

use crate::grid::{Coordinate, Space};
use crate::runtime::tasks::Threads;
pub use bounds::{Bounds, Interval, Jet, Region, SearchCell};
pub use cause::{explained, is_not_finite};
pub use data::{Curve, Data};
pub use dependencies::Dependencies;
pub use graph::{Graph, RootedGraph};
pub use interpreter::Interpreter;
pub use merge::trace_at_nodes;
pub use node::{Maxwellian, Node, NodeId};
pub use operation::{Binary, Unary};
pub use point::Point;
pub use polynomial::{Polynomial, Powers};
pub use program::{Input, Program};
pub use samples::Samples;
pub use terms::{Factor, GaussianTerm, IncomingSpeed, Kind, ProductTerm, Terms};
pub use variable::{FluidVariable, Variable};
pub use vector::VectorFormula;
pub use warning::{BoxSide, Remedy, Site, Warning};

/// A function of the position, the velocity, the time, the distribution and its fluid variables.
pub enum Formula {
    /// The formula is known as an expression.
    Traced(Traced),
    /// The formula is known only by calling the user's code.
    Interpreted(Arc<dyn Interpreter>),
}

/// A formula that is known as an expression.
pub struct Traced {
    pub graph: Graph,
    /// The node whose value is that of the formula.
    pub root: NodeId,
    /// The code that the expression was traced from. Called on numbers, it can say why it has no value at a point.
    original: Option<Arc<dyn Interpreter>>,
    /// The result of [`Self::refinement_terms`], once that has been asked for.
    refinement: OnceLock<Option<Box<RefinementTerms>>>,
}

/// A formula that can be built only once the numbers of dimensions are known.
///
/// Building it calls the user's code, so it must be asked for on the thread that made it before any task asks for it.
pub trait Deferred: Site {
    /// Returns the formula for the coordinates of a space.
    fn formula(&self, space: &Space) -> Result<Arc<Formula>>;

    /// Returns the value of a formula that was given as a plain number.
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
    let mut joint = Dependencies::default();
    for formula in formulas {
        joint |= formula.dependencies()?;
    }
    Some(joint)
}

/// The terms of a formula that serves as a refinement function.
pub struct RefinementTerms {
    /// The graph that holds the nodes of the terms.
    pub graph: Graph,
    pub terms: Terms,
}

impl Traced {
    /// Makes a formula of the expression `root`. `original` is the user's code that it was traced from, if there is
    /// any.
    pub fn new(graph: Graph, root: NodeId, original: Option<Arc<dyn Interpreter>>) -> Self {
        Self { graph, root, original, refinement: OnceLock::new() }
    }

    pub fn dependencies(&self) -> Dependencies {
        self.graph.dependencies(self.root)
    }

    /// Returns the terms of the formula as a refinement function.
    ///
    /// Returns `None` if it must be interpolated in phase space. [`Terms::of_refinement`] says when that is.
    pub fn refinement_terms(&self) -> Option<&RefinementTerms> {
        let classify = || {
            let mut graph = self.graph.clone();
            let terms = Terms::of_refinement(&mut graph, self.root)?;
            Some(Box::new(RefinementTerms { graph, terms }))
        };
        self.refinement.get_or_init(classify).as_deref()
    }
}

impl Formula {
    /// Returns the formula that `build` writes into a new graph with `dv` velocities. `build` returns its root.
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

    /// Returns what the formula depends on, or `None` if it is interpreted, and so may depend on anything.
    pub fn dependencies(&self) -> Option<Dependencies> {
        match self {
            Self::Traced(traced) => Some(traced.dependencies()),
            Self::Interpreted(_) => None,
        }
    }

    /// Returns what the values that the formula has given so far depend on. An interpreted one may read more later.
    pub fn reads(&self) -> Dependencies {
        match self {
            Self::Traced(traced) => traced.dependencies(),
            Self::Interpreted(interpreter) => interpreter.reads(),
        }
    }

    /// Returns the restriction of the formula to the plane on which one coordinate has this value, such as a face.
    pub fn with_fixed(&self, coordinate: Coordinate, value: f64) -> Self {
        let variable = Variable::Coordinate(coordinate);
        let restrict = |inner: &Arc<dyn Interpreter>| -> Arc<dyn Interpreter> {
            Arc::new(RestrictedInterpreter { inner: inner.clone(), variable, value })
        };
        match self {
            Self::Traced(traced) => {
                let mut graph = traced.graph.clone();
                let root = graph.substitute(traced.root, variable, value);
                Self::Traced(Traced::new(graph, root, traced.original.as_ref().map(restrict)))
            }
            Self::Interpreted(interpreter) => Self::Interpreted(restrict(interpreter)),
        }
    }

    /// Adds to an error about a value that is not finite what [`explained`] needs to find its cause.
    ///
    /// The variables that the failing point lacks are tried with the values of `fillers`.
    pub fn with_cause(&self, error: anyhow::Error, fillers: impl IntoIterator<Item = Point>) -> anyhow::Error {
        let interpreter = match self {
            // Only a look-up of data gives NaN in an expression where the user's code gives an error.
            Self::Traced(traced) if traced.dependencies().has_data() => traced.original.as_ref(),
            Self::Traced(_) => None,
            Self::Interpreted(interpreter) => Some(interpreter),
        };
        match interpreter {
            Some(interpreter) => cause::with_probes(error, interpreter, fillers),
            None => error,
        }
    }
}

/// An interpreter that gives one variable a fixed value before it calls another interpreter.
struct RestrictedInterpreter {
    inner: Arc<dyn Interpreter>,
    variable: Variable,
    value: f64,
}

impl Interpreter for RestrictedInterpreter {
    fn value(&self, point: &Point) -> Result<f64> {
        self.inner.value(&point.with(self.variable, self.value))
    }

    fn trace_at(&self, point: &Point) -> Result<Option<RootedGraph>> {
        self.inner.trace_at(&point.with(self.variable, self.value))
    }

    fn reads(&self) -> Dependencies {
        self.inner.reads()
    }
}

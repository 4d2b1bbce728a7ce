//! Sorts the terms of an expression by how they are discretised and by whether they change with time.

use std::cell::RefCell;

use anyhow::{Result, bail};

use super::setting::Interpolation;
use crate::fault::Fault;
use crate::formula::{Graph, IncomingSpeed, Kind, NodeId, Terms, Variable};
use crate::grid::Space;
use crate::interpolation::velocity_integrals::projection::Projections;

/// The sorted terms of an expression, which are ready to be discretised on any grid of one space.
pub struct SortedTerms {
    pub graph: Graph,
    /// The terms that depend on neither the time nor the field.
    pub steady: Terms,
    /// The terms that depend on the time or on the field.
    pub varying: Terms,
    /// The sum of all phase-space terms, steady or not, whose moments may be inexact.
    pub phase_space: NodeId,
    /// The terms whose tails the velocity box may cut off. They are the products and the phase-space terms of a flux.
    /// For any other expression, they are its factored terms if it has a Maxwellian.
    pub truncated: Vec<NodeId>,
    /// The projections of the factors of `graph` that have been needed so far.
    pub projections: RefCell<Projections>,
}

impl SortedTerms {
    /// Sorts the terms of the expression `root`, or, if there is a `speed`, those of its flux through a face.
    ///
    /// If the graph was traced at position nodes, and so holds a column of numbers for them, `node_count` is their
    /// number. Otherwise it is 0.
    pub fn new(mut graph: Graph, root: NodeId, space: &Space, node_count: usize, speed: Option<IncomingSpeed>) -> Self {
        let mut terms = Terms::of(&mut graph, root, space, node_count);
        let mut truncated = Vec::new();
        if let Some(speed) = speed {
            terms = terms.flux(&mut graph, speed);
            truncated.extend(terms.separable.iter().chain(&terms.factored).map(|term| term.node(&mut graph)));
            truncated.extend(&terms.phase_space);
        } else if graph.dependencies(root).has_maxwellian() {
            truncated.extend(terms.factored.iter().map(|term| term.node(&mut graph)));
        }
        let phase_space = graph.sum(terms.phase_space.iter().copied());

        let steady = terms.take_steady(&graph).merged(&mut graph);
        let varying = terms.merged(&mut graph);
        Self { graph, steady, varying, phase_space, truncated, projections: RefCell::default() }
    }

    /// Returns the costliest kind of discretisation that any term needs.
    pub fn kind(&self) -> Kind {
        self.steady.kind().max(self.varying.kind())
    }

    /// Refuses phase-space terms if the interpolation is to be hybrid.
    pub fn check(&self, interpolation: Interpolation) -> Result<()> {
        if self.kind() < Kind::PhaseSpace || !matches!(interpolation, Interpolation::Hybrid(_)) {
            return Ok(());
        }
        let reason = if self.graph.dependencies(self.phase_space).on(Variable::Distribution) {
            "it depends on `p.f`, other than through a factor that is free of the velocity"
        } else {
            "a term is no product of functions of one velocity each"
        };
        bail!(Fault::NotHybrid.error(format!("the formula is phase-space, not hybrid: {reason}")))
    }
}

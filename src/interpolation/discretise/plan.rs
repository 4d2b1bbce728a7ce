//! Discretises the terms of an expression, each in its own way.

use std::cell::RefCell;

use anyhow::{Result, bail};

use super::phase_space;
use super::separable::SeparableSum;
use super::setting::{Interpolation, Setting};
use super::weighted::{NodalWeights, add_weighted};
use crate::fault::Fault;
use crate::field::Target;
use crate::formula::{Graph, IncomingSpeed, Kind, NodeId, Terms, Variable};
use crate::grid::Space;
use crate::interpolation::transform::nodes::PositionNodes;
use crate::interpolation::velocity_integrals::factor::Projections;
use crate::interpolation::velocity_integrals::factored::TERMS_AT_ONCE;
use crate::interpolation::velocity_integrals::hybrid::NodalProducts;
use crate::interpolation::velocity_integrals::maxwellians::Maxwellians;

/// An expression, ready for any grid of one space.
pub struct Plan {
    pub graph: Graph,
    /// The terms that depend on neither the time nor the field, and the others.
    pub steady: Terms,
    pub varying: Terms,
    /// The sum of the phase-space terms of both.
    pub phase_space: NodeId,
    /// The terms that the velocity box may cut off: all of a flux, and else the products made from Maxwellians.
    pub truncated: Vec<NodeId>,
    pub projections: RefCell<Projections>,
}

impl Plan {
    /// For the expression, or with `speed` its flux. The columns of the graph have `nodes` entries.
    pub fn new(mut graph: Graph, root: NodeId, space: &Space, nodes: usize, speed: Option<IncomingSpeed>) -> Self {
        let (mut terms, mut truncated) = (Terms::of(&mut graph, root, space, nodes), Vec::new());
        if let Some(speed) = speed {
            terms = terms.flux(&mut graph, speed);
            truncated.extend(terms.separable.iter().chain(&terms.factored).map(|term| term.node(&mut graph)));
            truncated.extend(&terms.phase_space);
        } else if graph.dependencies(root).has_maxwellian() {
            truncated.extend(terms.factored.iter().map(|term| term.node(&mut graph)));
        }
        let (phase_space, steady) = (graph.sum(terms.phase_space.iter().copied()), terms.take_steady(&graph));
        let [steady, varying] = [steady, terms].map(|terms| terms.merged(&mut graph));
        Self { graph, steady, varying, phase_space, truncated, projections: RefCell::default() }
    }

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

impl Setting<'_> {
    /// Adds factor · the terms to the target. Returns whether a phase-space term was other than 0.
    pub(in crate::interpolation) fn add_terms(
        &self,
        (graph, terms): (&Graph, &Terms),
        nodes: &PositionNodes,
        projections: &mut Projections,
        factor: f64,
        mut target: Target,
    ) -> Result<bool> {
        let mut has_sampled = false;
        let (grid, theta_floor) = (self.grid, self.interpolation.theta_floor());
        for term in &terms.converted {
            Maxwellians::of_term(nodes, graph, term, None)?;
        }
        for &term in &terms.phase_space {
            let values = phase_space::traced_values(grid, nodes, self.field, graph, term)?;
            has_sampled |= phase_space::is_in_use(&values);
            target.next().add(factor, &phase_space::interpolant(grid, values));
        }
        for term in &terms.gaussian {
            let maxwellians = Maxwellians::of_term(nodes, graph, term, theta_floor)?;
            NodalProducts::of_maxwellians(grid, &maxwellians)?.add_to(factor, target.next());
        }
        for terms in terms.factored.chunks(TERMS_AT_ONCE) {
            NodalProducts::of_factors(grid, &nodes.samples, graph, terms, projections)?.add_to(factor, target.next());
        }
        for &weight in &terms.of_distribution {
            let coefficients = self.field.ok_or_else(|| Variable::Distribution.unavailable())?.coefficients();
            let weights = &nodes.samples.finite_values(graph, weight)?;
            if weights.iter().all(|&weight| weight == weights[0]) {
                target.next().add(factor * weights[0], coefficients);
            } else {
                let values = NodalWeights { weights, factor, source: Some(coefficients), products: None };
                add_weighted(grid, values, target.next().settle());
            }
        }
        SeparableSum::project(graph, &terms.separable, grid.space().axes(), self.time, projections)?
            .add_to(grid, factor, target);
        Ok(has_sampled)
    }
}

//! Which discretisation each term of a formula gets.

use super::expand::{Atoms, GENERAL, MAXWELLIAN, POSITIONAL, Product, UNIFORM, expand};
use super::{Graph, Maxwellian, Node, NodeId};
use crate::grid::Coordinate;

/// The ways to discretise, cheapest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Separable,
    Hybrid,
    PhaseSpace,
    Interpreted,
}

impl Kind {
    pub fn name(self) -> &'static str {
        ["separable", "hybrid", "phase-space", "interpreted"][self as usize]
    }
}

/// value · exp(exponent).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Factor {
    pub value: NodeId,
    pub exponent: NodeId,
}

/// A function of time, times a function of each coordinate.
#[derive(Clone, Debug)]
pub struct SeparableTerm {
    pub uniform: Factor,
    pub factors: [Factor; Coordinate::COUNT],
}

/// A weight that is free of the velocity, times a Maxwellian.
#[derive(Clone, Debug)]
pub struct HybridTerm {
    pub weight: NodeId,
    pub maxwellian: Maxwellian,
}

#[derive(Clone, Debug, Default)]
pub struct Terms {
    pub separable: Vec<SeparableTerm>,
    pub hybrid: Vec<HybridTerm>,
    /// The sum of all other terms.
    pub phase_space: Option<NodeId>,
}

impl Terms {
    pub fn of(graph: &mut Graph, root: NodeId) -> Self {
        let mut terms = Self::default();
        let plain = if graph.dependencies(root).has_maxwellian() { terms.take_maxwellians(graph, root) } else { root };
        for product in expand(graph, plain, Atoms::Univariate) {
            if product.uses(POSITIONAL) || product.uses(GENERAL) {
                terms.add_phase_space(graph, product);
            } else {
                let mut factor =
                    |slot| Factor { value: product.factor(graph, slot), exponent: product.exponents[slot] };
                terms.separable.push(SeparableTerm { uniform: factor(UNIFORM), factors: std::array::from_fn(factor) });
            }
        }
        if terms.separable.is_empty() && terms.hybrid.is_empty() {
            // As written, it is cheaper and more accurate than multiplied out.
            terms.phase_space = terms.phase_space.map(|_| root);
        }
        terms
    }

    /// Files the terms that hold a Maxwellian, and returns the sum of the others.
    fn take_maxwellians(&mut self, graph: &mut Graph, root: NodeId) -> NodeId {
        let mut plain = NodeId::ZERO;
        for product in expand(graph, root, Atoms::Positional) {
            let weight = product.node(graph, (0..MAXWELLIAN).chain([GENERAL]));
            let dependencies = graph.dependencies(weight);
            match graph.node(product.factors[MAXWELLIAN]) {
                Node::Maxwellian(maxwellian, _) if dependencies.is_positional() => {
                    match self.hybrid.iter_mut().find(|term| term.maxwellian == maxwellian) {
                        Some(term) => term.weight = graph.add(term.weight, weight),
                        None => self.hybrid.push(HybridTerm { weight, maxwellian }),
                    }
                }
                _ if product.uses(MAXWELLIAN) || dependencies.has_maxwellian() => self.add_phase_space(graph, product),
                _ => plain = graph.add(plain, weight),
            }
        }
        plain
    }

    fn add_phase_space(&mut self, graph: &mut Graph, product: Product) {
        let term = product.whole(graph);
        self.phase_space = Some(graph.add(self.phase_space.unwrap_or(NodeId::ZERO), term));
    }

    /// The costliest kind that occurs.
    pub fn kind(&self) -> Kind {
        if self.phase_space.is_some() {
            Kind::PhaseSpace
        } else if self.hybrid.is_empty() {
            Kind::Separable
        } else {
            Kind::Hybrid
        }
    }
}

//! Sorts the terms of an expression by their discretisation.
//!
//! The terms of one product share their treatment of the position, so that their errors cancel where they do.

use super::cancellation::Probe;
use super::expand::{Aim, GAS, GENERAL, POSITIONAL, Product, UNIFORM, summands};
use super::simplify::uncoupled;
use super::{GaussianTerm, Graph, Node, NodeId, Polynomial, ProductTerm, Terms, Variable};
use crate::grid::Space;

/// A phase-space part that is this many times larger than the whole formula is not split off from it.
const MAX_PHASE_SPACE_EXCESS: f64 = 4.0;

impl Terms {
    /// The terms with the most accurate moments, on this box. The columns of the graph have `nodes` entries.
    pub fn of(graph: &mut Graph, root: NodeId, space: &Space, nodes: usize) -> Self {
        let (mut terms, probe) = (Self::default(), Probe::new(space, nodes));
        let root = uncoupled(graph, root);
        let (mut separable, mut products, mut others) = (Vec::new(), Vec::new(), Vec::new());
        for summand in summands(graph, root) {
            match separate(graph, summand) {
                Some(more) => {
                    separable.push(summand);
                    products.extend(more);
                }
                None => others.push(summand),
            }
        }
        let sum = graph.sum(separable);
        if probe.finds_cancellation(graph, &products, sum) {
            others.push(sum);
        } else {
            terms.separable = products.iter().map(|product| product_term(graph, product)).collect();
        }
        for summand in others {
            match Self::of_product(graph, summand, &probe).filter(|_| space.has_moments()) {
                Some(more) => terms.append(graph, more),
                None => terms.phase_space.push(summand),
            }
        }
        let rest = graph.sum(terms.phase_space.iter().copied());
        if probe.finds_excess(graph, rest, root, MAX_PHASE_SPACE_EXCESS) {
            return Self { phase_space: vec![root], ..Self::default() };
        }
        terms
    }

    /// The terms of a refinement function, if they are Maxwellians with weights that are free of the velocity, and
    /// any separable ones. Only such a function has its surpluses in position alone.
    pub fn of_refinement(graph: &mut Graph, root: NodeId) -> Option<Self> {
        let (mut terms, on) = (Self::default(), graph.dependencies(root));
        if !on.has_maxwellian() || on.has_data() {
            return None;
        }
        for product in Aim::Gases.expand(graph, root) {
            let weight = weight_of_gas(graph, &product);
            match graph.node(product.factors[GAS]) {
                Node::Maxwellian(maxwellian, _) if graph.dependencies(weight).is_positional() => {
                    terms.add_gaussian(graph, GaussianTerm { maxwellian, polynomial: Polynomial::constant(weight) });
                }
                _ if product.uses(GAS) => return None,
                _ => terms.separable.extend(separate(graph, weight)?.iter().map(|part| product_term(graph, part))),
            }
        }
        Some(terms)
    }

    /// Terms that are all interpolated in position. `None` if the product is best left whole, in phase space.
    fn of_product(graph: &mut Graph, root: NodeId, probe: &Probe) -> Option<Self> {
        let mut terms = Self::default();
        let rest = terms.take_gases(graph, root);
        let products = Aim::Velocities.expand(graph, rest);
        if probe.finds_cancellation(graph, &products, rest) {
            terms.phase_space.push(rest);
        } else {
            products.iter().for_each(|product| terms.add_product(graph, product));
        }
        // What relaxes f to a target vanishes at equilibrium only if both are sampled alike.
        let relaxes = graph.joint_dependencies(terms.phase_space.iter().copied()).on(Variable::Distribution);
        let has_hybrid = terms.gaussian.len() + terms.factored.len() + terms.of_distribution.len() > 0;
        (terms.phase_space.is_empty() || (has_hybrid && !relaxes)).then_some(terms)
    }

    /// Files the polynomials times a Maxwellian and the multiples of `p.f`, and returns the sum of the other terms.
    fn take_gases(&mut self, graph: &mut Graph, root: NodeId) -> NodeId {
        let (products, mut others) = (Aim::Gases.expand(graph, root), Vec::new());
        for product in &products {
            let weight = weight_of_gas(graph, product);
            match graph.node(product.factors[GAS]) {
                Node::Variable(Variable::Distribution) if graph.dependencies(weight).is_positional() => {
                    self.of_distribution.push(weight);
                }
                Node::Maxwellian(maxwellian, _)
                    if let Some(polynomial) = Polynomial::of(graph, weight, maxwellian.velocity) =>
                {
                    self.add_gaussian(graph, GaussianTerm { maxwellian, polynomial });
                }
                _ => others.push(product.whole(graph)),
            }
        }
        if others.len() == products.len() { root } else { graph.sum(others) }
    }

    fn add_product(&mut self, graph: &mut Graph, product: &Product) {
        if product.uses(GENERAL) {
            self.phase_space.push(product.whole(graph));
        } else {
            self.factored.push(product_term(graph, product));
        }
    }

    fn add_gaussian(&mut self, graph: &mut Graph, term: GaussianTerm) {
        match self.gaussian.iter_mut().find(|other| other.maxwellian == term.maxwellian) {
            Some(other) => other.polynomial = other.polynomial.plus(graph, &term.polynomial),
            None => self.gaussian.push(term),
        }
    }

    fn append(&mut self, graph: &mut Graph, other: Self) {
        other.gaussian.into_iter().for_each(|term| self.add_gaussian(graph, term));
        self.factored.extend(other.factored);
        self.of_distribution.extend(other.of_distribution);
        self.phase_space.extend(other.phase_space);
    }
}

/// The expression as products of functions of one coordinate each, if it falls into those entirely.
fn separate(graph: &mut Graph, root: NodeId) -> Option<Vec<Product>> {
    let products = (!graph.dependencies(root).on_gas()).then(|| Aim::Coordinates.expand(graph, root))?;
    products.iter().all(|product| !product.uses(POSITIONAL) && !product.uses(GENERAL)).then_some(products)
}

fn weight_of_gas(graph: &mut Graph, product: &Product) -> NodeId {
    product.node(graph, (0..GAS).chain([GENERAL]))
}

fn product_term(graph: &mut Graph, product: &Product) -> ProductTerm {
    ProductTerm {
        weight: product.factor(graph, [UNIFORM, POSITIONAL]),
        factors: std::array::from_fn(|slot| product.factor(graph, [slot])),
    }
}

//! Sorts the terms of an expression by the discretisation that keeps their velocity moments best.
//!
//! The expression is split into the summands of its outermost sum. Each summand takes the first of these ways that
//! fits:
//!
//! 1. It is a sum of products of functions of one coordinate each. Those are *separable* terms.
//! 2. It is expanded into *hybrid* terms, which are interpolated in position and integrated in velocity. The multiples
//!    of `p.f` and the polynomials times a Maxwellian are taken first, and then the products of functions of one
//!    velocity each.
//! 3. It is interpolated in phase space.
//!
//! The terms of one summand are all separable or all interpolated in position. So where they cancel, their errors do
//! too.

use super::cancellation::TrialPoints;
use super::expand::{Expansion, GAS, GENERAL, POSITIONAL, Product, UNIFORM, summands};
use super::simplify::uncouple_velocities;
use super::{GaussianTerm, Graph, Node, NodeId, Polynomial, ProductTerm, Terms, Variable};
use crate::grid::Space;

/// A phase-space part that is this many times larger than the whole formula is not split off from it. The other terms
/// would cancel most of that part, but none of its error.
const MAX_PHASE_SPACE_EXCESS: f64 = 4.0;

impl Terms {
    /// Splits the expression `root` into the terms that have the most accurate moments on the box of `space`.
    ///
    /// `node_count` is the number of position nodes, for which any columns in the graph have their entries.
    pub fn of(graph: &mut Graph, root: NodeId, space: &Space, node_count: usize) -> Self {
        let trial_points = TrialPoints::new(space, node_count);
        let root = uncouple_velocities(graph, root);

        let mut terms = Self::default();
        for summand in terms.take_separable(graph, root, &trial_points) {
            match Self::of_inseparable(graph, summand, &trial_points) {
                Some(hybrid) if space.has_moments() => terms.append(graph, hybrid),
                _ => terms.phase_space.push(summand),
            }
        }

        let phase_space_part = graph.sum(terms.phase_space.iter().copied());
        if trial_points.finds_excess(graph, phase_space_part, root, MAX_PHASE_SPACE_EXCESS) {
            return Self { phase_space: vec![root], ..Self::default() };
        }
        terms
    }

    /// Splits a refinement function into separable terms and Maxwellians whose weights are free of the velocity.
    ///
    /// Only such a function has its surpluses in position alone. Returns `None` for any other, and for one that has no
    /// Maxwellian or reads data.
    pub fn of_refinement(graph: &mut Graph, root: NodeId) -> Option<Self> {
        let dependencies = graph.dependencies(root);
        if !dependencies.has_maxwellian() || dependencies.has_data() {
            return None;
        }

        let mut terms = Self::default();
        for product in Expansion::Gases.expand(graph, root) {
            let weight = weight_of_gas(graph, &product);
            if let Node::Maxwellian { maxwellian, .. } = graph.node(product.factors[GAS])
                && graph.dependencies(weight).is_positional()
            {
                terms.add_gaussian(graph, GaussianTerm { maxwellian, polynomial: Polynomial::constant(weight) });
            } else if product.uses(GAS) {
                return None;
            } else {
                let products = separate(graph, weight)?;
                terms.add_separable(graph, &products);
            }
        }
        Some(terms)
    }

    /// Adds the separable summands of `root` to the terms, and returns the other summands.
    fn take_separable(&mut self, graph: &mut Graph, root: NodeId, trial_points: &TrialPoints) -> Vec<NodeId> {
        let mut separable = Vec::new();
        let mut products = Vec::new();
        let mut others = Vec::new();
        for summand in summands(graph, root) {
            match separate(graph, summand) {
                Some(products_of_summand) => {
                    separable.push(summand);
                    products.extend(products_of_summand);
                }
                None => others.push(summand),
            }
        }

        let sum = graph.sum(separable);
        if trial_points.finds_cancellation(graph, &products, sum) {
            others.push(sum);
        } else {
            self.add_separable(graph, &products);
        }
        others
    }

    /// Splits a summand into terms that are all interpolated in position.
    ///
    /// Returns `None` if the summand is best left whole, and interpolated in phase space.
    fn of_inseparable(graph: &mut Graph, summand: NodeId, trial_points: &TrialPoints) -> Option<Self> {
        let mut terms = Self::default();
        let rest = terms.take_gases(graph, summand);

        let products = Expansion::Velocities.expand(graph, rest);
        if trial_points.finds_cancellation(graph, &products, rest) {
            terms.phase_space.push(rest);
        } else {
            for product in &products {
                if product.uses(GENERAL) {
                    terms.phase_space.push(product.whole(graph));
                } else {
                    terms.factored.push(product_term(graph, product));
                }
            }
        }
        if terms.phase_space.is_empty() {
            return Some(terms);
        }

        // A summand that relaxes f to a target vanishes at equilibrium only if f and the target are sampled alike.
        let samples_distribution =
            graph.joint_dependencies(terms.phase_space.iter().copied()).on(Variable::Distribution);
        if terms.has_hybrid() && !samples_distribution { Some(terms) } else { None }
    }

    /// Adds the multiples of `p.f` and the polynomials times a Maxwellian to the terms, and returns the rest of `root`.
    fn take_gases(&mut self, graph: &mut Graph, root: NodeId) -> NodeId {
        let products = Expansion::Gases.expand(graph, root);
        let mut others = Vec::new();
        for product in &products {
            let weight = weight_of_gas(graph, product);
            match graph.node(product.factors[GAS]) {
                Node::Variable(Variable::Distribution) if graph.dependencies(weight).is_positional() => {
                    self.of_distribution.push(weight);
                }
                Node::Maxwellian { maxwellian, .. }
                    if let Some(polynomial) = Polynomial::of(graph, weight, maxwellian.velocity) =>
                {
                    self.add_gaussian(graph, GaussianTerm { maxwellian, polynomial });
                }
                _ => others.push(product.whole(graph)),
            }
        }

        // If nothing was taken, the expression stays as it is written instead of being multiplied out.
        if others.len() == products.len() { root } else { graph.sum(others) }
    }

    fn add_separable(&mut self, graph: &mut Graph, products: &[Product]) {
        for product in products {
            self.separable.push(product_term(graph, product));
        }
    }

    /// Adds a Gaussian term. Terms with the same Maxwellian become one, with the sum of their polynomials.
    fn add_gaussian(&mut self, graph: &mut Graph, term: GaussianTerm) {
        match self.gaussian.iter_mut().find(|other| other.maxwellian == term.maxwellian) {
            Some(other) => other.polynomial = other.polynomial.plus(graph, &term.polynomial),
            None => self.gaussian.push(term),
        }
    }

    /// Adds the terms that [`Self::of_inseparable`] has found.
    fn append(&mut self, graph: &mut Graph, other: Self) {
        for term in other.gaussian {
            self.add_gaussian(graph, term);
        }
        self.factored.extend(other.factored);
        self.of_distribution.extend(other.of_distribution);
        self.phase_space.extend(other.phase_space);
    }
}

/// Expands an expression into products of functions of one coordinate each, or returns `None` if any term is not one.
///
/// A Maxwellian does not count as separable. As a Gaussian term it is integrated over all velocities, not just the box.
fn separate(graph: &mut Graph, root: NodeId) -> Option<Vec<Product>> {
    if graph.dependencies(root).on_gas() {
        return None;
    }
    let products = Expansion::Coordinates.expand(graph, root);
    if products.iter().any(|product| product.uses(POSITIONAL) || product.uses(GENERAL)) {
        return None;
    }
    Some(products)
}

/// Returns the product of all slots but that of the gas.
fn weight_of_gas(graph: &mut Graph, product: &Product) -> NodeId {
    product.node(graph, (0..GAS).chain([GENERAL]))
}

/// Turns a product that has no gas and no general factor into a weight times a factor for each coordinate.
fn product_term(graph: &mut Graph, product: &Product) -> ProductTerm {
    let weight = product.factor(graph, [UNIFORM, POSITIONAL]);
    let factors = std::array::from_fn(|coordinate| product.factor(graph, [coordinate]));
    ProductTerm { weight, factors }
}

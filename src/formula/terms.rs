//! Holds a formula as a sum of terms, grouped by how each is discretised.
//!
//! Below, w is any expression that is free of the velocity and of `p.f`, and M is a Maxwellian with the mean u.
//!
//! | Group | Term | Discretisation |
//! | --- | --- | --- |
//! | separable | a(t) ∏ₖ gₖ(zₖ, t), over all coordinates zₖ | Each factor is projected in one dimension. |
//! | Gaussian | M Σₖ wₖ ∏ₘ (vₘ − uₘ)^kₘ | Gaussian integrals are taken at the position nodes. |
//! | factored | w ∏ₘ gₘ(vₘ, x, t) | Each factor is integrated by quadrature at the position nodes. |
//! | of the distribution | w f | The product is formed at the position nodes. |
//! | phase-space | anything else | It is interpolated in position and in velocity. |

use super::{Binary, Dependencies, Graph, Maxwellian, NodeId, Polynomial, Unary, Variable};
use crate::grid::Coordinate;

/// The ways to discretise a formula, from the cheapest to the costliest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    /// The formula is projected one coordinate at a time.
    Separable,
    /// The formula is interpolated in position, and integrated in velocity.
    Hybrid,
    /// The formula is interpolated in position and in velocity, which does not keep its moments.
    PhaseSpace,
    /// The formula has no expression, and is called for each node.
    Interpreted,
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Separable => "separable",
            Self::Hybrid => "hybrid",
            Self::PhaseSpace => "phase-space",
            Self::Interpreted => "interpreted",
        }
    }
}

/// The function value · exp(exponent), which is 0 wherever the value is 0.
///
/// The exponent is kept apart because the exponential of one factor may overflow although the whole product does not.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Factor {
    pub value: NodeId,
    pub exponent: NodeId,
}

impl Factor {
    pub const ONE: Self = Self::plain(NodeId::ONE);

    /// Returns the factor that has no exponential.
    pub const fn plain(value: NodeId) -> Self {
        Self { value, exponent: NodeId::ZERO }
    }

    /// Returns the value and then the exponent, as the outputs to evaluate.
    pub fn nodes(self) -> [NodeId; 2] {
        [self.value, self.exponent]
    }

    pub fn dependencies(self, graph: &Graph) -> Dependencies {
        graph.dependencies(self.value) | graph.dependencies(self.exponent)
    }

    /// Returns value · exp(exponent) as one node.
    pub(super) fn node(self, graph: &mut Graph) -> NodeId {
        let exponential = graph.unary(Unary::Exp, self.exponent);
        graph.multiply(self.value, exponential)
    }
}

/// A weight times a factor for each coordinate.
#[derive(Clone)]
pub struct ProductTerm {
    pub weight: Factor,
    /// The factors, indexed by coordinate. A coordinate that the term does not depend on has [`Factor::ONE`].
    pub factors: [Factor; Coordinate::COUNT],
}

impl ProductTerm {
    fn weight_and_factors(&self) -> impl Iterator<Item = Factor> {
        std::iter::once(self.weight).chain(self.factors)
    }

    fn dependencies(&self, graph: &Graph) -> Dependencies {
        graph.joint_dependencies(self.weight_and_factors().flat_map(Factor::nodes))
    }

    /// Returns the whole term as one node, with a single exponential.
    pub fn node(&self, graph: &mut Graph) -> NodeId {
        let mut product = Factor::ONE;
        for factor in self.weight_and_factors() {
            product.value = graph.multiply(product.value, factor.value);
            product.exponent = graph.add(product.exponent, factor.exponent);
        }
        product.node(graph)
    }
}

/// A Maxwellian, times a polynomial in the velocity about the Maxwellian's mean.
#[derive(Clone)]
pub struct GaussianTerm {
    pub maxwellian: Maxwellian,
    pub polynomial: Polynomial,
}

impl GaussianTerm {
    /// Returns what the parameters and the coefficients depend on, which does not include the velocity.
    pub fn dependencies(&self, graph: &Graph) -> Dependencies {
        let coefficients = self.polynomial.coefficients.values().copied();
        graph.joint_dependencies(self.maxwellian.parameters()) | graph.joint_dependencies(coefficients)
    }

    /// Writes the term as a sum of products of functions of one velocity each, with one product for each monomial.
    ///
    /// The monomial with the coefficient w gives w n (2πθ)^(−dv/2) ∏ₘ (vₘ − uₘ)^kₘ exp(−(vₘ − uₘ)²/2θ).
    pub fn products(&self, graph: &mut Graph) -> Vec<ProductTerm> {
        let height = graph.maxwellian_height(self.maxwellian);
        let exponents = graph.maxwellian_exponents(self.maxwellian);

        let mut products = Vec::new();
        for (powers, &coefficient) in &self.polynomial.coefficients {
            let mut factors = [Factor::ONE; Coordinate::COUNT];
            for (component, &exponent) in exponents.iter().enumerate() {
                let peculiar = graph.peculiar_velocity(self.maxwellian, component);
                let value = graph.integer_power(peculiar, powers[component] as i32);
                factors[Coordinate::velocity(component).index()] = Factor { value, exponent };
            }

            // Where the coefficient is 0, as it is outside a branch, the height may be NaN. The weight is 0 all the
            // same.
            let vanishes = graph.binary(Binary::Equal, coefficient, NodeId::ZERO);
            let scaled_height = graph.multiply(coefficient, height);
            let weight = graph.select(vanishes, NodeId::ZERO, scaled_height);
            products.push(ProductTerm { weight: Factor::plain(weight), factors });
        }
        products
    }
}

/// The speed max(sign · v, 0) at which particles enter through a face. It is 0 for those that leave.
#[derive(Clone, Copy)]
pub struct IncomingSpeed {
    /// The velocity that is normal to the face.
    pub velocity: Coordinate,
    /// The sign of that velocity for the particles that enter.
    pub sign: f64,
}

impl IncomingSpeed {
    /// Returns the incoming flux speed · data. It is 0 for the particles that leave, even if `data` is NaN for them.
    pub fn times(self, graph: &mut Graph, data: NodeId) -> NodeId {
        let velocity = graph.variable(Variable::Coordinate(self.velocity));
        let sign = graph.constant(self.sign);
        let speed = graph.multiply(sign, velocity);

        let is_incoming = graph.binary(Binary::Less, NodeId::ZERO, speed);
        let flux = graph.multiply(speed, data);
        graph.select(is_incoming, flux, NodeId::ZERO)
    }

    /// Returns the incoming flux of a product. The speed goes into its factor for the normal velocity.
    pub fn times_product(self, graph: &mut Graph, mut term: ProductTerm) -> ProductTerm {
        let factor = &mut term.factors[self.velocity.index()];
        factor.value = self.times(graph, factor.value);
        term
    }
}

/// The terms whose sum is a formula. Their nodes belong to a graph that is kept beside them.
#[derive(Clone, Default)]
pub struct Terms {
    /// The products whose weight depends on the time alone, and each of whose factors on its coordinate and the time.
    pub separable: Vec<ProductTerm>,
    /// The polynomials times a Maxwellian. No two have the same Maxwellian.
    pub gaussian: Vec<GaussianTerm>,
    /// The products that have factors for the velocities only. Those factors and the weight may also depend on the
    /// position, the time and the fluid variables.
    pub factored: Vec<ProductTerm>,
    /// The weights w of the terms w · `p.f`.
    pub of_distribution: Vec<NodeId>,
    /// The terms that fit none of the other groups.
    pub phase_space: Vec<NodeId>,
    /// The Gaussian terms that have been rewritten as products. They are no part of the sum, and are kept only so that
    /// their densities and temperatures can be checked.
    pub converted: Vec<GaussianTerm>,
}

impl Terms {
    /// Returns the costliest kind of term that occurs.
    pub fn kind(&self) -> Kind {
        if !self.phase_space.is_empty() {
            Kind::PhaseSpace
        } else if self.has_hybrid() {
            Kind::Hybrid
        } else {
            Kind::Separable
        }
    }

    /// Returns whether any term is interpolated in position, and integrated in velocity.
    pub(super) fn has_hybrid(&self) -> bool {
        !self.gaussian.is_empty()
            || !self.factored.is_empty()
            || !self.of_distribution.is_empty()
            || !self.converted.is_empty()
    }

    pub fn is_empty(&self) -> bool {
        self.separable.is_empty() && !self.has_hybrid() && self.phase_space.is_empty()
    }

    /// Returns what any of the terms depends on.
    pub fn dependencies(&self, graph: &Graph) -> Dependencies {
        let mut dependencies = graph.joint_dependencies(self.phase_space.iter().copied());
        for term in self.separable.iter().chain(&self.factored) {
            dependencies |= term.dependencies(graph);
        }
        for term in self.gaussian.iter().chain(&self.converted) {
            dependencies |= term.dependencies(graph);
        }
        for &weight in &self.of_distribution {
            dependencies |= graph.dependencies(weight) | Dependencies::of(Variable::Distribution);
        }
        dependencies
    }

    /// Removes the terms that depend on neither the time nor the distribution, and returns them.
    pub fn take_steady(&mut self, graph: &Graph) -> Self {
        fn take<T>(terms: &mut Vec<T>, dependencies: impl Fn(&T) -> Dependencies) -> Vec<T> {
            terms.extract_if(.., |term| dependencies(term).is_steady()).collect()
        }
        Self {
            separable: take(&mut self.separable, |term| term.dependencies(graph)),
            gaussian: take(&mut self.gaussian, |term| term.dependencies(graph)),
            factored: take(&mut self.factored, |term| term.dependencies(graph)),
            of_distribution: Vec::new(),
            phase_space: take(&mut self.phase_space, |&id| graph.dependencies(id)),
            converted: take(&mut self.converted, |term| term.dependencies(graph)),
        }
    }

    /// Adds up the weights of `p.f`, and likewise the phase-space terms, because each costs sweeps over the whole grid.
    pub fn merged(mut self, graph: &mut Graph) -> Self {
        for nodes in [&mut self.of_distribution, &mut self.phase_space] {
            if !nodes.is_empty() {
                *nodes = vec![graph.sum(nodes.iter().copied())];
            }
        }
        self
    }

    /// Returns the terms of the incoming flux through a face, which is `speed` times the sum of these terms.
    pub fn flux(mut self, graph: &mut Graph, speed: IncomingSpeed) -> Self {
        // The speed is neither free of the velocity nor a polynomial. So the multiples of `p.f` become phase-space
        // terms, and the Gaussian terms become products.
        let distribution = graph.variable(Variable::Distribution);
        for &weight in &self.of_distribution {
            self.phase_space.push(graph.multiply(weight, distribution));
        }
        for term in &self.gaussian {
            self.factored.extend(term.products(graph));
        }

        // A product that is the same all over the face is separable.
        let same_all_over = self.factored.extract_if(.., |term| !term.dependencies(graph).on_position());
        self.separable.extend(same_all_over);

        let separable = self.separable.into_iter().map(|term| speed.times_product(graph, term)).collect();
        let factored = self.factored.into_iter().map(|term| speed.times_product(graph, term)).collect();
        let phase_space = self.phase_space.into_iter().map(|data| speed.times(graph, data)).collect();
        Self { separable, factored, phase_space, converted: self.gaussian, ..Self::default() }
    }
}

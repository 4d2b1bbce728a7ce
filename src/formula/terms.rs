//! The kinds of term, each of which has its own discretisation.

use super::{Binary, Dependencies, Graph, Maxwellian, NodeId, Polynomial, Unary, Variable};
use crate::grid::Coordinate;

/// The ways to discretise, cheapest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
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

/// value · exp(exponent), and 0 where the value is 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Factor {
    pub value: NodeId,
    pub exponent: NodeId,
}

impl Factor {
    pub const ONE: Self = Self::plain(NodeId::ONE);

    pub const fn plain(value: NodeId) -> Self {
        Self { value, exponent: NodeId::ZERO }
    }

    pub fn nodes(self) -> [NodeId; 2] {
        [self.value, self.exponent]
    }

    pub fn dependencies(self, graph: &Graph) -> Dependencies {
        graph.dependencies(self.value) | graph.dependencies(self.exponent)
    }

    pub(super) fn node(self, graph: &mut Graph) -> NodeId {
        let power = graph.unary(Unary::Exp, self.exponent);
        graph.multiply(self.value, power)
    }
}

/// A weight times a factor for each coordinate.
#[derive(Clone)]
pub struct ProductTerm {
    pub weight: Factor,
    pub factors: [Factor; Coordinate::COUNT],
}

impl ProductTerm {
    fn all_factors(&self) -> impl Iterator<Item = Factor> {
        [self.weight].into_iter().chain(self.factors)
    }

    fn dependencies(&self, graph: &Graph) -> Dependencies {
        graph.joint_dependencies(self.all_factors().flat_map(Factor::nodes))
    }

    pub fn node(&self, graph: &mut Graph) -> NodeId {
        let times = |product: Factor, factor: Factor| Factor {
            value: graph.multiply(product.value, factor.value),
            exponent: graph.add(product.exponent, factor.exponent),
        };
        self.all_factors().fold(Factor::ONE, times).node(graph)
    }
}

/// A Maxwellian, times a polynomial in the velocity about its mean.
#[derive(Clone)]
pub struct GaussianTerm {
    pub maxwellian: Maxwellian,
    pub polynomial: Polynomial,
}

impl GaussianTerm {
    pub fn dependencies(&self, graph: &Graph) -> Dependencies {
        graph.joint_dependencies(self.maxwellian.parameters().into_iter().chain(self.polynomial.0.values().copied()))
    }

    /// The term as products of functions of one velocity each.
    pub fn products(&self, graph: &mut Graph) -> Vec<ProductTerm> {
        let (height, exponents) =
            (graph.maxwellian_height(self.maxwellian), graph.maxwellian_exponents(self.maxwellian));
        let product = |(powers, &coefficient): (&[usize; 3], _)| {
            let mut factors = [Factor::ONE; Coordinate::COUNT];
            for (component, &exponent) in exponents.iter().enumerate() {
                let peculiar = graph.peculiar_velocity(self.maxwellian, component);
                let value = graph.integer_power(peculiar, powers[component] as i32);
                factors[Coordinate::velocity(component).index()] = Factor { value, exponent };
            }
            let (is_off, weight) =
                (graph.binary(Binary::Equal, coefficient, NodeId::ZERO), graph.multiply(coefficient, height));
            ProductTerm { weight: Factor::plain(graph.select(is_off, NodeId::ZERO, weight)), factors }
        };
        self.polynomial.0.iter().map(product).collect()
    }
}

/// The speed at which particles enter through a face, and 0 for those that leave.
#[derive(Clone, Copy)]
pub struct IncomingSpeed {
    pub velocity: Coordinate,
    /// The sign of that velocity for the particles that enter.
    pub sign: f64,
}

impl IncomingSpeed {
    /// The flux of `data`, which need have no value where particles leave.
    pub fn times(self, graph: &mut Graph, data: NodeId) -> NodeId {
        let (velocity, sign) = (graph.variable(Variable::Coordinate(self.velocity)), graph.constant(self.sign));
        let speed = graph.multiply(sign, velocity);
        let (is_incoming, flux) = (graph.binary(Binary::Less, NodeId::ZERO, speed), graph.multiply(speed, data));
        graph.select(is_incoming, flux, NodeId::ZERO)
    }

    pub fn times_product(self, graph: &mut Graph, mut term: ProductTerm) -> ProductTerm {
        let factor = &mut term.factors[self.velocity.index()];
        factor.value = self.times(graph, factor.value);
        term
    }
}

#[derive(Clone, Default)]
pub struct Terms {
    /// The weight depends on the time alone, and each factor on its coordinate and the time.
    pub separable: Vec<ProductTerm>,
    pub gaussian: Vec<GaussianTerm>,
    /// Only the velocities have factors, which like the weight may depend on all that is free of the velocity.
    pub factored: Vec<ProductTerm>,
    /// The weights of `p.f`.
    pub of_distribution: Vec<NodeId>,
    pub phase_space: Vec<NodeId>,
    /// Gaussian terms that have been turned into products. Their parameters are still to be checked.
    pub converted: Vec<GaussianTerm>,
}

impl Terms {
    /// The costliest kind that occurs.
    pub fn kind(&self) -> Kind {
        if !self.phase_space.is_empty() {
            Kind::PhaseSpace
        } else if self.gaussian.len() + self.factored.len() + self.of_distribution.len() + self.converted.len() > 0 {
            Kind::Hybrid
        } else {
            Kind::Separable
        }
    }

    pub fn is_empty(&self) -> bool {
        self.separable.is_empty() && self.kind() == Kind::Separable
    }

    pub fn dependencies(&self, graph: &Graph) -> Dependencies {
        let products = self.separable.iter().chain(&self.factored).map(|term| term.dependencies(graph));
        let gaussians = self.gaussian.iter().chain(&self.converted).map(|term| term.dependencies(graph));
        let weighted =
            self.of_distribution.iter().map(|&id| graph.dependencies(id) | Dependencies::of(Variable::Distribution));
        let rest = graph.joint_dependencies(self.phase_space.iter().copied());
        products.chain(gaussians).chain(weighted).fold(rest, |all, more| all | more)
    }

    /// Takes out the terms that depend on neither the time nor the field.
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

    /// With one weight of `p.f` and one phase-space term at most, since each costs sweeps over the grid.
    pub fn merged(mut self, graph: &mut Graph) -> Self {
        for terms in [&mut self.of_distribution, &mut self.phase_space] {
            *terms = Vec::from_iter((!terms.is_empty()).then(|| graph.sum(terms.iter().copied())));
        }
        self
    }

    /// The terms of speed × their sum. Products that are the same all over the face become separable.
    pub fn flux(mut self, graph: &mut Graph, speed: IncomingSpeed) -> Self {
        let distribution = graph.variable(Variable::Distribution);
        self.phase_space.extend(self.of_distribution.iter().map(|&weight| graph.multiply(weight, distribution)));
        self.factored.extend(self.gaussian.iter().flat_map(|term| term.products(graph)));
        self.separable.extend(self.factored.extract_if(.., |term| !term.dependencies(graph).on_position()));
        let mut fluxes = |terms: Vec<_>| terms.into_iter().map(|term| speed.times_product(graph, term)).collect();
        Self {
            separable: fluxes(self.separable),
            factored: fluxes(self.factored),
            phase_space: self.phase_space.into_iter().map(|data| speed.times(graph, data)).collect(),
            converted: self.gaussian,
            ..Self::default()
        }
    }
}

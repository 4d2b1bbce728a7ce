//! Writes an expression as a sum of products whose factors are sorted by what they depend on.

use std::collections::HashMap;

use super::{Binary, Dependencies, Factor, Graph, Node, NodeId, Unary, Variable};
use crate::grid::Coordinate;

/// A product that would give more terms than this is left as it is.
const MAX_TERMS: usize = 4096;

/// Slots 0 to 5 hold the functions of one coordinate.
pub const UNIFORM: usize = Coordinate::COUNT;
/// What else is free of the velocity and `p.f`.
pub const POSITIONAL: usize = UNIFORM + 1;
/// `p.f`, or one Maxwellian with positional parameters.
pub const GAS: usize = UNIFORM + 2;
pub const GENERAL: usize = UNIFORM + 3;
const SLOTS: usize = GENERAL + 1;

/// What an expansion looks for. It multiplies out no more than that takes.
#[derive(Clone, Copy, PartialEq)]
pub enum Aim {
    /// Functions of one coordinate each.
    Coordinates,
    /// The factors of each Maxwellian and of `p.f`.
    Gases,
    /// Functions of one velocity each, which may depend on the position too.
    Velocities,
}

impl Aim {
    fn slot(self, on: Dependencies) -> usize {
        if on.is_uniform() {
            return UNIFORM;
        }
        let coordinate = if self == Self::Velocities { on.only_velocity() } else { on.only_coordinate() };
        coordinate.map_or(if on.is_positional() { POSITIONAL } else { GENERAL }, Coordinate::index)
    }

    /// The operands that a node distributes over; none if it stays whole.
    fn operands(self, graph: &Graph, id: NodeId) -> Vec<NodeId> {
        let (node, on) = (graph.node(id), graph.dependencies(id));
        let is_atom = match self {
            Self::Coordinates => self.slot(on) <= UNIFORM,
            Self::Gases => !on.on_gas(),
            // A weight is taken out of a product, so that the rest may be the same at all positions.
            Self::Velocities => match self.slot(on) {
                GENERAL => false,
                UNIFORM | POSITIONAL => true,
                _ => on.only_coordinate().is_some() || !node.is_product(),
            },
        };
        let is_mask = |on: Dependencies| on.is_positional() || (self == Self::Velocities && self.slot(on) != GENERAL);
        match node {
            _ if is_atom => vec![],
            Node::Unary(Unary::Negate | Unary::Exp | Unary::Abs, a) => vec![a],
            Node::Binary(Binary::Add | Binary::Subtract | Binary::Multiply | Binary::Divide, a, b) => vec![a, b],
            Node::Select(condition, a, b) if is_mask(graph.dependencies(condition)) => vec![a, b],
            Node::Maxwellian(_, value) if self == Self::Velocities => vec![value],
            _ => vec![],
        }
    }

    pub fn expand(self, graph: &mut Graph, root: NodeId) -> Vec<Product> {
        let (order, mut uses) = graph.schedule(&[root], |id| self.operands(graph, id));
        let mut sums: HashMap<NodeId, Vec<Product>> = HashMap::new();
        for id in order {
            let take = |operand: NodeId| {
                uses[operand.index()] -= 1;
                if uses[operand.index()] == 0 { sums.remove(&operand) } else { sums.get(&operand).cloned() }
                    .unwrap_or_default()
            };
            let operands: Vec<_> = self.operands(graph, id).into_iter().map(take).collect();
            let sum = self.combine(graph, id, operands).filter(|sum| sum.len() <= MAX_TERMS);
            sums.insert(id, sum.unwrap_or_else(|| vec![self.atom(graph, id)]));
        }
        sums.remove(&root).unwrap_or_default()
    }

    fn atom(self, graph: &Graph, id: NodeId) -> Product {
        let is_gas = match graph.node(id) {
            Node::Maxwellian(maxwellian, _) => {
                maxwellian.parameters().into_iter().all(|parameter| graph.dependencies(parameter).is_positional())
            }
            node => node == Node::Variable(Variable::Distribution),
        };
        let mut product = Product::ONE;
        product.factors[if is_gas && self == Self::Gases { GAS } else { self.slot(graph.dependencies(id)) }] = id;
        product
    }

    fn mask(self, graph: &Graph, condition: NodeId) -> Product {
        let mut product = Product::ONE;
        product.masks[self.slot(graph.dependencies(condition))] = condition;
        product
    }

    fn combine(self, graph: &mut Graph, id: NodeId, operands: Vec<Vec<Product>>) -> Option<Vec<Product>> {
        if id == NodeId::ZERO {
            return Some(Vec::new());
        }
        let minus_one = graph.constant(-1.0);
        let negate = [self.atom(graph, minus_one)];
        let mut operands = operands.into_iter();
        let (mut first, second) = (operands.next()?, operands.next().unwrap_or_default());
        match graph.node(id) {
            Node::Maxwellian(..) => {}
            Node::Unary(Unary::Negate, _) => return distribute(graph, &first, &negate),
            Node::Unary(Unary::Exp, _) => return Some(vec![self.exponential(graph, &first)?]),
            Node::Unary(Unary::Abs, _) => {
                return Some(vec![factorwise(graph, &first, |graph, factor| graph.unary(Unary::Abs, factor))?]);
            }
            Node::Binary(Binary::Add, ..) => first.extend(second),
            Node::Binary(Binary::Subtract, ..) => first.extend(distribute(graph, &second, &negate)?),
            Node::Binary(Binary::Multiply, ..) => return distribute(graph, &first, &second),
            Node::Binary(Binary::Divide, _, divisor) => {
                let reciprocal = self.reciprocal(graph, divisor, &second)?;
                return distribute(graph, &first, &[reciprocal]);
            }
            Node::Select(condition, ..) => {
                let opposite = graph.subtract(NodeId::ONE, condition);
                first = distribute(graph, &first, &[self.mask(graph, condition)])?;
                first.extend(distribute(graph, &second, &[self.mask(graph, opposite)])?);
            }
            _ => return None,
        }
        Some(first)
    }

    /// 1/divisor, given the divisor's expansion.
    fn reciprocal(self, graph: &mut Graph, divisor: NodeId, sum: &[Product]) -> Option<Product> {
        let invert = |graph: &mut Graph, factor| graph.binary(Binary::Divide, NodeId::ONE, factor);
        if let Some(product) = factorwise(graph, sum, invert) {
            let exponents = product.exponents.map(|exponent| graph.subtract(NodeId::ZERO, exponent));
            return Some(Product { exponents, ..product });
        }
        // A quotient such as f/M is finite where 1/M is not.
        let reciprocal = invert(graph, divisor);
        (self.slot(graph.dependencies(divisor)) != GENERAL).then(|| self.atom(graph, reciprocal))
    }

    /// exp(a(x) + b(y)) = exp(a(x))·exp(b(y)).
    fn exponential(self, graph: &mut Graph, sum: &[Product]) -> Option<Product> {
        let mut product = Product::ONE;
        for term in sum {
            let term = term.whole(graph);
            let slot = Some(self.slot(graph.dependencies(term)))
                .filter(|&slot| slot <= if self == Self::Velocities { POSITIONAL } else { UNIFORM })?;
            product.exponents[slot] = graph.add(product.exponents[slot], term);
        }
        Some(product)
    }
}

/// A product of a factor per slot, which is 0 wherever a slot's mask is 0, even if a factor is NaN there.
#[derive(Clone, Copy)]
pub struct Product {
    pub factors: [NodeId; SLOTS],
    masks: [NodeId; SLOTS],
    /// The product has exp of their sum as a further factor. Taken one by one, they could overflow.
    exponents: [NodeId; SLOTS],
}

impl Product {
    const ONE: Self =
        Self { factors: [NodeId::ONE; SLOTS], masks: [NodeId::ONE; SLOTS], exponents: [NodeId::ZERO; SLOTS] };

    pub fn uses(&self, slot: usize) -> bool {
        self.factors[slot] != NodeId::ONE || self.masks[slot] != NodeId::ONE || self.exponents[slot] != NodeId::ZERO
    }

    fn times(mut self, graph: &mut Graph, mut other: Self) -> Self {
        if self.uses(GAS) {
            let second = std::mem::replace(&mut other.factors[GAS], NodeId::ONE);
            other.factors[GENERAL] = graph.multiply(other.factors[GENERAL], second);
        }
        for slot in 0..SLOTS {
            self.factors[slot] = graph.multiply(self.factors[slot], other.factors[slot]);
            self.masks[slot] = graph.multiply(self.masks[slot], other.masks[slot]);
            self.exponents[slot] = graph.add(self.exponents[slot], other.exponents[slot]);
        }
        self
    }

    /// The masked product of some slots.
    pub fn factor(&self, graph: &mut Graph, slots: impl IntoIterator<Item = usize>) -> Factor {
        let (mut value, mut mask, mut exponent) = (NodeId::ONE, NodeId::ONE, NodeId::ZERO);
        for slot in slots {
            value = graph.multiply(value, self.factors[slot]);
            mask = graph.multiply(mask, self.masks[slot]);
            exponent = graph.add(exponent, self.exponents[slot]);
        }
        Factor { value: graph.select(mask, value, NodeId::ZERO), exponent }
    }

    /// The same as one node.
    pub fn node(&self, graph: &mut Graph, slots: impl IntoIterator<Item = usize> + Clone) -> NodeId {
        let mask = slots.clone().into_iter().fold(NodeId::ONE, |mask, slot| graph.multiply(mask, self.masks[slot]));
        let value = Self { masks: Self::ONE.masks, ..*self }.factor(graph, slots).node(graph);
        graph.select(mask, value, NodeId::ZERO)
    }

    pub fn whole(&self, graph: &mut Graph) -> NodeId {
        self.node(graph, 0..SLOTS)
    }
}

fn distribute(graph: &mut Graph, left: &[Product], right: &[Product]) -> Option<Vec<Product>> {
    let pairs = left.iter().flat_map(|a| right.iter().map(move |b| (*a, *b)));
    (left.len() * right.len() <= MAX_TERMS).then(|| pairs.map(|(a, b)| a.times(graph, b)).collect())
}

/// Applies a function with g(ab) = g(a)·g(b) to each factor, if the sum is one plain product.
fn factorwise(graph: &mut Graph, sum: &[Product], function: impl Fn(&mut Graph, NodeId) -> NodeId) -> Option<Product> {
    let &[mut product] = sum else { return None };
    let is_plain = product.masks == Product::ONE.masks && !product.uses(GAS) && !product.uses(GENERAL);
    if !is_plain {
        return None;
    }
    product.factors = product.factors.map(|factor| function(graph, factor));
    Some(product)
}

/// The terms of the outermost sum as it is written, with the factors and branches that depend on the time alone
/// taken into each. A part that is free of the velocity, or a function of one coordinate, stays whole.
pub fn summands(graph: &mut Graph, root: NodeId) -> Vec<NodeId> {
    let (mut found, mut pending) = (Vec::new(), vec![(NodeId::ONE, NodeId::ONE, root)]);
    while let Some((mask, scale, id)) = pending.pop() {
        let on = graph.dependencies(id);
        let is_whole = on.is_positional() || on.only_coordinate().is_some() || found.len() + pending.len() > MAX_TERMS;
        let is_uniform = |id| graph.dependencies(id).is_uniform();
        match Some(graph.node(id)).filter(|_| !is_whole) {
            Some(Node::Binary(Binary::Add, a, b)) => pending.extend([(mask, scale, b), (mask, scale, a)]),
            Some(Node::Binary(Binary::Subtract, a, b)) => {
                pending.extend([(mask, graph.unary(Unary::Negate, scale), b), (mask, scale, a)]);
            }
            Some(Node::Unary(Unary::Negate, a)) => pending.push((mask, graph.unary(Unary::Negate, scale), a)),
            Some(Node::Binary(Binary::Multiply, a, b) | Node::Binary(Binary::Multiply, b, a)) if is_uniform(a) => {
                pending.push((mask, graph.multiply(scale, a), b));
            }
            Some(Node::Binary(Binary::Divide, a, b)) if is_uniform(b) => {
                pending.push((mask, graph.binary(Binary::Divide, scale, b), a));
            }
            Some(Node::Select(condition, a, b)) if is_uniform(condition) => {
                let opposite = graph.subtract(NodeId::ONE, condition);
                pending.push((graph.multiply(mask, opposite), scale, b));
                pending.push((graph.multiply(mask, condition), scale, a));
            }
            _ if id == NodeId::ZERO => {}
            _ => {
                let term = graph.multiply(scale, id);
                found.push(graph.select(mask, term, NodeId::ZERO));
            }
        }
    }
    found
}

//! Writes an expression as a sum of products whose factors are sorted by what they depend on.

use std::collections::HashMap;

use super::{Binary, Dependencies, Graph, Node, NodeId, Unary, Variable};
use crate::grid::Coordinate;

/// A product that would give more terms than this is left as it is.
const MAX_TERMS: usize = 4096;

/// Slots 0 to 5 hold the functions of one coordinate.
pub const UNIFORM: usize = Coordinate::COUNT;
/// Functions of several positions or of the fluid variables.
pub const POSITIONAL: usize = UNIFORM + 1;
/// One Maxwellian with positional parameters.
pub const MAXWELLIAN: usize = UNIFORM + 2;
pub const GENERAL: usize = UNIFORM + 3;
const SLOTS: usize = GENERAL + 1;

/// A product of a factor per slot, which is 0 wherever a slot's mask is 0, even if a factor is NaN there.
#[derive(Clone, Copy)]
pub struct Product {
    pub factors: [NodeId; SLOTS],
    masks: [NodeId; SLOTS],
    /// The product has exp of their sum as a further factor. Taken one by one, they could overflow.
    pub exponents: [NodeId; SLOTS],
}

fn slot(dependencies: Dependencies) -> usize {
    let coordinates: Vec<_> = dependencies.coordinates().collect();
    let plain = !(dependencies.on_fluid() || dependencies.on(Variable::Distribution) || dependencies.has_maxwellian());
    match coordinates[..] {
        [] if plain => UNIFORM,
        [coordinate] if plain => coordinate.index(),
        _ if dependencies.is_positional() => POSITIONAL,
        _ => GENERAL,
    }
}

impl Product {
    const ONE: Self =
        Self { factors: [NodeId::ONE; SLOTS], masks: [NodeId::ONE; SLOTS], exponents: [NodeId::ZERO; SLOTS] };

    fn of(graph: &Graph, id: NodeId) -> Self {
        let is_positional = |parameter| graph.dependencies(parameter).is_positional();
        let slot = match graph.node(id) {
            Node::Maxwellian(maxwellian, _) if maxwellian.parameters().into_iter().all(is_positional) => MAXWELLIAN,
            _ => slot(graph.dependencies(id)),
        };
        let mut product = Self::ONE;
        product.factors[slot] = id;
        product
    }

    fn mask(graph: &Graph, condition: NodeId) -> Self {
        let mut product = Self::ONE;
        product.masks[slot(graph.dependencies(condition))] = condition;
        product
    }

    pub fn uses(&self, slot: usize) -> bool {
        self.factors[slot] != NodeId::ONE || self.masks[slot] != NodeId::ONE || self.exponents[slot] != NodeId::ZERO
    }

    fn times(mut self, graph: &mut Graph, mut other: Self) -> Self {
        if self.uses(MAXWELLIAN) {
            let second = std::mem::replace(&mut other.factors[MAXWELLIAN], NodeId::ONE);
            other.factors[GENERAL] = graph.multiply(other.factors[GENERAL], second);
        }
        for slot in 0..SLOTS {
            self.factors[slot] = graph.multiply(self.factors[slot], other.factors[slot]);
            self.masks[slot] = graph.multiply(self.masks[slot], other.masks[slot]);
            self.exponents[slot] = graph.add(self.exponents[slot], other.exponents[slot]);
        }
        self
    }

    /// The masked factor of one slot, without its exponent.
    pub fn factor(&self, graph: &mut Graph, slot: usize) -> NodeId {
        graph.select(self.masks[slot], self.factors[slot], NodeId::ZERO)
    }

    /// The masked product of some slots.
    pub fn node(&self, graph: &mut Graph, slots: impl IntoIterator<Item = usize>) -> NodeId {
        let (mut value, mut mask, mut exponent) = (NodeId::ONE, NodeId::ONE, NodeId::ZERO);
        for slot in slots {
            value = graph.multiply(value, self.factors[slot]);
            mask = graph.multiply(mask, self.masks[slot]);
            exponent = graph.add(exponent, self.exponents[slot]);
        }
        let power = graph.unary(Unary::Exp, exponent);
        let value = graph.multiply(value, power);
        graph.select(mask, value, NodeId::ZERO)
    }

    pub fn whole(&self, graph: &mut Graph) -> NodeId {
        self.node(graph, 0..SLOTS)
    }
}

/// What an expansion leaves whole.
#[derive(Clone, Copy)]
pub enum Atoms {
    /// Everything free of the velocity and `p.f`: enough to find the weight of a Maxwellian.
    Positional,
    /// Functions of at most one coordinate.
    Univariate,
}

pub fn expand(graph: &mut Graph, root: NodeId, atoms: Atoms) -> Vec<Product> {
    let (order, mut uses) = graph.schedule(&[root], |id| expanded_operands(graph, id, atoms));
    let mut sums: HashMap<NodeId, Vec<Product>> = HashMap::new();
    for id in order {
        let take = |operand: NodeId| {
            uses[operand.index()] -= 1;
            if uses[operand.index()] == 0 { sums.remove(&operand) } else { sums.get(&operand).cloned() }
                .unwrap_or_default()
        };
        let operands: Vec<_> = expanded_operands(graph, id, atoms).into_iter().map(take).collect();
        let sum = combine(graph, id, operands).filter(|sum| sum.len() <= MAX_TERMS);
        sums.insert(id, sum.unwrap_or_else(|| vec![Product::of(graph, id)]));
    }
    sums.remove(&root).unwrap_or_default()
}

/// The operands that a node distributes over; none if it stays whole.
fn expanded_operands(graph: &Graph, id: NodeId, atoms: Atoms) -> Vec<NodeId> {
    let is_atom = match atoms {
        Atoms::Positional => graph.dependencies(id).is_positional(),
        Atoms::Univariate => slot(graph.dependencies(id)) <= UNIFORM,
    };
    match graph.node(id) {
        _ if is_atom => vec![],
        Node::Unary(Unary::Negate | Unary::Exp | Unary::Abs, a) => vec![a],
        Node::Binary(Binary::Add | Binary::Subtract | Binary::Multiply | Binary::Divide, a, b) => vec![a, b],
        Node::Select(condition, a, b) if graph.dependencies(condition).is_positional() => vec![a, b],
        _ => vec![],
    }
}

fn combine(graph: &mut Graph, id: NodeId, operands: Vec<Vec<Product>>) -> Option<Vec<Product>> {
    if id == NodeId::ZERO {
        return Some(Vec::new());
    }
    let minus_one = graph.constant(-1.0);
    let negate = [Product::of(graph, minus_one)];
    let mut operands = operands.into_iter();
    let (mut first, second) = (operands.next()?, operands.next().unwrap_or_default());
    match graph.node(id) {
        Node::Unary(Unary::Negate, _) => return distribute(graph, &first, &negate),
        Node::Unary(Unary::Exp, _) => return exponential(graph, &first),
        Node::Unary(Unary::Abs, _) => {
            return Some(vec![factorwise(graph, &first, |graph, factor| graph.unary(Unary::Abs, factor))?]);
        }
        Node::Binary(Binary::Add, ..) => first.extend(second),
        Node::Binary(Binary::Subtract, ..) => first.extend(distribute(graph, &second, &negate)?),
        Node::Binary(Binary::Multiply, ..) => return distribute(graph, &first, &second),
        Node::Binary(Binary::Divide, _, divisor) => {
            let invert = |graph: &mut Graph, factor| graph.binary(Binary::Divide, NodeId::ONE, factor);
            let inverted = factorwise(graph, &second, invert).map(|mut product| {
                product
                    .exponents
                    .iter_mut()
                    .for_each(|exponent| *exponent = graph.binary(Binary::Subtract, NodeId::ZERO, *exponent));
                product
            });
            let reciprocal = inverted.or_else(|| {
                // A quotient such as f/M is finite where 1/M is not.
                let reciprocal = invert(graph, divisor);
                (slot(graph.dependencies(divisor)) != GENERAL).then(|| Product::of(graph, reciprocal))
            })?;
            return distribute(graph, &first, &[reciprocal]);
        }
        Node::Select(condition, ..) => {
            let opposite = graph.binary(Binary::Subtract, NodeId::ONE, condition);
            first = distribute(graph, &first, &[Product::mask(graph, condition)])?;
            first.extend(distribute(graph, &second, &[Product::mask(graph, opposite)])?);
        }
        _ => return None,
    }
    Some(first)
}

fn distribute(graph: &mut Graph, left: &[Product], right: &[Product]) -> Option<Vec<Product>> {
    let pairs = left.iter().flat_map(|a| right.iter().map(move |b| (*a, *b)));
    (left.len() * right.len() <= MAX_TERMS).then(|| pairs.map(|(a, b)| a.times(graph, b)).collect())
}

/// Applies a function with g(ab) = g(a)·g(b) to each factor, if the sum is one plain product.
fn factorwise(graph: &mut Graph, sum: &[Product], function: impl Fn(&mut Graph, NodeId) -> NodeId) -> Option<Product> {
    let &[product] = sum else { return None };
    let is_plain = product.masks == Product::ONE.masks && !product.uses(MAXWELLIAN) && !product.uses(GENERAL);
    if !is_plain {
        return None;
    }
    Some(Product {
        factors: product.factors.map(|factor| function(graph, factor)),
        masks: product.masks,
        exponents: product.exponents,
    })
}

/// exp(a(x) + b(y)) = exp(a(x))·exp(b(y)).
fn exponential(graph: &mut Graph, sum: &[Product]) -> Option<Vec<Product>> {
    let mut product = Product::ONE;
    for term in sum {
        let slot = match (0..SLOTS).filter(|&slot| slot != UNIFORM && term.uses(slot)).collect::<Vec<_>>()[..] {
            [] => UNIFORM,
            [slot] if slot < UNIFORM => slot,
            _ => return None,
        };
        let term = term.whole(graph);
        product.exponents[slot] = graph.add(product.exponents[slot], term);
    }
    Some(vec![product])
}

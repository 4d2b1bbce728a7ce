//! Reduces a datum to its constituents, which are functions of the position and the time alone.
//!
//! The gas is held fixed, since the grid and the step follow that already. The factors that depend on the velocity
//! alone are dropped, however narrow they are, and a Maxwellian is replaced by its moments. Each summand of what is
//! left is a constituent too, so that a weak feature is judged by its own size and not by that of a larger neighbour.

use std::sync::Arc;

use super::constituent::{Constituent, Function, corner_of, positions, varies};
use crate::field::Fluid;
use crate::formula::{
    Binary, Bounds, Factor, Formula, Graph, Kind, Node, NodeId, Point, ProductTerm, Region, Samples, Terms, Traced,
    Unary, Variable,
};
use crate::grid::{Coordinate, Space};

/// What cannot be freed of the velocity is looked at for these peculiar velocities, in units of the thermal speed.
/// Each component has both signs, so that some of them enter through any face.
const PROBED_VELOCITIES: [[f64; 3]; 3] = [[0.6, 0.9, -0.4], [-0.8, -0.5, 1.1], [1.7, -1.3, 0.7]];

/// A product of sums is not multiplied out if that gives more summands than this.
const MAX_SUMMANDS: usize = 16;

/// A function of the position and the time in the graph of a datum.
#[derive(Clone, Copy, PartialEq)]
struct ReducedTerm {
    root: NodeId,
    is_projected: bool,
}

/// Returns the constituents of a formula, for a gas like `gas`.
pub(super) fn constituents(
    formula: &Arc<Formula>,
    is_discretised: bool,
    space: &Space,
    gas: Fluid,
) -> Vec<Constituent> {
    let points = PROBED_VELOCITIES.map(|peculiar| Point::in_gas(space, gas, peculiar));
    let Formula::Traced(traced) = &**formula else {
        let count = if is_discretised { points.len() } else { 1 };
        let interpreted = |point: &Point| Constituent {
            function: Function::Interpreted { formula: Arc::downgrade(formula), point: Box::new(*point) },
            is_projected: false,
            is_summand: false,
            background: 0.0,
        };
        return points[..count].iter().map(interpreted).collect();
    };

    let mut graph = traced.graph.clone();
    let mut wholes = Vec::new();
    for term in reduced_terms(&mut graph, traced, is_discretised, space, &points) {
        if varies(graph.dependencies(term.root)) && !wholes.contains(&term) {
            wholes.push(term);
        }
    }
    let summands: Vec<_> = wholes.iter().map(|whole| summands(&mut graph, whole.root)).collect();

    let graph = Arc::new(graph);
    let somewhere = corner_of(&Region::of_axes(space.positions()).sampled(&Vec::from_iter(positions())));
    let mut roots = Vec::new();
    let mut constituents = Vec::new();
    for (whole, mut summands) in wholes.into_iter().zip(summands) {
        let sizes = Samples::around(somewhere, 1).evaluate(&graph, &summands).unwrap_or_default().concat();
        let background = sizes.into_iter().filter(|size| size.is_finite()).map(f64::abs).sum();

        summands.retain(|&summand| varies(graph.dependencies(summand)));
        if summands.len() == 1 {
            summands.clear();
        }
        summands.retain(|&summand| !is_polynomial(&graph, summand));
        for root in std::iter::once(whole.root).chain(summands) {
            if !roots.contains(&root) {
                roots.push(root);
                let bounds = Bounds::new(&graph, root, &somewhere);
                constituents.push(Constituent {
                    function: Function::Expression { graph: graph.clone(), root, bounds },
                    is_projected: whole.is_projected,
                    is_summand: root != whole.root,
                    background,
                });
            }
        }
    }
    constituents
}

/// Returns the functions of the position and the time in a formula. `points` has the gas, at a few velocities.
fn reduced_terms(
    graph: &mut Graph,
    traced: &Traced,
    is_discretised: bool,
    space: &Space,
    points: &[Point],
) -> Vec<ReducedTerm> {
    let is_of_gas = |variable| !matches!(variable, Variable::Coordinate(_) | Variable::Time);
    let root = graph.fixed_at(traced.root, &points[0], is_of_gas);
    let may_be_projected = is_discretised && !traced.dependencies().on_field();
    if graph.dependencies(root).is_positional() {
        let is_projected = may_be_projected && Terms::of(graph, root, space, 0).kind() == Kind::Separable;
        return vec![ReducedTerm { root, is_projected }];
    }

    let terms = Terms::of(graph, root, space, 0);
    let mut reduced = Vec::new();
    for root in separable_amplitudes(graph, &terms.separable) {
        reduced.push(ReducedTerm { root, is_projected: may_be_projected });
    }

    let mut interpolated = Vec::new();
    for term in &terms.gaussian {
        let [density, others @ ..] = term.maxwellian.parameters();
        for &coefficient in term.polynomial.coefficients.values() {
            let mass = graph.multiply(coefficient, density);
            interpolated.push(mass);
            // The temperature and the mean velocity matter only where there is gas.
            for parameter in others {
                if varies(graph.dependencies(parameter)) {
                    interpolated.push(graph.multiply(mass, parameter));
                }
            }
        }
    }

    let mut with_velocity = terms.phase_space.clone();
    for term in &terms.factored {
        let factors = term.factors.map(|factor| if varies(factor.dependencies(graph)) { factor } else { Factor::ONE });
        with_velocity.push(ProductTerm { factors, ..*term }.node(graph));
    }
    let is_velocity = |variable| matches!(variable, Variable::Coordinate(coordinate) if coordinate.is_velocity());
    for root in with_velocity {
        interpolated.extend(points.iter().map(|point| graph.fixed_at(root, point, is_velocity)));
    }
    reduced.extend(interpolated.into_iter().map(|root| ReducedTerm { root, is_projected: false }));

    // A factor that couples a velocity to the time is still in a separable term.
    for term in &mut reduced {
        term.root = graph.fixed_at(term.root, &points[0], is_velocity);
    }
    reduced
}

/// Returns, for each function of the velocity among the terms, the sum of all that multiplies it.
fn separable_amplitudes(graph: &mut Graph, terms: &[ProductTerm]) -> Vec<NodeId> {
    let first_velocity = Coordinate::velocity(0).index();
    let mut shapes: Vec<&[Factor]> = Vec::new();
    let mut amplitudes = Vec::new();
    for term in terms {
        let mut factors = term.factors;
        for factor in &mut factors[first_velocity..] {
            if !varies(factor.dependencies(graph)) {
                *factor = Factor::ONE;
            }
        }
        let amplitude = ProductTerm { factors, ..*term }.node(graph);

        let shape = &term.factors[first_velocity..];
        if let Some(index) = shapes.iter().position(|other| *other == shape) {
            amplitudes[index] = graph.add(amplitudes[index], amplitude);
        } else {
            shapes.push(shape);
            amplitudes.push(amplitude);
        }
    }
    amplitudes
}

/// Returns the summands of an expression, up to their signs, with its products multiplied out.
fn summands(graph: &mut Graph, root: NodeId) -> Vec<NodeId> {
    let mut done = Vec::new();
    let mut pending = vec![root];
    while let Some(node) = pending.pop() {
        match split(graph, node, MAX_SUMMANDS) {
            Some(pair) if done.len() + pending.len() + pair.len() <= MAX_SUMMANDS => pending.extend(pair),
            _ => done.push(node),
        }
    }
    done
}

/// Writes an expression as a sum or a difference of two, if there is a sum within `depth` factors of its top.
fn split(graph: &mut Graph, node: NodeId, depth: usize) -> Option<[NodeId; 2]> {
    let depth = depth.checked_sub(1)?;
    match graph.node(node) {
        Node::Binary(Binary::Add | Binary::Subtract, left, right) => Some([left, right]),
        Node::Unary(Unary::Negate, operand) => split(graph, operand, depth),
        Node::Binary(Binary::Multiply, left, right) if left != right => match split(graph, left, depth) {
            Some(pair) => Some(pair.map(|summand| graph.multiply(summand, right))),
            None => Some(split(graph, right, depth)?.map(|summand| graph.multiply(left, summand))),
        },
        Node::Binary(Binary::Divide, dividend, divisor) => {
            Some(split(graph, dividend, depth)?.map(|summand| graph.binary(Binary::Divide, summand, divisor)))
        }
        _ => None,
    }
}

/// Returns whether an expression is a polynomial, and so has no feature of its own.
fn is_polynomial(graph: &Graph, root: NodeId) -> bool {
    graph.parts(root).all(|(_, node)| match node {
        Node::Constant(_) | Node::Variable(_) | Node::Unary(Unary::Negate, _) => true,
        Node::Binary(Binary::Add | Binary::Subtract | Binary::Multiply, ..) => true,
        Node::Binary(Binary::Divide, _, divisor) => graph.as_constant(divisor).is_some(),
        _ => false,
    })
}

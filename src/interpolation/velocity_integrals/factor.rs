//! Projects the factors of a product, each along its own coordinate.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use anyhow::Result;
use fearless_simd::{f64x4, prelude::*};

use super::univariate::{Effort, POINTS, project_on_pole};
use crate::basis::Modes;
use crate::field::Profile;
use crate::formula::{Factor, Graph, Input, Node, NodeId, Point, Program, Samples, Unary, Variable};
use crate::grid::{Axis, Number, PoleNode};
use crate::runtime::simd::dispatch;
use crate::runtime::special;

/// For a factor that is the same at all positions, and for one that is projected anew at each.
const ONCE: Effort = Effort { intervals: 256, bisections: 20_000 };
const AT_EACH_NODE: Effort = Effort { intervals: 16, bisections: 2_000 };

/// The coefficients of a factor over exp(shift), where the shift is its largest exponent. So no factor
/// overflows or vanishes while their product does not.
pub struct Projection {
    /// By place in the pole. Those that are missing are 0.
    coefficients: Vec<Modes>,
    shift: f64,
    /// A coordinate where the factor is not finite, and its value there.
    flaw: Option<(f64, f64)>,
}

impl Projection {
    pub fn get(&self, place: usize) -> Modes {
        self.coefficients.get(place).copied().unwrap_or_default()
    }

    /// For a pole that reaches the cap.
    pub fn profile(&self) -> Profile {
        Profile::new(self.coefficients.iter().copied())
    }

    fn is_zero(&self) -> bool {
        self.flaw.is_none() && self.coefficients.iter().all(|modes| *modes == [0.0; 4])
    }
}

/// The number that multiplies the projections of a product, from the value and the exponent of its weight at `point`.
pub fn scale_of(weight: [f64; 2], axes: &[Axis], factors: &[&Projection], point: impl Fn() -> Point) -> Result<f64> {
    // A term whose branch is taken nowhere may hold a NaN.
    if weight[0] == 0.0 || factors.iter().any(|factor| factor.is_zero()) {
        return Ok(0.0);
    }
    if let Some((axis, (place, value))) = axes.iter().zip(factors).find_map(|(axis, factor)| Some((axis, factor.flaw?)))
    {
        return point().with(Variable::Coordinate(axis.coordinate), place).check_finite(value);
    }
    let scale = weight[0] * (weight[1] + factors.iter().map(|factor| factor.shift).sum::<f64>()).exp();
    if scale.is_finite() { Ok(scale) } else { point().check_finite(scale) }
}

/// Some nodes as functions of one coordinate, at each of some points.
struct Functions {
    program: Program,
    /// For each input of the program its value at each point; `None` for the coordinate.
    inputs: Vec<Option<Vec<f64>>>,
    count: usize,
}

impl Functions {
    fn new(graph: &Graph, nodes: &[NodeId], variable: Variable, samples: &Samples) -> Result<Self> {
        let is_given = |id| !graph.dependencies(id).on(variable);
        let program = Program::compile(graph, nodes, is_given);
        let given: Vec<_> = program.inputs().iter().copied().filter(|&id| is_given(id)).collect();
        let mut columns = samples.evaluate(graph, &given)?.into_iter();
        let inputs = program.inputs().iter().map(|&id| if is_given(id) { columns.next() } else { None }).collect();
        Ok(Self { program, inputs, count: nodes.len() })
    }

    /// The values of each function, at `N` coordinates for each of the listed points.
    fn evaluate<const N: usize>(
        &self,
        points: impl Iterator<Item = usize> + Clone,
        coordinates: &[f64],
    ) -> Vec<Vec<f64>> {
        let spread = |column: &Vec<f64>| -> Vec<_> { points.clone().map(|point| [column[point]; N]).collect() };
        let columns: Vec<_> = self.inputs.iter().map(|input| input.as_ref().map(spread)).collect();
        let inputs = columns.iter().map(|column| column.as_ref().map_or(coordinates, |column| column.as_flattened()));
        let mut values = vec![vec![0.0; coordinates.len()]; self.count];
        let mut outputs: Vec<_> = values.iter_mut().map(Vec::as_mut_slice).collect();
        self.program.run(&inputs.map(Input::Varying).collect::<Vec<_>>(), &mut outputs);
        values
    }
}

/// A factor as a function of its coordinate, at each of some points.
pub struct Projector<'a> {
    axis: &'a Axis,
    /// Its value and its exponent.
    factor: Functions,
    /// The arguments of all its exponentials.
    exponents: Functions,
}

impl<'a> Projector<'a> {
    pub fn new(graph: &Graph, factor: Factor, axis: &'a Axis, samples: &Samples) -> Result<Self> {
        let variable = Variable::Coordinate(axis.coordinate);
        let argument = |(_, node)| if let Node::Unary(Unary::Exp, argument) = node { Some(argument) } else { None };
        let exponents = graph.parts(factor.value).filter_map(argument).chain([factor.exponent]);
        let exponents: Vec<_> = exponents.filter(|&id| graph.dependencies(id).on(variable)).collect();
        let functions = |nodes: &[NodeId]| Functions::new(graph, nodes, variable, samples);
        Ok(Self { axis, factor: functions(&factor.nodes())?, exponents: functions(&exponents)? })
    }

    /// The projections at some position nodes, which share a pole.
    pub fn at_nodes(&self, pole: &[PoleNode], nodes: Range<usize>) -> Vec<Projection> {
        self.project(pole, nodes, AT_EACH_NODE)
    }

    fn project(&self, pole: &[PoleNode], nodes: Range<usize>, effort: Effort) -> Vec<Projection> {
        let (mut shifts, mut flaws) = (Vec::new(), vec![None; nodes.len()]);
        let coefficients =
            project_on_pole(self.axis, pole, &self.spikes(nodes.clone()), effort, |functions, points| {
                let mut columns =
                    self.factor.evaluate::<POINTS>(functions.iter().map(|function| nodes.start + function), points);
                let (mut exponents, mut values) = (columns.swap_remove(1), columns.swap_remove(0));
                if shifts.is_empty() {
                    let mut start = 0;
                    for len in functions.chunk_by(|a, b| a == b).map(|run| run.len() * POINTS) {
                        shifts.push(largest_exponent(&values[start..][..len], &exponents[start..][..len]));
                        start += len;
                    }
                }
                for (&function, exponents) in functions.iter().zip(exponents.chunks_exact_mut(POINTS)) {
                    exponents.iter_mut().for_each(|exponent| *exponent -= shifts[function]);
                }
                if exponents.iter().any(|&exponent| exponent != 0.0) {
                    multiply_by_exp(&mut values, exponents);
                }
                for (index, value) in values.iter_mut().enumerate().filter(|(_, value)| !value.is_finite()) {
                    flaws[functions[index / POINTS]].get_or_insert((points[index], std::mem::take(value)));
                }
                values
            });
        let projection = |((coefficients, shift), flaw)| Projection { coefficients, shift, flaw };
        coefficients.into_iter().zip(shifts).zip(flaws).map(projection).collect()
    }

    /// For each node, the centres of the Gaussians that sampling could miss. Three values of an exponent give its parabola.
    fn spikes(&self, nodes: Range<usize>) -> Vec<Vec<f64>> {
        const STEEP: f64 = 1e3;
        let places = [0.25, 0.5, 0.75].map(|unit| self.axis.at(unit));
        let mut spikes = vec![Vec::new(); nodes.len()];
        for column in self.exponents.evaluate::<3>(nodes.clone(), &places.repeat(nodes.len())) {
            for (spikes, &[left, middle, right]) in spikes.iter_mut().zip(column.as_chunks().0) {
                let curvature = 2.0 * middle - left - right;
                spikes.extend((curvature > STEEP).then(|| self.axis.at(0.5 + (right - left) / (8.0 * curvature))));
            }
        }
        spikes
    }
}

fn largest_exponent(values: &[f64], exponents: &[f64]) -> f64 {
    let counting = values.iter().zip(exponents).filter(|(value, exponent)| **value != 0.0 && exponent.is_finite());
    counting.map(|(_, &exponent)| exponent).reduce(f64::max).unwrap_or(0.0)
}

/// A value of 0 stays 0, whatever its exponent.
fn multiply_by_exp(values: &mut [f64], mut exponents: Vec<f64>) {
    exponents.resize(exponents.len().next_multiple_of(4), 0.0);
    dispatch!(simd => for quad in exponents.as_chunks_mut::<4>().0 {
        special::exp(f64x4::load_array_ref(simd, quad)).store_array(quad);
    });
    for (value, power) in values.iter_mut().zip(exponents) {
        *value = if *value == 0.0 { 0.0 } else { *value * power };
    }
}

/// The projections down to the cap of those factors of one graph that depend on their coordinate and the time alone.
#[derive(Default)]
pub struct Projections(HashMap<(usize, Factor), (f64, Arc<Projection>)>);

impl Projections {
    pub fn get(&mut self, graph: &Graph, factor: Factor, axis: &Axis, time: f64) -> Result<Arc<Projection>> {
        let (key, is_steady) = ((axis.coordinate.index(), factor), factor.dependencies(graph).is_steady());
        if let Some((_, projection)) = self.0.get(&key).filter(|(then, _)| is_steady || *then == time) {
            return Ok(projection.clone());
        }
        let projection = Arc::new(if factor == Factor::plain(NodeId::ONE) {
            Projection { coefficients: vec![[axis.length().sqrt(), 0.0, 0.0, 0.0]], shift: 0.0, flaw: None }
        } else {
            Projector::new(graph, factor, axis, &Samples::new(1, time))?
                .project(&full_pole(axis), 0..1, ONCE)
                .swap_remove(0)
        });
        self.0.insert(key, (time, projection.clone()));
        Ok(projection)
    }
}

/// All elements down to the cap, each at the place of its number.
fn full_pole(axis: &Axis) -> Vec<PoleNode> {
    let count: Number = 1 << axis.cap;
    let node = |number: Number| {
        let children = [2 * number, 2 * number + 1].map(|child| if child < count { child } else { 0 });
        PoleNode { element: 0, number, parent: number / 2, children }
    };
    (0..count).map(node).collect()
}

//! Projects each factor of a product w · Πₘ gₘ(ξₘ) onto the basis of its own coordinate ξₘ.
//!
//! The coefficients of the product are then products of one-dimensional coefficients. A [`Factor`] has the form
//! value · exp(exponent), and may overflow or vanish although the whole product does not. So what is projected is
//!
//! ```text
//! value · exp(exponent − shift),
//! ```
//!
//! where the shift is the largest exponent along the axis. [`product_scale`] adds up the shifts of a product before it
//! takes the exponential.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use anyhow::Result;
use fearless_simd::{f64x4, prelude::*};

use super::adaptive_quadrature::{Effort, POINTS_PER_INTERVAL, project_on_pole};
use crate::basis::Modes;
use crate::field::Profile;
use crate::formula::{Factor, Graph, Input, Node, NodeId, ProductTerm, Program, Samples, Unary, Variable};
use crate::grid::{Axis, Number, PoleNode};
use crate::runtime::simd::dispatch;
use crate::runtime::special;

/// The effort for a factor that is the same at all positions, and so is projected only once.
const EFFORT_ONCE: Effort = Effort { first_intervals: 256, max_bisections: 20_000 };
/// The effort for a factor that is projected anew at each position node.
const EFFORT_AT_EACH_NODE: Effort = Effort { first_intervals: 16, max_bisections: 2_000 };

/// A Gaussian is a *spike* if the second difference of its exponent over quarters of the axis is below minus this.
/// Its standard deviation is then under 1/126 of the axis, so that the first samples could miss it.
const SPIKE_CURVATURE: f64 = 1e3;

/// The coefficients of a factor on one pole, divided by exp(shift).
pub struct Projection {
    /// The coefficients of each element, by its place in the pole. Those beyond the end of the list are 0.
    coefficients: Vec<Modes>,
    shift: f64,
    /// The first sample of the factor that was not finite. The quadrature took all such samples as 0.
    non_finite: Option<NonFiniteSample>,
}

#[derive(Clone, Copy)]
struct NonFiniteSample {
    coordinate: f64,
    value: f64,
}

impl Projection {
    /// Returns the projection of the constant 1, which lies in the first Legendre polynomial.
    fn of_one(axis: &Axis) -> Self {
        Self { coefficients: vec![[axis.length().sqrt(), 0.0, 0.0, 0.0]], shift: 0.0, non_finite: None }
    }

    /// Returns the coefficients of the element at this place in the pole.
    pub fn get(&self, place: usize) -> Modes {
        self.coefficients.get(place).copied().unwrap_or_default()
    }

    /// Returns the coefficients as a profile. The pole must have all elements down to the cap, as in [`Projections`].
    pub fn profile(&self) -> Profile {
        Profile::new(self.coefficients.iter().copied())
    }

    fn is_zero(&self) -> bool {
        self.non_finite.is_none() && self.coefficients.iter().all(|modes| *modes == [0.0; 4])
    }
}

/// The values of a [`Factor`], value · exp(exponent), at a list of points.
pub struct FactorValues {
    pub values: Vec<f64>,
    pub exponents: Vec<f64>,
}

impl FactorValues {
    /// Evaluates the weight of each term at the samples.
    pub fn of_weights(graph: &Graph, terms: &[ProductTerm], samples: &Samples) -> Result<Vec<Self>> {
        let outputs: Vec<_> = terms.iter().flat_map(|term| term.weight.nodes()).collect();
        let mut columns = samples.evaluate(graph, &outputs)?.into_iter();
        let mut weights = Vec::new();
        while let (Some(values), Some(exponents)) = (columns.next(), columns.next()) {
            weights.push(Self { values, exponents });
        }
        Ok(weights)
    }
}

/// Returns the number that multiplies the projections of a product: value · exp(exponent + Σ shifts).
///
/// The value and the exponent are those of `weight` at sample `index` of `samples`. There is one factor for each of
/// `axes`. It is an error if a factor or the result is not finite, unless the product vanishes.
pub fn product_scale(
    weight: &FactorValues,
    samples: &Samples,
    index: usize,
    axes: &[Axis],
    factors: &[&Projection],
) -> Result<f64> {
    // A term from a branch that is not taken is 0, even if one of its factors is NaN.
    if weight.values[index] == 0.0 || factors.iter().any(|factor| factor.is_zero()) {
        return Ok(0.0);
    }
    for (axis, factor) in axes.iter().zip(factors) {
        if let Some(NonFiniteSample { coordinate, value }) = factor.non_finite {
            let point = samples.point(index).with(Variable::Coordinate(axis.coordinate), coordinate);
            return point.check_finite(value);
        }
    }

    let total_shift: f64 = factors.iter().map(|factor| factor.shift).sum();
    let scale = weight.values[index] * (weight.exponents[index] + total_shift).exp();
    if scale.is_finite() { Ok(scale) } else { samples.point(index).check_finite(scale) }
}

/// Expressions that are compiled as functions of one coordinate. Their other variables are those of a position node.
struct UnivariateProgram {
    program: Program,
    inputs: Vec<UnivariateInput>,
    output_count: usize,
}

enum UnivariateInput {
    /// The input is the coordinate itself.
    Coordinate,
    /// The input is free of the coordinate, and has these values at the position nodes.
    AtNodes(Vec<f64>),
}

impl UnivariateProgram {
    fn new(graph: &Graph, outputs: &[NodeId], coordinate: Variable, samples: &Samples) -> Result<Self> {
        let is_parameter = |id| !graph.dependencies(id).on(coordinate);
        let program = Program::compile(graph, outputs, is_parameter);

        let parameters: Vec<_> = program.inputs().iter().copied().filter(|&id| is_parameter(id)).collect();
        let mut columns = samples.evaluate(graph, &parameters)?.into_iter();
        let mut inputs = Vec::new();
        for &id in program.inputs() {
            let column = if is_parameter(id) { columns.next() } else { None };
            inputs.push(column.map_or(UnivariateInput::Coordinate, UnivariateInput::AtNodes));
        }
        Ok(Self { program, inputs, output_count: outputs.len() })
    }

    /// Returns the values of each output at `coordinates`, which holds `N` coordinates for each of the position
    /// `nodes`.
    fn evaluate<const N: usize>(
        &self,
        nodes: impl Iterator<Item = usize> + Clone,
        coordinates: &[f64],
    ) -> Vec<Vec<f64>> {
        let repeat = |input: &UnivariateInput| -> Vec<[f64; N]> {
            match input {
                UnivariateInput::Coordinate => Vec::new(),
                UnivariateInput::AtNodes(values) => nodes.clone().map(|node| [values[node]; N]).collect(),
            }
        };
        let repeated: Vec<_> = self.inputs.iter().map(repeat).collect();

        let mut inputs = Vec::with_capacity(self.inputs.len());
        for (input, repeated) in self.inputs.iter().zip(&repeated) {
            inputs.push(Input::Varying(match input {
                UnivariateInput::Coordinate => coordinates,
                UnivariateInput::AtNodes(_) => repeated.as_flattened(),
            }));
        }

        let mut values = vec![vec![0.0; coordinates.len()]; self.output_count];
        let mut outputs: Vec<_> = values.iter_mut().map(Vec::as_mut_slice).collect();
        self.program.run(&inputs, &mut outputs);
        values
    }
}

/// A factor that is ready to be projected along its axis, at any of the position nodes.
pub struct Projector<'a> {
    axis: &'a Axis,
    /// The program for the factor's value and its exponent, in that order.
    factor: UnivariateProgram,
    /// The program for the arguments of all those exponentials in the factor that depend on the coordinate.
    exponents: UnivariateProgram,
}

impl<'a> Projector<'a> {
    /// Compiles the factor. `samples` holds the variables at the position nodes.
    pub fn new(graph: &Graph, factor: Factor, axis: &'a Axis, samples: &Samples) -> Result<Self> {
        let coordinate = Variable::Coordinate(axis.coordinate);
        let mut exponents = Vec::new();
        for (_, node) in graph.parts(factor.value) {
            if let Node::Unary(Unary::Exp, argument) = node {
                exponents.push(argument);
            }
        }
        exponents.push(factor.exponent);
        exponents.retain(|&id| graph.dependencies(id).on(coordinate));

        Ok(Self {
            axis,
            factor: UnivariateProgram::new(graph, &factor.nodes(), coordinate, samples)?,
            exponents: UnivariateProgram::new(graph, &exponents, coordinate, samples)?,
        })
    }

    /// Returns the projection onto `pole` at each of the position `nodes`.
    pub fn at_nodes(&self, pole: &[PoleNode], nodes: Range<usize>) -> Vec<Projection> {
        self.project(pole, nodes, EFFORT_AT_EACH_NODE)
    }

    fn project(&self, pole: &[PoleNode], nodes: Range<usize>, effort: Effort) -> Vec<Projection> {
        let mut shifts = Vec::new();
        let mut non_finite = vec![None; nodes.len()];

        // To the quadrature, the factor at node `nodes.start + i` is function i.
        let evaluate = |functions: &[usize], coordinates: &[f64]| {
            let mut factor = self.factor_values(functions.iter().map(|function| nodes.start + function), coordinates);
            if shifts.is_empty() {
                // The first round of the quadrature covers the whole axis, and fixes the shifts.
                shifts = largest_exponents(functions, &factor);
            }
            for (&function, exponents) in functions.iter().zip(factor.exponents.chunks_exact_mut(POINTS_PER_INTERVAL)) {
                for exponent in exponents {
                    *exponent -= shifts[function];
                }
            }

            let mut values = multiplied_out(factor);
            for (index, value) in values.iter_mut().enumerate() {
                if !value.is_finite() {
                    let sample = NonFiniteSample { coordinate: coordinates[index], value: *value };
                    non_finite[functions[index / POINTS_PER_INTERVAL]].get_or_insert(sample);
                    *value = 0.0;
                }
            }
            values
        };
        let coefficients = project_on_pole(self.axis, pole, &self.spikes(nodes.clone()), effort, evaluate);

        let mut projections = Vec::with_capacity(nodes.len());
        for ((coefficients, shift), non_finite) in coefficients.into_iter().zip(shifts).zip(non_finite) {
            projections.push(Projection { coefficients, shift, non_finite });
        }
        projections
    }

    /// Evaluates the factor at `coordinates`, which holds the points of one interval for each of the position `nodes`.
    fn factor_values(&self, nodes: impl Iterator<Item = usize> + Clone, coordinates: &[f64]) -> FactorValues {
        let mut columns = self.factor.evaluate::<POINTS_PER_INTERVAL>(nodes, coordinates);
        let exponents = columns.swap_remove(1);
        let values = columns.swap_remove(0);
        FactorValues { values, exponents }
    }

    /// Returns for each node the centres of the Gaussians in the factor that are so narrow that sampling could miss
    /// them.
    ///
    /// The centre is the vertex of the parabola through three values of the exponent.
    fn spikes(&self, nodes: Range<usize>) -> Vec<Vec<f64>> {
        let quarters = [0.25, 0.5, 0.75].map(|unit| self.axis.at(unit));
        let mut spikes = vec![Vec::new(); nodes.len()];
        for exponent in self.exponents.evaluate::<3>(nodes.clone(), &quarters.repeat(nodes.len())) {
            for (spikes, &[left, middle, right]) in spikes.iter_mut().zip(exponent.as_chunks().0) {
                let curvature = 2.0 * middle - left - right;
                if curvature > SPIKE_CURVATURE {
                    spikes.push(self.axis.at(0.5 + (right - left) / (8.0 * curvature)));
                }
            }
        }
        spikes
    }
}

/// Returns for each function its largest finite exponent among the points where its value is not 0, or else 0.
///
/// `functions` names the function of each interval. The intervals of one function must follow each other.
fn largest_exponents(functions: &[usize], factor: &FactorValues) -> Vec<f64> {
    let mut largest = Vec::new();
    let mut start = 0;
    for intervals in functions.chunk_by(|a, b| a == b) {
        let end = start + intervals.len() * POINTS_PER_INTERVAL;
        let points = factor.values[start..end].iter().zip(&factor.exponents[start..end]);
        let relevant = points.filter(|&(&value, exponent)| value != 0.0 && exponent.is_finite());
        largest.push(relevant.map(|(_, &exponent)| exponent).reduce(f64::max).unwrap_or(0.0));
        start = end;
    }
    largest
}

/// Returns value · exp(exponent) at each point. A value of 0 stays 0, whatever its exponent.
fn multiplied_out(FactorValues { mut values, mut exponents }: FactorValues) -> Vec<f64> {
    if exponents.iter().all(|&exponent| exponent == 0.0) {
        return values;
    }

    // The exponentials replace the exponents, four at a time.
    exponents.resize(exponents.len().next_multiple_of(4), 0.0);
    dispatch!(simd => for quad in exponents.as_chunks_mut::<4>().0 {
        special::exp(f64x4::load_array_ref(simd, quad)).store_array(quad);
    });

    for (value, exponential) in values.iter_mut().zip(exponents) {
        *value = if *value == 0.0 { 0.0 } else { *value * exponential };
    }
    values
}

/// A cache for the projections of those factors that depend on nothing but their coordinate and the time.
///
/// Each projection reaches down to the cap of its axis, so it serves every grid of the space. All the factors must
/// belong to one graph.
#[derive(Default)]
pub struct Projections {
    cached: HashMap<FactorOnAxis, CachedProjection>,
}

#[derive(PartialEq, Eq, Hash)]
struct FactorOnAxis {
    coordinate_index: usize,
    factor: Factor,
}

struct CachedProjection {
    time: f64,
    projection: Arc<Projection>,
}

impl Projections {
    /// Returns the projection of `factor` at `time`. In it, the place of an element is its number.
    pub fn get(&mut self, graph: &Graph, factor: Factor, axis: &Axis, time: f64) -> Result<Arc<Projection>> {
        let key = FactorOnAxis { coordinate_index: axis.coordinate.index(), factor };
        if let Some(cached) = self.cached.get(&key)
            && (factor.dependencies(graph).is_steady() || cached.time == time)
        {
            return Ok(cached.projection.clone());
        }

        let projection = Arc::new(if factor == Factor::ONE {
            Projection::of_one(axis)
        } else {
            let projector = Projector::new(graph, factor, axis, &Samples::new(1, time))?;
            projector.project(&full_pole(axis), 0..1, EFFORT_ONCE).swap_remove(0)
        });
        self.cached.insert(key, CachedProjection { time, projection: projection.clone() });
        Ok(projection)
    }
}

/// Returns the pole that has all elements down to the cap. The place of each element is its number.
fn full_pole(axis: &Axis) -> Vec<PoleNode> {
    let count: Number = 1 << axis.cap;
    let node = |number: Number| {
        let children = [2 * number, 2 * number + 1].map(|child| if child < count { child } else { 0 });
        PoleNode { element: 0, number, parent: number / 2, children }
    };
    (0..count).map(node).collect()
}

//! Finds, by sampling, the expansions that would lose the accuracy of a formula.
//!
//! Multiplied out on [100, 101]², the terms of (x − y)⁸ reach 10¹⁷ while their sum stays below 1, so rounding leaves no
//! digit of it. An expansion can also make a singularity that the formula does not have, as when
//! (exp(x)·y − y)/x is split into two quotients. Both faults show as a sum Σ|term| that is far larger than the
//! formula ever gets.

use std::collections::HashMap;

use super::expand::Product;
use super::{Factor, Graph, NodeId, Point, Samples, Unary, Variable};
use crate::grid::{Axis, Space};

/// The number of sample points that are spread evenly over the box. At most as many are added at the peaks of terms.
const SPREAD_POINTS: usize = 256;
/// Terms that are this many times larger than their sum leave it about ten digits.
const MAX_CANCELLATION: f64 = 1e6;
/// The step between the position nodes of successive sample points. It is a large prime, so that they are scattered.
const NODE_STRIDE: usize = 7919;
/// The number of samples on each side of the best place so far, in each round of the search for a peak. Each round
/// searches one spacing of the previous round, so the last resolves 2⁻⁴⁰ of the axis.
const PEAK_SEARCH_SAMPLES: [i32; 9] = [128, 16, 16, 16, 16, 16, 16, 16, 16];

/// The points of a box at which the sizes of expressions are compared. [`Point::typical`] describes them.
pub struct TrialPoints<'a> {
    space: &'a Space,
    /// The number of position nodes, for which the columns of a graph have their entries.
    node_count: usize,
}

impl<'a> TrialPoints<'a> {
    pub fn new(space: &'a Space, node_count: usize) -> Self {
        Self { space, node_count }
    }

    fn point(&self, index: usize) -> Point {
        let node = index * NODE_STRIDE % self.node_count.max(1);
        Point::typical(self.space, index).with(Variable::PositionNode, node as f64)
    }

    fn spread_points(&self) -> Vec<Point> {
        (0..SPREAD_POINTS).map(|index| self.point(index)).collect()
    }

    /// Returns whether |part| anywhere exceeds `ratio` times the largest value of |whole|.
    pub fn finds_excess(&self, graph: &Graph, part: NodeId, whole: NodeId, ratio: f64) -> bool {
        if part == NodeId::ZERO || part == whole {
            return false;
        }
        exceeds(graph, &self.spread_points(), part, whole, ratio)
    }

    /// Returns whether the products are far larger than `sum`, the expression that was expanded into them.
    ///
    /// The sample points include the peaks of the products, where a singularity would show that the sum does not have.
    pub fn finds_cancellation(&self, graph: &Graph, products: &[Product], sum: NodeId) -> bool {
        if products.len() < 2 {
            return false;
        }
        // The nodes that are needed for this test alone go into a copy of the graph.
        let mut graph = graph.clone();
        let mut known_peaks = HashMap::new();
        let mut points = self.spread_points();
        let products_per_point = products.len().div_ceil(SPREAD_POINTS);

        let mut sum_of_magnitudes = NodeId::ZERO;
        for (index, product) in products.iter().enumerate() {
            let peak = self.peak_of_product(&mut graph, product, &mut known_peaks);
            if index.is_multiple_of(products_per_point) {
                points.push(peak);
            }
            let term = product.whole(&mut graph);
            let magnitude = graph.unary(Unary::Abs, term);
            sum_of_magnitudes = graph.add(sum_of_magnitudes, magnitude);
        }
        exceeds(&graph, &points, sum_of_magnitudes, sum, MAX_CANCELLATION)
    }

    /// Returns the point at which each of a product's functions of one coordinate is largest.
    ///
    /// Products share many factors, so `known_peaks` keeps the place that has been found for each.
    fn peak_of_product(&self, graph: &mut Graph, product: &Product, known_peaks: &mut HashMap<Factor, f64>) -> Point {
        let mut point = self.point(0);
        for axis in self.space.axes() {
            let factor = product.factor(graph, [axis.coordinate.index()]);
            if factor != Factor::ONE {
                let peak = *known_peaks.entry(factor).or_insert_with(|| self.peak_of_factor(graph, factor, axis));
                point = point.with(Variable::Coordinate(axis.coordinate), peak);
            }
        }
        point
    }

    /// Returns the place on an axis where a factor is largest yet finite, by sampling ever shorter intervals.
    fn peak_of_factor(&self, graph: &Graph, factor: Factor, axis: &Axis) -> f64 {
        let mut best = axis.at(0.5);
        let mut radius = axis.length() / 2.0;
        for count in PEAK_SEARCH_SAMPLES {
            let place = |index: i32| (best + radius * f64::from(index) / f64::from(count)).clamp(axis.lo, axis.hi);
            let places: Vec<_> = (-count..=count).map(place).collect();

            let mut samples = Samples::around(self.point(0), places.len());
            samples.set(Variable::Coordinate(axis.coordinate), places.clone());
            let Ok(columns) = samples.evaluate(graph, &[factor.value, factor.exponent]) else { break };

            if let Some(index) = index_of_largest(&columns[0], &columns[1]) {
                best = places[index];
            }
            radius /= f64::from(count);
        }
        best
    }
}

/// Returns the index at which |value|·exp(exponent) is largest, among those where it is finite and not 0.
fn index_of_largest(values: &[f64], exponents: &[f64]) -> Option<usize> {
    // Logarithms are compared, because the exponential alone may overflow.
    let logarithms: Vec<_> =
        values.iter().zip(exponents).map(|(value, exponent)| value.abs().ln() + exponent).collect();
    let candidates = (0..logarithms.len()).filter(|&index| logarithms[index].is_finite());
    candidates.max_by(|&first, &second| logarithms[first].total_cmp(&logarithms[second]))
}

/// Returns whether |part| exceeds `ratio` times the largest |whole| at any of the points.
///
/// Points where `whole` is not finite do not count. If the expressions cannot be evaluated, the answer is no.
fn exceeds(graph: &Graph, points: &[Point], part: NodeId, whole: NodeId, ratio: f64) -> bool {
    let Ok(columns) = Samples::of_points(points).evaluate(graph, &[part, whole]) else { return false };

    let mut largest_part: f64 = 0.0;
    let mut largest_whole: f64 = 0.0;
    for (part, whole) in columns[0].iter().zip(&columns[1]) {
        if whole.is_finite() {
            largest_part = largest_part.max(part.abs());
            largest_whole = largest_whole.max(whole.abs());
        }
    }
    largest_part > ratio * largest_whole
}

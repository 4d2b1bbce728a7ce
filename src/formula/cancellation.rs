//! Finds, on sample points, the expansions that would do harm.

use std::collections::HashMap;

use super::expand::Product;
use super::{Factor, Graph, NodeId, Point, Samples, Unary, Variable};
use crate::grid::{Axis, Space};

const SPREAD_POINTS: usize = 256;
/// Terms that are this many times larger than their sum leave it about ten digits.
const MAX_CANCELLATION: f64 = 1e6;

/// Points all over a box, in an unremarkable gas.
pub struct Probe<'a> {
    space: &'a Space,
    /// How many entries the columns of a graph have.
    nodes: usize,
}

impl<'a> Probe<'a> {
    pub fn new(space: &'a Space, nodes: usize) -> Self {
        Self { space, nodes }
    }

    fn point(&self, index: usize) -> Point {
        Point::typical(self.space, index).with(Variable::Node, (index * 7919 % self.nodes.max(1)) as f64)
    }

    fn spread(&self) -> impl Iterator<Item = Point> {
        (0..SPREAD_POINTS).map(|index| self.point(index))
    }

    /// Whether `part` grows larger than `ratio` times the largest value of `whole`.
    pub fn finds_excess(&self, graph: &Graph, part: NodeId, whole: NodeId, ratio: f64) -> bool {
        part != NodeId::ZERO && part != whole && exceeds(graph, &self.spread().collect::<Vec<_>>(), part, whole, ratio)
    }

    /// Whether the products are far larger than their sum. The points include the peaks of each, where a
    /// singularity would show that the sum does not have.
    pub fn finds_cancellation(&self, graph: &Graph, products: &[Product], sum: NodeId) -> bool {
        if products.len() < 2 {
            return false;
        }
        let (mut graph, mut peaks) = (graph.clone(), HashMap::new());
        let (mut points, mut size): (Vec<_>, _) = (self.spread().collect(), NodeId::ZERO);
        for (index, product) in products.iter().enumerate() {
            let mut point = self.point(0);
            for axis in self.space.axes() {
                let factor = product.factor(&mut graph, [axis.coordinate.index()]);
                if factor != Factor::ONE {
                    let peak = *peaks.entry(factor).or_insert_with(|| self.peak(&graph, factor, axis));
                    point = point.with(Variable::Coordinate(axis.coordinate), peak);
                }
            }
            if index.is_multiple_of(products.len().div_ceil(SPREAD_POINTS)) {
                points.push(point);
            }
            let term = product.whole(&mut graph);
            let magnitude = graph.unary(Unary::Abs, term);
            size = graph.add(size, magnitude);
        }
        exceeds(&graph, &points, size, sum, MAX_CANCELLATION)
    }

    /// Where along an axis a factor is largest yet finite, found by sampling ever shorter intervals.
    fn peak(&self, graph: &Graph, factor: Factor, axis: &Axis) -> f64 {
        let (mut best, mut reach) = (axis.at(0.5), axis.length() / 2.0);
        for count in [128, 16, 16, 16, 16, 16, 16, 16, 16] {
            let place = |index: i32| (best + reach * f64::from(index) / f64::from(count)).clamp(axis.lo, axis.hi);
            let places: Vec<_> = (-count..=count).map(place).collect();
            let mut samples = Samples::around(self.point(0), places.len());
            samples.set(Variable::Coordinate(axis.coordinate), places.clone());
            let Ok(columns) = samples.evaluate(graph, &factor.nodes()) else { break };
            let heights = columns[0].iter().zip(&columns[1]).map(|(value, exponent)| value.abs().ln() + exponent);
            let highest =
                heights.zip(places).filter(|(height, _)| height.is_finite()).max_by(|a, b| a.0.total_cmp(&b.0));
            (best, reach) = (highest.map_or(best, |(_, place)| place), reach / f64::from(count));
        }
        best
    }
}

/// Points where `whole` has no value do not count.
fn exceeds(graph: &Graph, points: &[Point], part: NodeId, whole: NodeId, ratio: f64) -> bool {
    Samples::of_points(points).evaluate(graph, &[part, whole]).is_ok_and(|columns| {
        let pairs = || columns[0].iter().zip(&columns[1]).filter(|(_, whole)| whole.is_finite());
        let largest = pairs().fold(0.0, |largest: f64, (_, whole)| largest.max(whole.abs()));
        pairs().any(|(part, _)| part.abs() > ratio * largest)
    })
}

//! How much of a gas, or of its flux through a face, lies outside the velocity box.
//!
//! A term is taken as the product of its cuts through its peak, which it is unless it is a phase-space term.

use crate::formula::{Graph, NodeId, Point, Samples, Variable};
use crate::grid::Axis;

/// What changes is compared with the velocity box at every so many uses.
pub const TAIL_CHECK_INTERVAL: u64 = 64;
const NOTICEABLE_SHARE: f64 = 2e-3;
/// The box that is proposed leaves this share beyond each end.
const NEGLIGIBLE_SHARE: f64 = 1e-5;
const NODES_TRIED: usize = 16;
/// Cells of equal width cover the box, and cells that grow reach a million times further on each side.
const INSIDE: usize = 256;
const OUTSIDE: usize = 540;
const GROWTH: f64 = 1.03;

pub struct Tails {
    /// At the position node where it is largest.
    pub share: f64,
    /// A box that would hold the terms at all nodes.
    pub holding: Vec<[f64; 2]>,
}

/// The terms at one node: in all, inside the box, and in each cell of each velocity.
struct Spread {
    total: f64,
    inside: f64,
    by_cell: Vec<Vec<f64>>,
}

/// The tails of the sum of `terms` at the position nodes, if they are noticeable.
pub fn tails_of(axes: &[Axis], nodes: &Samples, graph: &Graph, terms: &[NodeId]) -> Option<Tails> {
    let edges: Vec<_> = axes.iter().map(cell_edges).collect();
    let count = if graph.joint_dependencies(terms.iter().copied()).on_position() { nodes.len() } else { 1 };
    // The first nodes are those of the coarsest elements, which include the ends of the face.
    let tried = (0..count.min(NODES_TRIED)).chain((NODES_TRIED..count).step_by(count.div_ceil(NODES_TRIED)));
    let spread_at = |node| spread(axes, &edges, nodes.point(node).with(Variable::Node, node as f64), graph, terms);
    let spreads: Vec<_> = tried.map(spread_at).collect();
    // As for the gas itself, a node with less than a tenth of the largest total counts for less.
    let strong = spreads.iter().fold(0.0, |largest: f64, spread| largest.max(spread.total)) / 10.0;
    let share = spreads.iter().map(|at| (at.total - at.inside) / at.total.max(strong)).fold(0.0, f64::max);
    let holding = |(component, axis): (usize, &Axis)| {
        let ends = spreads.iter().map(|at| ends(&edges[component], &at.by_cell[component], at.total.max(strong)));
        widened(axis, ends.fold([axis.lo, axis.hi], |[lo, hi], [first, last]| [lo.min(first), hi.max(last)]))
    };
    (share > NOTICEABLE_SHARE).then(|| Tails { share, holding: axes.iter().enumerate().map(holding).collect() })
}

fn cell_edges(axis: &Axis) -> Vec<f64> {
    let beyond = |cell: usize| (GROWTH.powi(cell as i32) - 1.0) / (GROWTH - 1.0) / INSIDE as f64;
    let below = (1..=OUTSIDE).rev().map(|cell| -beyond(cell));
    let inside = (0..=INSIDE).map(|edge| edge as f64 / INSIDE as f64);
    below.chain(inside).chain((1..=OUTSIDE).map(|cell| 1.0 + beyond(cell))).map(|unit| axis.at(unit)).collect()
}

fn spread(axes: &[Axis], edges: &[Vec<f64>], node: Point, graph: &Graph, terms: &[NodeId]) -> Spread {
    let mut spread = Spread { total: 0.0, inside: 0.0, by_cell: vec![vec![0.0; INSIDE + 2 * OUTSIDE]; axes.len()] };
    let variable = |m: usize| Variable::Coordinate(axes[m].coordinate);
    for &term in terms {
        let (mut peak, mut height) = ((0..axes.len()).fold(node, |at, m| at.with(variable(m), axes[m].at(0.54))), 0.0);
        for m in (0..axes.len()).cycle().take(2 * axes.len() - 1) {
            let heights = cut(graph, term, peak, variable(m), &edges[m]);
            for (cell, &value) in heights.iter().enumerate() {
                if value > height {
                    (peak, height) = (peak.with(variable(m), edges[m][cell].midpoint(edges[m][cell + 1])), value);
                }
            }
        }
        if height == 0.0 {
            continue;
        }
        let areas = |m: usize| -> Vec<f64> {
            let heights = cut(graph, term, peak, variable(m), &edges[m]);
            heights.iter().zip(edges[m].windows(2)).map(|(value, ends)| value / height * (ends[1] - ends[0])).collect()
        };
        let areas: Vec<_> = (0..axes.len()).map(areas).collect();
        let total = height * areas.iter().map(|cells| cells.iter().sum::<f64>()).product::<f64>();
        spread.total += total;
        spread.inside +=
            height * areas.iter().map(|cells| cells[OUTSIDE..][..INSIDE].iter().sum::<f64>()).product::<f64>();
        for (sums, cells) in spread.by_cell.iter_mut().zip(&areas) {
            let scale = total / cells.iter().sum::<f64>().max(f64::MIN_POSITIVE);
            sums.iter_mut().zip(cells).for_each(|(sum, area)| *sum += scale * area);
        }
    }
    spread
}

/// |term| in the middle of each cell along one velocity. What does not decay is no gas, and counts inside the box only.
fn cut(graph: &Graph, term: NodeId, through: Point, velocity: Variable, edges: &[f64]) -> Vec<f64> {
    let mut samples = Samples::around(through, edges.len() - 1);
    samples.set(velocity, edges.windows(2).map(|ends| ends[0].midpoint(ends[1])).collect());
    let mut heights =
        samples.evaluate(graph, &[term]).map_or_else(|_| vec![0.0; samples.len()], |columns| columns.concat());
    heights.iter_mut().for_each(|value| *value = if value.is_nan() { 0.0 } else { value.abs() });
    let area = |cell: usize| heights[cell] * (edges[cell + 1] - edges[cell]);
    let far: f64 = (0..OUTSIDE / 10).map(|cell| area(cell) + area(heights.len() - 1 - cell)).sum();
    let total: f64 = (0..heights.len()).map(area).sum();
    if !total.is_finite() || far > NEGLIGIBLE_SHARE * total {
        heights[..OUTSIDE].fill(0.0);
        heights[OUTSIDE + INSIDE..].fill(0.0);
    }
    heights
}

/// The edges beyond which a negligible share of `total` lies.
fn ends(edges: &[f64], cells: &[f64], total: f64) -> [f64; 2] {
    let negligible = |cells: &mut dyn Iterator<Item = &f64>| {
        let sums = cells.scan(0.0, |sum, cell| Some(std::mem::replace(sum, *sum + cell) + cell));
        sums.take_while(|&sum| sum <= NEGLIGIBLE_SHARE * total).count()
    };
    [edges[negligible(&mut cells.iter())], edges[cells.len() - negligible(&mut cells.iter().rev())]]
}

/// Rounded outwards to two digits. A box that is symmetric stays so, as a mirror needs.
fn widened(axis: &Axis, [lo, hi]: [f64; 2]) -> [f64; 2] {
    let [lo, hi] = if axis.lo == -axis.hi { [lo.min(-hi), hi.max(-lo)] } else { [lo, hi] };
    let unit = 10f64.powf(((hi - lo) / 2.0).log10().floor() - 1.0);
    [
        if lo < axis.lo { (lo / unit).floor() * unit } else { lo },
        if hi > axis.hi { (hi / unit).ceil() * unit } else { hi },
    ]
}

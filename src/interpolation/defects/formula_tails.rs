//! Estimates how much of a formula, such as a gas or its flux through a face, lies outside the velocity box.
//!
//! The share outside is 1 − ∫_box |g| dv / ∫ |g| dv, at a few position nodes. To keep the integrals one-dimensional,
//! each term g is replaced by the product of its sections through its peak v*:
//!
//! ```text
//! |g(v)| ≈ |g(v*)| · Πₘ |g(v* with vₘ in place of v*ₘ)| / |g(v*)|.
//! ```
//!
//! That is exact for a product of functions of one velocity each, and so for all but phase-space terms. Each section is
//! integrated by the midpoint rule, on cells that reach far beyond the box.

use crate::formula::{Graph, NodeId, Point, Samples, Variable};
use crate::grid::Axis;

/// A formula that changes with time is compared with the velocity box once in this many uses.
pub const TAIL_CHECK_INTERVAL: u64 = 64;

/// Tails are reported if more than this share lies outside the box.
const NOTICEABLE_SHARE: f64 = 2e-3;
/// The box that is proposed leaves at most this share beyond each end.
const NEGLIGIBLE_SHARE: f64 = 1e-5;
/// The first so many position nodes are tried, and at most as many again from among the others.
const NODES_TRIED: usize = 16;
/// A node whose total is below the largest one divided by this counts for less, in proportion to its total.
const WEAK_NODE_RATIO: f64 = 10.0;

/// The number of cells, all of one width, that cover the box along each velocity.
const CELLS_INSIDE: usize = 256;
/// The number of cells on each side of the box. With [`CELL_GROWTH`], they reach a million times its width.
const CELLS_OUTSIDE: usize = 540;
/// The ratio of the widths of neighbouring cells outside the box.
const CELL_GROWTH: f64 = 1.03;
/// A section decays if the outermost so many cells of both sides hold a negligible share of it.
const FAR_CELLS: usize = CELLS_OUTSIDE / 10;

/// Where along each velocity the search for a peak starts. It avoids the centre, at which odd terms vanish.
const SEARCH_START: f64 = 0.54;

/// The part of a formula that lies outside the velocity box.
pub struct Tails {
    /// The share that lies outside, at the position node where it is largest.
    pub share: f64,
    /// The `[lo, hi]` of each velocity for a box that would hold the formula at all the nodes that were tried.
    pub holding: Vec<[f64; 2]>,
}

/// Returns the tails of the sum of the absolute values of `terms` at the position `nodes`, if they are noticeable.
pub fn tails_of(axes: &[Axis], nodes: &Samples, graph: &Graph, terms: &[NodeId]) -> Option<Tails> {
    let lines: Vec<_> = axes.iter().map(VelocityLine::new).collect();
    let varies_with_position = graph.joint_dependencies(terms.iter().copied()).on_position();
    let node_count = if varies_with_position { nodes.len() } else { 1 };

    // The first nodes are those of the coarsest elements, which include the ends of a face.
    let first_nodes = 0..node_count.min(NODES_TRIED);
    let other_nodes = (NODES_TRIED..node_count).step_by(node_count.div_ceil(NODES_TRIED));
    let mut spreads = Vec::new();
    for node in first_nodes.chain(other_nodes) {
        let point = nodes.point(node).with(Variable::PositionNode, node as f64);
        spreads.push(VelocitySpread::of_terms(&lines, point, graph, terms));
    }

    let least_total = spreads.iter().map(|spread| spread.total).fold(0.0, f64::max) / WEAK_NODE_RATIO;
    let share_outside = |spread: &VelocitySpread| (spread.total - spread.inside) / spread.total.max(least_total);
    let share = spreads.iter().map(share_outside).fold(0.0, f64::max);
    if share <= NOTICEABLE_SHARE {
        return None;
    }

    let mut holding = Vec::new();
    for (component, (axis, line)) in axes.iter().zip(&lines).enumerate() {
        let mut lo = axis.lo;
        let mut hi = axis.hi;
        for spread in &spreads {
            let cells = &spread.by_cell[component];
            let negligible = NEGLIGIBLE_SHARE * spread.total.max(least_total);
            lo = lo.min(line.edges[count_within(cells.iter(), negligible)]);
            hi = hi.max(line.edges[cells.len() - count_within(cells.iter().rev(), negligible)]);
        }
        holding.push(rounded_outwards(axis, lo, hi));
    }
    Some(Tails { share, holding })
}

/// The cells of the midpoint rule along one velocity, inside the box and on both sides of it.
struct VelocityLine<'a> {
    axis: &'a Axis,
    edges: Vec<f64>,
}

impl<'a> VelocityLine<'a> {
    fn new(axis: &'a Axis) -> Self {
        // This is the width of so many cells outside the box, as a share of the width of the box.
        let reach = |cells: usize| (CELL_GROWTH.powi(cells as i32) - 1.0) / (CELL_GROWTH - 1.0) / CELLS_INSIDE as f64;
        let below = (1..=CELLS_OUTSIDE).rev().map(|cells| -reach(cells));
        let inside = (0..=CELLS_INSIDE).map(|edge| edge as f64 / CELLS_INSIDE as f64);
        let above = (1..=CELLS_OUTSIDE).map(|cells| 1.0 + reach(cells));
        Self { axis, edges: below.chain(inside).chain(above).map(|unit| axis.at(unit)).collect() }
    }

    fn variable(&self) -> Variable {
        Variable::Coordinate(self.axis.coordinate)
    }

    fn midpoint(&self, cell: usize) -> f64 {
        self.edges[cell].midpoint(self.edges[cell + 1])
    }

    fn width(&self, cell: usize) -> f64 {
        self.edges[cell + 1] - self.edges[cell]
    }

    /// Returns |term| at the midpoint of each cell. All variables but this velocity are those of `through`.
    ///
    /// A term that does not decay is no gas, so it counts as 0 outside the box. So does NaN, anywhere.
    fn section(&self, graph: &Graph, term: NodeId, through: Point) -> Vec<f64> {
        let cell_count = self.edges.len() - 1;
        let mut samples = Samples::around(through, cell_count);
        samples.set(self.variable(), (0..cell_count).map(|cell| self.midpoint(cell)).collect());
        let mut heights = match samples.evaluate(graph, &[term]) {
            Ok(columns) => columns.concat(),
            Err(_) => vec![0.0; cell_count],
        };
        for height in &mut heights {
            *height = if height.is_nan() { 0.0 } else { height.abs() };
        }

        let area = |cell: usize| heights[cell] * self.width(cell);
        let far: f64 = (0..FAR_CELLS).map(|cell| area(cell) + area(cell_count - 1 - cell)).sum();
        let total: f64 = (0..cell_count).map(area).sum();
        if !total.is_finite() || far > NEGLIGIBLE_SHARE * total {
            heights[..CELLS_OUTSIDE].fill(0.0);
            heights[CELLS_OUTSIDE + CELLS_INSIDE..].fill(0.0);
        }
        heights
    }
}

/// The velocity at which |term| is largest at one position node, and its value there.
struct TermPeak {
    point: Point,
    height: f64,
}

impl TermPeak {
    /// Searches along each velocity in turn, and then once more along all but the last.
    fn find(lines: &[VelocityLine], node: Point, graph: &Graph, term: NodeId) -> Self {
        let mut point = node;
        for line in lines {
            point = point.with(line.variable(), line.axis.at(SEARCH_START));
        }

        let mut height = 0.0;
        for line in lines.iter().cycle().take(2 * lines.len() - 1) {
            for (cell, value) in line.section(graph, term, point).into_iter().enumerate() {
                if value > height {
                    point = point.with(line.variable(), line.midpoint(cell));
                    height = value;
                }
            }
        }
        Self { point, height }
    }
}

/// How the integral of Σ |term| at one position node is distributed over the velocities.
struct VelocitySpread {
    /// The integral over all velocities.
    total: f64,
    /// The integral over the velocity box.
    inside: f64,
    /// For each velocity and each of its cells, the integral over that cell and over all the other velocities.
    by_cell: Vec<Vec<f64>>,
}

impl VelocitySpread {
    fn of_terms(lines: &[VelocityLine], node: Point, graph: &Graph, terms: &[NodeId]) -> Self {
        let by_cell = vec![vec![0.0; CELLS_INSIDE + 2 * CELLS_OUTSIDE]; lines.len()];
        let mut spread = Self { total: 0.0, inside: 0.0, by_cell };
        for &term in terms {
            let peak = TermPeak::find(lines, node, graph, term);
            if peak.height != 0.0 {
                spread.add_term(lines, graph, term, &peak);
            }
        }
        spread
    }

    fn add_term(&mut self, lines: &[VelocityLine], graph: &Graph, term: NodeId, peak: &TermPeak) {
        // For each velocity, these are the integrals over its cells of the section, scaled to a height of 1.
        let mut areas: Vec<Vec<f64>> = Vec::new();
        for line in lines {
            let heights = line.section(graph, term, peak.point).into_iter().enumerate();
            areas.push(heights.map(|(cell, height)| height / peak.height * line.width(cell)).collect());
        }

        let whole_area = |cells: &Vec<f64>| cells.iter().sum::<f64>();
        let area_inside = |cells: &Vec<f64>| cells[CELLS_OUTSIDE..][..CELLS_INSIDE].iter().sum::<f64>();
        let total = peak.height * areas.iter().map(whole_area).product::<f64>();
        self.total += total;
        self.inside += peak.height * areas.iter().map(area_inside).product::<f64>();

        for (sums, cells) in self.by_cell.iter_mut().zip(&areas) {
            let scale = total / whole_area(cells).max(f64::MIN_POSITIVE);
            for (sum, area) in sums.iter_mut().zip(cells) {
                *sum += scale * area;
            }
        }
    }
}

/// Returns how many of the first `cells` add up to no more than `limit`.
fn count_within<'a>(cells: impl Iterator<Item = &'a f64>, limit: f64) -> usize {
    let mut sum = 0.0;
    let is_within = |cell: &&f64| {
        sum += **cell;
        sum <= limit
    };
    cells.take_while(is_within).count()
}

/// Returns `[lo, hi]` with each end that lies beyond the axis rounded outwards, to two digits of the half width.
///
/// If the axis is symmetric about 0 then so is the result, as a specular wall needs.
fn rounded_outwards(axis: &Axis, lo: f64, hi: f64) -> [f64; 2] {
    let is_symmetric = axis.lo == -axis.hi;
    let [lo, hi] = if is_symmetric { [lo.min(-hi), hi.max(-lo)] } else { [lo, hi] };
    let unit = 10f64.powf(((hi - lo) / 2.0).log10().floor() - 1.0);
    [
        if lo < axis.lo { (lo / unit).floor() * unit } else { lo },
        if hi > axis.hi { (hi / unit).ceil() * unit } else { hi },
    ]
}

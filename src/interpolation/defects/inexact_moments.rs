//! Measures how far the phase-space interpolant of a term is from having the term's mass, momentum and energy.
//!
//! Interpolation samples the velocity at a few nodes only, so its moments can be wrong by any factor. At a few position
//! nodes, they are compared with those of a midpoint rule that is refined until it has settled. The *defect* of a
//! moment is the distance between the two. It is judged against the largest size that this moment of |term| has at
//! those nodes.

use anyhow::Result;

use super::midpoint_rule::{CentredMoments, Integrand, MidpointSums};
use crate::field::{Field, FixedCoordinate};
use crate::formula::{Point, Variable, Warning};
use crate::interpolation::discretise::phase_space;
use crate::interpolation::discretise::setting::Setting;
use crate::interpolation::transform::arrays::{phase_space_interpolant, values_at_nodes};
use crate::interpolation::transform::position_nodes::PositionNodes;

/// A defect draws a warning if it exceeds this share of the size, beyond the uncertainty of the quadrature.
const NOTICEABLE_DEFECT: f64 = 0.01;
/// The quadrature has settled when doubling its points changes no moment by more than this share of its size.
const SETTLED_UNCERTAINTY: f64 = 0.1 * NOTICEABLE_DEFECT;
/// A quadrature whose uncertainty reaches this share of the size proves nothing.
const USELESS_UNCERTAINTY: f64 = 0.2;
/// The size of a term that reads `p.f` is at least this share of the size that it has for f = 0.
const GAIN_SHARE: f64 = 0.01;

/// The number of position nodes at which the moments are compared.
const NODES_COMPARED: usize = 6;
const NODES_COMPARED_IF_COSTLY: usize = 4;
/// The multiples of this number, the inverse of the golden ratio, spread evenly over [0, 1) when taken modulo 1.
const GOLDEN_STEP: f64 = 0.618;

/// The numbers of points of the midpoint rule along each velocity.
struct PointCounts {
    first: usize,
    most: usize,
    most_if_costly: usize,
}

/// The counts for one, two and three velocities.
const POINT_COUNTS: [PointCounts; 3] = [
    PointCounts { first: 256, most: 16_384, most_if_costly: 2048 },
    PointCounts { first: 64, most: 512, most_if_costly: 128 },
    PointCounts { first: 32, most: 128, most_if_costly: 32 },
];

/// The moments that are compared, by rising degree in the velocity. Arrays with an entry for each are in this order.
const MOMENT_NAMES: [&str; 3] = ["mass", "momentum", "energy"];

/// The comparison of one moment at one position node, in the frame in which |term| is at rest.
struct MomentComparison {
    /// The distance of the interpolant's moment from that of the quadrature.
    defect: f64,
    /// The change that the last doubling of the quadrature's points made.
    uncertainty: f64,
    /// The scale of this moment for |term|.
    size: f64,
}

/// The comparisons of all moments at one position node.
struct NodeComparison {
    point: Point,
    moments: [MomentComparison; 3],
}

/// The moments of the phase-space interpolant of a term.
struct InterpolatedMoments {
    /// The moments at each position node.
    at_nodes: Vec<CentredMoments>,
    /// The position node at which |term| has its largest value, or the last of them if there are several.
    peak_node: usize,
}

/// Returns a warning about the largest noticeable defect in the moments of `integrand`, if it has one.
///
/// A failure to measure is no error, since the quadrature asks for values that the discretisation does not need.
pub fn inexact_moments(setting: &Setting, integrand: Integrand) -> Option<Warning> {
    let nodes = setting.unchecked_nodes(Some(integrand.dependencies())).ok()?;
    let interpolated = InterpolatedMoments::new(setting, &nodes, integrand).ok()?;

    let node_count = if integrand.is_costly() { NODES_COMPARED_IF_COSTLY } else { NODES_COMPARED };
    let mut comparisons = Vec::new();
    for node in interpolated.nodes_to_compare(node_count) {
        let point = nodes.samples.point(node).with(Variable::PositionNode, node as f64);
        if let Ok(moments) = compare_with_quadrature(setting, integrand, point, interpolated.at_nodes[node]) {
            comparisons.push(NodeComparison { point, moments });
        }
    }

    let mut warning = None;
    let mut largest_share = 0.0;
    // Degree 1 has two modes, and cannot hold the energy of any term.
    for (index, moment) in MOMENT_NAMES.into_iter().enumerate().take(setting.grid.space().modes()) {
        let size = comparisons.iter().map(|at| at.moments[index].size).fold(0.0, f64::max);
        for NodeComparison { point, moments } in &comparisons {
            let defect = moments[index].defect;
            let share = defect / size;
            let uncertainty = moments[index].uncertainty / size;
            let is_noticeable = uncertainty < USELESS_UNCERTAINTY && share > NOTICEABLE_DEFECT + uncertainty;
            if is_noticeable && share >= largest_share {
                largest_share = share;
                warning = Some(Warning::InexactMoments { moment, defect, share, place: Box::new(*point) });
            }
        }
    }
    warning
}

impl InterpolatedMoments {
    fn new(setting: &Setting, nodes: &PositionNodes, integrand: Integrand) -> Result<Self> {
        let grid = setting.grid;
        let values = match integrand {
            Integrand::Traced { graph, root } => phase_space::traced_values(grid, nodes, setting.field, graph, root)?,
            Integrand::Interpreted { function, .. } => phase_space::interpreted_values(setting, nodes, function)?,
        };
        let peak = index_of_largest(values.iter().copied()).unwrap_or(0);
        let peak_node = phase_space::position_node(grid, peak);

        // The columns are the mass, each component of the momentum, and the energy, all about v = 0.
        let interpolant = Field::new(grid.clone(), phase_space_interpolant(grid, values));
        let columns = values_at_nodes(grid, interpolant.conserved_coefficients()?);

        let axes = grid.space().velocities();
        let centre = std::array::from_fn(|m| axes.get(m).map_or(0.0, |axis| axis.at(0.5)));
        let mut at_nodes = Vec::with_capacity(nodes.samples.len());
        for node in 0..nodes.samples.len() {
            let about_zero = CentredMoments {
                mass: columns[0][node],
                momentum: std::array::from_fn(|m| if m < axes.len() { columns[1 + m][node] } else { 0.0 }),
                energy: columns[1 + axes.len()][node],
            };
            at_nodes.push(about_zero.shifted(centre));
        }
        Ok(Self { at_nodes, peak_node })
    }

    /// Chooses up to `count` distinct position nodes: the one where the term is largest, those where its interpolant
    /// has the most mass and the most energy, and others that are spread over the list of all nodes.
    fn nodes_to_compare(&self, count: usize) -> Vec<usize> {
        let mut candidates = vec![self.peak_node];
        candidates.extend(index_of_largest(self.at_nodes.iter().map(|moments| moments.mass)));
        candidates.extend(index_of_largest(self.at_nodes.iter().map(|moments| moments.energy)));
        for index in 1..count {
            candidates.push(((index as f64 * GOLDEN_STEP).fract() * self.at_nodes.len() as f64) as usize);
        }

        let mut chosen = Vec::new();
        for node in candidates {
            if chosen.len() < count && !chosen.contains(&node) {
                chosen.push(node);
            }
        }
        chosen
    }
}

/// Returns the index of the value of the largest magnitude, or the last such index if there are several.
fn index_of_largest(values: impl Iterator<Item = f64>) -> Option<usize> {
    let (index, _) = values.map(f64::abs).enumerate().max_by(|(_, a), (_, b)| a.total_cmp(b))?;
    Some(index)
}

/// Compares the `interpolated` moments at a position with those of the midpoint rule, whose points are doubled until
/// it has settled or has reached its limit.
fn compare_with_quadrature(
    setting: &Setting,
    integrand: Integrand,
    point: Point,
    interpolated: CentredMoments,
) -> Result<[MomentComparison; 3]> {
    let space = setting.grid.space();
    let axes = space.velocities();

    // The rule starts with at least one point in each of the finest velocity cells, as far as its limit allows.
    let counts = &POINT_COUNTS[space.dv() - 1];
    let most_points = if integrand.is_costly() { counts.most_if_costly } else { counts.most };
    let velocity_levels = &setting.grid.finest_levels()[space.dx()..];
    let mut count = velocity_levels.iter().fold(counts.first, |count, level| count.max(1 << level)).min(most_points);

    let distribution = match setting.field {
        Some(field) if integrand.dependencies().on(Variable::Distribution) => Some(at_position(field, point)?),
        _ => None,
    };
    let mut coarse = integrand.midpoint_sums(axes, point, distribution.as_ref(), count / 2)?.signed;

    // Near equilibrium, a term such as g·(M − f) is all discretisation error. Its gain term, g·M, then sets the scale.
    let mut gain = CentredMoments::default();
    if distribution.is_some()
        && let Ok(sums) = integrand.midpoint_sums(axes, point.with(Variable::Distribution, 0.0), None, count / 2)
    {
        gain = sums.absolute;
    }

    loop {
        let MidpointSums { signed: fine, absolute } =
            integrand.midpoint_sums(axes, point, distribution.as_ref(), count)?;

        // All moments are compared about the mean velocity of |term|.
        let drift = absolute.momentum.map(|momentum| momentum / absolute.mass.max(f64::MIN_POSITIVE));
        let sizes = sizes(absolute.shifted(drift), gain.shifted(drift));
        let defects = distances(fine.shifted(drift), interpolated.shifted(drift));
        let uncertainties = distances(fine.shifted(drift), coarse.shifted(drift));
        let comparisons = std::array::from_fn(|index| MomentComparison {
            defect: defects[index],
            uncertainty: uncertainties[index],
            size: sizes[index],
        });

        let has_settled = comparisons.iter().all(|moment| moment.uncertainty <= SETTLED_UNCERTAINTY * moment.size);
        if has_settled || count == most_points {
            return Ok(comparisons);
        }
        coarse = fine;
        count *= 2;
    }
}

/// Returns the field at the position of `point`, as a function of the velocity.
fn at_position(field: &Field, point: Point) -> Result<Field> {
    let mut fixed = Vec::new();
    for axis in field.space().positions() {
        let value = point.get(Variable::Coordinate(axis.coordinate))?;
        fixed.push(FixedCoordinate { coordinate: axis.coordinate, value });
    }
    field.slice(&fixed)
}

/// Returns the scale of each moment, given the moments of |term| and of its gain term about the mean velocity of
/// |term|.
///
/// The momentum vanishes in that frame, so its scale is the mass times the root-mean-square speed.
fn sizes(absolute: CentredMoments, gain: CentredMoments) -> [f64; 3] {
    let mass = absolute.mass.max(GAIN_SHARE * gain.mass);
    let energy = absolute.energy.max(GAIN_SHARE * gain.energy);
    [mass, (2.0 * mass * energy).sqrt(), energy]
}

/// Returns the distance between `a` and `b` in each moment. That of the momentum is Euclidean.
fn distances(a: CentredMoments, b: CentredMoments) -> [f64; 3] {
    let momentum = (0..3).fold(0.0, |length: f64, m| length.hypot(a.momentum[m] - b.momentum[m]));
    [(a.mass - b.mass).abs(), momentum, (a.energy - b.energy).abs()]
}

//! Measures how far phase-space interpolation is from a term's moments, by quadrature at a few position nodes.

use anyhow::Result;

use crate::field::Field;
use crate::formula::{Dependencies, Graph, Node, NodeId, Point, Samples, Variable, Warning};
use crate::grid::{Axis, volume};
use crate::interpolation::discretise::phase_space::{self, PointFunction};
use crate::interpolation::discretise::setting::Setting;
use crate::interpolation::transform::nodes::{PositionNodes, values_at_nodes};

const NOTICEABLE_DEFECT: f64 = 0.01;
/// By the number of velocities: the points along each at first, at most, and at most where values are costly.
const COUNTS: [[usize; 3]; 3] = [[256, 16_384, 2048], [64, 512, 128], [32, 128, 32]];

#[derive(Clone, Copy)]
pub enum Integrand<'a> {
    Traced(&'a Graph, NodeId),
    /// With the variables that it reads.
    Interpreted(PointFunction<'a>, Dependencies),
}

/// The integrals of 1, v − centre and |v − centre|²/2, where the centre is that of the velocity box.
#[derive(Clone, Copy, Default)]
struct Moments {
    mass: f64,
    momentum: [f64; 3],
    energy: f64,
}

impl Moments {
    /// The integrals for a centre that lies further by `shift`.
    fn shifted(self, shift: [f64; 3]) -> Self {
        let change: f64 = (0..3).map(|m| shift[m] * (shift[m] * self.mass / 2.0 - self.momentum[m])).sum();
        let momentum = std::array::from_fn(|m| self.momentum[m] - shift[m] * self.mass);
        Self { mass: self.mass, momentum, energy: self.energy + change }
    }

    fn add(&mut self, mass: f64, velocity: [f64; 3]) {
        self.mass += mass;
        (0..3).for_each(|m| self.momentum[m] += mass * velocity[m]);
        self.energy += mass * velocity.iter().map(|v| v * v).sum::<f64>() / 2.0;
    }

    fn distances(self, other: Self) -> [f64; 3] {
        let momentum = (0..3).fold(0.0, |length: f64, m| length.hypot(self.momentum[m] - other.momentum[m]));
        [(self.mass - other.mass).abs(), momentum, (self.energy - other.energy).abs()]
    }
}

/// For the mass, the momentum and the energy, in the frame in which the term's absolute value is at rest.
struct Comparison {
    defects: [f64; 3],
    /// What the quadrature's last doubling changed.
    doubts: [f64; 3],
    sizes: [f64; 3],
}

/// A failure to measure is no error, since the quadrature asks for values that the discretisation does not need.
pub fn inexact_moments(setting: &Setting, integrand: Integrand) -> Option<Warning> {
    let nodes = setting.unchecked_nodes(Some(integrand.dependencies())).ok()?;
    let (interpolated, strongest) = integrand.interpolated_moments(setting, &nodes).ok()?;
    let compare = |node: usize| {
        let point = nodes.samples.point(node).with(Variable::Node, node as f64);
        Some((point, integrand.compare(setting, point, interpolated[node]).ok()?))
    };
    let chosen = telling_nodes(&interpolated, strongest, if integrand.is_costly() { 4 } else { 6 });
    let comparisons: Vec<_> = chosen.into_iter().filter_map(compare).collect();
    // Degree 1 cannot hold the energy of any term.
    let names = ["mass", "momentum", "energy"].into_iter().take(setting.grid.space().modes());
    let shares = names.enumerate().flat_map(|(index, moment)| {
        let size = comparisons.iter().fold(0.0, |size: f64, (_, at)| size.max(at.sizes[index]));
        comparisons.iter().filter_map(move |(place, at)| {
            let (share, doubt) = (at.defects[index] / size, at.doubts[index] / size);
            (doubt < 0.2 && share > NOTICEABLE_DEFECT + doubt).then_some((moment, share, at.defects[index], place))
        })
    });
    let (moment, share, defect, place) = shares.max_by(|a, b| a.1.total_cmp(&b.1))?;
    Some(Warning::InexactMoments { moment, defect, share, place: Box::new(*place) })
}

/// The node where the term is largest, those where its interpolant has the most mass and energy, and others.
fn telling_nodes(moments: &[Moments], strongest: usize, count: usize) -> Vec<usize> {
    let largest = |size: fn(&Moments) -> f64| {
        (0..moments.len()).max_by(|&a, &b| size(&moments[a]).abs().total_cmp(&size(&moments[b]).abs()))
    };
    let spread = (1..count).map(|index| ((index as f64 * 0.618).fract() * moments.len() as f64) as usize);
    let mut nodes = Vec::new();
    for node in [strongest].into_iter().chain(largest(|at| at.mass)).chain(largest(|at| at.energy)).chain(spread) {
        nodes.extend((nodes.len() < count && !nodes.contains(&node)).then_some(node));
    }
    nodes
}

impl Integrand<'_> {
    fn dependencies(self) -> Dependencies {
        match self {
            Self::Traced(graph, root) => graph.dependencies(root),
            Self::Interpreted(_, reads) => reads,
        }
    }

    fn is_costly(self) -> bool {
        matches!(self, Self::Interpreted(..)) || self.dependencies().on(Variable::Distribution) || self.reads_fields()
    }

    fn reads_fields(self) -> bool {
        let is_lookup = |graph: &Graph, (id, node)| {
            matches!(node, Node::Lookup(..)) && graph.dependencies(id).velocities().count() > 1
        };
        matches!(self, Self::Traced(graph, root) if graph.parts(root).any(|part| is_lookup(graph, part)))
    }

    /// At each position node; and the last of the nodes where the term has its largest value.
    fn interpolated_moments(self, setting: &Setting, nodes: &PositionNodes) -> Result<(Vec<Moments>, usize)> {
        let (grid, axes) = (setting.grid, setting.grid.space().velocities());
        let values = match self {
            Self::Traced(graph, root) => phase_space::traced_values(grid, nodes, setting.field, graph, root),
            Self::Interpreted(function, _) => phase_space::interpreted_values(setting, nodes, function),
        }?;
        let peak = (0..values.len()).max_by(|&a, &b| values[a].abs().total_cmp(&values[b].abs())).unwrap_or(0);
        let strongest = phase_space::position_node(grid, peak);
        let interpolant = Field::new(grid.clone(), phase_space::interpolant(grid, values));
        let columns = values_at_nodes(grid, interpolant.conserved_coefficients()?);
        let at = |node: usize| {
            let momentum = std::array::from_fn(|m| if m < axes.len() { columns[1 + m][node] } else { 0.0 });
            Moments { mass: columns[0][node], momentum, energy: columns[1 + axes.len()][node] }
                .shifted(std::array::from_fn(|m| axes.get(m).map_or(0.0, |axis| axis.at(0.5))))
        };
        Ok(((0..nodes.samples.len()).map(at).collect(), strongest))
    }

    /// Doubles the points of the midpoint rule until it has settled.
    fn compare(self, setting: &Setting, point: Point, interpolated: Moments) -> Result<Comparison> {
        let (space, levels) = (setting.grid.space(), setting.grid.finest_levels());
        let [first, most, most_if_costly] = COUNTS[space.dv() - 1];
        let most = if self.is_costly() { most_if_costly } else { most };
        let mut count = levels[space.dx()..].iter().fold(first, |count, level| count.max(1 << level)).min(most);
        let position = |axis: &Axis| Ok((axis.coordinate, point.get(Variable::Coordinate(axis.coordinate))?));
        let field = setting.field.filter(|_| self.dependencies().on(Variable::Distribution));
        let field =
            field.map(|f| f.slice(&space.positions().iter().map(position).collect::<Result<Vec<_>>>()?)).transpose()?;
        let integrate = |count| self.integrate(space.velocities(), point, field.as_ref(), count);
        let [mut coarse, _] = integrate(count / 2)?;
        // Near equilibrium, a term such as g·(M − f) is all discretisation error. Its gain term then sets the scale.
        let without_field =
            || self.integrate(space.velocities(), point.with(Variable::Distribution, 0.0), None, count / 2);
        let gain =
            field.is_some().then(without_field).and_then(Result::ok).map_or_else(Moments::default, |[_, gain]| gain);
        loop {
            let [fine, absolute] = integrate(count)?;
            let drift = absolute.momentum.map(|momentum| momentum / absolute.mass.max(f64::MIN_POSITIVE));
            let (own, gain) = (absolute.shifted(drift), gain.shifted(drift));
            let (mass, energy) = (own.mass.max(0.01 * gain.mass), own.energy.max(0.01 * gain.energy));
            let sizes = [mass, (2.0 * mass * energy).sqrt(), energy];
            let [defects, doubts] =
                [interpolated, coarse].map(|other| fine.shifted(drift).distances(other.shifted(drift)));
            if count == most || (0..3).all(|index| doubts[index] <= 0.1 * NOTICEABLE_DEFECT * sizes[index]) {
                return Ok(Comparison { defects, doubts, sizes });
            }
            (coarse, count) = (fine, 2 * count);
        }
    }

    /// The moments of the term, and of its absolute value. `field` is the distribution at this position.
    fn integrate(self, axes: &[Axis], point: Point, field: Option<&Field>, count: usize) -> Result<[Moments; 2]> {
        const AT_ONCE: usize = 1 << 15;
        let (total, mut sums) = (count.pow(axes.len() as u32), [Moments::default(); 2]);
        let weight = volume(axes) / total as f64;
        let offset = |index: usize, m: usize| {
            let cell = index >> (m as u32 * count.ilog2()) & (count - 1);
            axes.get(m).map_or(0.0, |axis| axis.length() * ((cell as f64 + 0.5) / count as f64 - 0.5))
        };
        let lines: Vec<Vec<_>> = (0..axes.len())
            .map(|m| (0..count).map(|cell| axes[m].at((cell as f64 + 0.5) / count as f64)).collect())
            .collect();
        let distribution = field.map(|field| values_on_mesh(field, &lines)).transpose()?;
        for indices in (0..total).step_by(AT_ONCE).map(|start| start..total.min(start + AT_ONCE)) {
            let velocity = |index: usize, m: usize| axes[m].at(0.5) + offset(index, m);
            let mut samples = Samples::around(point, indices.len());
            for (m, axis) in axes.iter().enumerate() {
                samples.set(
                    Variable::Coordinate(axis.coordinate),
                    indices.clone().map(|index| velocity(index, m)).collect(),
                );
            }
            if let Some(values) = &distribution {
                samples.set(Variable::Distribution, values[indices.clone()].to_vec());
            }
            let values = match self {
                Self::Traced(graph, root) => samples.finite_values(graph, root)?,
                Self::Interpreted(function, _) => {
                    (0..samples.len()).map(|index| function(&samples.point(index))).collect::<Result<_>>()?
                }
            };
            for (index, value) in indices.zip(values) {
                let velocity = std::array::from_fn(|m| offset(index, m));
                sums[0].add(weight * value, velocity);
                sums[1].add(weight * value.abs(), velocity);
            }
        }
        Ok(sums)
    }
}

/// The first coordinate runs fastest.
fn values_on_mesh(field: &Field, lines: &[Vec<f64>]) -> Result<Vec<f64>> {
    let [inner @ .., _, _] = lines else { return field.at_each(lines[0].as_chunks::<1>().0) };
    let (coordinate, rest) = (field.space().axes()[inner.len() + 1].coordinate, &lines[..=inner.len()]);
    let planes = lines[rest.len()].iter().map(|&value| values_on_mesh(&field.slice(&[(coordinate, value)])?, rest));
    Ok(planes.collect::<Result<Vec<_>>>()?.concat())
}

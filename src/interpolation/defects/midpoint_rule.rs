//! Computes the mass, momentum and energy of a term g at one position, by the midpoint rule over the velocity box.
//!
//! With N points vᵢ along each velocity, a moment is ∫ ψ g dv ≈ (volume / N^dv) · Σᵢ ψ(vᵢ) g(vᵢ). The rule does not
//! depend on the grid, so it is a reference against which interpolation on the grid can be measured.

use anyhow::Result;

use crate::field::{Field, FixedCoordinate};
use crate::formula::{Dependencies, Graph, Node, NodeId, Point, Samples, Variable};
use crate::grid::{Axis, volume};
use crate::interpolation::discretise::phase_space::PointFunction;

/// The number of points that are evaluated together, which bounds the memory in use.
const POINTS_PER_BATCH: usize = 1 << 15;

/// The term whose moments are measured.
#[derive(Clone, Copy)]
pub enum Integrand<'a> {
    /// The term is an expression.
    Traced { graph: &'a Graph, root: NodeId },
    /// The term is a function that must be called point by point, and reads these variables.
    Interpreted { function: PointFunction<'a>, reads: Dependencies },
}

/// The integrals of a function times 1, v − v₀ and |v − v₀|²/2. Unless they are shifted, v₀ is the centre of the box.
#[derive(Clone, Copy, Default)]
pub struct CentredMoments {
    pub mass: f64,
    pub momentum: [f64; 3],
    pub energy: f64,
}

impl CentredMoments {
    /// Returns the moments about v₀ + `shift`.
    pub fn shifted(self, shift: [f64; 3]) -> Self {
        let energy_change: f64 = (0..3).map(|m| shift[m] * (shift[m] * self.mass / 2.0 - self.momentum[m])).sum();
        let momentum = std::array::from_fn(|m| self.momentum[m] - shift[m] * self.mass);
        Self { mass: self.mass, momentum, energy: self.energy + energy_change }
    }

    /// Adds a point mass whose velocity is v₀ + `offset`.
    fn add_point(&mut self, mass: f64, offset: [f64; 3]) {
        self.mass += mass;
        for m in 0..3 {
            self.momentum[m] += mass * offset[m];
        }
        self.energy += mass * offset.iter().map(|v| v * v).sum::<f64>() / 2.0;
    }
}

/// The result of the midpoint rule for a term g.
pub struct MidpointSums {
    /// The moments of g.
    pub signed: CentredMoments,
    /// The moments of |g|.
    pub absolute: CentredMoments,
}

impl Integrand<'_> {
    pub fn dependencies(self) -> Dependencies {
        match self {
            Self::Traced { graph, root } => graph.dependencies(root),
            Self::Interpreted { reads, .. } => reads,
        }
    }

    /// Returns whether a value takes long to compute: the term is interpreted, or reads `p.f`, or looks up data that
    /// depend on several velocities.
    pub fn is_costly(self) -> bool {
        let Self::Traced { graph, root } = self else { return true };
        let is_costly_lookup =
            |(id, node)| matches!(node, Node::Lookup { .. }) && graph.dependencies(id).velocities().count() > 1;
        graph.dependencies(root).on(Variable::Distribution) || graph.parts(root).any(is_costly_lookup)
    }

    /// Applies the midpoint rule with `count` points along each of the velocity `axes`. `count` must be a power of two.
    ///
    /// `point` holds the other variables. `distribution` is the field at that position, as a function of the velocity.
    pub fn midpoint_sums(
        self,
        axes: &[Axis],
        point: Point,
        distribution: Option<&Field>,
        count: usize,
    ) -> Result<MidpointSums> {
        let point_count = count.pow(axes.len() as u32);
        let weight = volume(axes) / point_count as f64;
        let unit_midpoint = |cell: usize| (cell as f64 + 0.5) / count as f64;
        // This is component m of v − v₀ at a point. The cell along m is digit m of the point's index, in base `count`.
        let offset = |index: usize, m: usize| {
            let cell = (index >> (m as u32 * count.ilog2())) & (count - 1);
            axes.get(m).map_or(0.0, |axis| axis.length() * (unit_midpoint(cell) - 0.5))
        };

        let mut distribution_values = None;
        if let Some(field) = distribution {
            let midpoints = |axis: &Axis| (0..count).map(|cell| axis.at(unit_midpoint(cell))).collect();
            let lines: Vec<Vec<f64>> = axes.iter().map(midpoints).collect();
            distribution_values = Some(values_on_mesh(field, &lines)?);
        }

        let mut sums = MidpointSums { signed: CentredMoments::default(), absolute: CentredMoments::default() };
        for start in (0..point_count).step_by(POINTS_PER_BATCH) {
            let batch = start..point_count.min(start + POINTS_PER_BATCH);
            let mut samples = Samples::around(point, batch.len());
            for (m, axis) in axes.iter().enumerate() {
                let velocities = batch.clone().map(|index| axis.at(0.5) + offset(index, m));
                samples.set(Variable::Coordinate(axis.coordinate), velocities.collect());
            }
            if let Some(values) = &distribution_values {
                samples.set(Variable::Distribution, values[batch.clone()].to_vec());
            }

            for (index, value) in batch.zip(self.values_at(&samples)?) {
                let offsets = std::array::from_fn(|m| offset(index, m));
                sums.signed.add_point(weight * value, offsets);
                sums.absolute.add_point(weight * value.abs(), offsets);
            }
        }
        Ok(sums)
    }

    fn values_at(self, samples: &Samples) -> Result<Vec<f64>> {
        match self {
            Self::Traced { graph, root } => samples.finite_values(graph, root),
            Self::Interpreted { function, .. } => {
                (0..samples.len()).map(|index| function(&samples.point(index))).collect()
            }
        }
    }
}

/// Returns the values of a field on the product of `lines`, which lists coordinates for each of its axes.
/// The first coordinate runs fastest.
fn values_on_mesh(field: &Field, lines: &[Vec<f64>]) -> Result<Vec<f64>> {
    let last = lines.len() - 1;
    if last == 0 {
        return field.at_each(lines[0].as_chunks::<1>().0);
    }

    let coordinate = field.space().axes()[last].coordinate;
    let mut values = Vec::new();
    for &value in &lines[last] {
        let slice = field.slice(&[FixedCoordinate { coordinate, value }])?;
        values.extend(values_on_mesh(&slice, &lines[..last])?);
    }
    Ok(values)
}

//! Finds the largest |∂source/∂f|, which is the fastest rate at which a source makes the distribution grow or decay.
//!
//! The slope is taken between two typical values of f, at all position nodes and a few velocities. A search with
//! interval bounds adds the velocity at which it is steepest, however narrow that band is. An interpreted formula has
//! no bounds, and is sampled throughout the velocity box instead.

use anyhow::Result;

use crate::formula::{Bounds, Dependencies, Formula, Interpreter, Interval, Point, Region, Samples, Traced, Variable};
use crate::grid::{Axis, volume};
use crate::interpolation::{Interpolation, Setting};
use crate::operator::term::Patch;

/// The search ends when no cell can have a slope of more than this many times the steepest found...
const SEARCH_SLACK: f64 = 1.05;
/// ...or after this many halvings.
const SEARCH_BUDGET: usize = 120;
/// A slope counts as steeper than another only if it exceeds it by more than this share, which rounding cannot cause.
const ROUNDING: f64 = 1e-6;

/// The number of velocities at which an interpreted formula is sampled, for each velocity dimension.
const SAMPLES_PER_VELOCITY: usize = 128;

/// A velocity, as a point of the unit box.
type UnitVelocity = [f64; 3];

/// This velocity is about one thermal speed off the middle of a box that fits the gas.
const TYPICAL_VELOCITY: UnitVelocity = [0.58; 3];

/// The steepest slope that has been found, and the position node that has it.
#[derive(Clone, Copy, Default)]
struct Steepest {
    slope: f64,
    node: usize,
}

/// The position nodes of a patch, at which slopes are taken.
struct SlopeProbe<'a> {
    nodes: Samples,
    velocities: &'a [Axis],
    /// The slopes are taken between this value of f and twice as much.
    typical: f64,
}

/// Returns the largest |∂source/∂f| in a patch.
pub(super) fn largest_slope(source: &Formula, patch: Patch) -> Result<f64> {
    let mut probe = SlopeProbe::new(source.dependencies(), patch)?;
    let traced = match source {
        Formula::Traced(traced) => traced,
        Formula::Interpreted(interpreter) => return Ok(probe.sampled(&**interpreter)),
    };

    let mut steepest = Steepest::default();
    for velocity in probed_velocities(probe.velocities.len()) {
        let here = probe.at_all_nodes(traced, velocity)?;
        steepest = if here.slope > steepest.slope { here } else { steepest };
    }
    for velocity in probe.steeper_velocities(traced, patch.f.space().positions(), steepest) {
        let here = probe.at_all_nodes(traced, velocity)?;
        steepest = if here.slope > (1.0 + ROUNDING) * steepest.slope { here } else { steepest };
    }
    Ok(steepest.slope)
}

/// Returns −∂source/∂f at each position node, for a velocity near the middle of the box. It is never negative.
pub(super) fn typical_absorption(source: &Traced, patch: Patch) -> Result<Vec<f64>> {
    let slopes = SlopeProbe::new(Some(source.dependencies()), patch)?.slopes(source, TYPICAL_VELOCITY)?;
    Ok(slopes.into_iter().map(|slope| if slope.is_finite() { (-slope).max(0.0) } else { 0.0 }).collect())
}

impl<'a> SlopeProbe<'a> {
    fn new(needed: Option<Dependencies>, Patch { f, time, .. }: Patch<'a>) -> Result<Self> {
        let root_mean_square = f.norm() / volume(f.space().axes()).sqrt();
        Ok(Self {
            nodes: Setting::of(f, time, Interpolation::AUTOMATIC).nodes(needed)?.samples,
            velocities: f.space().velocities(),
            typical: root_mean_square.max(f64::MIN_POSITIVE.sqrt()),
        })
    }

    /// Returns the slope at each node, for one velocity.
    fn slopes(&mut self, source: &Traced, velocity: UnitVelocity) -> Result<Vec<f64>> {
        let Self { nodes, velocities, typical } = self;
        for (axis, unit) in velocities.iter().zip(velocity) {
            nodes.set(Variable::Coordinate(axis.coordinate), vec![axis.at(unit); nodes.len()]);
        }
        let mut source_at = |distribution: f64| -> Result<Vec<f64>> {
            nodes.set(Variable::Distribution, vec![distribution; nodes.len()]);
            Ok(nodes.evaluate(&source.graph, &[source.root])?.swap_remove(0))
        };
        let low = source_at(*typical)?;
        Ok(source_at(2.0 * *typical)?.into_iter().zip(low).map(|(high, low)| (high - low) / *typical).collect())
    }

    fn at_all_nodes(&mut self, source: &Traced, velocity: UnitVelocity) -> Result<Steepest> {
        let mut steepest = Steepest::default();
        for (node, slope) in self.slopes(source, velocity)?.into_iter().map(f64::abs).enumerate() {
            if slope.is_finite() && slope > steepest.slope {
                steepest = Steepest { slope, node };
            }
        }
        Ok(steepest)
    }

    /// Returns the velocities at which a source may be steeper than `known`. The fluid variables are those of its node.
    fn steeper_velocities(&self, source: &Traced, positions: &[Axis], known: Steepest) -> Vec<UnitVelocity> {
        let dependencies = source.dependencies();
        if dependencies.velocities().next().is_none() {
            return Vec::new();
        }
        let node = self.nodes.point(known.node);
        let Some(bounds) = Bounds::new(&source.graph, source.root, &node) else {
            return scattered_velocities(self.velocities.len()).collect();
        };

        let variables: Vec<_> = dependencies.coordinates().map(Variable::Coordinate).collect();
        let whole = Region::of_axes(&[positions, self.velocities].concat())
            .with(Variable::Time, Interval::point(node.get(Variable::Time).unwrap_or_default()))
            .with(Variable::Distribution, Interval::point(1.5 * self.typical));
        let slope_on =
            |cell: &Region| bounds.jet(cell, Variable::Distribution, Dependencies::default()).slope.magnitude();
        let mut steepest = known.slope;
        let mut found = None;
        whole.search(&variables, SEARCH_BUDGET, &slope_on, &mut |cell| {
            if cell.bound <= SEARCH_SLACK * steepest {
                return false;
            }
            let point = cell.region.sampled(&variables);
            let slope = slope_on(&point);
            if slope.is_finite() && slope > (1.0 + ROUNDING) * steepest {
                steepest = slope;
                found = Some(point);
            }
            true
        });

        let Some(point) = found else { return Vec::new() };
        let mut velocity = [0.5; 3];
        for (unit, axis) in velocity.iter_mut().zip(self.velocities) {
            *unit = (point.side(Variable::Coordinate(axis.coordinate)).at(0.5) - axis.lo) / axis.length();
        }
        vec![velocity]
    }

    /// Samples an interpreted formula: each node at one velocity, and then the steepest of the nodes at all.
    fn sampled(&self, source: &dyn Interpreter) -> f64 {
        let dv = self.velocities.len();
        let velocities: Vec<_> = probed_velocities(dv).into_iter().chain(scattered_velocities(dv)).collect();
        let slope_at = |node: usize, velocity: &UnitVelocity| {
            let at_velocity = |point: Point, (axis, &unit): (&Axis, &f64)| {
                point.with(Variable::Coordinate(axis.coordinate), axis.at(unit))
            };
            let point = self.velocities.iter().zip(velocity).fold(self.nodes.point(node), at_velocity);
            // The run need not come to these values, so a failure is no error.
            let at = |distribution| source.value(&point.with(Variable::Distribution, distribution)).unwrap_or(f64::NAN);
            let slope = (at(2.0 * self.typical) - at(self.typical)).abs() / self.typical;
            Steepest { slope: if slope.is_finite() { slope } else { 0.0 }, node }
        };
        let steeper = |a: Steepest, b: Steepest| if b.slope > a.slope { b } else { a };

        let count = self.nodes.len().max(velocities.len());
        let pairs = (0..count).map(|index| slope_at(index % self.nodes.len(), &velocities[index % velocities.len()]));
        let first = pairs.fold(Steepest::default(), steeper);
        velocities.iter().map(|velocity| slope_at(first.node, velocity)).fold(first, steeper).slope
    }
}

/// Returns the centre of the unit velocity box, two opposite corners, and the centres of its faces.
fn probed_velocities(dv: usize) -> Vec<UnitVelocity> {
    let mut points = vec![[0.5; 3], [0.0; 3], [1.0; 3]];
    // With one velocity, the corners are the faces.
    if dv > 1 {
        for component in 0..dv {
            for side in [0.0, 1.0] {
                let mut face_centre = [0.5; 3];
                face_centre[component] = side;
                points.push(face_centre);
            }
        }
    }
    points
}

/// Returns velocities that fill the unit box evenly, as multiples of irrational strides do.
fn scattered_velocities(dv: usize) -> impl Iterator<Item = UnitVelocity> {
    (1..=SAMPLES_PER_VELOCITY * dv).map(|index| [2f64, 3.0, 7.0].map(|prime| (index as f64 * prime.sqrt()).fract()))
}

//! Integrates a formula of a field over the box, by Gauss quadrature on the full mesh of the finest levels in use.
//!
//! A formula that is free of the velocity and of `p.f` is integrated over the positions, and any other over all the
//! coordinates. The field is a polynomial on each cell of that mesh, so the rule is exact for its square.

use anyhow::{Result, ensure};

use super::sample::variables_at;
use crate::basis::quadrature::{self, QuadraturePoint};
use crate::field::{Field, FixedCoordinate};
use crate::formula::{Formula, Point, Samples, Variable};
use crate::patches::PatchedField;
use crate::runtime::timings::{self, Phase};

/// The most points that an integral over the positions may take in one patch.
const MAX_POSITIONS: f64 = 2e7;
/// The most points that an integral over all coordinates may take in one patch.
const MAX_POINTS: f64 = 2e8;
/// The number of positions that are evaluated together, which bounds the memory in use.
const POSITIONS_PER_BATCH: usize = 1 << 14;
/// The number of made-up points at which an interpreted formula is called to find out what it reads.
const TRIAL_POINTS: usize = 16;

/// Returns the integral of `formula`, which may read `field`, over all its patches.
pub fn integral(field: &PatchedField, time: f64, formula: &Formula) -> Result<f64> {
    let _timer = timings::enter(Phase::Formulas);
    let space = field.space();
    if let Formula::Interpreted(interpreter) = formula {
        // What the formula reads shows only when it is called. A failure may be due to the made-up point, so it is
        // ignored.
        for index in 0..TRIAL_POINTS {
            drop(interpreter.value(&Point::typical(space, index)));
        }
    }
    let is_positional = formula.reads().is_positional() || space.dv() == 0;
    let by_patch = field.gathered_on(formula.threads(), |_, part| over_patch(part, time, formula, is_positional))?;
    Ok(by_patch.into_iter().sum())
}

/// A quadrature rule along one dimension.
struct AxisRule {
    points: Vec<f64>,
    weights: Vec<f64>,
}

impl AxisRule {
    /// Returns the rule with P + 1 Gauss points in each of the finest cells, one more than the square of the field
    /// needs.
    fn new(field: &Field, dimension: usize) -> Self {
        let axis = &field.space().axes()[dimension];
        let cell_count = 1 << field.grid().links(dimension).finest_level;
        let width = 1.0 / f64::from(cell_count);
        let on_unit_cell = quadrature::gauss(axis.basis.modes + 1);

        let mut rule = Self { points: Vec::new(), weights: Vec::new() };
        for cell in 0..cell_count {
            for QuadraturePoint { point: t, weight } in &on_unit_cell {
                rule.points.push(axis.at((f64::from(cell) + t) * width));
                rule.weights.push(weight * width * axis.length());
            }
        }
        rule
    }
}

/// A point of a product of rules, and its weight.
struct WeightedPoint {
    coordinates: Vec<f64>,
    weight: f64,
}

/// Returns the point of the product of `rules` that has this index. The last rule runs fastest.
fn product_point(rules: &[AxisRule], mut index: usize) -> WeightedPoint {
    let mut coordinates = vec![0.0; rules.len()];
    let mut weight = 1.0;
    for (coordinate, rule) in coordinates.iter_mut().zip(rules).rev() {
        let count = rule.points.len();
        *coordinate = rule.points[index % count];
        weight *= rule.weights[index % count];
        index /= count;
    }
    WeightedPoint { coordinates, weight }
}

/// Returns the number of points of the product of `rules`, as a float because it could overflow an integer.
fn point_count(rules: &[AxisRule]) -> f64 {
    rules.iter().map(|rule| rule.points.len() as f64).product()
}

fn over_patch(field: &Field, time: f64, formula: &Formula, is_positional: bool) -> Result<f64> {
    let space = field.space();
    let dimensions = if is_positional && space.dx() > 0 { space.dx() } else { space.dimensions() };
    let rules: Vec<_> = (0..dimensions).map(|dimension| AxisRule::new(field, dimension)).collect();
    let limit = if is_positional { MAX_POSITIONS } else { MAX_POINTS };
    ensure!(
        point_count(&rules) <= limit,
        "the integral would take {:.1e} points, and the limit is {limit:.0e}; project the field onto lower levels first, or integrate a formula of the fluid variables",
        point_count(&rules)
    );

    // The outer rules are taken in batches of points. At each of those, the inner rules integrate over the velocities.
    let (outer, inner) = rules.split_at(if is_positional { rules.len() } else { space.dx() });
    if outer.is_empty() {
        return over_velocities(field, formula, Point::at_time(time), inner);
    }

    let outer_count = point_count(outer) as usize;
    let mut sum = 0.0;
    for start in (0..outer_count).step_by(POSITIONS_PER_BATCH) {
        let mut points = Vec::new();
        let mut weights = Vec::new();
        for index in start..outer_count.min(start + POSITIONS_PER_BATCH) {
            let WeightedPoint { coordinates, weight } = product_point(outer, index);
            points.push(coordinates);
            weights.push(weight);
        }
        let values = outer_integrand(field, time, formula, &points, inner)?;
        sum += values.iter().zip(weights).map(|(value, weight)| value * weight).sum::<f64>();
    }
    Ok(sum)
}

/// Returns at each point the integral of the formula by the `velocity_rules`, or its value if there are none.
fn outer_integrand(
    field: &Field,
    time: f64,
    formula: &Formula,
    points: &[Vec<f64>],
    velocity_rules: &[AxisRule],
) -> Result<Vec<f64>> {
    let samples = variables_at(field, time, formula.dependencies(), points)?;
    if velocity_rules.is_empty() {
        return samples.values_of(formula);
    }

    let mut integrals = Vec::with_capacity(points.len());
    for (index, position) in points.iter().enumerate() {
        let mut fixed = Vec::new();
        for (coordinate, &value) in field.space().coordinates().into_iter().zip(position) {
            fixed.push(FixedCoordinate { coordinate, value });
        }
        integrals.push(over_velocities(&field.slice(&fixed)?, formula, samples.point(index), velocity_rules)?);
    }
    Ok(integrals)
}

/// Integrates over the velocities that `point` lacks. `field` is a function of those alone, and each has one of
/// `rules`.
fn over_velocities(field: &Field, formula: &Formula, point: Point, rules: &[AxisRule]) -> Result<f64> {
    let coordinate = field.space().axes()[0].coordinate;
    let variable = Variable::Coordinate(coordinate);
    let rule = &rules[0];

    let values = if rules.len() > 1 {
        // The first velocity is fixed at each of its points in turn.
        let mut integrals = Vec::with_capacity(rule.points.len());
        for &velocity in &rule.points {
            let slice = field.slice(&[FixedCoordinate { coordinate, value: velocity }])?;
            integrals.push(over_velocities(&slice, formula, point.with(variable, velocity), &rules[1..])?);
        }
        integrals
    } else {
        let mut samples = Samples::around(point, rule.points.len());
        samples.set(variable, rule.points.clone());
        samples.set(Variable::Distribution, field.at_each(rule.points.as_chunks::<1>().0)?);
        samples.values_of(formula)?
    };
    Ok(values.iter().zip(&rule.weights).map(|(value, weight)| value * weight).sum())
}

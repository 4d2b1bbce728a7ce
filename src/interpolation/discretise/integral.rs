//! The integral of a formula of a field, by Gauss quadrature on the finest cells in use.

use anyhow::{Result, ensure};

use super::sample::variables_at;
use crate::basis::quadrature;
use crate::field::Field;
use crate::formula::{Formula, Point, Samples, Variable};
use crate::patches::PatchedField;
use crate::runtime::timings::{self, Phase};

const MAX_POSITIONS: f64 = 2e7;
const MAX_POINTS: f64 = 2e8;
const BATCH: usize = 1 << 14;

/// The points and weights along one dimension.
type AxisRule = Vec<(f64, f64)>;

/// With one point more than the square of the field needs.
fn axis_rule(field: &Field, dimension: usize) -> AxisRule {
    let (axis, cells) = (&field.space().axes()[dimension], 1 << field.grid().links(dimension).finest_level);
    let (rule, width) = (quadrature::gauss(axis.basis.modes + 1), 1.0 / f64::from(cells));
    let points = |cell| {
        rule.iter().map(move |(t, weight)| (axis.at((f64::from(cell) + t) * width), weight * width * axis.length()))
    };
    (0..cells).flat_map(points).collect()
}

/// A point of the product of the rules, the last running fastest, and its weight.
fn node(rules: &[AxisRule], mut index: usize) -> (Vec<f64>, f64) {
    let (mut point, mut weight) = (vec![0.0; rules.len()], 1.0);
    for (coordinate, rule) in point.iter_mut().zip(rules).rev() {
        *coordinate = rule[index % rule.len()].0;
        weight *= rule[index % rule.len()].1;
        index /= rule.len();
    }
    (point, weight)
}

fn count(rules: &[AxisRule]) -> f64 {
    rules.iter().map(|rule| rule.len() as f64).product()
}

/// Over the positions if the formula is free of the velocity and `p.f`, and else over all coordinates.
pub fn integral(field: &PatchedField, time: f64, formula: &Formula) -> Result<f64> {
    let (_timer, space) = (timings::enter(Phase::Formulas), field.space());
    if let Formula::Interpreted(interpreter) = formula {
        // What it reads shows only when it is called. A failure may be due to the made-up point.
        (0..16).for_each(|index| drop(interpreter.value(&Point::typical(space, index))));
    }
    let is_positional = formula.reads().is_positional() || space.dv() == 0;
    let by_patch = field.gathered_on(formula.threads(), |_, part| over_patch(part, time, formula, is_positional))?;
    Ok(by_patch.into_iter().sum())
}

fn over_patch(field: &Field, time: f64, formula: &Formula, is_positional: bool) -> Result<f64> {
    let space = field.space();
    let dimensions = if is_positional && space.dx() > 0 { space.dx() } else { space.dimensions() };
    let rules: Vec<_> = (0..dimensions).map(|dimension| axis_rule(field, dimension)).collect();
    let limit = if is_positional { MAX_POSITIONS } else { MAX_POINTS };
    ensure!(
        count(&rules) <= limit,
        "the integral would take {:.1e} points, and the limit is {limit:.0e}; project the field onto lower levels first, or integrate a formula of the fluid variables",
        count(&rules)
    );
    let (outer, inner) = rules.split_at(if is_positional { rules.len() } else { space.dx() });
    if outer.is_empty() {
        return over_velocities(field, formula, Point::at_time(time), inner);
    }
    let mut sum = 0.0;
    for start in (0..count(outer) as usize).step_by(BATCH) {
        let (points, weights): (Vec<_>, Vec<_>) =
            (start..(start + BATCH).min(count(outer) as usize)).map(|index| node(outer, index)).unzip();
        let samples = variables_at(field, time, formula.dependencies(), &points)?;
        let at_position = |index: usize| {
            let fixed: Vec<_> = space.coordinates().into_iter().zip(points[index].iter().copied()).collect();
            over_velocities(&field.slice(&fixed)?, formula, samples.point(index), inner)
        };
        let values = if inner.is_empty() {
            samples.values_of(formula)?
        } else {
            (0..points.len()).map(at_position).collect::<Result<_>>()?
        };
        sum += values.iter().zip(weights).map(|(value, weight)| value * weight).sum::<f64>();
    }
    Ok(sum)
}

/// For a field of the velocities that `point` lacks, which are fixed one after another.
fn over_velocities(field: &Field, formula: &Formula, point: Point, rules: &[AxisRule]) -> Result<f64> {
    let coordinate = field.space().axes()[0].coordinate;
    let variable = Variable::Coordinate(coordinate);
    let [rule] = rules else {
        let term = |&(v, weight): &(f64, f64)| {
            Ok(weight
                * over_velocities(&field.slice(&[(coordinate, v)])?, formula, point.with(variable, v), &rules[1..])?)
        };
        return rules[0].iter().map(term).sum();
    };
    let mut samples = Samples::around(point, rule.len());
    samples.set(variable, rule.iter().map(|&(v, _)| v).collect());
    samples.set(Variable::Distribution, field.at_each(&rule.iter().map(|&(v, _)| [v]).collect::<Vec<_>>())?);
    Ok(samples.values_of(formula)?.iter().zip(rule).map(|(value, (_, weight))| value * weight).sum())
}

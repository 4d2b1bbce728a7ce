//! A formula of a field, at points of the user's choice.

use anyhow::{Result, ensure};

use crate::field::Field;
use crate::formula::{Dependencies, Formula, Samples, Variable};
use crate::interpolation::transform::nodes::{set_fluid, set_fluxes};
use crate::patches::PatchedField;
use crate::runtime::timings::{self, Phase};

/// Each point has all the field's coordinates, or only its positions. The value within a solid is NaN.
pub fn sample(field: &PatchedField, time: f64, formula: &Formula, points: Vec<Vec<f64>>) -> Result<Vec<f64>> {
    let (_timer, space) = (timings::enter(Phase::Formulas), field.space());
    let Some(known) = points.first().map(Vec::len) else { return Ok(Vec::new()) };
    ensure!(
        known == space.dx() || known == space.dimensions(),
        "a point needs {} coordinates, or {} for a position alone, not {known}",
        space.dimensions(),
        space.dx()
    );
    ensure!(points.iter().all(|point| point.len() == known), "the points differ in their number of coordinates");
    field.at_points(formula.threads(), points, |part, points| {
        variables_at(part, time, formula.dependencies(), points)?.values_of(formula)
    })
}

/// At one point or more. Without `dependencies`, all variables.
pub fn variables_at(
    field: &Field,
    time: f64,
    dependencies: Option<Dependencies>,
    points: &[Vec<f64>],
) -> Result<Samples> {
    let (space, known) = (field.space(), points[0].len());
    let mut samples = Samples::new(points.len(), time);
    for (dimension, axis) in space.axes()[..known].iter().enumerate() {
        samples.set(Variable::Coordinate(axis.coordinate), points.iter().map(|point| point[dimension]).collect());
    }
    if known == space.dimensions() && dependencies.is_none_or(|dependencies| dependencies.on(Variable::Distribution)) {
        samples.set(Variable::Distribution, values_at(field, points)?);
    }
    if dependencies.map_or(space.has_moments(), |dependencies| dependencies.on_fluid()) {
        let (moments, positions) =
            (field.moments()?, points.iter().map(|point| &point[..space.dx()]).collect::<Vec<_>>());
        let mut slopes = Vec::new();
        for axis in
            space.positions().iter().filter(|_| dependencies.is_none_or(|dependencies| dependencies.on_gradients()))
        {
            let slope = |moment: &Field| values_at(&moment.derivative(axis.coordinate)?, &positions);
            slopes.push((axis.coordinate.component(), moments.iter().map(slope).collect::<Result<_>>()?));
        }
        let values = moments.iter().map(|moment| values_at(moment, &positions)).collect::<Result<Vec<_>>>()?;
        set_fluid(&mut samples, &values, &slopes);
        if dependencies.is_none_or(Dependencies::on_fluxes) {
            let fluxes =
                field.flux_moments()?.iter().map(|moment| values_at(moment, &positions)).collect::<Result<Vec<_>>>()?;
            set_fluxes(&mut samples, &values, &fluxes);
        }
    }
    Ok(samples)
}

/// Coordinates that all points share, as on a plane, are summed away first.
fn values_at<Point: AsRef<[f64]>>(field: &Field, points: &[Point]) -> Result<Vec<f64>> {
    let (axes, first) = (field.space().axes(), points[0].as_ref());
    let (shared, varying): (Vec<_>, Vec<_>) = (0..axes.len())
        .partition(|&dimension| points.iter().all(|point| point.as_ref()[dimension] == first[dimension]));
    if varying.is_empty() {
        return Ok(vec![field.at(first)?; points.len()]);
    }
    if shared.is_empty() || points.len() < 64 {
        return field.at_each(points);
    }
    let slice = field
        .slice(&shared.iter().map(|&dimension| (axes[dimension].coordinate, first[dimension])).collect::<Vec<_>>())?;
    let project = |point: &Point| varying.iter().map(|&dimension| point.as_ref()[dimension]).collect::<Vec<_>>();
    slice.at_each(&points.iter().map(project).collect::<Vec<_>>())
}

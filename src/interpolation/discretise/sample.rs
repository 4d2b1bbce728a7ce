//! Evaluates a formula of a field at arbitrary points, which need not be nodes of its grid.

use anyhow::{Result, ensure};

use crate::field::{Field, FixedCoordinate};
use crate::formula::{Dependencies, Formula, Samples, Variable};
use crate::interpolation::transform::fluid_variables::{MomentGradients, set_fluid, set_fluxes};
use crate::patches::PatchedField;
use crate::runtime::timings::{self, Phase};

/// From this many points on, it pays to slice a field at the coordinates that they share before it is evaluated.
const POINTS_WORTH_A_SLICE: usize = 64;

/// Returns the value of `formula` at each point, and NaN at a point within a solid.
///
/// Either all points have all the coordinates of the field, or all have only its positions.
pub fn sample(field: &PatchedField, time: f64, formula: &Formula, points: Vec<Vec<f64>>) -> Result<Vec<f64>> {
    let _timer = timings::enter(Phase::Formulas);
    let space = field.space();
    let Some(given) = points.first().map(Vec::len) else { return Ok(Vec::new()) };
    ensure!(
        given == space.dx() || given == space.dimensions(),
        "a point needs {} coordinates, or {} for a position alone, not {given}",
        space.dimensions(),
        space.dx()
    );
    ensure!(points.iter().all(|point| point.len() == given), "the points differ in their number of coordinates");

    field.at_points(formula.threads(), points, |part, points| {
        variables_at(part, time, formula.dependencies(), points)?.values_of(formula)
    })
}

/// Returns the `needed` variables of a field at `points`, or all that it has there if that is `None`.
///
/// There must be at least one point. `p.f` is available only if the points have all the coordinates of the field.
pub(super) fn variables_at(
    field: &Field,
    time: f64,
    needed: Option<Dependencies>,
    points: &[Vec<f64>],
) -> Result<Samples> {
    let space = field.space();
    let given = points[0].len();
    let mut samples = Samples::new(points.len(), time);
    for (dimension, axis) in space.axes()[..given].iter().enumerate() {
        samples.set(Variable::Coordinate(axis.coordinate), points.iter().map(|point| point[dimension]).collect());
    }

    if given == space.dimensions() && needed.is_none_or(|needed| needed.on(Variable::Distribution)) {
        samples.set(Variable::Distribution, values_at(field, points)?);
    }
    if needed.map_or(space.has_moments(), Dependencies::on_fluid) {
        let positions: Vec<_> = points.iter().map(|point| &point[..space.dx()]).collect();
        add_fluid_variables(&mut samples, field, needed, &positions)?;
    }
    Ok(samples)
}

/// Adds n, u and θ at `positions` to the samples, and also the gradients and the fluxes if they may be `needed`.
fn add_fluid_variables(
    samples: &mut Samples,
    field: &Field,
    needed: Option<Dependencies>,
    positions: &[&[f64]],
) -> Result<()> {
    let values_of_each =
        |fields: &[Field]| fields.iter().map(|field| values_at(field, positions)).collect::<Result<Vec<_>>>();
    let moments = field.moments()?;

    let mut gradients = Vec::new();
    if needed.is_none_or(Dependencies::on_gradients) {
        for axis in field.space().positions() {
            let mut values = Vec::new();
            for moment in &moments {
                values.push(values_at(&moment.derivative(axis.coordinate)?, positions)?);
            }
            gradients.push(MomentGradients { component: axis.coordinate.component(), values });
        }
    }

    let moment_values = values_of_each(&moments)?;
    set_fluid(samples, &moment_values, &gradients);
    if needed.is_none_or(Dependencies::on_fluxes) {
        set_fluxes(samples, &moment_values, &values_of_each(&field.flux_moments()?)?);
    }
    Ok(())
}

/// Returns the values of a field at `points`. Coordinates that all points share, as on a plane, are fixed first.
fn values_at<Coordinates: AsRef<[f64]>>(field: &Field, points: &[Coordinates]) -> Result<Vec<f64>> {
    let first = points[0].as_ref();
    let mut shared = Vec::new();
    let mut varying_dimensions = Vec::new();
    for (dimension, axis) in field.space().axes().iter().enumerate() {
        if points.iter().all(|point| point.as_ref()[dimension] == first[dimension]) {
            shared.push(FixedCoordinate { coordinate: axis.coordinate, value: first[dimension] });
        } else {
            varying_dimensions.push(dimension);
        }
    }

    if varying_dimensions.is_empty() {
        return Ok(vec![field.at(first)?; points.len()]);
    }
    if shared.is_empty() || points.len() < POINTS_WORTH_A_SLICE {
        return field.at_each(points);
    }

    let slice = field.slice(&shared)?;
    let mut points_in_slice: Vec<Vec<f64>> = Vec::with_capacity(points.len());
    for point in points {
        points_in_slice.push(varying_dimensions.iter().map(|&dimension| point.as_ref()[dimension]).collect());
    }
    slice.at_each(&points_in_slice)
}

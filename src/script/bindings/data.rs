//! Binds the data that a formula can read: curves through given points, and other fields.
//!
//! Plain arguments give a plain value at once. Symbolic ones give a symbol that looks the value up later.

use std::sync::Arc;

use anyhow::{Result, bail};
use rhai::{Dynamic, Map};
use serde::Deserialize;

use super::arithmetic::binary;
use super::scalar::{Scalar, plain_numbers};
use crate::formula::{Binary, Curve, Data};
use crate::patches::PatchedField;
use crate::script::api::convert::map;
use crate::script::api::options;
use crate::script::api::{Api, Call};
use crate::script::report::misused_cell;
use crate::script::trace::tracer::{self, number};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct CurveOptions {
    sort: Option<bool>,
    name: Option<String>,
}

/// Returns the symbol for the value of some data at symbolic arguments.
fn look_up(data: Data, arguments: &[Scalar]) -> Result<Scalar> {
    let operands: Vec<_> = arguments.iter().map(|scalar| &scalar.0).collect();
    // The arguments may turn out to lie outside the data, which is an error for plain numbers.
    tracer::note_risk();
    tracer::symbolic(&operands, |graph, nodes| graph.look_up(Arc::new(data), nodes)).map(Scalar)
}

/// Returns the value of a curve at `x`. An error calls the argument `name`.
fn value_of_curve(curve: Curve, name: &str, x: Scalar) -> Result<Scalar> {
    match number(&x.0) {
        Some(x) => Ok(Scalar(curve.at(name, x)?.into())),
        None => look_up(Data::Curve(curve), &[x]),
    }
}

fn interpolate(_: &Call, xs: Vec<f64>, ys: Vec<f64>, x: Scalar) -> Result<Scalar> {
    value_of_curve(Curve::through(xs, ys)?, "x", x)
}

/// Interpolates as the options say. Values in `ys` that are not numbers count as NaN, unless they come from a file.
fn interpolate_with_options(_: &Call, xs: Vec<f64>, ys: Vec<Dynamic>, x: Scalar, options: Map) -> Result<Scalar> {
    let CurveOptions { sort, name } = options::parse(&options)?;
    if let Some(message) = ys.iter().find_map(misused_cell) {
        bail!(message);
    }

    let ys = ys.iter().map(|y| number(y).unwrap_or(f64::NAN)).collect();
    let curve = if sort == Some(true) { Curve::sorted(xs, ys)? } else { Curve::through(xs, ys)? };
    value_of_curve(curve, name.as_deref().unwrap_or("x"), x)
}

/// Returns the value of a field at a point that may be symbolic.
pub fn value_at(field: &PatchedField, point: &[Scalar]) -> Result<Scalar> {
    if let Some(point) = plain_numbers(point) {
        return Ok(Scalar(field.at(&point)?.into()));
    }
    field.space().check_point(point.len())?;
    // Any rank may ask for any point when it evaluates the formula, so each needs the whole field.
    field.replicate()?;
    look_up(Data::Field(field.clone()), point)
}

/// Returns the map `#{ n, u, theta }` of a field at a position that may be symbolic.
pub fn fluid_at(field: &PatchedField, position: &[Scalar]) -> Result<Map> {
    let dv = field.space().dv();
    if let Some(position) = plain_numbers(position) {
        let fluid = field.fluid(&position)?;
        return Ok(map! { n: fluid.density, u: fluid.velocity[..dv].to_vec(), theta: fluid.theta });
    }

    // The moments are the density, the dv components of the momentum, and the energy.
    let mut moments = Vec::new();
    for moment in field.moments()? {
        moments.push(value_at(&moment, position)?.0);
    }
    let density = &moments[0];
    let momentum = &moments[1..=dv];
    let energy = &moments[dv + 1];

    let per_mass = |moment: &Dynamic| binary(Binary::Divide, moment, density);
    let velocity = momentum.iter().map(per_mass).collect::<Result<Vec<_>>>()?;

    // The temperature follows from dv·θ = 2·energy/n − |u|².
    let mut dv_theta = binary(Binary::Multiply, &2.0.into(), &per_mass(energy)?)?;
    for component in &velocity {
        let square = binary(Binary::Multiply, component, component)?;
        dv_theta = binary(Binary::Subtract, &dv_theta, &square)?;
    }
    let theta = binary(Binary::Divide, &dv_theta, &(dv as f64).into())?;
    Ok(map! { n: density.clone(), u: velocity, theta: theta })
}

pub fn register(api: &mut Api) {
    api.define("interpolate(xs, ys, x)", interpolate);
    api.define("interpolate(xs, ys, x, options)", interpolate_with_options);
}

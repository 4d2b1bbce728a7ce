//! Data that a formula can read: tables of points, and other fields.

use std::sync::Arc;

use anyhow::{Result, bail};
use rhai::{Dynamic, Map};
use serde::Deserialize;

use super::arithmetic::binary;
use super::point::Scalar;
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

/// `None` if some are symbols.
fn numbers(scalars: &[Scalar]) -> Option<Vec<f64>> {
    scalars.iter().map(|scalar| number(&scalar.0)).collect()
}

fn look_up(data: Data, arguments: &[Scalar]) -> Result<Scalar> {
    let operands: Vec<_> = arguments.iter().map(|scalar| &scalar.0).collect();
    tracer::note_risk();
    tracer::symbolic(&operands, |graph, nodes| graph.look_up(Arc::new(data), nodes)).map(Scalar)
}

fn interpolate(curve: Curve, name: &str, x: Scalar) -> Result<Scalar> {
    match number(&x.0) {
        Some(x) => Ok(Scalar(curve.at(name, x)?.into())),
        None => look_up(Data::Curve(curve), &[x]),
    }
}

fn interpolate_with(_: &Call, xs: Vec<f64>, ys: Vec<Dynamic>, x: Scalar, options: Map) -> Result<Scalar> {
    let CurveOptions { sort, name } = options::parse(&options)?;
    if let Some(message) = ys.iter().find_map(misused_cell) {
        bail!(message);
    }
    let ys = ys.iter().map(|y| number(y).unwrap_or(f64::NAN)).collect();
    let curve = if sort == Some(true) { Curve::sorted(xs, ys) } else { Curve::through(xs, ys) };
    interpolate(curve?, name.as_deref().unwrap_or("x"), x)
}

/// The value of a field at a point that may be symbolic.
pub fn value_at(field: &PatchedField, point: &[Scalar]) -> Result<Scalar> {
    if let Some(point) = numbers(point) {
        return Ok(Scalar(field.at(&point)?.into()));
    }
    field.space().check_point(point.len())?;
    field.replicate()?;
    look_up(Data::Field(field.clone()), point)
}

/// `#{ n, u, theta }` at a position that may be symbolic.
pub fn fluid_at(field: &PatchedField, position: &[Scalar]) -> Result<Map> {
    let dv = field.space().dv();
    if let Some(position) = numbers(position) {
        let fluid = field.fluid(&position)?;
        return Ok(map! { n: fluid.density, u: fluid.velocity[..dv].to_vec(), theta: fluid.theta });
    }
    let moments = field.moments()?.iter().map(|moment| value_at(moment, position)).collect::<Result<Vec<_>>>()?;
    let per_mass = |moment: &Scalar| binary(Binary::Divide, &moment.0, &moments[0].0);
    let velocity = moments[1..=dv].iter().map(per_mass).collect::<Result<Vec<_>>>()?;
    // dv·θ = 2·energy/n − |u|².
    let mut heat = binary(Binary::Multiply, &2.0.into(), &per_mass(&moments[dv + 1])?)?;
    for component in &velocity {
        heat = binary(Binary::Subtract, &heat, &binary(Binary::Multiply, component, component)?)?;
    }
    Ok(map! { n: moments[0].0.clone(), u: velocity, theta: binary(Binary::Divide, &heat, &(dv as f64).into())? })
}

pub fn register(api: &mut Api) {
    api.define("interpolate(xs, ys, x)", |_: &Call, xs: Vec<f64>, ys: Vec<f64>, x: Scalar| {
        interpolate(Curve::through(xs, ys)?, "x", x)
    });
    api.define("interpolate(xs, ys, x, options)", interpolate_with);
}

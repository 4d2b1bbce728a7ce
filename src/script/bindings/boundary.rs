//! Boundaries.

use std::sync::Arc;

use anyhow::{Context, Result, bail};
use rhai::{Dynamic, Map};
use serde::Deserialize;

use crate::operator::advection::{Boundaries, Boundary, Emission, Surfaces};
use crate::script::api::convert::{Argument, Unsuitable, flexible, mismatch, plain};
use crate::script::api::options::{self, Opaque};
use crate::script::api::{Api, Call};
use crate::script::report::SharedPlace;
use crate::script::trace::formula::ScriptFormula;
use crate::script::trace::tracer::number;

plain!(Boundary => "Boundary");

fn sides(value: Dynamic, call: &Call) -> Result<[Boundary; 2]> {
    if !value.is_array() {
        return Boundary::from_dynamic(value, call).map(|boundary| [boundary.clone(), boundary]);
    }
    match Vec::<Boundary>::convert(value, call)?.try_into() {
        Ok(pair) => Ok(pair),
        Err(sides) => bail!(Unsuitable(format!(
            "give a dimension one boundary or a pair `[lower, upper]`, not {}",
            Vec::len(&sides)
        ))),
    }
}

flexible!(Boundaries, "Boundary or array", |value, call| {
    if !value.is_array() {
        return Boundary::from_dynamic(value, call).map(Boundaries::Everywhere);
    }
    Vec::<Dynamic>::convert(value, call)?
        .into_iter()
        .map(|entry| sides(entry, call))
        .collect::<Result<_>>()
        .map(Boundaries::PerDimension)
});

flexible!(Surfaces, "Boundary or map", |value, call| {
    if !value.is_map() {
        let unsuitable = |_| mismatch("Boundary, or a map of them by the solids' names", &value, call);
        return Boundary::from_dynamic(value.clone(), call).map(Surfaces::All).map_err(unsuitable);
    }
    let entry = |(name, boundary)| {
        let unsuitable = |error| Unsuitable(format!("hold boundaries, but `{name}` {error}"));
        Ok((format!("{name}"), Boundary::from_dynamic(boundary, call).map_err(unsuitable)?))
    };
    Map::from_dynamic(value, call)?.into_iter().map(entry).collect::<Result<_>>().map(Surfaces::ByName)
});

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct WallOptions {
    #[serde(rename = "theta")]
    _theta: Opaque,
    #[serde(rename = "u")]
    _u: Opaque,
    accommodation: Option<f64>,
}

fn diffuse_wall(call: &Call, options: Map) -> Result<Boundary> {
    let accommodation = options::parse::<WallOptions>(&options)?.accommodation.unwrap_or(1.0);
    let theta = options::opaque(&options, "theta", call)?.context("the option `theta` is missing")?;
    let velocity = match options.get("u") {
        Some(u) if number(u) == Some(0.0) => None,
        _ => options::opaque(&options, "u", call)?,
    };
    Ok(Boundary::Wall(Some(
        Emission { theta, velocity, accommodation, site: Arc::new(SharedPlace::from(call.place())) }.checked()?,
    )))
}

pub fn register(api: &mut Api) {
    api.opaque::<Boundary>(|boundary| format!("Boundary({})", boundary.name()));
    api.define("periodic()", |_: &Call| Ok(Boundary::Periodic));
    api.define("inflow(formula)", |_: &Call, formula: ScriptFormula| Ok(Boundary::Inflow(formula)));
    api.define("outflow()", |_: &Call| Ok(Boundary::Outflow));
    api.define("specular_wall()", |_: &Call| Ok(Boundary::Wall(None)));
    api.define("diffuse_wall(options)", diffuse_wall);
}

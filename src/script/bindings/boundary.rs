//! Binds the boundary conditions, and converts the arguments in which `advection` takes them.

use std::collections::BTreeMap;
use std::sync::Arc;

use anyhow::{Context, Result};
use rhai::{Dynamic, Map};
use serde::Deserialize;

use crate::operator::advection::{Boundaries, Boundary, BoundaryPair, Emission, Surfaces};
use crate::script::api::convert::{Argument, Unsuitable, flexible, mismatch, plain};
use crate::script::api::options::{self, Opaque};
use crate::script::api::{Api, Call};
use crate::script::report::SharedPlace;
use crate::script::trace::formula::ScriptFormula;
use crate::script::trace::tracer::number;

plain!(Boundary => "Boundary");
flexible!(Boundaries, "Boundary or array", to_boundaries);
flexible!(Surfaces, "Boundary or map", to_surfaces);

/// Converts the boundaries of the box: one for all sides, or an array with an entry for each position.
fn to_boundaries(value: Dynamic, call: &Call) -> Result<Boundaries> {
    if !value.is_array() {
        return Boundary::from_dynamic(value, call).map(Boundaries::Everywhere);
    }
    let mut dimensions = Vec::new();
    for entry in Vec::<Dynamic>::convert(value, call)? {
        dimensions.push(to_both_sides(entry, call)?);
    }
    Ok(Boundaries::PerDimension(dimensions))
}

/// Converts the boundaries of one position: one for both sides, or a pair `[lower, upper]`.
fn to_both_sides(value: Dynamic, call: &Call) -> Result<BoundaryPair> {
    if !value.is_array() {
        return Boundary::from_dynamic(value, call).map(BoundaryPair::both);
    }
    let sides = Vec::<Boundary>::convert(value, call)?;
    let count = sides.len();
    let [lower, upper] = sides.try_into().map_err(|_| {
        Unsuitable::must(format!("give a dimension one boundary or a pair `[lower, upper]`, not {count}"))
    })?;
    Ok(BoundaryPair { lower, upper })
}

/// Converts the boundaries of the solids: one for all, or a map by their names.
fn to_surfaces(value: Dynamic, call: &Call) -> Result<Surfaces> {
    if !value.is_map() {
        return match Boundary::from_dynamic(value.clone(), call) {
            Ok(boundary) => Ok(Surfaces::All(boundary)),
            Err(_) => Err(mismatch("Boundary, or a map of them by the solids' names", &value, call)),
        };
    }
    let mut by_name = BTreeMap::new();
    for (name, entry) in Map::from_dynamic(value, call)? {
        let boundary = Boundary::from_dynamic(entry, call)
            .map_err(|error| Unsuitable::must(format!("hold boundaries, but `{name}` {error}")))?;
        by_name.insert(name.to_string(), boundary);
    }
    Ok(Surfaces::ByName(by_name))
}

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
    let WallOptions { accommodation, .. } = options::parse(&options)?;
    let theta = options::opaque(&options, "theta", call)?.context("the option `theta` is missing")?;
    // A wall at rest may be written `u: 0`, although any other velocity is an array or a closure.
    let is_at_rest = options.get("u").and_then(number) == Some(0.0);
    let velocity = if is_at_rest { None } else { options::opaque(&options, "u", call)? };

    let site = Arc::new(SharedPlace::from(call.place()));
    let emission = Emission { theta, velocity, accommodation: accommodation.unwrap_or(1.0), site };
    Ok(Boundary::Wall(Some(emission.checked()?)))
}

pub fn register(api: &mut Api) {
    api.opaque::<Boundary>(|boundary| format!("Boundary({})", boundary.name()));
    api.define("periodic()", |_: &Call| Ok(Boundary::Periodic));
    api.define("inflow(formula)", |_: &Call, formula: ScriptFormula| Ok(Boundary::Inflow(formula)));
    api.define("outflow()", |_: &Call| Ok(Boundary::Outflow));
    api.define("specular_wall()", |_: &Call| Ok(Boundary::Wall(None)));
    api.define("diffuse_wall(options)", diffuse_wall);
}

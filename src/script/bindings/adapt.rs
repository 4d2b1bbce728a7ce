//! Adaptivity.

use std::time::Instant;

use anyhow::{Result, ensure};
use rhai::Map;
use serde::Deserialize;

use crate::adapt::Rule;
use crate::field::Field;
use crate::interpolation::Interpolation;
use crate::script::api::{Api, Call};
use crate::script::closure::ScriptFormula;
use crate::script::convert::plain;
use crate::script::options::{self, Opaque};

plain!(Rule => "Rule");

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RuleOptions {
    abs: Option<f64>,
    rel: Option<f64>,
    theta_floor: Option<f64>,
    #[serde(rename = "refine")]
    _refine: Opaque,
    #[serde(rename = "interpolation")]
    _interpolation: Opaque,
}

fn rule(call: &Call, options: Map) -> Result<Rule> {
    let RuleOptions { abs, rel, theta_floor, .. } = options::parse(&options)?;
    let functions: Vec<ScriptFormula> = if options.get("refine").is_some_and(|refine| refine.is_array()) {
        options::opaque(&options, "refine", call)?.unwrap_or_default()
    } else {
        options::opaque(&options, "refine", call)?.into_iter().collect()
    };
    let forced = options::opaque(&options, "interpolation", call)?;
    ensure!(
        forced.is_none() || theta_floor.is_none(),
        "with `interpolation`, the floor belongs in `hybrid_interpolation(#{{ theta_floor }})`"
    );
    let interpolation = forced.unwrap_or(Interpolation::Automatic { theta_floor }).checked()?;
    Rule::new(abs.unwrap_or(0.0), rel.unwrap_or(0.0), functions, interpolation)
}

fn adapt(call: &Call, f: &mut Field, rule: Rule) -> Result<()> {
    let start = Instant::now();
    *f = rule.adapt(f)?;
    call.session.update_statistics(|statistics| statistics.stepping += start.elapsed());
    Ok(())
}

pub fn register(api: &mut Api) {
    api.section("Adaptivity");
    api.opaque::<Rule>(|rule| {
        format!(
            "Rule(abs = {:e}, rel = {:e}, refinement functions: {})",
            rule.absolute,
            rule.relative,
            rule.functions.len()
        )
    });
    api.define(
        "adaptivity(options)",
        "A rule. It marks an element if the norm of its coefficients reaches `rel`·‖f‖ + `abs`, or if the largest surplus of a \
         function in `refine` reaches `rel`·(the largest on the grid) + `abs`. One tolerance must be positive. `refine` is a \
         formula or an array of them; `interpolation` forces one kind for them, or `theta_floor` gives them a temperature floor alone.",
        rule,
    );
    api.define(
        "f.adapt(rule)",
        "Keeps the marked elements, their children and all ancestors of those. New elements start at zero.",
        adapt,
    );
}

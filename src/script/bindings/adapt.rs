//! Binds the rules of adaptivity, and adapting a field by them.

use std::time::Instant;

use anyhow::{Result, ensure};
use rhai::Map;
use serde::Deserialize;

use super::interpolation::OnUnphysical;
use crate::adapt::{Rule, Tolerances};
use crate::checks;
use crate::interpolation::{Interpolation, Remedies};
use crate::script::api::convert::plain;
use crate::script::api::options::{self, Opaque};
use crate::script::api::{Api, Call};
use crate::script::report::blaming_long_step;
use crate::script::trace::formula::ScriptFormula;
use crate::state::State;

plain!(Rule => "Rule");

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RuleOptions {
    abs: Option<f64>,
    rel: Option<f64>,
    signal: Option<f64>,
    theta_floor: Option<f64>,
    unphysical: Option<OnUnphysical>,
    #[serde(rename = "refine")]
    _refine: Opaque,
    #[serde(rename = "interpolation")]
    _interpolation: Opaque,
}

fn adaptivity(call: &Call, options: Map) -> Result<Rule> {
    let RuleOptions { abs, rel, signal, theta_floor, unphysical, .. } = options::parse(&options)?;
    let functions = refinement_functions(call, &options)?;
    let chosen = options::opaque(&options, "interpolation", call)?;
    let interpolation = interpolation_of_rule(chosen, theta_floor, unphysical)?;

    call.session.has_made_rule.set(true);
    let [absolute, relative, signal] = [abs, rel, signal].map(Option::unwrap_or_default);
    Rule::new(Tolerances { absolute, relative, signal }, functions, interpolation)
}

/// Reads the option `refine`, which is one formula or an array of them.
fn refinement_functions(call: &Call, options: &Map) -> Result<Vec<ScriptFormula>> {
    if options.get("refine").is_some_and(|refine| refine.is_array()) {
        let functions: Option<Vec<ScriptFormula>> = options::opaque(options, "refine", call)?;
        Ok(functions.unwrap_or_default())
    } else {
        let function: Option<ScriptFormula> = options::opaque(options, "refine", call)?;
        Ok(Vec::from_iter(function))
    }
}

/// Combines the three options that say how the refinement functions are interpolated.
///
/// The rule's own `unphysical` takes precedence over that of the interpolation which the script has chosen.
fn interpolation_of_rule(
    chosen: Option<Interpolation>,
    theta_floor: Option<f64>,
    unphysical: Option<OnUnphysical>,
) -> Result<Interpolation> {
    let skips_unphysical = unphysical == Some(OnUnphysical::Skip);
    let Some(chosen) = chosen else {
        return Interpolation::Automatic(Remedies { theta_floor, skips_unphysical }).checked();
    };

    ensure!(
        theta_floor.is_none(),
        "with `interpolation`, the floor belongs in `hybrid_interpolation(#{{ theta_floor }})`"
    );
    Ok(match chosen {
        Interpolation::Hybrid(remedies) if unphysical.is_some() => {
            Interpolation::Hybrid(Remedies { skips_unphysical, ..remedies })
        }
        _ if skips_unphysical => Interpolation::PhaseSpace(Remedies { theta_floor, skips_unphysical }),
        _ => chosen,
    })
}

fn adapt(call: &Call, f: &mut State, rule: Rule) -> Result<()> {
    let start = Instant::now();

    // The state is kept for a rescue both before, in case adapting fails, and after.
    call.session.interruption.remember(f);
    *f = rule.adapt(f).map_err(|error| blaming_long_step(error, f.history.recent_long_step()))?;
    call.session.interruption.remember(f);

    let findings = checks::check_adapted(f, &rule)?;
    call.warn_about(f, findings);
    call.session.update_statistics(|statistics| statistics.stepping += start.elapsed());
    Ok(())
}

fn show_rule(rule: &Rule) -> String {
    let signal = if rule.signal > 0.0 { format!(", signal = {:e}", rule.signal) } else { String::new() };
    format!(
        "Rule(abs = {:e}, rel = {:e}{signal}, refinement functions: {})",
        rule.absolute,
        rule.relative,
        rule.functions.len()
    )
}

pub fn register(api: &mut Api) {
    api.opaque::<Rule>(show_rule);
    api.define("adaptivity(options)", adaptivity);
    api.define("f.adapt(rule)", adapt);
}

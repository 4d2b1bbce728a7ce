//! Binds the two ways to interpolate a formula: the hybrid one, and the one in phase space.

use anyhow::Result;
use rhai::Map;
use serde::Deserialize;

use crate::interpolation::{Interpolation, Remedies};
use crate::script::api::convert::plain;
use crate::script::api::options;
use crate::script::api::{Api, Call};
use crate::script::trace::formula::ScriptFormula;
use crate::state::State;

plain!(Interpolation => "Interpolation");

/// The option `unphysical`, which says what happens at a node whose density or temperature is not positive.
#[derive(Clone, Copy, Deserialize, PartialEq)]
#[serde(rename_all = "snake_case")]
pub enum OnUnphysical {
    Error,
    Skip,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct HybridOptions {
    theta_floor: Option<f64>,
    unphysical: Option<OnUnphysical>,
}

fn hybrid_interpolation(_: &Call, options: Map) -> Result<Interpolation> {
    let HybridOptions { theta_floor, unphysical } = options::parse(&options)?;
    let skips_unphysical = unphysical == Some(OnUnphysical::Skip);
    Interpolation::Hybrid(Remedies { theta_floor, skips_unphysical }).checked()
}

/// Returns the interpolant of a formula on the grid of `f`, which is also the field that the formula reads.
fn apply(_: &Call, interpolation: Interpolation, f: State, formula: ScriptFormula) -> Result<State> {
    let field = f.field();
    let time = f.time;
    let formula = formula.formula(field.space())?;
    let parts = field.each_on(formula.threads(), |_, part| interpolation.apply(part, time, formula.clone()))?;
    Ok(f.with_field(field.with_parts(parts)))
}

fn show_interpolation(interpolation: &Interpolation) -> String {
    let Interpolation::Hybrid(remedies) = interpolation else {
        return "Interpolation(phase-space)".to_owned();
    };
    let mut settings = vec!["hybrid".to_owned()];
    if let Some(floor) = remedies.theta_floor {
        settings.push(format!("theta_floor = {floor}"));
    }
    if remedies.skips_unphysical {
        settings.push("unphysical = skip".to_owned());
    }
    format!("Interpolation({})", settings.join(", "))
}

pub fn register(api: &mut Api) {
    api.opaque::<Interpolation>(show_interpolation);
    api.define("hybrid_interpolation()", |_: &Call| Ok(Interpolation::HYBRID));
    api.define("hybrid_interpolation(options)", hybrid_interpolation);
    api.define("phase_space_interpolation()", |_: &Call| Ok(Interpolation::PHASE_SPACE));
    api.define("interpolation.apply(f, formula)", apply);
}

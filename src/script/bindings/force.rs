//! Forces.

use anyhow::Result;
use rhai::Map;
use serde::Deserialize;

use crate::checks;
use crate::formula::VectorFormula;
use crate::operator::Operator;
use crate::operator::force::{ElectricForce, GivenForce};
use crate::operator::term::Operand;
use crate::script::api::options::{self, Opaque};
use crate::script::api::{Api, Call};
use crate::state::State;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ElectricOptions {
    charge_to_mass: Option<f64>,
    charge: Option<f64>,
    #[serde(rename = "background")]
    _background: Opaque,
}

fn electric_force(call: &Call, options: Map) -> Result<Operator> {
    let ElectricOptions { charge_to_mass, charge, .. } = options::parse(&options)?;
    let background = options::opaque(&options, "background", call)?;
    ElectricForce::new(charge_to_mass.unwrap_or(1.0), charge.unwrap_or(1.0), background).map(Operator::of)
}

/// Returns the operator's electric force. Its background is checked here for a state that no step has checked yet.
fn electric<'a>(call: &Call, operator: &'a Operator, state: &State) -> Result<&'a ElectricForce> {
    if state.steps == 0 {
        for finding in operator.terms().flat_map(|term| checks::check_data(state, term)) {
            call.warn(&finding);
        }
    }
    ElectricForce::of(operator)
}

fn electric_field(call: &Call, operator: Operator, state: State) -> Result<Vec<State>> {
    let components = electric(call, &operator, &state)?.field(Operand::first(&state))?;
    Ok(components.into_iter().map(|component| state.with_field(component)).collect())
}

pub fn register(api: &mut Api) {
    api.define("acceleration(a)", |_: &Call, acceleration: VectorFormula| {
        Ok(Operator::of(GivenForce { acceleration }))
    });
    api.define("electric_force()", |call: &Call| electric_force(call, Map::new()));
    api.define("electric_force(options)", electric_force);
    api.define("force.field(f)", electric_field);
    api.define("force.energy(f)", |call: &Call, force: Operator, f: State| {
        electric(call, &force, &f)?.energy(Operand::first(&f))
    });
}

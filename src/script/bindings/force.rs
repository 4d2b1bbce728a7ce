//! Binds the forces: a given acceleration, and the electric force of the gas on itself.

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

/// Returns the operator's electric force, and checks its background if no step of the state has done so yet.
fn checked_electric_force<'a>(operator: &'a Operator, state: &State) -> Result<&'a ElectricForce> {
    let force = ElectricForce::of(operator)?;
    checks::check_data_before_stepping(state, operator)?;
    Ok(force)
}

fn electric_field(_: &Call, operator: Operator, state: State) -> Result<Vec<State>> {
    let force = checked_electric_force(&operator, &state)?;
    let components = force.field(Operand::first(&state))?;
    Ok(components.into_iter().map(|component| state.with_field(component)).collect())
}

fn electric_energy(_: &Call, operator: Operator, state: State) -> Result<f64> {
    checked_electric_force(&operator, &state)?.energy(Operand::first(&state))
}

pub fn register(api: &mut Api) {
    api.define("acceleration(a)", |_: &Call, acceleration: VectorFormula| {
        Ok(Operator::of(GivenForce { acceleration }))
    });
    api.define("electric_force()", |call: &Call| electric_force(call, Map::new()));
    api.define("electric_force(options)", electric_force);
    api.define("force.field(f)", electric_field);
    api.define("force.energy(f)", electric_energy);
}

//! Binds the solver of the radially symmetric Euler equations, which gives reference solutions for the fluid limit.

use anyhow::{Context, Result};
use rhai::{FnPtr, Map};
use serde::Deserialize;

use crate::euler::{RadialEuler, RadialState};
use crate::output::{Cell, Table};
use crate::script::api::options::{self, Count};
use crate::script::api::{Api, Call};
use crate::script::report::from_script_error;

/// The number of radial cells, unless the script gives one.
const DEFAULT_CELLS: Count = Count(1500);

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct EulerOptions {
    dx: Count,
    dv: Count,
    radius: f64,
    cells: Option<Count>,
}

/// The map that the script's closure returns for a radius.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct InitialState {
    n: f64,
    u: Option<f64>,
    theta: f64,
}

/// Calls the script's closure for the initial state at one radius.
fn initial_state_at(call: &Call, initial: &FnPtr, radius: f64) -> Result<RadialState> {
    let value = initial.call_raw(call.context, None, [radius.into()]).map_err(from_script_error)?;
    let map: Map = value.try_cast().context("the initial state must be a map `#{ n, u, theta }`")?;
    let InitialState { n, u, theta } = options::parse(&map)?;
    Ok(RadialState { density: n, velocity: u.unwrap_or(0.0), theta })
}

/// Returns the solution at a time, as a table with a row for each cell.
fn radial_euler(call: &Call, initial: FnPtr, time: f64, options: Map) -> Result<Table> {
    let EulerOptions { dx: Count(dx), dv: Count(dv), radius, cells } = options::parse(&options)?;
    let Count(cells) = cells.unwrap_or(DEFAULT_CELLS);
    let solver = RadialEuler::new(dx, dv, radius, cells)?;

    let mut initial_states = Vec::new();
    for radius in solver.centres() {
        initial_states.push(initial_state_at(call, &initial, radius)?);
    }
    let states = solver.solve(&initial_states, time)?;

    let mut table = Table::new(["r", "n", "u_r", "theta"].map(String::from).into())?;
    for (radius, RadialState { density, velocity, theta }) in solver.centres().into_iter().zip(states) {
        table.push([radius, density, velocity, theta].map(Cell::Number).into())?;
    }
    Ok(table)
}

pub fn register(api: &mut Api) {
    api.define("radial_euler(initial, time, options)", radial_euler);
}

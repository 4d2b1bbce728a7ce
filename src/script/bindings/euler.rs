//! The Euler solution.

use anyhow::{Context, Result};
use rhai::{FnPtr, Map};
use serde::Deserialize;

use crate::euler::{RadialEuler, State};
use crate::output::{Cell, Table};
use crate::script::api::options::{self, Count};
use crate::script::api::{Api, Call};
use crate::script::report::from_script_error;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct EulerOptions {
    dx: Count,
    dv: Count,
    radius: f64,
    cells: Option<Count>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct InitialState {
    n: f64,
    u: Option<f64>,
    theta: f64,
}

fn radial_euler(call: &Call, initial: FnPtr, time: f64, options: Map) -> Result<Table> {
    let EulerOptions { dx, dv, radius, cells } = options::parse(&options)?;
    let solver = RadialEuler::new(dx.0, dv.0, radius, cells.map_or(1500, |cells| cells.0))?;
    let state = |radius: f64| {
        let state = initial.call_raw(call.context, None, [radius.into()]).map_err(from_script_error)?;
        let InitialState { n, u, theta } =
            options::parse(&state.try_cast().context("the initial state must be a map `#{ n, u, theta }`")?)?;
        Ok(State { density: n, velocity: u.unwrap_or(0.0), theta })
    };
    let states = solver.solve(&solver.centres().into_iter().map(state).collect::<Result<Vec<_>>>()?, time)?;
    let mut table = Table::new(["r", "n", "u_r", "theta"].map(String::from).into())?;
    for (radius, State { density, velocity, theta }) in solver.centres().into_iter().zip(states) {
        table.push([radius, density, velocity, theta].map(Cell::Number).into())?;
    }
    Ok(table)
}

pub fn register(api: &mut Api) {
    api.define("radial_euler(initial, time, options)", radial_euler);
}

//! Binds the fields: their arithmetic, their values at points, and their moments.

use anyhow::{Context, Result, ensure};
use rhai::Map;

use super::data;
use super::scalar::Scalar;
use crate::field::Totals;
use crate::grid::Coordinate;
use crate::interpolation;
use crate::patches::PatchedField;
use crate::script::api::convert::{map, plain};
use crate::script::api::{Api, Call};
use crate::script::report::suggest;
use crate::script::trace::formula::ScriptFormula;
use crate::state::State;

// A script calls a state with one field a "Field".
plain!(State => "Field");

/// Returns the coordinate of a field that has this name, such as "x" or "vy".
pub fn coordinate(field: &PatchedField, name: &str) -> Result<Coordinate> {
    let coordinates = field.space().coordinates();
    let names: Vec<_> = coordinates.iter().map(|coordinate| coordinate.name()).collect();
    let found = coordinates.into_iter().find(|coordinate| coordinate.name() == name);
    found.with_context(|| format!("the field has no coordinate `{name}`{}", suggest::choices(name, &names)))
}

pub fn totals_map(Totals { mass, momentum, energy }: Totals) -> Map {
    map! { mass: mass, momentum: momentum, energy: energy }
}

fn show_field(f: &State) -> String {
    format!("Field({}; t = {} after {} steps)", f.field().grid(), f.time, f.steps)
}

fn set_time(_: &Call, f: &mut State, time: f64) -> Result<()> {
    ensure!(time.is_finite(), "the time must be finite, not {time}");
    f.time = time;
    Ok(())
}

fn scaled(f: State, factor: f64) -> Result<State> {
    ensure!(factor.is_finite(), "a field cannot be multiplied by {factor}, or divided by zero");
    f.scaled(factor)
}

fn integral_of_formula(_: &Call, f: State, formula: ScriptFormula) -> Result<f64> {
    let formula = formula.formula(f.field().space())?;
    interpolation::integral(f.field(), f.time, &formula)
}

fn sample(_: &Call, f: State, formula: ScriptFormula, points: Vec<Vec<f64>>) -> Result<Vec<f64>> {
    let formula = formula.formula(f.field().space())?;
    interpolation::sample(f.field(), f.time, &formula, points)
}

fn stress(_: &Call, f: State, position: Vec<f64>) -> Result<Vec<Vec<f64>>> {
    let fluid = f.field().fluid(&position)?;
    let fluxes = f.field().fluxes(&position)?;
    Ok(fluid.stress(f.field().space().dv(), |index| fluxes[index]))
}

fn heat_flux(_: &Call, f: State, position: Vec<f64>) -> Result<Vec<f64>> {
    let fluid = f.field().fluid(&position)?;
    let fluxes = f.field().fluxes(&position)?;
    let dv = f.field().space().dv();
    Ok(fluid.heat_flux(dv, |index| fluxes[index])[..dv].to_vec())
}

/// Returns the density, the components of the momentum and the energy, each as a field of the position.
fn moments(_: &Call, f: State) -> Result<Vec<State>> {
    let moments = f.field().moments()?;
    Ok(moments.into_iter().map(|moment| f.with_field(moment)).collect())
}

fn moment(_: &Call, f: State, powers: Vec<usize>) -> Result<State> {
    f.map_fields(|_, field| field.moment(&powers))
}

fn marginal(_: &Call, f: State, name: String) -> Result<State> {
    f.map_fields(|_, field| field.marginal(coordinate(&field, &name)?))
}

fn derivative(_: &Call, f: State, name: String) -> Result<State> {
    f.map_fields(|_, field| field.derivative(coordinate(&field, &name)?))
}

pub fn register(api: &mut Api) {
    api.opaque::<State>(show_field);
    api.define("f.grid", |_: &Call, f: State| Ok(f.field().grid().clone()));
    api.define("f.time", |_: &Call, f: State| Ok(f.time));
    api.operator("set$time(f, time)", set_time);
    api.define("f.steps", |_: &Call, f: State| Ok(f.steps as usize));

    api.operator("+(f, g)", |_: &Call, f: State, g: State| f.plus(1.0, g));
    api.operator("-(f, g)", |_: &Call, f: State, g: State| f.plus(-1.0, g));
    api.operator("-(f)", |_: &Call, f: State| f.scaled(-1.0));
    api.operator("*(f, factor)", |_: &Call, f: State, factor: f64| scaled(f, factor));
    api.operator("*(factor, f)", |_: &Call, factor: f64, f: State| scaled(f, factor));
    api.operator("/(f, divisor)", |_: &Call, f: State, divisor: f64| scaled(f, 1.0 / divisor));

    api.define("f.norm()", |_: &Call, f: State| f.norm());
    api.define("f.signal()", |_: &Call, f: State| f.field().signal());
    api.define("f.integral()", |_: &Call, f: State| f.field().integral());
    api.define("f.integral(formula)", integral_of_formula);
    api.define("f.at(point)", |_: &Call, f: State, point: Vec<Scalar>| data::value_at(f.field(), &point));
    api.define("f.fluid(x)", |_: &Call, f: State, position: Vec<Scalar>| data::fluid_at(f.field(), &position));
    api.define("f.stress(x)", stress);
    api.define("f.heat_flux(x)", heat_flux);
    api.define("f.totals()", |_: &Call, f: State| f.field().totals().map(totals_map));
    api.define("f.moments()", moments);
    api.define("f.moment(powers)", moment);
    api.define("f.sample(formula, points)", sample);
    api.define("f.marginal(coordinate)", marginal);
    api.define("f.derivative(coordinate)", derivative);
}

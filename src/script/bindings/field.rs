//! Fields: arithmetic, values and moments.

use anyhow::{Context, Result, ensure};

use super::data;
use super::point::Scalar;
use crate::field::Totals;
use crate::grid::Coordinate;
use crate::interpolation::{integral, sample};
use crate::patches::PatchedField;
use crate::script::api::convert::{map, plain};
use crate::script::api::{Api, Call};
use crate::script::report::suggest;
use crate::script::trace::formula::ScriptFormula;
use crate::state::State;

// A script calls a state with one field a "Field".
plain!(State => "Field");

pub fn coordinate(field: &PatchedField, name: &str) -> Result<Coordinate> {
    let coordinates = field.space().coordinates();
    let names: Vec<_> = coordinates.iter().map(|coordinate| coordinate.name()).collect();
    let found = coordinates.into_iter().find(|coordinate| coordinate.name() == name);
    found.with_context(|| format!("the field has no coordinate `{name}`{}", suggest::choices(name, &names)))
}

fn scaled(state: State, factor: f64) -> Result<State> {
    ensure!(factor.is_finite(), "a field cannot be multiplied by {factor}, or divided by zero");
    state.scaled(factor)
}

pub fn totals_map(Totals { mass, momentum, energy }: Totals) -> rhai::Map {
    map! { mass: mass, momentum: momentum, energy: energy }
}

pub fn register(api: &mut Api) {
    api.opaque::<State>(|f| format!("Field({}; t = {} after {} steps)", f.field().grid(), f.time, f.steps));
    api.define("f.grid", |_: &Call, f: State| Ok(f.field().grid().clone()));
    api.define("f.time", |_: &Call, f: State| Ok(f.time));
    api.operator("set$time(f, time)", |_: &Call, f: &mut State, time: f64| {
        ensure!(time.is_finite(), "the time must be finite, not {time}");
        f.time = time;
        Ok(())
    });
    api.define("f.steps", |_: &Call, f: State| Ok(f.steps as usize));
    api.operator("+(f, g)", |_: &Call, f: State, g: State| f.plus(1.0, g));
    api.operator("-(f, g)", |_: &Call, f: State, g: State| f.plus(-1.0, g));
    api.operator("-(f)", |_: &Call, f: State| f.scaled(-1.0));
    api.operator("*(f, factor)", |_: &Call, f: State, factor: f64| scaled(f, factor));
    api.operator("*(factor, f)", |_: &Call, factor: f64, f: State| scaled(f, factor));
    api.operator("/(f, divisor)", |_: &Call, f: State, divisor: f64| scaled(f, 1.0 / divisor));

    api.define("f.norm()", |_: &Call, f: State| f.norm());
    api.define("f.integral()", |_: &Call, f: State| f.field().integral());
    api.define("f.integral(formula)", |_: &Call, f: State, formula: ScriptFormula| {
        integral(f.field(), f.time, &*formula.formula(f.field().space())?)
    });
    api.define("f.at(point)", |_: &Call, f: State, point: Vec<Scalar>| data::value_at(f.field(), &point));
    api.define("f.fluid(x)", |_: &Call, f: State, position: Vec<Scalar>| data::fluid_at(f.field(), &position));
    api.define("f.stress(x)", |_: &Call, f: State, position: Vec<f64>| {
        let (fluid, fluxes) = (f.field().fluid(&position)?, f.field().fluxes(&position)?);
        Ok(fluid.stress(f.field().space().dv(), |index| fluxes[index]))
    });
    api.define("f.heat_flux(x)", |_: &Call, f: State, position: Vec<f64>| {
        let (fluid, fluxes, dv) = (f.field().fluid(&position)?, f.field().fluxes(&position)?, f.field().space().dv());
        Ok(fluid.heat_flux(dv, |index| fluxes[index])[..dv].to_vec())
    });
    api.define("f.totals()", |_: &Call, f: State| f.field().totals().map(totals_map));
    api.define("f.moments()", |_: &Call, f: State| {
        Ok(f.field().moments()?.into_iter().map(|moment| f.with_field(moment)).collect::<Vec<_>>())
    });
    api.define("f.moment(powers)", |_: &Call, f: State, powers: Vec<usize>| {
        f.map_fields(|_, field| field.moment(&powers))
    });
    api.define("f.sample(formula, points)", |_: &Call, f: State, formula: ScriptFormula, points: Vec<Vec<f64>>| {
        sample(f.field(), f.time, &*formula.formula(f.field().space())?, points)
    });
    api.define("f.marginal(coordinate)", |_: &Call, f: State, name: String| {
        f.map_fields(|_, field| field.marginal(coordinate(&field, &name)?))
    });
    api.define("f.derivative(coordinate)", |_: &Call, f: State, name: String| {
        f.map_fields(|_, field| field.derivative(coordinate(&field, &name)?))
    });
}

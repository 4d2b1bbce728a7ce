//! Interpolations and operators.

use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use rhai::Map;
use serde::Deserialize;

use super::field::totals_map;
use crate::interpolation::{Interpolation, Remedies};
use crate::operator::Operator;
use crate::operator::advection::{Advection, Boundaries, Boundary, Face, Surface, Surfaces, flux_through};
use crate::operator::collision::{Collision, Model};
use crate::operator::source::SourceTerm;
use crate::operator::term::Operand;
use crate::script::api::convert::plain;
use crate::script::api::options;
use crate::script::api::{Api, Call};
use crate::script::report::{SharedPlace, suggest};
use crate::script::trace::formula::ScriptFormula;
use crate::state::State;

plain!(Interpolation => "Interpolation", Operator => "Operator");

#[derive(Clone, Copy, Deserialize, PartialEq)]
#[serde(rename_all = "snake_case")]
pub enum Unphysical {
    Error,
    Skip,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct HybridOptions {
    theta_floor: Option<f64>,
    unphysical: Option<Unphysical>,
}

fn hybrid(_: &Call, options: Map) -> Result<Interpolation> {
    let HybridOptions { theta_floor, unphysical } = options::parse(&options)?;
    Interpolation::Hybrid(Remedies { theta_floor, skips: unphysical == Some(Unphysical::Skip) }).checked()
}

fn choice(what: &str, name: &str, names: &[&str]) -> Result<usize> {
    let index = names.iter().position(|other| *other == name);
    index.with_context(|| format!("there is no {what} \"{name}\"{}", suggest::choices(name, names)))
}

fn flux(_: &Call, operator: Operator, f: State, position: String, side: String) -> Result<Map> {
    let positions: Vec<_> = f.field().space().positions().iter().map(|axis| axis.coordinate.name()).collect();
    let face = Face::new(choice("position", &position, &positions)?, choice("side", &side, &["lower", "upper"])? == 1);
    flux_through(Surface::Side(face), &operator, Operand::first(&f)).map(totals_map)
}

fn solid_flux(_: &Call, operator: Operator, f: State, name: String) -> Result<Map> {
    let names: Vec<_> = f.field().cutting().solids().iter().map(|solid| solid.name.as_str()).collect();
    ensure!(
        names.contains(&&*name) || !(names.is_empty() || ["x", "y", "z"].contains(&&*name)),
        "there is no solid \"{name}\"\nhelp: a side of the box is `flux(f, \"x\", \"lower\")`"
    );
    flux_through(Surface::Solid(choice("solid", &name, &names)?), &operator, Operand::first(&f)).map(totals_map)
}

fn advection(boundaries: Boundaries, surfaces: Surfaces) -> Result<Operator> {
    Advection::new(boundaries, surfaces).map(Operator::of)
}

fn collision(call: &Call, model: Model, nu: ScriptFormula, interpolation: Interpolation) -> Result<Operator> {
    Collision::new(model, nu.into(), interpolation, Arc::new(SharedPlace::from(call.place()))).map(Operator::of)
}

pub fn register(api: &mut Api) {
    register_interpolations(api);
    api.opaque::<Operator>(|operator| format!("Operator({})", operator.describe()));
    api.define("advection()", |_: &Call| advection(Boundaries::Everywhere(Boundary::Periodic), Surfaces::NONE));
    api.define("advection(boundaries)", |_: &Call, boundaries: Boundaries| advection(boundaries, Surfaces::NONE));
    api.define("advection(boundaries, surfaces)", |_: &Call, boundaries: Boundaries, surfaces: Surfaces| {
        advection(boundaries, surfaces)
    });
    api.define("bgk(nu)", |call: &Call, nu: ScriptFormula| collision(call, Model::Bgk, nu, Interpolation::HYBRID));
    api.define("bgk(nu, interpolation)", |call: &Call, nu: ScriptFormula, interpolation: Interpolation| {
        collision(call, Model::Bgk, nu, interpolation)
    });
    api.define("shakhov(nu, prandtl)", |call: &Call, nu: ScriptFormula, prandtl: f64| {
        collision(call, Model::with_prandtl(prandtl)?, nu, Interpolation::HYBRID)
    });
    api.define(
        "shakhov(nu, prandtl, interpolation)",
        |call: &Call, nu: ScriptFormula, prandtl: f64, interpolation: Interpolation| {
            collision(call, Model::with_prandtl(prandtl)?, nu, interpolation)
        },
    );
    api.define("source(formula)", |_: &Call, formula: ScriptFormula| Ok(Operator::of(SourceTerm::new(formula))));
    api.operator("+(left, right)", |_: &Call, left: Operator, right: Operator| left.plus(right));
    api.define("operator.apply(f)", |_: &Call, operator: Operator, f: State| operator.apply(f));
    api.define("operator.flux(f, position, side)", flux);
    api.define("operator.flux(f, solid)", solid_flux);
    api.define("operator.solve(f, dt)", |_: &Call, operator: Operator, f: State, dt: f64| {
        operator.implicit()?.solve(f, dt)
    });
}

fn register_interpolations(api: &mut Api) {
    api.opaque::<Interpolation>(|interpolation| match interpolation {
        Interpolation::Hybrid(Remedies { theta_floor, skips }) => {
            let floor = theta_floor.map_or_else(String::new, |floor| format!(", theta_floor = {floor}"));
            format!("Interpolation(hybrid{floor}{})", if *skips { ", unphysical = skip" } else { "" })
        }
        _ => "Interpolation(phase-space)".to_owned(),
    });
    api.define("hybrid_interpolation()", |_: &Call| Ok(Interpolation::HYBRID));
    api.define("hybrid_interpolation(options)", hybrid);
    api.define("phase_space_interpolation()", |_: &Call| Ok(Interpolation::PHASE_SPACE));
    api.define(
        "interpolation.apply(f, formula)",
        |_: &Call, interpolation: Interpolation, f: State, formula: ScriptFormula| {
            let formula = formula.formula(f.field().space())?;
            let time = f.time;
            let parts =
                f.field().each_on(formula.threads(), |_, part| interpolation.apply(part, time, formula.clone()))?;
            Ok(f.with_field(f.field().with_parts(parts)))
        },
    );
}

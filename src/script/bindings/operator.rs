//! Binds the operators for advection, collisions and sources, their sums, and the fluxes through boundaries.

use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use rhai::Map;

use super::field::totals_map;
use crate::interpolation::Interpolation;
use crate::operator::Operator;
use crate::operator::advection::{Advection, Boundaries, Boundary, Face, Surface, Surfaces, flux_through};
use crate::operator::collision::{Collision, Model};
use crate::operator::source::SourceTerm;
use crate::operator::term::Operand;
use crate::script::api::convert::plain;
use crate::script::api::{Api, Call};
use crate::script::report::{SharedPlace, suggest};
use crate::script::trace::formula::ScriptFormula;
use crate::state::State;

plain!(Operator => "Operator");

fn advection(_: &Call, boundaries: Boundaries, surfaces: Surfaces) -> Result<Operator> {
    Advection::new(boundaries, surfaces).map(Operator::of)
}

fn periodic_advection(call: &Call) -> Result<Operator> {
    advection(call, Boundaries::Everywhere(Boundary::Periodic), Surfaces::NONE)
}

fn balanced(_: &Call, operator: Operator) -> Result<Operator> {
    ensure!(
        operator.terms_of_type::<Advection>().next().is_some(),
        "`{}` holds no advection, so it has no boundaries to balance",
        operator.describe()
    );
    Ok(operator.replacing(Advection::balanced))
}

fn bgk(call: &Call, nu: ScriptFormula, interpolation: Interpolation) -> Result<Operator> {
    collision(call, Model::Bgk, nu, interpolation)
}

fn shakhov(call: &Call, nu: ScriptFormula, prandtl: f64, interpolation: Interpolation) -> Result<Operator> {
    collision(call, Model::with_prandtl(prandtl)?, nu, interpolation)
}

/// Makes a collision operator whose warnings point at the line of this call.
fn collision(call: &Call, model: Model, nu: ScriptFormula, interpolation: Interpolation) -> Result<Operator> {
    let site = Arc::new(SharedPlace::from(call.place()));
    Collision::new(model, nu.into(), interpolation, site).map(Operator::of)
}

/// Returns the index of a name among the valid ones. `noun` says in the error what they are names of.
fn index_of_name(noun: &str, name: &str, names: &[&str]) -> Result<usize> {
    let index = names.iter().position(|other| *other == name);
    index.with_context(|| format!("there is no {noun} \"{name}\"{}", suggest::choices(name, names)))
}

/// Returns the mass, momentum and energy that leave through a side of the box per unit of time.
fn flux_through_side(_: &Call, operator: Operator, f: State, position: String, side: String) -> Result<Map> {
    let positions: Vec<_> = f.field().space().positions().iter().map(|axis| axis.coordinate.name()).collect();
    let dimension = index_of_name("position", &position, &positions)?;
    let is_upper = index_of_name("side", &side, &["lower", "upper"])? == 1;

    let surface = Surface::Side(Face::new(dimension, is_upper));
    flux_through(surface, &operator, Operand::first(&f)).map(totals_map)
}

/// Returns the mass, momentum and energy that a solid takes from the gas per unit of time.
fn flux_through_solid(_: &Call, operator: Operator, f: State, name: String) -> Result<Map> {
    let name = name.as_str();
    let solids: Vec<_> = f.field().cutting().solids().iter().map(|solid| solid.name.as_str()).collect();
    let may_mean_side = solids.is_empty() || ["x", "y", "z"].contains(&name);
    if may_mean_side && !solids.contains(&name) {
        bail!("there is no solid \"{name}\"\nhelp: a side of the box is `flux(f, \"x\", \"lower\")`");
    }

    let surface = Surface::Solid(index_of_name("solid", name, &solids)?);
    flux_through(surface, &operator, Operand::first(&f)).map(totals_map)
}

fn solve(_: &Call, operator: Operator, f: State, dt: f64) -> Result<State> {
    operator.implicit()?.solve(f, dt)
}

pub fn register(api: &mut Api) {
    api.opaque::<Operator>(|operator| format!("Operator({})", operator.describe()));

    api.define("advection()", periodic_advection);
    api.define("advection(boundaries)", |call: &Call, boundaries: Boundaries| {
        advection(call, boundaries, Surfaces::NONE)
    });
    api.define("advection(boundaries, surfaces)", advection);
    api.define("bgk(nu)", |call: &Call, nu: ScriptFormula| bgk(call, nu, Interpolation::HYBRID));
    api.define("bgk(nu, interpolation)", bgk);
    api.define("shakhov(nu, prandtl)", |call: &Call, nu: ScriptFormula, prandtl: f64| {
        shakhov(call, nu, prandtl, Interpolation::HYBRID)
    });
    api.define("shakhov(nu, prandtl, interpolation)", shakhov);
    api.define("source(formula)", |_: &Call, formula: ScriptFormula| Ok(Operator::of(SourceTerm::new(formula))));
    api.operator("+(left, right)", |_: &Call, left: Operator, right: Operator| left.plus(right));

    api.define("operator.balanced()", balanced);
    api.define("operator.apply(f)", |_: &Call, operator: Operator, f: State| operator.apply(f));
    api.define("operator.flux(f, position, side)", flux_through_side);
    api.define("operator.flux(f, solid)", flux_through_solid);
    api.define("operator.solve(f, dt)", solve);
}

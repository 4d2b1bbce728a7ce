//! Interpolations and operators.

use std::rc::Rc;

use anyhow::Result;
use rhai::Map;
use serde::Deserialize;

use crate::field::Field;
use crate::interpolation::Interpolation;
use crate::operator::{Boundaries, Boundary, Collision, Model, Operator};
use crate::script::api::convert::plain;
use crate::script::api::options;
use crate::script::api::{Api, Call};
use crate::script::trace::formula::ScriptFormula;

plain!(Interpolation => "Interpolation", Operator => "Operator");

const HYBRID: Interpolation = Interpolation::Hybrid { theta_floor: None };

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct HybridOptions {
    theta_floor: Option<f64>,
}

fn collision(call: &Call, model: Model, nu: ScriptFormula, interpolation: Interpolation) -> Result<Operator> {
    Collision::new(model, nu.into(), interpolation, Rc::new(call.place())).map(Operator::collision)
}

pub fn register(api: &mut Api) {
    register_interpolations(api);
    api.section("Operators");
    api.opaque::<Operator>(|operator| format!("Operator({})", operator.describe()));
    api.define("advection()", "−v·∇ₓf, upwinded, with periodic boundaries.", |_: &Call| {
        Operator::advection(Boundaries::Everywhere(Boundary::Periodic))
    });
    api.define(
        "advection(boundaries)",
        "The same with one boundary for all faces, or an array with one per position dimension, each of which may be a pair `[lower, upper]`.",
        |_: &Call, boundaries: Boundaries| Operator::advection(boundaries),
    );
    api.define(
        "bgk(nu)",
        "ν(M − f), with hybrid interpolation of M. `nu` may be a formula of position, time and the fluid variables.",
        |call: &Call, nu: ScriptFormula| collision(call, Model::Bgk, nu, HYBRID),
    );
    api.define(
        "bgk(nu, interpolation)",
        "The same with the given interpolation.",
        |call: &Call, nu: ScriptFormula, interpolation: Interpolation| collision(call, Model::Bgk, nu, interpolation),
    );
    api.define(
        "shakhov(nu, prandtl)",
        "As `bgk`, but the heat flux relaxes at the rate Pr·ν. A monatomic gas has Pr = 2/3.",
        |call: &Call, nu: ScriptFormula, prandtl: f64| collision(call, Model::with_prandtl(prandtl)?, nu, HYBRID),
    );
    api.define(
        "shakhov(nu, prandtl, interpolation)",
        "The same with a hybrid interpolation that has a temperature floor.",
        |call: &Call, nu: ScriptFormula, prandtl: f64, interpolation: Interpolation| {
            collision(call, Model::with_prandtl(prandtl)?, nu, interpolation)
        },
    );
    api.define(
        "source(formula)",
        "Any formula as a term of ∂f/∂t. Operators add: `advection() + source(..)`.",
        |_: &Call, formula: ScriptFormula| Ok(Operator::source(formula)),
    );
    api.operator("+(left, right)", |_: &Call, left: Operator, right: Operator| Ok(left.plus(right)));
    api.define(
        "operator.apply(f)",
        "The operator's share of ∂f/∂t, at the field's time.",
        |_: &Call, operator: Operator, f: Field| operator.apply(&f),
    );
    api.define(
        "operator.solve(f, dt)",
        "The g with g = f + dt·operator(g), for a collision operator. The time does not advance.",
        |_: &Call, operator: Operator, f: Field, dt: f64| operator.implicit()?.solve(f, dt),
    );
}

fn register_interpolations(api: &mut Api) {
    api.section("Interpolations");
    api.opaque::<Interpolation>(|interpolation| match interpolation {
        Interpolation::Hybrid { theta_floor: Some(floor) } => format!("Interpolation(hybrid, theta_floor = {floor})"),
        Interpolation::Hybrid { theta_floor: None } => "Interpolation(hybrid)".to_owned(),
        _ => "Interpolation(phase-space)".to_owned(),
    });
    api.define(
        "hybrid_interpolation()",
        "Integrates in velocity and interpolates in position. It keeps mass and momentum, and from degree 2 the energy. It refuses a formula with a phase-space term.",
        |_: &Call| Ok(HYBRID),
    );
    api.define(
        "hybrid_interpolation(options)",
        "The same with `theta_floor`: the shape of the Maxwellian uses max(θ, floor) while its moments keep the true θ, so that a run survives θ ≤ 0.",
        |_: &Call, options: Map| Interpolation::Hybrid { theta_floor: options::parse::<HybridOptions>(&options)?.theta_floor }.checked(),
    );
    api.define(
        "phase_space_interpolation()",
        "Interpolates in all dimensions. It takes any formula, and does not keep the moments.",
        |_: &Call| Ok(Interpolation::PhaseSpace),
    );
    api.define(
        "interpolation.apply(f, formula)",
        "The formula of `f`, as a field on its grid.",
        |_: &Call, interpolation: Interpolation, f: Field, formula: ScriptFormula| {
            interpolation.apply(&f, formula.formula(f.space())?)
        },
    );
}

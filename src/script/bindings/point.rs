//! Binds the properties of the point `p` that a formula takes, and `maxwellian`.
//!
//! Each property is a symbol while the closure is traced, and a plain number while it is interpreted.

use std::ops::Range;

use anyhow::{Context, Result, ensure};

use super::arithmetic::binary;
use super::scalar::{Scalar, plain_numbers};
use crate::formula::{Binary, FluidVariable, Maxwellian, NodeId, Variable};
use crate::grid::Coordinate;
use crate::script::api::convert::plain;
use crate::script::api::{Api, Call};
use crate::script::trace::tracer::{self, PointHandle, number};

plain!(PointHandle => "Point");

const fn position_variable(component: usize) -> Variable {
    Variable::Coordinate(Coordinate::position(component))
}

const fn velocity_variable(component: usize) -> Variable {
    Variable::Coordinate(Coordinate::velocity(component))
}

const fn flow_variable(component: usize) -> Variable {
    Variable::Fluid(FluidVariable::Velocity(component))
}

/// The properties that are one variable each, under their usages.
const SCALAR_PROPERTIES: &[(&str, Variable)] = &[
    ("p.x", position_variable(0)),
    ("p.y", position_variable(1)),
    ("p.z", position_variable(2)),
    ("p.vx", velocity_variable(0)),
    ("p.vy", velocity_variable(1)),
    ("p.vz", velocity_variable(2)),
    ("p.t", Variable::Time),
    ("p.f", Variable::Distribution),
    ("p.n", Variable::Fluid(FluidVariable::Density)),
    ("p.theta", Variable::Fluid(FluidVariable::Theta)),
    ("p.ux", flow_variable(0)),
    ("p.uy", flow_variable(1)),
    ("p.uz", flow_variable(2)),
];

/// Returns the values of several variables at a point.
fn values(point: PointHandle, variables: impl Iterator<Item = Variable>) -> Result<Vec<Scalar>> {
    variables.map(|variable| point.get(variable).map(Scalar)).collect()
}

fn fluid_value(point: PointHandle, variable: FluidVariable) -> Result<Scalar> {
    point.get(Variable::Fluid(variable)).map(Scalar)
}

/// Returns the components of a vector such as the flow velocity, of which there is one for each velocity.
///
/// On a grid without velocities there is still one, so that reading it fails with the reason.
fn fluid_components(point: PointHandle) -> Result<Range<usize>> {
    Ok(0..point.layout()?.dv.max(1))
}

fn position_coordinates(point: PointHandle) -> Result<impl Iterator<Item = Coordinate>> {
    Ok(point.layout()?.coordinates().filter(|coordinate| !coordinate.is_velocity()))
}

fn position(_: &Call, point: PointHandle) -> Result<Vec<Scalar>> {
    values(point, position_coordinates(point)?.map(Variable::Coordinate))
}

fn velocity(_: &Call, point: PointHandle) -> Result<Vec<Scalar>> {
    let coordinates = point.layout()?.coordinates().filter(|coordinate| coordinate.is_velocity());
    values(point, coordinates.map(Variable::Coordinate))
}

fn flow_velocity(_: &Call, point: PointHandle) -> Result<Vec<Scalar>> {
    values(point, fluid_components(point)?.map(flow_variable))
}

/// Returns the peculiar velocity c = v − u.
fn peculiar_velocity(call: &Call, point: PointHandle) -> Result<Vec<Scalar>> {
    let flow = flow_velocity(call, point)?;
    let velocity = values(point, (0..point.layout()?.dv).map(velocity_variable))?;

    let mut peculiar = Vec::new();
    for (Scalar(v), Scalar(u)) in velocity.iter().zip(&flow) {
        peculiar.push(Scalar(binary(Binary::Subtract, v, u)?));
    }
    Ok(peculiar)
}

/// Returns the pressure n·θ.
fn pressure(_: &Call, point: PointHandle) -> Result<Scalar> {
    let Scalar(density) = fluid_value(point, FluidVariable::Density)?;
    let Scalar(theta) = fluid_value(point, FluidVariable::Theta)?;
    binary(Binary::Multiply, &density, &theta).map(Scalar)
}

fn stress(_: &Call, point: PointHandle) -> Result<Vec<Vec<Scalar>>> {
    let components = fluid_components(point)?;
    let mut rows = Vec::new();
    for i in components.clone() {
        // The tensor is symmetric, and only its upper triangle has variables.
        let row = components.clone().map(|j| Variable::Stress { i: i.min(j), j: i.max(j) });
        rows.push(values(point, row)?);
    }
    Ok(rows)
}

fn heat_flux(_: &Call, point: PointHandle) -> Result<Vec<Scalar>> {
    values(point, fluid_components(point)?.map(Variable::HeatFlux))
}

fn gradient(point: PointHandle, variable: FluidVariable) -> Result<Vec<Scalar>> {
    let derivative_along = |coordinate: Coordinate| Variable::Gradient { variable, position: coordinate.component() };
    values(point, position_coordinates(point)?.map(derivative_along))
}

/// Returns the gradient of each component of the flow velocity.
fn flow_gradient(_: &Call, point: PointHandle) -> Result<Vec<Vec<Scalar>>> {
    fluid_components(point)?.map(|component| gradient(point, FluidVariable::Velocity(component))).collect()
}

/// Returns the Maxwellian with the given fluid variables, at the point of the formula that is running.
fn maxwellian(_: &Call, density: Scalar, flow: Vec<Scalar>, theta: Scalar) -> Result<Scalar> {
    let point = PointHandle::current()
        .context("`maxwellian` works only inside a formula\nhelp: write `|p| maxwellian(n, u, theta)`")?;
    maxwellian_at(point, density, flow, theta)
}

/// Returns the Maxwellian with the fluid variables of the field itself.
fn local_maxwellian(call: &Call, point: PointHandle) -> Result<Scalar> {
    let density = fluid_value(point, FluidVariable::Density)?;
    let flow = flow_velocity(call, point)?;
    let theta = fluid_value(point, FluidVariable::Theta)?;
    maxwellian_at(point, density, flow, theta)
}

fn maxwellian_at(point: PointHandle, density: Scalar, flow: Vec<Scalar>, theta: Scalar) -> Result<Scalar> {
    let dv = point.layout()?.dv;
    ensure!(dv > 0, "`maxwellian` needs a grid with velocities");
    ensure!(flow.len() == dv, "`u` must have {dv} components, one for each velocity dimension, not {}", flow.len());
    let velocity = values(point, (0..dv).map(velocity_variable))?;

    if let Some(density) = number(&density.0)
        && let Some(theta) = number(&theta.0)
        && let Some(flow) = plain_numbers(&flow)
        && let Some(velocity) = plain_numbers(&velocity)
    {
        return Ok(Scalar(Maxwellian::value(density, &flow, theta, &velocity).into()));
    }

    // The graph has a node of its own for a Maxwellian, so that its velocity integrals can be taken exactly.
    let operands = [&density, &theta].into_iter().chain(&flow).chain(&velocity);
    let operands: Vec<_> = operands.map(|Scalar(value)| value).collect();
    let symbol = tracer::symbolic(&operands, |graph, nodes| {
        let density = nodes[0];
        let theta = nodes[1];
        let mut flow = [NodeId::ZERO; 3];
        flow[..dv].copy_from_slice(&nodes[2..2 + dv]);
        graph.maxwellian(Maxwellian { density, velocity: flow, theta })
    });
    symbol.map(Scalar)
}

pub fn register(api: &mut Api) {
    api.opaque::<PointHandle>(|_| "<point>".to_owned());
    api.define("maxwellian(n, u, theta)", maxwellian);

    for &(usage, variable) in SCALAR_PROPERTIES {
        api.define(usage, move |_: &Call, point: PointHandle| point.get(variable).map(Scalar));
    }
    api.define("p.position", position);
    api.define("p.velocity", velocity);
    api.define("p.u", flow_velocity);
    api.define("p.c", peculiar_velocity);
    api.define("p.pressure", pressure);
    api.define("p.stress", stress);
    api.define("p.heat_flux", heat_flux);
    api.define("p.M", local_maxwellian);
    api.define("p.grad_n", |_: &Call, point: PointHandle| gradient(point, FluidVariable::Density));
    api.define("p.grad_theta", |_: &Call, point: PointHandle| gradient(point, FluidVariable::Theta));
    api.define("p.grad_u", flow_gradient);
}

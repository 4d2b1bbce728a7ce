//! The point `p` of a formula, and `maxwellian`.

use std::f64::consts::TAU;

use anyhow::{Context, Result, ensure};
use rhai::Dynamic;

use super::arithmetic::binary;
use crate::formula::{Binary, FluidVariable, Maxwellian, NodeId, Variable};
use crate::grid::Coordinate;
use crate::script::api::convert::{Output, flexible, mismatch, plain};
use crate::script::api::{Api, Call};
use crate::script::trace::tracer::{self, PointHandle, number};

plain!(PointHandle => "Point");

/// A number, or while tracing a symbol.
pub struct Scalar(pub Dynamic);

flexible!(Scalar, "number", |value, call| if tracer::is_numeric(&value) {
    Ok(Scalar(value.flatten()))
} else {
    Err(mismatch("number", &value, call))
});

impl Output for Scalar {
    fn name() -> String {
        "number".to_owned()
    }

    fn into_dynamic(self) -> Dynamic {
        self.0
    }
}

const fn position(component: usize) -> Variable {
    Variable::Coordinate(Coordinate::position(component))
}

const fn velocity(component: usize) -> Variable {
    Variable::Coordinate(Coordinate::velocity(component))
}

const fn flow(component: usize) -> Variable {
    Variable::Fluid(FluidVariable::Velocity(component))
}

const SCALARS: &[(&str, Variable)] = &[
    ("p.x", position(0)),
    ("p.y", position(1)),
    ("p.z", position(2)),
    ("p.vx", velocity(0)),
    ("p.vy", velocity(1)),
    ("p.vz", velocity(2)),
    ("p.t", Variable::Time),
    ("p.f", Variable::Distribution),
    ("p.n", Variable::Fluid(FluidVariable::Density)),
    ("p.theta", Variable::Fluid(FluidVariable::Theta)),
    ("p.ux", flow(0)),
    ("p.uy", flow(1)),
    ("p.uz", flow(2)),
];

fn values(point: PointHandle, variables: impl Iterator<Item = Variable>) -> Result<Vec<Scalar>> {
    variables.map(|variable| point.get(variable).map(Scalar)).collect()
}

fn coordinates(point: PointHandle, velocities: bool) -> Result<impl Iterator<Item = Coordinate>> {
    Ok(point.layout()?.coordinates().filter(move |coordinate| coordinate.is_velocity() == velocities))
}

fn flow_velocity(point: PointHandle) -> Result<Vec<Scalar>> {
    values(point, (0..point.layout()?.dv.max(1)).map(flow))
}

fn gradient(point: PointHandle, variable: FluidVariable) -> Result<Vec<Scalar>> {
    values(point, coordinates(point, false)?.map(|coordinate| Variable::Gradient(variable, coordinate.component())))
}

fn maxwellian(point: PointHandle, density: Scalar, mean: Vec<Scalar>, theta: Scalar) -> Result<Scalar> {
    let dv = point.layout()?.dv;
    ensure!(dv > 0, "`maxwellian` needs a grid with velocities");
    ensure!(mean.len() == dv, "`u` must have {dv} components, one for each velocity dimension, not {}", mean.len());
    let velocities = values(point, (0..dv).map(velocity))?;
    let operands: Vec<_> =
        [&density, &theta].into_iter().chain(&mean).chain(&velocities).map(|scalar| &scalar.0).collect();
    if let Some(numbers) = operands.iter().map(|operand| number(operand)).collect::<Option<Vec<_>>>() {
        let (density, theta) = (numbers[0], numbers[1]);
        let square: f64 = (0..dv).map(|m| (numbers[2 + dv + m] - numbers[2 + m]).powi(2)).sum();
        return Ok(Scalar((density / (TAU * theta).sqrt().powi(dv as i32) * (-square / (2.0 * theta)).exp()).into()));
    }
    let symbol = tracer::symbolic(&operands, |graph, nodes| {
        let velocity = std::array::from_fn(|m| if m < dv { nodes[2 + m] } else { NodeId::ZERO });
        graph.maxwellian(Maxwellian { density: nodes[0], velocity, theta: nodes[1] })
    });
    symbol.map(Scalar)
}

pub fn register(api: &mut Api) {
    api.opaque::<PointHandle>(|_| "<point>".to_owned());
    api.define("maxwellian(n, u, theta)", |_: &Call, density: Scalar, mean: Vec<Scalar>, theta: Scalar| {
        let point = PointHandle::current()
            .context("`maxwellian` works only inside a formula\nhelp: write `|p| maxwellian(n, u, theta)`")?;
        maxwellian(point, density, mean, theta)
    });
    for &(usage, variable) in SCALARS {
        api.define(usage, move |_: &Call, point: PointHandle| point.get(variable).map(Scalar));
    }
    api.define("p.position", |_: &Call, point: PointHandle| {
        values(point, coordinates(point, false)?.map(Variable::Coordinate))
    });
    api.define("p.velocity", |_: &Call, point: PointHandle| {
        values(point, coordinates(point, true)?.map(Variable::Coordinate))
    });
    api.define("p.u", |_: &Call, point: PointHandle| flow_velocity(point));
    api.define("p.c", |_: &Call, point: PointHandle| {
        let (means, velocities) = (flow_velocity(point)?, values(point, (0..point.layout()?.dv).map(velocity))?);
        let difference = |(v, u): (&Scalar, &Scalar)| binary(Binary::Subtract, &v.0, &u.0).map(Scalar);
        velocities.iter().zip(&means).map(difference).collect::<Result<Vec<_>>>()
    });
    api.define("p.pressure", |_: &Call, point: PointHandle| {
        let fluid = |variable| point.get(Variable::Fluid(variable));
        binary(Binary::Multiply, &fluid(FluidVariable::Density)?, &fluid(FluidVariable::Theta)?).map(Scalar)
    });
    api.define("p.stress", |_: &Call, point: PointHandle| {
        let dv = point.layout()?.dv.max(1);
        (0..dv)
            .map(|i| values(point, (0..dv).map(|j| Variable::Stress(i.min(j), i.max(j)))))
            .collect::<Result<Vec<_>>>()
    });
    api.define("p.heat_flux", |_: &Call, point: PointHandle| {
        values(point, (0..point.layout()?.dv.max(1)).map(Variable::HeatFlux))
    });
    api.define("p.M", |_: &Call, point: PointHandle| {
        let fluid = |variable| point.get(Variable::Fluid(variable)).map(Scalar);
        maxwellian(point, fluid(FluidVariable::Density)?, flow_velocity(point)?, fluid(FluidVariable::Theta)?)
    });
    api.define("p.grad_n", |_: &Call, point: PointHandle| gradient(point, FluidVariable::Density));
    api.define("p.grad_theta", |_: &Call, point: PointHandle| gradient(point, FluidVariable::Theta));
    api.define("p.grad_u", |_: &Call, point: PointHandle| {
        (0..point.layout()?.dv.max(1))
            .map(|component| gradient(point, FluidVariable::Velocity(component)))
            .collect::<Result<Vec<_>>>()
    });
}

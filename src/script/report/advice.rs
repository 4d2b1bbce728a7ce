//! Adds to the core's faults the advice on what a script can do about them.

use std::fmt;

use crate::fault::{Breakdown, Fault};
use crate::formula;
use crate::grid::Coordinate;
use crate::output::rounded;

/// Further lines of advice for a gas whose density or temperature has broken down at some nodes.
const HELP_ON_SKIPPING: &str = "help: or skip such nodes: `bgk(nu, hybrid_interpolation(#{ unphysical: \"skip\" }))`, \
    and `unphysical: \"skip\"` among the options of `adaptivity`\n\
    help: a sparse grid needs `f.adapt(rule)` after each step";

/// An error with advice of its own, which is shown in place of the usual advice for its fault.
#[derive(Debug)]
pub struct Advised {
    pub error: anyhow::Error,
    pub advice: String,
}

impl fmt::Display for Advised {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{:#}", self.error)
    }
}

impl std::error::Error for Advised {}

/// Returns the message of an error, followed by its lines of help if there are any.
pub fn describe(error: &anyhow::Error) -> String {
    match advice_on_error(error) {
        Some(advice) => format!("{error:#}\nhelp: {advice}"),
        None => format!("{error:#}"),
    }
}

fn advice_on_error(error: &anyhow::Error) -> Option<String> {
    if let Some(advised) = error.downcast_ref::<Advised>() {
        Some(advised.advice.clone())
    } else if let Some(fault) = Fault::of(error) {
        advice_on_fault(fault)
    } else if formula::is_not_finite(error) {
        Some("look for a division by zero, an overflow, or a negative argument of sqrt, ln or a temperature".to_owned())
    } else {
        None
    }
}

fn advice_on_fault(fault: Fault) -> Option<String> {
    let advice: &str = match fault {
        Fault::OutOfMemory => {
            "loosen the tolerance, lower the levels or the degree, keep fewer fields, or raise --max-memory"
        }
        Fault::UnresolvedBox(index) => {
            let coordinate = Coordinate::all().nth(index).map_or("it", Coordinate::name);
            &format!("shift or rescale {coordinate}")
        }
        Fault::NeedsAllRanks => "work the value out before the formula, and let the closure capture it",
        Fault::OnlyCoordinate => "use `integral()`",
        Fault::UnorderedPoints => "the option `sort` takes the points in any order",
        Fault::NoDistribution => "write the state out, as in `maxwellian(1, [0], 1)`",
        Fault::NotHybrid => "use `phase_space_interpolation()`",
        Fault::BoundaryCount => {
            "the two sides of one dimension are an inner array, as in `advection([[lower, upper]])`"
        }
        Fault::SolidWithoutBoundary => {
            "the solids' boundaries come second, one for all or a map by name: \
             `advection(outflow(), diffuse_wall(#{ theta: 1 }))`"
        }
        Fault::OverlappingSolids => "give both the same variable, or split one of them so that each face has one solid",
        Fault::OtherCutting => "put one on the patches of the other first: `f.grid.project(g)`",
        Fault::OtherSolids => {
            "a formula can read the field where it has gas: \
             `|p| { let gas = f.fluid([p.x, p.y]); maxwellian(gas.n, gas.u, gas.theta) }`"
        }
        Fault::NetCharge => "make them equal; the default `background` is the mean density",
        Fault::NotImplicit => {
            "advection, forces and sources are explicit, as in `imex2(advection() + source(..), bgk(nu))`"
        }
        Fault::InvalidStep => return None,
        Fault::UnlimitedStep => {
            "choose the step by the accuracy that you need: \
             `for dt in time_steps(f.time, end, dt) { f.step(stepper, dt); }`"
        }
        Fault::NotSteady => {
            "data that depend on time, or a net source, have no steady state\n\
             if there should be one, try a finer grid or a start that is closer to it; or raise `max_time`, or loosen \
             the `accuracy` or the `tolerance`"
        }
        Fault::ImplicitSolve => "take a shorter step, or let `f.step_towards(stepper, time)` choose",
        Fault::UnbalancedForce => "nothing may balance the force; or else widen `v`",
        Fault::NewerFormat => "upgrade asg-script",
        Fault::Breakdown(Breakdown::NotFinite) => "try a smaller time step",
        Fault::Breakdown(Breakdown::Density | Breakdown::Temperature) => &format!(
            "the method has no limiter; raise the levels, tighten the tolerance or smooth the front\n{HELP_ON_SKIPPING}"
        ),
        Fault::NonPositiveTemperature(typical_theta) => &advice_on_cold_gas(typical_theta),
    };
    Some(advice.to_owned())
}

/// Suggests a temperature floor: the power of ten that is nearest to a tenth of the gas's typical temperature.
fn advice_on_cold_gas(typical_theta: f64) -> String {
    let exponent = (0.1 * typical_theta).log10().round();
    let floor = rounded(10f64.powf(exponent));
    format!(
        "raise the levels, or set a temperature floor: `bgk(nu, hybrid_interpolation(#{{ theta_floor: {floor} }}))`, \
         and `theta_floor: {floor}` among the options of `adaptivity`\n{HELP_ON_SKIPPING}"
    )
}

/// Returns the Rhai tag for the string that a script catches as this error.
///
/// The tag says how the solution broke down. It is 0, like that of any other value, if the error is no breakdown.
pub(super) fn tag_of(error: &anyhow::Error) -> i32 {
    let error = error.downcast_ref::<Advised>().map_or(error, |advised| &advised.error);
    Fault::breakdown_of(error).map_or(0, tag_of_breakdown)
}

fn tag_of_breakdown(breakdown: Breakdown) -> i32 {
    1 + breakdown as i32
}

/// Returns the breakdown that the tag of a caught error stands for, if any.
pub fn breakdown_of_tag(tag: i32) -> Option<Breakdown> {
    Breakdown::ALL.into_iter().find(|&breakdown| tag_of_breakdown(breakdown) == tag)
}

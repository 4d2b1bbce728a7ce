//! What a script can do about the core's faults.

use std::fmt;

use crate::fault::{Breakdown, Fault};
use crate::formula;
use crate::grid::Coordinate;
use crate::output::rounded;

const SKIPPING: &str = "help: or skip such nodes: `bgk(nu, hybrid_interpolation(#{ unphysical: \"skip\" }))`, and `unphysical: \"skip\"` among the options of `adaptivity`\n\
    help: a sparse grid needs `f.adapt(rule)` after each step";

/// Context for an error, which is shown as its advice in place of the usual one.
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

/// The message, and a line of help if there is any.
pub fn describe(error: &anyhow::Error) -> String {
    let advice = match (error.downcast_ref::<Advised>(), Fault::of(error)) {
        (Some(advised), _) => advised.advice.clone(),
        (_, Some(fault)) => advice(fault),
        _ if formula::is_not_finite(error) => {
            "look for a division by zero, an overflow, or a negative argument of sqrt, ln or a temperature".to_owned()
        }
        _ => String::new(),
    };
    if advice.is_empty() { format!("{error:#}") } else { format!("{error:#}\nhelp: {advice}") }
}

fn advice(fault: Fault) -> String {
    let advice = match fault {
        Fault::OutOfMemory => {
            "loosen the tolerance, lower the levels or the degree, keep fewer fields, or raise --max-memory"
        }
        Fault::UnresolvedBox(index) => {
            return format!("shift or rescale {}", Coordinate::all().nth(index).map_or("it", Coordinate::name));
        }
        Fault::NeedsAllRanks => "work the value out before the formula, and let the closure capture it",
        Fault::OnlyCoordinate => "use `integral()`",
        Fault::UnorderedPoints => "the option `sort` takes the points in any order",
        Fault::NoDistribution => "write the state out, as in `maxwellian(1, [0], 1)`",
        Fault::NotHybrid => "use `phase_space_interpolation()`",
        Fault::BoundaryCount => {
            "the two sides of one dimension are an inner array, as in `advection([[lower, upper]])`"
        }
        Fault::BareSolid => {
            "the solids' boundaries come second, one for all or a map by name: `advection(outflow(), diffuse_wall(#{ theta: 1 }))`"
        }
        Fault::Overlap => "give both the same variable, or split one of them so that each face has one solid",
        Fault::OtherCutting => "put one on the patches of the other first: `f.grid.project(g)`",
        Fault::OtherGas => {
            "a formula can read the field where it has gas: `|p| { let gas = f.fluid([p.x, p.y]); maxwellian(gas.n, gas.u, gas.theta) }`"
        }
        Fault::NetCharge => "make them equal; the default `background` is the mean density",
        Fault::NotImplicit => {
            "advection, forces and sources are explicit, as in `imex2(advection() + source(..), bgk(nu))`"
        }
        Fault::InvalidStep => "",
        Fault::UnlimitedStep => {
            "choose the step by the accuracy that you need: `for dt in time_steps(f.time, end, dt) { f.step(stepper, dt); }`"
        }
        Fault::NotSteady => {
            "raise `max_time` or the `tolerance`; data that depend on time, or a net source, have no steady state"
        }
        Fault::UnbalancedForce => "nothing may balance the force; or else widen `v`",
        Fault::NewerFormat => "upgrade asg-script",
        Fault::Breakdown(Breakdown::NotFinite) => "try a smaller time step",
        Fault::Breakdown(Breakdown::Density | Breakdown::Temperature) => {
            return format!(
                "the method has no limiter; raise the levels, tighten the tolerance or smooth the front\n{SKIPPING}"
            );
        }
        Fault::Cold(typical) => {
            let floor = rounded(10f64.powf((0.1 * typical).log10().round()));
            return format!(
                "raise the levels, or set a temperature floor: `bgk(nu, hybrid_interpolation(#{{ theta_floor: {floor} }}))`, \
                 and `theta_floor: {floor}` among the options of `adaptivity`\n{SKIPPING}"
            );
        }
    };
    advice.to_owned()
}

/// What a script catches is a string. Its tag says if the solution broke down, and how.
pub(super) fn tag_of(error: &anyhow::Error) -> i32 {
    let error = error.downcast_ref::<Advised>().map_or(error, |advised| &advised.error);
    Fault::breakdown_of(error).map_or(0, |breakdown| 1 + breakdown as i32)
}

pub fn breakdown_of_tag(tag: i32) -> Option<Breakdown> {
    Breakdown::ALL.into_iter().find(|&breakdown| 1 + breakdown as i32 == tag)
}

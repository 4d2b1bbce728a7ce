//! Puts the findings of the core's checks into words, with advice in the script's terms.

use super::advice::Advised;
use super::failure::is_script_error;
use crate::fault::Fault;
use crate::finding::{Decay, Finding, Limiter, LongStep};
use crate::formula;
use crate::grid::Coordinate;
use crate::output::rounded;
use crate::patches::Sliver;

/// Returns the text of the warning about a finding. Its lines of advice start with "help: ".
pub fn describe_finding(finding: &Finding) -> String {
    match finding {
        Finding::HiddenSolid(name) => {
            format!(
                "other solids hide all faces of the solid `{name}`, so its boundary does nothing, and its flux is 0"
            )
        }
        Finding::Sliver(Sliver { position, cuts: [lo, hi], factor }) => format!(
            "the sliver of a patch between the cuts {name} = {lo} and {name} = {hi} shortens the step {} times\n\
             help: move the cuts, or the sides of the solids, together or apart; a box may be flat",
            rounded(*factor),
            name = position.name()
        ),
        Finding::IdleRanks { ranks, patches } => format!(
            "there are more ranks than patches, {ranks} against {patches}, so some are idle\n\
             help: give the grid more `patches` or higher position `levels`, or start fewer ranks"
        ),
        Finding::OnlyRootsLeft { norm } => format!(
            "the tolerance is so loose that only the root element is left; the field's norm is {}\n\
             help: tighten `abs` or `rel`",
            rounded(*norm)
        ),
        Finding::MaxwellianCutOff { share, place, degree } => format!(
            "the velocity box cuts off a noticeable share of the Maxwellian: {:.2} % at {place}\n\
             help: widen `v` so that it reaches about 5·√θ beyond the flow velocity on each side{}",
            100.0 * share,
            if *degree == 1 {
                "\nhelp: at degree 1, low velocity `levels` make the gas seem too hot; raise them first"
            } else {
                ""
            }
        ),
        Finding::LongStep(step) => format!(
            "{}, at t = {}\n\
             help: take `f.stable_dt(stepper)`, or let `f.step_towards(stepper, time)` choose{}",
            describe_long_step(step),
            rounded(step.time),
            way_to_longer_steps(&step.limiter)
        ),
        Finding::GasAtVelocityLimit { velocity, limit, share, time } => format!(
            "the force piles gas up at the end of the velocity box: \
             {:.1} % of it lies in the last sixteenth before {} = {limit}, at t = {}\n\
             help: widen `v` on that side; no gas can leave through it, so the solution soon means nothing",
            100.0 * share,
            velocity.name(),
            rounded(*time)
        ),
        Finding::ForceOnFixedGrid => {
            "a force that varies with the position can be unstable on a grid that is neither full nor being adapted\n\
             help: call `f.adapt(rule)` after each step, or take a `full_grid`"
                .to_owned()
        }
        Finding::GrowthOnFixedGrid { share, time } => format!(
            "the finest position levels have grown to {:.0} % of the signal by t = {}: \
             collisions can be unstable on a sparse grid that is not being adapted\n\
             help: call `f.adapt(rule)` after each step, or take a `full_grid`",
            100.0 * share,
            rounded(*time)
        ),
        Finding::LooseTolerance { threshold, signal } => format!(
            "the rule neglects much of the flow: its threshold is {threshold:.1e} of the field's norm, \
             and the part that varies with the position only {signal:.1e}\n\
             help: give the tolerance as a share of that part instead, as in `adaptivity(#{{ signal: 1e-3 }})`"
        ),
        Finding::ThinGas { share, position, time } => format!(
            "the rule neglects the thin gas around [{}], which has {share:.1e} of the highest density at t = {}\n\
             help: give the rule a weight that does not depend on the density, as in `refine: |p| 0.1 * p.M / p.n`\n\
             help: beside a jump in the density, the rule also needs `unphysical: \"skip\"`",
            position.iter().map(|&coordinate| rounded(coordinate)).collect::<Vec<_>>().join(", "),
            rounded(*time)
        ),
        Finding::ColdGas { theta, velocities, level, time } => format!(
            "the velocity cells are too wide for the gas, much of which has θ ≤ {} at t = {}\n{}",
            rounded(*theta),
            rounded(*time),
            way_to_finer_velocities(velocities, *level)
        ),
        Finding::Unbalanced { error, is_of_collisions: true } => format!(
            "collisions at degree 1 change the energy by {error:.1e} while a particle crosses the box, \
             which is more than 1 % of the flow\n\
             help: take degree 2, at which they conserve it"
        ),
        Finding::Unbalanced { error, .. } => format!(
            "the plain walls or inflows disturb the gas by {error:.1e} on this velocity grid, \
             which is more than 1 % of the flow\n\
             help: take the balanced form, as in `advection(..).balanced()`"
        ),
    }
}

/// Returns the line of advice for a Maxwellian that is too narrow for the velocity cells.
pub(super) fn way_to_finer_velocities(velocities: &[Coordinate], level: usize) -> String {
    let names: Vec<_> = velocities.iter().map(|velocity| velocity.name()).collect();
    format!("help: velocity level {level} would resolve it: raise the `levels` of {}", names.join(" and "))
}

/// Says which limit a step exceeds, and what sets that limit.
fn describe_long_step(step: &LongStep) -> String {
    let cause = match &step.limiter {
        Limiter::Advection => format!("advection on the position levels in use, {:?}", step.position_levels),
        Limiter::Forces => format!("the forces on the velocity levels in use, {:?}", step.velocity_levels),
        Limiter::Oscillation => "the oscillation that a force drives".to_owned(),
        Limiter::Decay(Decay::Drag) => "a force that depends on the flow velocity".to_owned(),
        Limiter::Decay(Decay::Collisions) => "the explicit collisions".to_owned(),
        Limiter::Decay(Decay::Source) => "a source that reads `p.f`".to_owned(),
        Limiter::Decay(Decay::Term(name)) => format!("`{name}`"),
    };
    format!("dt = {} exceeds the stable step {} of {cause}", rounded(step.dt), rounded(step.stable))
}

/// Returns a further line of advice, if another stepper would lift the limit.
fn way_to_longer_steps(limiter: &Limiter) -> &'static str {
    match limiter {
        Limiter::Oscillation => "\nhelp: `ssp_rk3` and `ars443` allow far longer steps",
        Limiter::Decay(Decay::Collisions) => {
            "\nhelp: implicit collisions do not limit it: `ars222(advection(), bgk(nu))`"
        }
        _ => "",
    }
}

/// Adds to a failure that its likely cause is a step that was too long, if there has been one.
///
/// An error of the script's own, or an invalid step size, plainly has another cause and is left as it is.
pub fn blaming_long_step(error: anyhow::Error, long_step: Option<&LongStep>) -> anyhow::Error {
    let Some(step) = long_step else { return error };
    let error = formula::explained(error);
    if is_script_error(&error) || Fault::of(&error) == Some(Fault::InvalidStep) {
        return error;
    }

    let advice = format!("the run was probably unstable: {}", describe_long_step(step));
    Advised { error, advice }.into()
}

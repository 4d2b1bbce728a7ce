//! Warnings about a run that is likely to be wrong. Each is given once.

use crate::fault::Fault;
use crate::field::Field;
use crate::interpolation::cut_off_share;
use crate::output::rounded;
use crate::script::api::Call;
use crate::script::report::{Advised, VELOCITY_BOX, is_script_error};
use crate::stepper::{Limit, Limiter};

const NOTICEABLE_SHARE: f64 = 2e-3;

pub fn check_stability(call: &Call, f: &Field, limit: Limit, dt: f64) {
    if dt <= limit.tolerable * (1.0 + 1e-6) || !dt.is_finite() {
        return;
    }
    let (cause, help) = match limit.limiter {
        Limiter::Advection => (
            format!("of advection on the position levels in use, {:?}", &f.grid().finest_levels()[..f.space().dx()]),
            "",
        ),
        Limiter::Collisions => (
            "of the explicit collisions".to_owned(),
            "\nhelp: implicit collisions do not limit it: `ars222(advection(), bgk(nu))`",
        ),
        Limiter::Sources => ("of a source that reads `p.f`".to_owned(), ""),
    };
    let text = format!("dt = {} exceeds the stable step {} {cause}", rounded(dt), rounded(limit.tolerable));
    call.warn_once("stability", || {
        format!(
            "{text}, at t = {}\nhelp: take `f.stable_dt(stepper)`, or let `f.step_towards(stepper, time)` choose{help}",
            rounded(f.time)
        )
    });
    call.session.instability.replace(Some(text));
}

/// Adds the likely cause to the failure of a run whose step was too long.
pub fn blame_instability(call: &Call, error: anyhow::Error) -> anyhow::Error {
    match &*call.session.instability.borrow() {
        Some(cause) if !is_script_error(&error) && Fault::of(&error) != Some(Fault::InvalidStep) => {
            Advised { error, advice: format!("the run was probably unstable: {cause}") }.into()
        }
        _ => error,
    }
}

pub fn check_velocity_box(call: &Call, f: &Field) {
    if let Some((share, place)) = cut_off_share(f).ok().flatten().filter(|&(share, _)| share > NOTICEABLE_SHARE) {
        call.warn_once(VELOCITY_BOX, || {
            format!(
                "the velocity box cuts off a noticeable share of the Maxwellian: {:.2} % at {place}\n\
                 help: widen `v` so that it reaches about 5·√θ beyond the flow velocity on each side",
                100.0 * share
            )
        });
    }
}

pub fn check_collapse(call: &Call, f: &Field) {
    if f.grid().len() == 1 && f.space().caps().iter().any(|&cap| cap > 0) {
        call.warn_once("collapse", || {
            format!("the tolerance is so loose that only the root element is left; the field's norm is {}\nhelp: tighten `abs` or `rel`", rounded(f.norm()))
        });
    }
}

//! Warnings about a run that is likely to be wrong. Each is given once.

use crate::fault::Fault;
use crate::field::Field;
use crate::interpolation::cut_off_share;
use crate::output::rounded;
use crate::script::api::Call;
use crate::script::report::{Advised, VELOCITY_BOX, is_script_error};
use crate::stepper::Stepper;

const NOTICEABLE_SHARE: f64 = 2e-3;

pub fn check_stability(call: &Call, f: &Field, stepper: &Stepper, dt: f64) {
    let Some(limit) = stepper.stable_step(f).filter(|limit| dt > limit * (1.0 + 1e-6)) else { return };
    let levels = f.grid().finest_levels();
    let text = format!(
        "dt = {} exceeds the stable step {} of the position levels in use, {:?}",
        rounded(dt),
        rounded(limit),
        &levels[..f.space().dx()]
    );
    call.warn_once("stability", || {
        format!("{text}, at t = {}\nhelp: take a share of `grid.max_dt`, which allows for refinement: 0.8, or 0.6 at degree 3", rounded(f.time))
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

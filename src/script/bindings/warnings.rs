//! Warnings about a run that is likely to be wrong. Each is given once.

use crate::fault::Fault;
use crate::interpolation::cut_off_share;
use crate::output::rounded;
use crate::patches::{Layout, PatchedField, Sliver, Solid};
use crate::script::api::Call;
use crate::script::report::{Advised, VELOCITY_BOX, is_script_error};
use crate::stepper::{Limit, Limiter};

/// The velocity box, the forces, and a step that stays the same, are checked every so many steps.
pub const CHECK_INTERVAL: u64 = 16;
const NOTICEABLE_SHARE: f64 = 2e-3;

pub fn check_stability(call: &Call, f: &PatchedField, limit: Limit, dt: f64) {
    if dt <= limit.tolerable * (1.0 + 1e-6) || !dt.is_finite() {
        return;
    }
    let (cause, help) = match limit.limiter {
        Limiter::Advection => (
            format!("of advection on the position levels in use, {:?}", &f.grid().finest_levels()[..f.space().dx()]),
            "",
        ),
        Limiter::Forces => (
            format!("of the forces on the velocity levels in use, {:?}", &f.grid().finest_levels()[f.space().dx()..]),
            "",
        ),
        Limiter::Drag => ("of a force that depends on the flow velocity".to_owned(), ""),
        Limiter::Oscillation => (
            "of the oscillation that a force drives".to_owned(),
            "\nhelp: `ssp_rk3` and `ars443` allow far longer steps",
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

pub fn check_velocity_box(call: &Call, f: &PatchedField) {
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

pub fn check_collapse(call: &Call, f: &PatchedField) {
    if f.grid().len() == f.cutting().len()
        && f.grid().finest_levels() != f.space().caps()
        && let Ok(norm) = f.norm()
    {
        call.warn_once("collapse", || {
            format!("the tolerance is so loose that only the root element is left; the field's norm is {}\nhelp: tighten `abs` or `rel`", rounded(norm))
        });
    }
}

pub fn check_geometry(call: &Call, layout: &Layout) {
    for Solid { name, .. } in layout.cutting.hidden_solids() {
        call.warn_once(&format!("hidden {name}"), || {
            format!(
                "other solids hide all faces of the solid `{name}`, so its boundary does nothing, and its flux is 0"
            )
        });
    }
    if let Some(Sliver { position, cuts: [lo, hi], factor }) =
        layout.narrowest().filter(|sliver| sliver.factor > 4.0 + 1e-9)
    {
        call.warn_once(&format!("sliver {position:?} {lo} {hi}"), || {
            format!(
                "the sliver of a patch between the cuts {name} = {lo} and {name} = {hi} shortens the step {} times\n\
                 help: move the cuts, or the sides of the solids, together or apart; a box may be flat",
                rounded(factor),
                name = position.name()
            )
        });
    }
}

pub fn check_idle_ranks(call: &Call, layout: &Layout) {
    let (patches, ranks) = (layout.cutting.len(), layout.communicator().rank_count());
    if ranks > patches {
        call.warn_once("idle ranks", || {
            format!(
                "there are more ranks than patches, {ranks} against {patches}, so some are idle\n\
                 help: give the grid more `patches` or higher position `levels`, or start fewer ranks"
            )
        });
    }
}

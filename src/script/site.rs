//! The core's warnings in the script's terms, at the line that set up their cause.

use std::rc::Rc;

use super::Session;
use super::api::Call;
use super::diagnostic::{Error, Frame};
use crate::formula::{Site, Warning};
use crate::output::rounded;

pub const VELOCITY_BOX: &str = "velocity box";

pub struct Place {
    pub session: Rc<Session>,
    /// Innermost first.
    pub frames: Vec<Frame>,
}

impl Place {
    pub fn of(call: &Call) -> Self {
        Self { session: call.session.clone(), frames: call.frame().into_iter().collect() }
    }
}

impl Site for Place {
    fn warn(&self, warning: Warning) {
        let line = self.frames.first().map(|frame| (&frame.file, frame.line));
        if !self.session.is_first(&format!("{:?} {line:?}", std::mem::discriminant(&warning))) {
            return;
        }
        if let Warning::InexactMoments { .. } = warning {
            // Wrong moments look like a gas that is too hot for the box, and widening that would make them worse.
            self.session.is_first(VELOCITY_BOX);
        }
        self.session.console.diagnostic(&Error::new(&message(&warning), self.frames.clone()).as_warning());
    }
}

fn message(warning: &Warning) -> String {
    match warning {
        Warning::InexactMoments { moment, share, place } => format!(
            "a term of this formula is interpolated in phase space, which does not keep its moments: \
             its {moment} is off by {:.1} % of its size at {place}\n\
             help: refine the velocity: raise its `levels`, on a `full_grid`, or adapt with a tighter tolerance\n\
             help: products of functions of one velocity each, and polynomials times a `maxwellian`, are exact on any grid",
            100.0 * share
        ),
        Warning::FluxOutsideBox { position, is_upper, is_wall, share, holding } => {
            let sides: Vec<_> = holding.iter().map(|&[lo, hi]| format!("[{}, {}]", rounded(lo), rounded(hi))).collect();
            format!(
                "{:.2} % of the flux of the {} on the {} face of {} lies outside the velocity box\n\
                 help: `v: [{}]` would hold it",
                100.0 * share,
                if *is_wall { "wall" } else { "inflow" },
                if *is_upper { "upper" } else { "lower" },
                position.name(),
                sides.join(", ")
            )
        }
        Warning::InflowCopiesField => {
            "the inflow's data use `p.f`: copying the inside value feeds on itself, and can grow without bound\n\
             help: use a Maxwellian, as in `inflow(|p| maxwellian(n, u, theta))` with the state outside"
                .to_owned()
        }
        Warning::HeatFluxNotHeld(velocities) => format!(
            "`shakhov` needs the heat flux along {}, which is not represented below degree 3 where a velocity has level 0 only\n\
             help: use degree 3",
            velocities.iter().map(|velocity| velocity.name()).collect::<Vec<_>>().join(" and ")
        ),
    }
}

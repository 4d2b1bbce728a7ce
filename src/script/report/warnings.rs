//! The core's warnings in the script's terms, at the line that set up their cause.

use std::rc::Rc;
use std::sync::{Arc, Mutex};

use fragile::Fragile;

use super::diagnostic::{Error, Frame};
use super::reporter::{Measurements, Notice, Reporter};
use crate::formula::{Site, Warning};
use crate::grid::Space;
use crate::output::rounded;
use crate::runtime::lock::locked;
use crate::runtime::tasks;

pub const VELOCITY_BOX: &str = "velocity box";

#[derive(Clone)]
pub struct Place {
    pub reporter: Rc<Reporter>,
    /// Innermost first.
    pub frames: Vec<Frame>,
}

impl Place {
    pub fn line(&self) -> String {
        self.frames.first().map(|frame| format!("{}:{}", frame.file, frame.line)).unwrap_or_default()
    }

    fn warn(&self, warning: Warning) {
        let topic = format!("{:?} {}", std::mem::discriminant(&warning), self.line());
        if !self.reporter.is_due(&topic) {
            return;
        }
        if let Warning::InexactMoments { .. } = warning {
            *locked(&self.measurements()) = None;
        }
        // Wrong moments look like a gas that is too hot for the box, and widening that would make them worse.
        let is_about_box = matches!(warning, Warning::InexactMoments { .. } | Warning::MaxwellianOutsideBox { .. });
        let text = Error::new(&message(&warning), self.frames.clone()).as_warning();
        self.reporter.tell(Notice {
            topic,
            settles: is_about_box.then(|| VELOCITY_BOX.to_owned()),
            is_warning: true,
            text,
        });
    }

    fn measurements(&self) -> Arc<Mutex<Measurements>> {
        let mut lines = self.reporter.measurements.borrow_mut();
        lines.entry(self.line()).or_insert_with(|| Arc::new(Mutex::new(Some(Default::default())))).clone()
    }
}

/// A place that any thread can address. What it is told reaches the user from the script's thread.
pub struct SharedPlace {
    place: Arc<Fragile<Place>>,
    line: String,
    measurements: Arc<Mutex<Measurements>>,
}

impl From<Place> for SharedPlace {
    fn from(place: Place) -> Self {
        Self { line: place.line(), measurements: place.measurements(), place: Arc::new(Fragile::new(place)) }
    }
}

impl Site for SharedPlace {
    fn warn(&self, warning: Warning) {
        let place = self.place.clone();
        tasks::on_calling_thread(move || place.get().warn(warning));
    }

    fn location(&self) -> Option<String> {
        Some(self.line.clone())
    }

    fn note_skipped(&self, share: f64) {
        let place = self.place.clone();
        tasks::on_calling_thread(move || place.get().reporter.skipped_share.update(|largest| largest.max(share)));
    }

    /// The first 32 times in each patch, and then ever more rarely.
    fn is_worth_measuring(&self, space: &Space) -> bool {
        locked(&self.measurements).as_mut().is_some_and(|counts| {
            let count = counts.entry(space.to_string()).or_default();
            *count += 1;
            *count <= 32 || count.is_power_of_two()
        })
    }
}

fn velocity_box(sides: &[[f64; 2]]) -> String {
    let sides: Vec<_> = sides.iter().map(|&[lo, hi]| format!("[{}, {}]", rounded(lo), rounded(hi))).collect();
    format!("v: [{}]", sides.join(", "))
}

fn message(warning: &Warning) -> String {
    match warning {
        Warning::InexactMoments { moment, defect, share, place } => format!(
            "a term of this formula is interpolated in phase space, which does not keep its moments: \
             its {moment} is off by {:.1} % of its size, or {defect:.1e}, at {place}\n\
             help: refine the velocity: raise its `levels`, on a `full_grid`, or adapt with a tighter tolerance\n\
             help: products of functions of one velocity each, and polynomials times a `maxwellian`, are exact on any grid",
            100.0 * share
        ),
        Warning::MaxwellianOutsideBox { share, holding } => format!(
            "the velocity box cuts off {:.2} % of a Maxwellian in this formula\nhelp: `{}` would hold it",
            100.0 * share,
            velocity_box(holding)
        ),
        Warning::FluxOutsideBox { side, is_wall, share, holding } => format!(
            "{:.2} % of the flux of the {} on {} lies outside the velocity box\nhelp: `{}` would hold it",
            100.0 * share,
            if *is_wall { "wall" } else { "inflow" },
            side.map_or_else(
                || "a solid".to_owned(),
                |(position, is_upper)| format!(
                    "the {} face of {}",
                    if is_upper { "upper" } else { "lower" },
                    position.name()
                )
            ),
            velocity_box(holding)
        ),
        Warning::InflowCopiesField => {
            "the inflow's data use `p.f`: copying the inside value feeds on itself, and can grow without bound\n\
             help: use a Maxwellian, as in `inflow(|p| maxwellian(n, u, theta))` with the state outside"
                .to_owned()
        }
        Warning::GasSkipped { share, time } => format!(
            "the collisions skip nodes that hold {:.0} % of the gas at all nodes, at t = {}; the fluid variables there are wrong\n\
             help: a strong shock must be resolved: raise the position levels, or lower ν until a mean free path spans a cell\n\
             help: a gas that is too hot or too fast needs a wider velocity box",
            100.0 * share,
            rounded(*time)
        ),
        Warning::HeatFluxNotHeld(velocities) => format!(
            "`shakhov` needs the heat flux along {}, which is not represented below degree 3 where a velocity has level 0 only\n\
             help: use degree 3",
            velocities.iter().map(|velocity| velocity.name()).collect::<Vec<_>>().join(" and ")
        ),
    }
}

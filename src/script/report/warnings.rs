//! Shows the core's warnings about a formula or an operator in the script's terms, at the line that set it up.

use std::mem::discriminant;
use std::rc::Rc;
use std::sync::{Arc, Mutex};

use fragile::Fragile;

use super::diagnostic::{Error, Frame};
use super::findings::way_to_finer_velocities;
use super::measurements::MeasurementSchedule;
use super::reporter::{Notice, Reporter, Severity};
use crate::finding::Doubt;
use crate::formula::{BoxSide, Remedy, Site, Warning};
use crate::grid::{MAX_LEVEL, Space};
use crate::output::rounded;
use crate::runtime::lock::locked;
use crate::runtime::tasks;

/// The topic of the warning that the velocity box is too narrow for the gas.
pub const VELOCITY_BOX: &str = "velocity box";

/// The topic of the warning that the velocity cells are too wide for the gas.
pub const COLD_GAS: &str = "cold gas";

/// The place in a script where something was set up, and the means to warn about it later.
#[derive(Clone)]
pub struct Place {
    pub reporter: Rc<Reporter>,
    /// The chain of calls that led here, from the innermost to the outermost.
    pub frames: Vec<Frame>,
}

impl Place {
    /// Returns the innermost frame as "file:line", or an empty string if there is none.
    pub fn file_and_line(&self) -> String {
        match self.frames.first() {
            Some(frame) => format!("{}:{}", frame.file, frame.line),
            None => String::new(),
        }
    }

    /// Shows a warning, unless this line has given one of its kind before.
    fn warn(&self, warning: Warning) {
        if !self.reporter.is_due(&self.topic(&warning)) {
            return;
        }
        if let Warning::InexactMoments { .. } = warning {
            locked(&self.measurement_schedule()).stop();
        }
        self.reporter.tell(self.notice(&warning));
    }

    fn topic(&self, warning: &Warning) -> String {
        format!("{:?} {}", discriminant(warning), self.file_and_line())
    }

    fn notice(&self, warning: &Warning) -> Notice {
        // Wrong moments look like a gas that is too hot for the box, and widening that would make them worse.
        let explains_box = matches!(warning, Warning::InexactMoments { .. } | Warning::MaxwellianOutsideBox { .. });
        let settles = match warning {
            // The gas takes on the temperature of the boundary, whose remedy cures both.
            Warning::ColdBoundary { .. } => Some(COLD_GAS.to_owned()),
            _ => explains_box.then(|| VELOCITY_BOX.to_owned()),
        };

        let text = Error::new(&describe_warning(warning), self.frames.clone()).as_warning();
        Notice { topic: self.topic(warning), settles, severity: Severity::Warning, text }
    }

    /// Returns the schedule that all formulas on this line share.
    fn measurement_schedule(&self) -> Arc<Mutex<MeasurementSchedule>> {
        self.reporter.measurement_schedules.borrow_mut().entry(self.file_and_line()).or_default().clone()
    }
}

/// A [`Place`] that any thread can warn about. The warnings reach the user from the script's thread.
pub struct SharedPlace {
    place: Arc<Fragile<Place>>,
    /// A copy of [`Place::file_and_line`], since other threads cannot read the place itself.
    line: String,
    measurement_schedule: Arc<Mutex<MeasurementSchedule>>,
}

impl From<Place> for SharedPlace {
    fn from(place: Place) -> Self {
        let line = place.file_and_line();
        let measurement_schedule = place.measurement_schedule();
        Self { place: Arc::new(Fragile::new(place)), line, measurement_schedule }
    }
}

impl Site for SharedPlace {
    fn warn(&self, warning: Warning) {
        let place = self.place.clone();
        tasks::on_calling_thread(move || place.get().warn(warning));
    }

    fn warn_unless_dismissed(&self, warning: Warning, doubt: &Doubt) {
        let place = self.place.clone();
        let doubt = doubt.clone();
        tasks::on_calling_thread(move || {
            let place = place.get();
            place.reporter.tell_unless_dismissed(place.notice(&warning), doubt);
        });
    }

    fn confirm(&self, doubt: &Doubt) {
        let place = self.place.clone();
        let doubt = doubt.clone();
        tasks::on_calling_thread(move || place.get().reporter.confirm(&doubt));
    }

    fn location(&self) -> Option<String> {
        Some(self.line.clone())
    }

    fn note_skipped(&self, share: f64) {
        let place = self.place.clone();
        tasks::on_calling_thread(move || place.get().reporter.skipped_share.update(|largest| largest.max(share)));
    }

    fn is_worth_measuring(&self, space: &Space) -> bool {
        locked(&self.measurement_schedule).count_use(space)
    }
}

/// Returns a velocity box as the option of a grid, as in `v: [[-6, 6]]`.
fn velocity_box_option(intervals: &[[f64; 2]]) -> String {
    let intervals: Vec<_> = intervals.iter().map(|&[lo, hi]| format!("[{}, {}]", rounded(lo), rounded(hi))).collect();
    format!("v: [{}]", intervals.join(", "))
}

/// Returns the text of a warning. Its lines of advice start with "help: ".
fn describe_warning(warning: &Warning) -> String {
    match warning {
        Warning::InexactMoments { moment, defect, share, place } => format!(
            "a term of this formula is interpolated in phase space, which does not keep its moments: \
             its {moment} is off by {:.1} % of its size, or {defect:.1e}, at {place}\n\
             help: refine the velocity: raise its `levels`, on a `full_grid`, or adapt with a tighter tolerance\n\
             help: products of functions of one velocity each, and polynomials times a `maxwellian`, \
             are exact on any grid",
            100.0 * share
        ),
        Warning::MaxwellianOutsideBox { share, holding } => format!(
            "the velocity box cuts off {:.2} % of a Maxwellian in this formula\nhelp: `{}` would hold it",
            100.0 * share,
            velocity_box_option(holding)
        ),
        Warning::FluxOutsideBox { side, is_wall, share, holding } => {
            let boundary = if *is_wall { "wall" } else { "inflow" };
            let surface = match side {
                Some(BoxSide { position, is_upper: true }) => format!("the upper face of {}", position.name()),
                Some(BoxSide { position, is_upper: false }) => format!("the lower face of {}", position.name()),
                None => "a solid".to_owned(),
            };
            format!(
                "{:.2} % of the flux of the {boundary} on {surface} lies outside the velocity box\n\
                 help: `{}` would hold it",
                100.0 * share,
                velocity_box_option(holding)
            )
        }
        Warning::InflowCopiesField => {
            "the inflow's data use `p.f`: copying the inside value feeds on itself, and can grow without bound\n\
             help: use a Maxwellian, as in `inflow(|p| maxwellian(n, u, theta))` with the state outside"
                .to_owned()
        }
        Warning::GasSkipped { share, time } => format!(
            "the collisions skip nodes that hold {:.0} % of the gas at all nodes, at t = {}; \
             the fluid variables there are wrong\n\
             help: a strong shock must be resolved: raise the position levels, \
             or lower ν until a mean free path spans a cell\n\
             help: a gas that is too hot or too fast needs a wider velocity box",
            100.0 * share,
            rounded(*time)
        ),
        Warning::HeatFluxNotHeld(velocities) => {
            let names: Vec<_> = velocities.iter().map(|velocity| velocity.name()).collect();
            format!(
                "`shakhov` needs the heat flux along {}, \
                 which is not represented below degree 3 where a velocity has level 0 only\n\
                 help: use degree 3",
                names.join(" and ")
            )
        }
        Warning::ColdBoundary { boundary, theta, velocities, level } => format!(
            "the velocity cells are too wide for the {boundary}, which has θ = {}\n{}",
            rounded(*theta),
            way_to_finer_velocities(velocities, *level)
        ),
        Warning::UnresolvedInSpace { datum, norm, integral, remedy, time } => {
            let of_integral = match percentage(*integral) {
                0.0 => String::new(),
                share => format!(", and its integral by {share} %"),
            };
            format!(
                "the position grid does not resolve the {datum}: its variation is off by {} %{of_integral}, at t = {}\n\
                 help: {}",
                percentage(*norm),
                rounded(*time),
                describe_remedy(remedy)
            )
        }
        Warning::UnresolvedInTime { datum, error, dt, time } => format!(
            "steps of dt = {} do not follow the {datum}: they miss {} % of its course around t = {}\n\
             help: take shorter steps, or let `f.step_towards(stepper, time)` choose them",
            rounded(*dt),
            percentage(*error),
            rounded(*time)
        ),
        Warning::TooFast { datum, needed, safe, time } => format!(
            "the {datum} changes too fast to follow: it keeps asking for steps of {}, where the flow needs only {}; \
             from t = {} on, the steps pass over its changes\n\
             help: give its mean over the fast changes instead, or take steps that short with `f.step`",
            rounded(*needed),
            rounded(*safe),
            rounded(*time)
        ),
    }
}

/// Returns a share as a whole percentage.
fn percentage(share: f64) -> f64 {
    (100.0 * share).round()
}

fn describe_remedy(remedy: &Remedy) -> String {
    match remedy {
        Remedy::Adapting => "project with a rule, and call `f.step_towards` and `f.adapt(rule)` in turn, \
                             or give `f.settle` the rule; a `full_grid` resolves it too"
            .to_owned(),
        Remedy::Levels(levels) => format!("it needs `levels: {levels:?}`, on a grid that is full or adapted"),
        Remedy::OutOfReach => {
            format!("it needs more than level {MAX_LEVEL}: make the feature wider, or cut narrow `patches` around it")
        }
    }
}

//! What the checks of a run can find: signs that its result is likely to be wrong.
//!
//! A finding holds the facts, and leaves the wording and the advice to whoever tells the user.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use crate::grid::Coordinate;
use crate::patches::Sliver;

pub enum Finding {
    /// Other solids cover all faces of the solid with this name.
    HiddenSolid(String),
    /// A patch is so narrow that it shortens the step.
    Sliver(Sliver),
    /// There are more ranks than patches.
    IdleRanks {
        ranks: usize,
        patches: usize,
    },
    /// Adapting has left only the root element of each patch, in a field with this norm.
    OnlyRootsLeft {
        norm: f64,
    },
    /// This share of the gas's Maxwellian lies outside the velocity box, at the place where that is worst.
    MaxwellianCutOff {
        share: f64,
        place: String,
    },
    LongStep(LongStep),
    /// A force has pushed this share of the gas into the outermost cell before one end of a velocity's interval.
    GasAtVelocityLimit {
        velocity: Coordinate,
        limit: f64,
        share: f64,
        time: f64,
    },
    /// A force that varies with the position acts on a sparse grid that is not being adapted.
    ForceOnFixedGrid,
    /// The position grid holds a formula that drives the flow with this relative error. `datum` says what the formula
    /// is, such as "acceleration", and `location` where it is written.
    UnresolvedDatum {
        datum: &'static str,
        location: Option<String>,
        error: f64,
        time: f64,
    },
}

/// A step that is longer than the scheme is stable for.
#[derive(Clone)]
pub struct LongStep {
    pub dt: f64,
    /// The longest step that is stable.
    pub stable: f64,
    pub limiter: Limiter,
    pub position_levels: Vec<usize>,
    pub velocity_levels: Vec<usize>,
    /// The time at which the step starts.
    pub time: f64,
}

/// The process that does most to limit the step.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Limiter {
    Advection,
    Forces,
    Oscillation,
    Decay(Decay),
}

/// What makes a field decay, as in ∂f/∂t = −ν·f.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Decay {
    Collisions,
    /// A source that reads the distribution.
    Source,
    /// A force that depends on the flow velocity.
    Drag,
    /// Any other term, by its name.
    Term(Cow<'static, str>),
}

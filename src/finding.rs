//! What the checks of a run can find: signs that its result is likely to be wrong.
//!
//! A finding holds the facts, and leaves the wording and the advice to whoever tells the user.

use std::borrow::Cow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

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
        degree: usize,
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
    /// Under collisions on a sparse grid that is not being adapted, the finest position levels have grown to this share
    /// of the signal.
    GrowthOnFixedGrid {
        share: f64,
        time: f64,
    },
    /// A rule's threshold has stayed too large for the largest signal so far. Both are shares of the norm.
    LooseTolerance {
        threshold: f64,
        signal: f64,
    },
    /// Around this position, the density is such a small share of the highest that the rule neglects the gas.
    ThinGas {
        share: f64,
        position: Vec<f64>,
        time: f64,
    },
    /// Much of the gas is colder than `theta`, which needs the cap `level` along these velocities.
    ColdGas {
        theta: f64,
        velocities: Vec<Coordinate>,
        level: usize,
        time: f64,
    },
    /// The plain walls and inflows, or the collisions at degree 1, have this relative error. It is not small against
    /// the flow.
    Unbalanced {
        error: f64,
        is_of_collisions: bool,
    },
}

impl Finding {
    /// Returns the concern of a finding that the rest of the run may show to be needless.
    pub fn concern(&self) -> Option<Concern> {
        match self {
            Self::ForceOnFixedGrid => Some(Concern::FixedGrid),
            Self::LooseTolerance { .. } => Some(Concern::LooseTolerance),
            Self::Unbalanced { .. } => Some(Concern::Unbalanced),
            _ => None,
        }
    }
}

/// The ground for a warning that is held back, since the rest of the run may show it to be needless.
///
/// Whoever can dismiss the doubt keeps a clone of it.
#[derive(Clone, Default)]
pub struct Doubt(Arc<AtomicBool>);

impl Doubt {
    pub fn dismiss(&self) {
        self.0.store(true, Relaxed);
    }

    pub fn is_dismissed(&self) -> bool {
        self.0.load(Relaxed)
    }

    /// Returns whether no other clone is left that could dismiss the doubt.
    pub fn is_final(&self) -> bool {
        Arc::strong_count(&self.0) == 1
    }

    pub fn is_clone_of(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

/// What a [`Doubt`] about a state concerns.
#[derive(Clone, Copy, PartialEq)]
pub enum Concern {
    /// The grid may never be adapted.
    FixedGrid,
    /// The signal may never outgrow the threshold of the rule.
    LooseTolerance,
    /// The flow may never outgrow the error of the plain boundaries.
    Unbalanced,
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

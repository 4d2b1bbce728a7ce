//! Lists what the core finds doubtful about a formula, a boundary or an operator.
//!
//! A warning holds only the facts. It is given to the [`Site`] where the thing was set up, which words it for the user.

use super::Point;
use crate::finding::Doubt;
use crate::grid::{Coordinate, Space};

/// A reason to doubt the results of a run, which goes on all the same.
pub enum Warning {
    /// A term that is interpolated in phase space does not keep its moments.
    InexactMoments {
        /// The name of the moment that is worst.
        moment: &'static str,
        /// The error of that moment.
        defect: f64,
        /// The error as a fraction of the same moment of the term's absolute value.
        share: f64,
        /// The position at which the error was measured.
        place: Box<Point>,
    },
    /// Part of a Maxwellian that is integrated over the velocity box lies outside the box.
    MaxwellianOutsideBox {
        /// The fraction of the Maxwellian that lies outside.
        share: f64,
        /// The interval of each velocity in a box that would hold the Maxwellian.
        holding: Vec<[f64; 2]>,
    },
    /// Part of the flux that enters through a boundary lies outside the velocity box.
    FluxOutsideBox {
        /// The side through which the flux enters, or `None` for a flux from a solid.
        side: Option<BoxSide>,
        /// Whether the boundary is a wall rather than an inflow.
        is_wall: bool,
        /// The fraction of the flux that lies outside.
        share: f64,
        /// The interval of each velocity in a box that would hold the flux.
        holding: Vec<[f64; 2]>,
    },
    /// The data of an inflow use the distribution inside the face, which can then grow without bound.
    InflowCopiesField,
    /// The position nodes that a collision skips are no vacuum.
    GasSkipped {
        /// The gas at the skipped nodes, as a fraction of that at all nodes.
        share: f64,
        time: f64,
    },
    /// The grid cannot represent the heat flux along these velocities, which Shakhov's model needs.
    HeatFluxNotHeld(Vec<Coordinate>),
    /// A "wall" or an "inflow" has a temperature that needs the cap `level` along these velocities.
    ColdBoundary { boundary: &'static str, theta: f64, velocities: Vec<Coordinate>, level: usize },
    /// The position grid does not resolve a datum. The errors are relative to the datum's deviation from its mean.
    UnresolvedInSpace {
        /// What the formula is, such as "inflow".
        datum: &'static str,
        /// The relative error in the L2 norm.
        norm: f64,
        /// The relative error of the integral.
        integral: f64,
        remedy: Remedy,
        time: f64,
    },
    /// Steps of the length that the user has chosen hold a datum with this relative error.
    UnresolvedInTime { datum: &'static str, error: f64, dt: f64, time: f64 },
    /// A datum keeps asking for steps of the length `needed`, where the `safe` step would do without it.
    TooFast { datum: &'static str, needed: f64, safe: f64, time: f64 },
}

/// What would make a grid resolve a datum.
pub enum Remedy {
    /// The caps are high enough, but the grid lacks elements within them.
    Adapting,
    /// The grid needs these caps, one for each dimension.
    Levels(Vec<usize>),
    /// No level is high enough.
    OutOfReach,
}

/// The place where a formula, a boundary or an operator was set up. It receives the warnings about that thing.
pub trait Site: Send + Sync {
    fn warn(&self, warning: Warning);

    /// Holds a warning back until its doubt is confirmed, or until nothing can dismiss that any more.
    fn warn_unless_dismissed(&self, warning: Warning, _doubt: &Doubt) {
        self.warn(warning);
    }

    /// Gives the warning that has been held back for this doubt.
    fn confirm(&self, _doubt: &Doubt) {}

    /// Returns the place in the form "file:line", if it is known.
    fn location(&self) -> Option<String> {
        None
    }

    /// Records that a collision has skipped this fraction of the position nodes.
    fn note_skipped(&self, _share: f64) {}

    /// Returns whether the moments of the operator that was set up here should be measured again in this space.
    ///
    /// Measuring is costly, and the site keeps the count because the operator may be made anew for every step.
    fn is_worth_measuring(&self, _space: &Space) -> bool {
        true
    }
}

/// One of the two sides of the box along a position.
pub struct BoxSide {
    pub position: Coordinate,
    pub is_upper: bool,
}

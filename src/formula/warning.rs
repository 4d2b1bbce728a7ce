//! What the core finds doubtful in a run, for whoever set it up.

use super::Point;
use crate::grid::{Coordinate, Space};

pub enum Warning {
    /// The moments of a term that is interpolated in phase space are off by `defect`, this share of its size.
    InexactMoments { moment: &'static str, defect: f64, share: f64, place: Box<Point> },
    /// This share of a Maxwellian that is integrated over the velocity box lies outside it. `holding` would hold it.
    MaxwellianOutsideBox { share: f64, holding: Vec<[f64; 2]> },
    /// This share of the flux into the box lies outside the velocity box. `holding` would hold it.
    /// It enters through the lower or the upper side of a position, or else from a solid.
    FluxOutsideBox { side: Option<(Coordinate, bool)>, is_wall: bool, share: f64, holding: Vec<[f64; 2]> },
    /// The data of an inflow use the distribution inside the face.
    InflowCopiesField,
    /// The nodes that a collision skips are no vacuum: they hold this share of the gas at all nodes.
    GasSkipped { share: f64, time: f64 },
    /// The grid cannot hold the heat flux along these velocities, which Shakhov's model needs.
    HeatFluxNotHeld(Vec<Coordinate>),
}

/// The place where a formula, a boundary or an operator was set up.
pub trait Site: Send + Sync {
    fn warn(&self, warning: Warning);

    /// As in "file:line".
    fn location(&self) -> Option<String> {
        None
    }

    /// A collision has skipped this share of the position nodes.
    fn note_skipped(&self, _share: f64) {}

    /// Whether to measure the moments of its operator once more in this space. It may be made anew for every step.
    fn is_worth_measuring(&self, _space: &Space) -> bool {
        true
    }
}

//! Tells whether a Maxwellian is too narrow for the finest velocity cells that the caps allow.
//!
//! Its moments are exact on any grid, but its flux is not. So only the velocities that move a position are looked at.

use crate::formula::Warning;
use crate::grid::{Coordinate, MAX_LEVEL, Space};

/// A velocity box of up to this many thermal speeds √θ fits the gas. Coarse levels are then a choice, and no oversight.
const FITTING_BOX: f64 = 16.0;
/// A wall is unresolved if a cell has fewer modes than this per thermal speed. Its heat flux is then off by 3 %.
const LEAST_MODES_OF_WALL: f64 = 1.0;
/// A gas, or an inflow, is unresolved below this many. Its moments do not depend on the cells, as those of a wall do.
const LEAST_MODES_OF_GAS: f64 = 0.67;
/// The level that is proposed has this many modes per thermal speed.
const AMPLE_MODES: f64 = 1.6;

/// A Maxwellian that the velocity cells do not resolve.
pub struct TooCold {
    pub theta: f64,
    /// The velocities whose caps are too low.
    pub velocities: Vec<Coordinate>,
    /// The cap that would resolve it along all of them.
    pub level: usize,
}

impl TooCold {
    pub fn of_wall(space: &Space, theta: f64) -> Option<Self> {
        Self::new(space, theta, LEAST_MODES_OF_WALL)
    }

    pub fn of_gas(space: &Space, theta: f64) -> Option<Self> {
        Self::new(space, theta, LEAST_MODES_OF_GAS)
    }

    fn new(space: &Space, theta: f64, least_modes: f64) -> Option<Self> {
        let mut too_cold = Self { theta, velocities: Vec::new(), level: 0 };
        for axis in space.velocities().iter().take(space.dx()) {
            let length = axis.length() / theta.sqrt();
            let modes_at = |level: usize| (space.modes() << level) as f64 / length;
            if length > FITTING_BOX && modes_at(axis.cap) < least_modes {
                let level = (0..MAX_LEVEL).find(|&level| modes_at(level) >= AMPLE_MODES).unwrap_or(MAX_LEVEL);
                too_cold.velocities.push(axis.coordinate);
                too_cold.level = too_cold.level.max(level);
            }
        }
        (!too_cold.velocities.is_empty()).then_some(too_cold)
    }

    /// Returns the warning about a `boundary`, which is "wall" or "inflow".
    pub fn warning(self, boundary: &'static str) -> Warning {
        Warning::ColdBoundary { boundary, theta: self.theta, velocities: self.velocities, level: self.level }
    }
}

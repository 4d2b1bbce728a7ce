//! Decides how often the moments of a formula are measured, in order to warn if its interpolation does not keep them.
//!
//! A measurement takes time, and a formula may be used at every step. So the first uses are all measured, and later
//! ones ever more rarely.

use std::collections::HashMap;

use crate::grid::Space;

/// The number of uses in each patch that are all measured. After that, only the uses 64, 128, 256 and so on are.
const USES_ALWAYS_MEASURED: u64 = 32;

/// The record of how often the formulas on one line of a script have been used.
#[derive(Default)]
pub struct MeasurementSchedule {
    /// The number of uses in each patch, by the description of the patch's space.
    uses: HashMap<String, u64>,
    is_stopped: bool,
}

impl MeasurementSchedule {
    /// Counts a use in the patch with this space, and tells whether to measure it.
    pub fn count_use(&mut self, space: &Space) -> bool {
        if self.is_stopped {
            return false;
        }
        let uses = self.uses.entry(space.to_string()).or_default();
        *uses += 1;
        *uses <= USES_ALWAYS_MEASURED || uses.is_power_of_two()
    }

    /// Ends the measurements, since the line has had its warning.
    pub fn stop(&mut self) {
        self.is_stopped = true;
    }
}

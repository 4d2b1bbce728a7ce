//! Holds a vector in velocity space, such as the velocity of a wall or an acceleration, as a formula per component.

use std::sync::Arc;

use super::Deferred;

/// A vector whose components are formulas.
#[derive(Clone)]
pub enum VectorFormula {
    /// The user has listed the components, and so has fixed their number.
    Components(Vec<Arc<dyn Deferred>>),
    /// The vector fits any number dv of velocities, and consists of the first dv of these formulas.
    AnyLength([Arc<dyn Deferred>; 3]),
}

impl VectorFormula {
    /// Returns the components for `dv` velocities. The caller must check their number, since the user may have listed
    /// too few or too many.
    pub fn components(&self, dv: usize) -> &[Arc<dyn Deferred>] {
        match self {
            Self::Components(components) => components,
            Self::AnyLength(components) => &components[..dv],
        }
    }
}

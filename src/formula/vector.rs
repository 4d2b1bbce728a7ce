//! A formula for each component of a velocity or an acceleration.

use std::sync::Arc;

use super::Deferred;

#[derive(Clone)]
pub enum VectorFormula {
    Components(Vec<Arc<dyn Deferred>>),
    /// Enough components for any number of velocities.
    AnyLength([Arc<dyn Deferred>; 3]),
}

impl VectorFormula {
    /// Their number is `dv`, unless the user has given another.
    pub fn components(&self, dv: usize) -> &[Arc<dyn Deferred>] {
        match self {
            Self::Components(given) => given,
            Self::AnyLength(given) => &given[..dv],
        }
    }
}

//! Describes a change of the form w·(g − f), which moves f towards an equilibrium g. The weight w may vary with the
//! position.

use crate::field::{Field, Target};
use crate::interpolation::{NodalProducts, NodalWeights, add_weighted};
use crate::runtime::timings::{self, Phase};

/// The change w·(g − f) in one patch, ready to be added.
pub enum Relaxation {
    /// The weight is the same everywhere, and g is given by its velocity integrals at the position nodes.
    UniformHybrid { weight: f64, equilibrium: NodalProducts },
    /// The weight is the same everywhere, and g is given by its coefficients.
    UniformField { weight: f64, equilibrium: Field },
    /// There is a weight for each position node, and w·g is given by its velocity integrals there.
    VaryingHybrid { weights: Vec<f64>, weighted_equilibrium: NodalProducts },
    /// There is a weight for each position node, and g − f is given by its coefficients.
    VaryingField { weights: Vec<f64>, difference: Field },
}

impl Relaxation {
    /// Returns the multiple of f that [`Self::add_to`] leaves to its caller to subtract.
    pub fn loss(&self) -> f64 {
        match self {
            Self::UniformHybrid { weight, .. } | Self::UniformField { weight, .. } => *weight,
            Self::VaryingHybrid { .. } | Self::VaryingField { .. } => 0.0,
        }
    }

    /// Adds the change to the target, but for its [`loss`](Self::loss).
    ///
    /// `f` holds the coefficients of the field, or is `None` if the target holds them.
    pub fn add_to(&self, f: Option<&[f64]>, target: Target) {
        let _timer = timings::enter(Phase::Collisions);
        match self {
            Self::UniformHybrid { weight, equilibrium } => equilibrium.add_to(*weight, target),
            Self::UniformField { weight, equilibrium } => target.add(*weight, equilibrium.coefficients()),
            Self::VaryingHybrid { weights, weighted_equilibrium } => {
                let change = NodalWeights { weights, factor: -1.0, source: f, products: Some(weighted_equilibrium) };
                add_weighted(weighted_equilibrium.grid(), change, target.store_base());
            }
            Self::VaryingField { weights, difference } => {
                let source = Some(difference.coefficients());
                let change = NodalWeights { weights, factor: 1.0, source, products: None };
                add_weighted(difference.grid(), change, target.store_base());
            }
        }
    }
}

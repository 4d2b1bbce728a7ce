//! The collision frequency ν, which may depend on the time, the position and the fluid variables.

use std::sync::Arc;

use anyhow::{Result, ensure};

use crate::formula::{self, Deferred, Dependencies};
use crate::interpolation::{Interpolation, PositionNodes};
use crate::operator::term::Patch;

/// A collision frequency, as the sum of a number and any formulas.
#[derive(Clone)]
pub struct Frequency {
    constant: f64,
    pub(super) formulas: Vec<Arc<dyn Deferred>>,
}

/// The position nodes of a patch, with fluid variables that have been checked, and ν at each of them.
pub(super) struct NodalFrequencies {
    pub nodes: PositionNodes,
    pub frequencies: Vec<f64>,
}

impl From<f64> for Frequency {
    fn from(constant: f64) -> Self {
        Self { constant, formulas: Vec::new() }
    }
}

impl From<Arc<dyn Deferred>> for Frequency {
    fn from(formula: Arc<dyn Deferred>) -> Self {
        match formula.constant() {
            Some(constant) => constant.into(),
            None => Self { constant: 0.0, formulas: vec![formula] },
        }
    }
}

impl Frequency {
    pub(super) fn check(&self) -> Result<()> {
        let nu = self.constant;
        ensure!(nu >= 0.0 && nu.is_finite(), "the collision frequency nu must be finite and not negative, but is {nu}");
        Ok(())
    }

    pub(super) fn as_constant(&self) -> Option<f64> {
        self.formulas.is_empty().then_some(self.constant)
    }

    pub(super) fn is_zero(&self) -> bool {
        self.as_constant() == Some(0.0)
    }

    pub(super) fn plus(&self, other: &Self) -> Self {
        Self { constant: self.constant + other.constant, formulas: [&self.formulas[..], &other.formulas].concat() }
    }

    /// Evaluates ν at the position nodes. It is 0 at the nodes that the interpolation skips.
    pub(super) fn at_nodes(&self, patch: Patch, interpolation: Interpolation) -> Result<NodalFrequencies> {
        let space = patch.f.space();
        let formulas = formula::build_all(&self.formulas, space)?;
        ensure!(
            formulas.iter().filter_map(|formula| formula.dependencies()).all(Dependencies::is_positional),
            "the collision frequency nu must not depend on the velocity or on `p.f`"
        );

        let mut nodes = PositionNodes::with_fluid(patch.f, patch.time, formula::joint_dependencies(&formulas))?;
        if interpolation.remedies().skips_unphysical {
            nodes = nodes.skipping_unphysical(space.velocities())?;
        }
        nodes.require_physical(interpolation.theta_floor())?;

        let mut frequencies = vec![self.constant; nodes.samples.len()];
        if nodes.skipped_share() < 1.0 {
            for formula in &formulas {
                for (node, nu) in nodes.samples.values_of(formula)?.into_iter().enumerate() {
                    ensure!(
                        nu >= 0.0,
                        "the collision frequency nu must not be negative, but is {nu} at {}",
                        nodes.samples.point(node)
                    );
                    frequencies[node] += nu;
                }
            }
        }
        nodes.zero_skipped(&mut frequencies);
        Ok(NodalFrequencies { nodes, frequencies })
    }
}

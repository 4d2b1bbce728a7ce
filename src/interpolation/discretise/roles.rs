//! Tells how a formula would be discretised as a term and as a refinement function, without discretising it.

use std::sync::Arc;

use anyhow::Result;

use super::discretiser::Discretiser;
use crate::formula::{Formula, Kind, Point};
use crate::grid::Space;

/// How a formula is discretised in each of its roles.
pub struct KindsByRole {
    /// The kind of the formula when it is projected, or is a source or an inflow.
    pub as_term: Kind,
    /// The kind of the formula as a refinement function of a rule.
    pub as_refinement: Kind,
    /// Whether the formula could be an initial gas, which depends on every velocity and on no field.
    could_be_initial_gas: bool,
}

impl KindsByRole {
    /// Classifies a formula that has been built for `space`.
    pub fn of(formula: Arc<Formula>, space: &Space) -> Result<Self> {
        let traced = match &*formula {
            Formula::Traced(traced) => traced,
            Formula::Interpreted(interpreter) => {
                // The tracing may have failed through a mistake in the formula, which then shows on plain numbers too.
                interpreter.value(&Point::typical(space, 0))?;
                let kind = Kind::Interpreted;
                return Ok(Self { as_term: kind, as_refinement: kind, could_be_initial_gas: false });
            }
        };

        let dependencies = traced.dependencies();
        Ok(Self {
            as_term: Discretiser::new(formula.clone(), space, None).kind(),
            as_refinement: if traced.refinement_terms().is_some() { Kind::Hybrid } else { Kind::PhaseSpace },
            could_be_initial_gas: !dependencies.on_field() && dependencies.velocities().count() == space.dv(),
        })
    }

    /// Returns the kind for a formula whose role is not given. Where that cannot be guessed, the costlier kind counts.
    pub fn in_likely_role(&self) -> Kind {
        if self.could_be_initial_gas || self.as_term == Kind::Separable {
            self.as_term
        } else {
            self.as_term.max(self.as_refinement)
        }
    }
}

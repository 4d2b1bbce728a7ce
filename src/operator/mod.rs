//! Right-hand sides: advection with its boundaries, collisions and sources.

mod advection;
mod collision;
mod source;
mod totals;

use std::rc::Rc;

use anyhow::{Result, bail, ensure};

use crate::field::{Field, Target};
use crate::formula::Deferred;
pub use advection::{Advection, Boundaries, Boundary, Emission, WallVelocity};
pub use collision::{Collision, Model};
use source::Source;

#[derive(Clone)]
enum Term {
    Advection(Rc<Advection>),
    Collision(Collision),
    Source(Rc<Source>),
}

/// A sum of terms of ∂f/∂t.
#[derive(Clone)]
pub struct Operator(Vec<Term>);

impl Operator {
    pub fn advection(boundaries: Boundaries) -> Result<Self> {
        Ok(Self(vec![Term::Advection(Rc::new(Advection::new(boundaries)?))]))
    }

    pub fn collision(collision: Collision) -> Self {
        Self(vec![Term::Collision(collision)])
    }

    pub fn source(formula: Rc<dyn Deferred>) -> Self {
        Self(vec![Term::Source(Rc::new(Source::new(formula)))])
    }

    pub fn plus(mut self, other: Self) -> Self {
        self.0.extend(other.0);
        self
    }

    pub fn has_advection(&self) -> bool {
        self.0.iter().any(|term| matches!(term, Term::Advection(_)))
    }

    pub fn describe(&self) -> String {
        let name = |term: &Term| match term {
            Term::Advection(_) => "advection",
            Term::Collision(collision) => collision.model.name(),
            Term::Source(_) => "source",
        };
        self.0.iter().map(name).collect::<Vec<_>>().join(" + ")
    }

    /// Adds factor · operator(f), taken at f's time, to the target.
    pub fn add_to(&self, f: &Field, factor: f64, mut target: Target) -> Result<()> {
        for term in &self.0 {
            match term {
                Term::Advection(advection) => advection.add_to(f, factor, target.next())?,
                Term::Collision(collision) => collision.add_to(f, factor, target.next())?,
                Term::Source(source) => source.add_to(f, factor, target.next())?,
            }
        }
        Ok(())
    }

    pub fn apply(&self, f: &Field) -> Result<Field> {
        f.derived(|data| self.add_to(f, 1.0, Target::overwrite(data)))
    }

    /// The one collision operator that this sum amounts to, since only those can be inverted.
    pub fn implicit(&self) -> Result<Collision> {
        let mut sum: Option<Collision> = None;
        for term in &self.0 {
            let Term::Collision(collision) = term else {
                bail!(
                    "only a collision operator can be solved implicitly, not `{}`\n\
                     help: advection and sources are explicit, as in `imex2(advection() + source(..), bgk(nu))`",
                    self.describe()
                );
            };
            sum = Some(sum.map_or_else(|| Ok(collision.clone()), |sum| sum.plus(collision))?);
        }
        sum.ok_or_else(|| anyhow::anyhow!("the operator is empty"))
    }
}

pub fn check_step(dt: f64) -> Result<()> {
    ensure!(dt > 0.0 && dt.is_finite(), "the time step dt must be positive and finite, not {dt}");
    Ok(())
}

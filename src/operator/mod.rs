//! Right-hand sides: advection with its boundaries, collisions and sources.

mod advection;
mod collision;
mod source;
mod totals;

use std::rc::Rc;

use anyhow::{Result, bail};

use crate::fault::Fault;
use crate::field::{Field, Target};
use crate::formula::Deferred;
pub use advection::{Advection, Boundaries, Boundary, Emission, WallVelocity};
pub use collision::{Collision, Model, check_step};
use source::SourceTerm;

#[derive(Clone)]
enum Term {
    Advection(Rc<Advection>),
    Collision(Collision),
    Source(Rc<SourceTerm>),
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
        Self(vec![Term::Source(Rc::new(SourceTerm::new(formula)))])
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
                    Fault::NotImplicit.error(format!(
                        "only a collision operator can be solved implicitly, not `{}`",
                        self.describe()
                    ))
                );
            };
            sum = Some(sum.map_or_else(|| Ok(collision.clone()), |sum| sum.plus(collision))?);
        }
        sum.ok_or_else(|| anyhow::anyhow!("the operator is empty"))
    }
}

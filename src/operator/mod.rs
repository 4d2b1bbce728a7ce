//! Right-hand sides: advection with its boundaries, collisions and sources.

mod advection;
mod collision;
mod source;
mod totals;

use std::rc::Rc;

use anyhow::{Result, bail, ensure};

use crate::fault::Fault;
use crate::field::{Field, Target, Totals};
use crate::formula::Deferred;
use crate::runtime::base::Base;
pub use advection::{Advection, Boundaries, Boundary, Emission, Face, WallVelocity};
use collision::Relaxation;
pub use collision::{Collision, Model, check_step};
use source::SourceTerm;

#[derive(Clone)]
enum Term {
    Advection(Rc<Advection>),
    Collision(Collision),
    Source(Rc<SourceTerm>),
}

/// In units of 1/time, by the kind of term.
#[derive(Clone, Copy, Default)]
pub struct Rates {
    pub advection: f64,
    pub collisions: f64,
    pub sources: f64,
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

    /// How fast its terms can change `f`, with these position levels.
    pub fn rates(&self, f: &Field, levels: &[usize]) -> Result<Rates> {
        let mut rates = Rates::default();
        for term in &self.0 {
            match term {
                Term::Advection(_) => rates.advection += f.space().advection_rate(levels),
                Term::Collision(collision) => rates.collisions += collision.rate(f)?,
                Term::Source(source) => rates.sources += source.rate(f)?,
            }
        }
        Ok(rates)
    }

    /// What its advection carries out through a face, per unit time.
    pub fn flux(&self, f: &Field, face: Face) -> Result<Totals> {
        let advections =
            self.0.iter().filter_map(|term| if let Term::Advection(advection) = term { Some(advection) } else { None });
        ensure!(
            advections.clone().count() > 0,
            "`{}` holds no advection, so nothing crosses the faces",
            self.describe()
        );
        let loss = f.derived(|data| {
            data.fill(0.0);
            advections.into_iter().try_for_each(|advection| advection.add_loss(f, face, data))
        });
        loss?.totals()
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
    pub fn add_to(&self, f: &Field, factor: f64, Target { data, base }: Target) -> Result<()> {
        let collisions = self.0.iter().filter_map(|term| {
            if let Term::Collision(collision) = term { collision.explicit(f, factor).transpose() } else { None }
        });
        let relaxations = collisions.collect::<Result<Vec<_>>>()?;
        // What the collisions take from f joins the base, which saves a pass over memory.
        let (loss, mut terms) =
            ((-relaxations.iter().map(Relaxation::loss).sum::<f64>(), f.coefficients()), Vec::new());
        let mut target = Target { data, base };
        match base {
            _ if loss.0 == 0.0 => {}
            Base::Own(_) => target.next().add(loss.0, loss.1),
            Base::Sum(given) => {
                terms.extend(given.iter().copied().chain([loss]));
                target.base = Base::Sum(&terms);
            }
        }
        for term in &self.0 {
            match term {
                Term::Advection(advection) => advection.add_to(f, factor, target.next())?,
                Term::Collision(_) => {}
                Term::Source(source) => source.add_to(f, factor, target.next())?,
            }
        }
        relaxations.iter().for_each(|relaxation| relaxation.add_to(Some(f.coefficients()), target.next()));
        target.settle();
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

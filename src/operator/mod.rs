//! Right-hand sides: advection with its boundaries, forces, collisions and sources.

mod advection;
mod collision;
mod derivative;
mod evaluation;
mod force;
mod rates;
mod skipped;
mod source;
mod totals;

use std::sync::Arc;

use anyhow::{Result, bail, ensure};

use crate::fault::Fault;
use crate::field::Totals;
use crate::formula::Deferred;
use crate::patches::{Layout, PatchedField};
use advection::Advection;
pub use advection::{Boundaries, Boundary, Emission, Face, Surface, Surfaces};
pub use collision::{Collision, Model, check_step};
use evaluation::{Evaluation, Prepared};
pub use force::{Electric, Force, Pile};
pub use rates::Rates;
use skipped::Skipped;
use source::SourceTerm;

#[derive(Clone)]
enum Term {
    Advection(Arc<Advection>),
    Collision(Collision),
    Force(Arc<Force>),
    Source(Arc<SourceTerm>),
}

impl Term {
    /// `layout` is that of `f`.
    fn prepared<'a>(&'a self, f: &PatchedField, layout: &'a Layout) -> Result<Prepared<'a>> {
        match self {
            Self::Advection(advection) => advection.of(f, layout).map(Prepared::Advection),
            Self::Collision(collision) => {
                collision.formulas(f.space()).map(|_| Prepared::Collision(collision, Skipped::default()))
            }
            Self::Force(force) => force.on(f).map(Prepared::Force),
            Self::Source(source) => source.open(layout).map(|()| Prepared::Source(source)),
        }
    }
}

/// A sum of terms of ∂f/∂t.
#[derive(Clone)]
pub struct Operator(Vec<Term>);

impl Operator {
    pub fn advection(boundaries: Boundaries, surfaces: Surfaces) -> Result<Self> {
        Ok(Self(vec![Term::Advection(Arc::new(Advection::new(boundaries, surfaces)?))]))
    }

    pub fn collision(collision: Collision) -> Self {
        Self(vec![Term::Collision(collision)])
    }

    pub fn source(formula: Arc<dyn Deferred>) -> Self {
        Self(vec![Term::Source(Arc::new(SourceTerm::new(formula)))])
    }

    pub fn force(force: Force) -> Self {
        Self(vec![Term::Force(Arc::new(force))])
    }

    pub fn plus(mut self, other: Self) -> Result<Self> {
        self.0.extend(other.0);
        let is_bounded = |term: &Term| matches!(term, Term::Advection(advection) if !advection.is_periodic());
        ensure!(
            self.electric_forces().next().is_none() || !self.0.iter().any(is_bounded),
            "`electric_force` needs a periodic box, but the advection has walls, inflow or outflow"
        );
        Ok(self)
    }

    pub fn forces(&self) -> impl Iterator<Item = &Force> {
        self.0.iter().filter_map(|term| if let Term::Force(force) = term { Some(&**force) } else { None })
    }

    fn electric_forces(&self) -> impl Iterator<Item = &Electric> {
        self.forces().filter_map(|force| if let Force::Electric(electric) = force { Some(&**electric) } else { None })
    }

    /// Its one electric force.
    pub fn electric(&self) -> Result<&Electric> {
        match self.electric_forces().collect::<Vec<_>>()[..] {
            [electric] => Ok(electric),
            ref all => bail!("this needs one `electric_force`, but `{}` holds {}", self.describe(), all.len()),
        }
    }

    /// What its advection carries out through a surface, per unit time.
    pub fn flux(&self, f: &PatchedField, surface: Surface) -> Result<Totals> {
        let flux =
            |term: &Term| if let Term::Advection(advection) = term { Some(advection.flux(f, surface)) } else { None };
        let fluxes = self.0.iter().filter_map(flux).collect::<Result<Vec<_>>>()?;
        ensure!(!fluxes.is_empty(), "`{}` holds no advection, so nothing crosses the faces", self.describe());
        Ok(Totals::sum(f.space().dv(), &fluxes))
    }

    pub fn describe(&self) -> String {
        let name = |term: &Term| match term {
            Term::Advection(_) => "advection",
            Term::Collision(collision) => collision.model.name(),
            Term::Force(force) => force.name(),
            Term::Source(_) => "source",
        };
        self.0.iter().map(name).collect::<Vec<_>>().join(" + ")
    }

    /// Σ weight · base + factor · operator(f), at f's time. The base is on the grid of `f`.
    pub fn add(&self, f: PatchedField, factor: f64, base: Vec<(f64, PatchedField)>) -> Result<PatchedField> {
        let layout = f.layout().clone();
        let terms = self.0.iter().map(|term| term.prepared(&f, &layout)).collect::<Result<_>>()?;
        Evaluation { terms, factor }.run(f, base)
    }

    pub fn apply(&self, f: PatchedField) -> Result<PatchedField> {
        self.add(f, 1.0, Vec::new())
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

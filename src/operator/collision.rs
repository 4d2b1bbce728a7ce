//! The BGK operator ν(M − f), and its exact implicit solve.

use anyhow::{Result, ensure};

use super::totals::KeptTotals;
use crate::field::{Field, Target};
use crate::formula::{Formula, Graph};
use crate::interpolation::{Interpolation, Maxwellians, PositionNodes, Product};
use crate::runtime::timings::{self, Phase};

#[derive(Clone)]
pub struct Collision {
    frequency: f64,
    interpolation: Interpolation,
}

/// The Maxwellian of a field, ready to be added to a target.
enum Equilibrium {
    Hybrid(Product),
    PhaseSpace(Field),
}

impl Equilibrium {
    fn add_to(&self, factor: f64, target: Target) -> Result<()> {
        match self {
            Self::Hybrid(product) => product.add_to(factor, target),
            Self::PhaseSpace(field) => target.add(factor, field.coefficients()),
        }
        Ok(())
    }
}

impl Collision {
    pub fn bgk(frequency: f64, interpolation: Interpolation) -> Result<Self> {
        ensure!(
            frequency >= 0.0 && frequency.is_finite(),
            "the collision frequency nu must be finite and not negative, but is {frequency}"
        );
        Ok(Self { frequency, interpolation })
    }

    pub fn name(&self) -> &'static str {
        "bgk"
    }

    pub(super) fn plus(self, other: &Self) -> Result<Self> {
        ensure!(
            self.interpolation == other.interpolation,
            "a sum of collision operators with different interpolations cannot be solved implicitly"
        );
        Self::bgk(self.frequency + other.frequency, self.interpolation)
    }

    fn equilibrium(&self, f: &Field) -> Result<Equilibrium> {
        let dv = f.space().dv();
        f.space().require_moments()?;
        if self.interpolation == Interpolation::PhaseSpace {
            return self.interpolation.apply(f, &Formula::build(dv, Graph::equilibrium)).map(Equilibrium::PhaseSpace);
        }
        let (mut nodes, floor) = (PositionNodes::with_fluid(f, false)?, self.interpolation.theta_floor());
        nodes.require_physical(floor)?;
        Product::of_maxwellians(f.grid(), &Maxwellians::of_fluid(&nodes, dv, floor)?).map(Equilibrium::Hybrid)
    }

    pub(super) fn add_to(&self, f: &Field, factor: f64, mut target: Target) -> Result<()> {
        let _timer = timings::enter(Phase::Collisions);
        target.next().add(-factor * self.frequency, f.coefficients());
        if self.frequency == 0.0 {
            return Ok(());
        }
        self.equilibrium(f)?.add_to(factor * self.frequency, target)
    }

    /// The g with g = f + dt·ν(M − g). It has the moments of f, so g = (f + ν·dt·M) / (1 + ν·dt).
    pub fn solve(&self, f: Field, dt: f64) -> Result<Field> {
        let _timer = timings::enter(Phase::Collisions);
        super::check_step(dt)?;
        if self.frequency == 0.0 {
            return Ok(f);
        }
        // The two weights sum to exactly 1, or the totals would drift.
        let share = 1.0 - 1.0 / (1.0 + self.frequency * dt);
        let equilibrium = self.equilibrium(&f)?;
        let (grid, totals) = (f.grid().clone(), KeptTotals::of(f.space(), f.coefficients()));
        f.updated(1.0 - share, |mut target| {
            equilibrium.add_to(share, target.next())?;
            if self.interpolation != Interpolation::PhaseSpace {
                totals.restore(grid.space(), target.data);
            }
            Ok(())
        })
    }
}

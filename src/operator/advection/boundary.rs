//! Describes the boundary conditions as the user has given them, for the sides of the box and for the solids.
//!
//! A boundary condition says which particles enter the gas. Those that leave need none.

use std::collections::BTreeMap;
use std::sync::Arc;

use anyhow::{Result, ensure};

use super::emission::Emission;
use crate::fault::Fault;
use crate::formula::Deferred;
use crate::survey::Datum;

/// The largest number of velocities that a space can have.
const MAX_VELOCITIES: usize = 3;

/// A boundary condition.
#[derive(Clone)]
pub enum Boundary {
    /// The particles that leave enter again through the opposite side.
    Periodic,
    /// The particles that enter have this distribution.
    Inflow(Arc<dyn Deferred>),
    /// No particles enter.
    Outflow,
    /// The particles that leave come back. The wall mirrors all of them if it has no emission.
    Wall(Option<Emission>),
}

impl Boundary {
    pub fn is_periodic(&self) -> bool {
        matches!(self, Self::Periodic)
    }

    /// Returns the formulas that the boundary evaluates in a space with `dv` velocities.
    pub(super) fn formulas(&self, dv: usize) -> Vec<&Arc<dyn Deferred>> {
        match self {
            Self::Inflow(distribution) => vec![distribution],
            Self::Wall(Some(emission)) => emission.formulas(dv).collect(),
            Self::Periodic | Self::Outflow | Self::Wall(None) => Vec::new(),
        }
    }

    /// Returns the [formulas](Self::formulas) with their roles.
    pub(super) fn data(&self, dv: usize) -> Vec<Datum> {
        match self {
            Self::Inflow(distribution) => vec![Datum::discretised("inflow", distribution)],
            Self::Wall(Some(emission)) => {
                let velocity =
                    emission.velocity_components(dv).iter().map(|u| Datum::coefficient("wall's velocity", u));
                std::iter::once(Datum::coefficient("wall's temperature", &emission.theta)).chain(velocity).collect()
            }
            Self::Periodic | Self::Outflow | Self::Wall(None) => Vec::new(),
        }
    }

    /// Returns the share of the outgoing particles that come back as a Maxwellian.
    fn accommodation(&self) -> f64 {
        if let Self::Wall(Some(emission)) = self { emission.accommodation } else { 0.0 }
    }

    /// Returns whether two boundaries are known to be the same, without evaluating their formulas.
    pub(super) fn is_same_as(&self, other: &Self) -> bool {
        if self.name() != other.name() || self.accommodation() != other.accommodation() {
            return false;
        }
        // A wall has the most formulas: its temperature, and each component of its velocity.
        let own_formulas = self.formulas(MAX_VELOCITIES);
        let other_formulas = other.formulas(MAX_VELOCITIES);
        (0..1 + MAX_VELOCITIES)
            .all(|index| are_same(own_formulas.get(index).copied(), other_formulas.get(index).copied()))
    }

    /// Returns the name by which messages refer to this kind of boundary.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Periodic => "periodic",
            Self::Inflow(_) => "inflow",
            Self::Outflow => "outflow",
            Self::Wall(None) => "specular wall",
            Self::Wall(Some(_)) => "diffuse wall",
        }
    }
}

/// Returns whether two formulas are equal numbers, or are one and the same object. A missing formula counts as 0.
fn are_same(first: Option<&Arc<dyn Deferred>>, second: Option<&Arc<dyn Deferred>>) -> bool {
    if let Some(first) = first
        && let Some(second) = second
        && Arc::ptr_eq(first, second)
    {
        return true;
    }
    let number_of = |formula: Option<&Arc<dyn Deferred>>| formula.map_or(Some(0.0), |formula| formula.constant());
    number_of(first).is_some_and(|number| number_of(second) == Some(number))
}

/// The boundaries on the two sides of the box along one position.
#[derive(Clone)]
pub struct BoundaryPair {
    pub lower: Boundary,
    pub upper: Boundary,
}

impl BoundaryPair {
    /// Returns the pair that has this boundary on both sides.
    pub fn both(boundary: Boundary) -> Self {
        Self { lower: boundary.clone(), upper: boundary }
    }
}

/// The boundaries on the sides of the box.
#[derive(Clone)]
pub enum Boundaries {
    /// All sides have this boundary.
    Everywhere(Boundary),
    /// Each position has a pair of boundaries, for its lower and its upper side.
    PerDimension(Vec<BoundaryPair>),
}

impl Boundaries {
    /// Returns each boundary that has been given.
    pub(super) fn all(&self) -> impl Iterator<Item = &Boundary> {
        let (common, pairs) = match self {
            Self::Everywhere(boundary) => (Some(boundary), [].as_slice()),
            Self::PerDimension(pairs) => (None, pairs.as_slice()),
        };
        common.into_iter().chain(pairs.iter().flat_map(|pair| [&pair.lower, &pair.upper]))
    }

    /// Fails if a side is periodic and the opposite one is not.
    pub(super) fn check_pairs(&self) -> Result<()> {
        let Self::PerDimension(pairs) = self else { return Ok(()) };
        for BoundaryPair { lower, upper } in pairs {
            ensure!(
                lower.is_periodic() == upper.is_periodic(),
                "a periodic side must be paired with a periodic side, but the pair is [{}, {}]",
                lower.name(),
                upper.name()
            );
        }
        Ok(())
    }

    /// Returns the boundaries of the lower and the upper side for each of `dx` positions.
    pub(super) fn for_dimensions(&self, dx: usize) -> Result<Vec<BoundaryPair>> {
        match self {
            Self::Everywhere(boundary) => Ok(vec![BoundaryPair::both(boundary.clone()); dx]),
            Self::PerDimension(pairs) => {
                ensure!(
                    pairs.len() == dx,
                    Fault::BoundaryCount.error(format!(
                        "`advection` has boundaries for {} position dimensions, but the field has {dx}",
                        pairs.len()
                    ))
                );
                Ok(pairs.clone())
            }
        }
    }
}

/// The boundaries on the surfaces of the solids.
#[derive(Clone)]
pub enum Surfaces {
    /// All solids have this boundary.
    All(Boundary),
    /// Each solid has the boundary that is listed under its name.
    ByName(BTreeMap<String, Boundary>),
}

impl Surfaces {
    /// The surfaces for a box without any solids.
    pub const NONE: Self = Self::ByName(BTreeMap::new());

    /// Returns the boundary of the solid with this name, if it has one.
    pub(super) fn of(&self, name: &str) -> Option<&Boundary> {
        match self {
            Self::All(boundary) => Some(boundary),
            Self::ByName(boundaries) => boundaries.get(name),
        }
    }

    /// Returns each boundary that has been given.
    pub(super) fn all(&self) -> Vec<&Boundary> {
        match self {
            Self::All(boundary) => vec![boundary],
            Self::ByName(boundaries) => boundaries.values().collect(),
        }
    }

    /// Fails if a solid has a boundary that only a side of the box can have.
    pub(super) fn check(&self) -> Result<()> {
        ensure!(
            !self.all().into_iter().any(Boundary::is_periodic),
            "a solid cannot be `periodic()`: it needs a wall, an inflow or an outflow"
        );
        Ok(())
    }
}

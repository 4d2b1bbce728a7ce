//! What enters through the sides of the position box, and from solids.

use std::collections::BTreeMap;
use std::sync::Arc;

use anyhow::{Result, ensure};

use super::wall::Emission;
use crate::fault::Fault;
use crate::formula::Deferred;

#[derive(Clone)]
pub enum Boundary {
    Periodic,
    /// The distribution of the incoming particles.
    Inflow(Arc<dyn Deferred>),
    Outflow,
    /// A mirror, unless it emits.
    Wall(Option<Emission>),
}

impl Boundary {
    pub fn is_periodic(&self) -> bool {
        matches!(self, Self::Periodic)
    }

    pub(super) fn formulas(&self, dv: usize) -> Vec<&Arc<dyn Deferred>> {
        match self {
            Self::Inflow(data) => vec![data],
            Self::Wall(Some(emission)) => emission.formulas(dv).collect(),
            _ => Vec::new(),
        }
    }

    /// Formulas are the same if they are equal numbers, or were handed over once.
    pub(super) fn is_same_as(&self, other: &Self) -> bool {
        let accommodation =
            |boundary: &Self| if let Self::Wall(Some(wall)) = boundary { wall.accommodation } else { 0.0 };
        let (own, others) = (self.formulas(3), other.formulas(3));
        let is_same = |index: usize| {
            // A `u` that is left out is 0.
            let (a, b) = (own.get(index), others.get(index));
            let [x, y] = [a, b].map(|formula| formula.map_or(Some(0.0), |formula| formula.constant()));
            (x.is_some() && x == y) || a.zip(b).is_some_and(|(a, b)| Arc::ptr_eq(a, b))
        };
        (self.name(), accommodation(self)) == (other.name(), accommodation(other)) && (0..4).all(is_same)
    }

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

#[derive(Clone)]
pub enum Boundaries {
    Everywhere(Boundary),
    /// The lower and upper side of each position dimension.
    PerDimension(Vec<[Boundary; 2]>),
}

/// The boundaries of the solids.
#[derive(Clone)]
pub enum Surfaces {
    All(Boundary),
    ByName(BTreeMap<String, Boundary>),
}

impl Surfaces {
    pub const NONE: Self = Self::ByName(BTreeMap::new());

    pub(super) fn of(&self, name: &str) -> Option<&Boundary> {
        match self {
            Self::All(boundary) => Some(boundary),
            Self::ByName(boundaries) => boundaries.get(name),
        }
    }

    pub(super) fn all(&self) -> Vec<&Boundary> {
        match self {
            Self::All(boundary) => vec![boundary],
            Self::ByName(boundaries) => boundaries.values().collect(),
        }
    }

    pub(super) fn check(&self) -> Result<()> {
        ensure!(
            !self.all().into_iter().any(Boundary::is_periodic),
            "a solid cannot be `periodic()`: it needs a wall, an inflow or an outflow"
        );
        Ok(())
    }
}

impl Boundaries {
    pub(super) fn all(&self) -> impl Iterator<Item = &Boundary> {
        match self {
            Self::Everywhere(boundary) => std::slice::from_ref(boundary).iter(),
            Self::PerDimension(pairs) => pairs.as_flattened().iter(),
        }
    }

    pub(super) fn check_pairs(&self) -> Result<()> {
        let Self::PerDimension(pairs) = self else { return Ok(()) };
        for [lower, upper] in pairs {
            ensure!(
                lower.is_periodic() == upper.is_periodic(),
                "a periodic side must be paired with a periodic side, but the pair is [{}, {}]",
                lower.name(),
                upper.name()
            );
        }
        Ok(())
    }

    pub(super) fn for_dimensions(&self, dx: usize) -> Result<Vec<[Boundary; 2]>> {
        match self {
            Self::Everywhere(boundary) => Ok(vec![[boundary.clone(), boundary.clone()]; dx]),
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

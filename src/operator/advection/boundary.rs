//! What enters through the faces of the position box.

use std::rc::Rc;

use anyhow::{Result, ensure};

use super::wall::Emission;
use crate::fault::Fault;
use crate::formula::Deferred;

#[derive(Clone)]
pub enum Boundary {
    Periodic,
    /// The distribution of the incoming particles.
    Inflow(Rc<dyn Deferred>),
    Outflow,
    /// A mirror, unless it emits.
    Wall(Option<Emission>),
}

impl Boundary {
    pub fn is_periodic(&self) -> bool {
        matches!(self, Self::Periodic)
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

impl Boundaries {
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

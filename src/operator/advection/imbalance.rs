//! Measures by how much plain walls and inflows differ from balanced ones, and how hard they drive the gas.
//!
//! Both are taken from the mass, momentum and energy that cross each face, as shares of those that enter. Only the
//! velocity grid matters to the difference, so the gas is first cut down to level 0 in the positions.

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::balanced::without_position_levels;
use super::boundary::Boundary;
use super::incoming::FluxForm;
use super::patch_boundaries::PatchBoundaries;
use super::surface_flux::add_outgoing;
use super::surroundings::BoundaryFace;
use super::term::Advection;
use crate::field::{Field, Target, Totals};
use crate::operator::term::{Operand, Term};

/// The largest relative differences on any face.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Imbalance {
    /// The difference between what the plain and the balanced form let in.
    pub error: f64,
    /// The difference between what the balanced form lets in and what leaves.
    pub drive: f64,
}

impl Imbalance {
    pub fn max(self, other: Self) -> Self {
        Self { error: self.error.max(other.error), drive: self.drive.max(other.drive) }
    }
}

impl Advection {
    /// Returns the imbalance of the walls and inflows. It is 0 if the advection is balanced, or has none.
    pub fn imbalance(&self, operand: Operand) -> Result<Imbalance> {
        if self.form == FluxForm::Balanced || self.data(operand.space()).is_empty() {
            return Ok(Imbalance::default());
        }
        let surroundings = self.surroundings(operand.field().layout())?;
        let by_patch = operand.each_patch(self.threads(operand.space())?, |patch| {
            let mut largest = Imbalance::default();
            for face in surroundings.boundaries(patch.index) {
                // The coarse gas may be unphysical, and the balanced form may not suit the data. Neither is an error.
                largest = largest.max(on_face(patch.f, face, patch.time).unwrap_or_default());
            }
            Ok(largest)
        })?;
        Ok(operand.field().layout().joined(by_patch)?.into_iter().fold(Imbalance::default(), Imbalance::max))
    }
}

fn on_face(f: &Field, face: BoundaryFace, time: f64) -> Result<Imbalance> {
    let is_given = match face.boundary {
        Boundary::Wall(emission) => emission.is_some(),
        Boundary::Inflow(data) => {
            let reads = data.formula(f.space())?.reads();
            !reads.on_field() && reads.velocities().next().is_some()
        }
        Boundary::Periodic | Boundary::Outflow => false,
    };
    if !is_given {
        return Ok(Imbalance::default());
    }

    let f = &f.clone().on_grid(&without_position_levels(f.grid())?)?;
    let entering = |form| {
        let mut boundaries = PatchBoundaries::new(f.space(), std::iter::once(face), form)?.silenced();
        f.derived(|data| boundaries.add_incoming(f, time, 1.0, Target::overwrite(data)))?.totals()
    };
    let balanced = entering(FluxForm::Balanced)?;
    let mut leaving =
        f.derived(|data| add_outgoing(f, face.face, 1.0, Target::overwrite(data).store_base()))?.totals()?;
    // In a gas at rest, those that leave are the mirror image of those that enter.
    leaving.momentum[face.face.dimension] *= -1.0;
    Ok(Imbalance {
        error: relative_difference(&entering(FluxForm::Plain)?, &balanced),
        drive: relative_difference(&leaving, &balanced),
    })
}

/// Returns the largest difference of any total, as a share of the size that it has in either flux.
fn relative_difference(first: &Totals, second: &Totals) -> f64 {
    let mass = first.mass.abs().max(second.mass.abs());
    let energy = first.energy.abs().max(second.energy.abs());
    let momentum = (2.0 * mass * energy).sqrt();
    let of_momenta = first.momentum.iter().zip(&second.momentum).map(|(a, b)| (a - b).abs() / momentum);
    let others = [(first.mass - second.mass).abs() / mass, (first.energy - second.energy).abs() / energy];
    of_momenta.chain(others).fold(0.0, f64::max)
}

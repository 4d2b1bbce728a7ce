//! The mass, momentum and energy that the advection carries out of the gas through a side of the box or into a solid.
//!
//! These are the scheme's own fluxes, so those of all surfaces add up to the loss of the totals.

use anyhow::{Result, ensure};

use super::face::Face;
use super::patch_boundaries::PatchBoundaries;
use super::plane;
use super::surroundings::{Across, Surroundings};
use super::term::Advection;
use crate::field::{Field, Profile, Target, Totals};
use crate::operator::sum::Operator;
use crate::operator::term::{Operand, Term};
use crate::runtime::weighted::Weighted;

/// Where a flux is measured.
#[derive(Clone, Copy)]
pub enum Surface {
    /// A side of the box, without the parts that solids cover.
    Side(Face),
    /// The solid with this index.
    Solid(usize),
}

/// Returns what the advection terms of an operator carry out through a surface per unit time, less what they carry in.
pub fn flux_through(surface: Surface, operator: &Operator, operand: Operand) -> Result<Totals> {
    let mut fluxes = Vec::new();
    for advection in operator.terms_of_type::<Advection>() {
        fluxes.push(flux_of_term(surface, advection, operand)?);
    }
    ensure!(!fluxes.is_empty(), "`{}` holds no advection, so nothing crosses the faces", operator.describe());
    Ok(Totals::sum(operand.space().dv(), &fluxes))
}

fn flux_of_term(surface: Surface, term: Weighted<&Advection>, operand: Operand) -> Result<Totals> {
    let Weighted { weight, value: advection } = term;
    let time = operand.time();
    let surroundings = advection.surroundings(operand.field().layout())?;
    let by_patch = operand.field().gathered_on(advection.threads(operand.space())?, |patch, f| {
        let faces = counted_faces(&surroundings, patch, surface);
        if faces.is_empty() {
            return Ok(None);
        }
        let loss = f.derived(|data| {
            data.fill(0.0);
            for face in &faces {
                add_outgoing(f, face.value, weight * face.weight, data)?;
            }
            let boundaries = faces.iter().filter_map(|face| surroundings.boundary(patch, face.value));
            PatchBoundaries::new(f.space(), boundaries, advection.form)?.add_incoming(
                f,
                time,
                -weight,
                Target::add_to(data),
            )
        })?;
        loss.totals().map(Some)
    })?;
    let losses: Vec<_> = by_patch.into_iter().flatten().collect();
    Ok(Totals::sum(operand.space().dv(), &losses))
}

/// Returns the faces of a patch whose outflow counts towards the flux through a surface, each with its sign.
fn counted_faces(surroundings: &Surroundings, patch: usize, surface: Surface) -> Vec<Weighted<Face>> {
    let mut faces = Vec::new();
    match surface {
        Surface::Solid(wanted) => {
            for face in surroundings.faces() {
                if matches!(surroundings.across(patch, face), Across::Boundary { solid, .. } if solid == Some(wanted)) {
                    faces.push(Weighted { weight: 1.0, value: face });
                }
            }
        }
        Surface::Side(side) => {
            let is_periodic_side = |face| {
                !matches!(surroundings.across(patch, face), Across::Boundary { .. })
                    && surroundings.is_on_side(patch, face)
            };
            if matches!(surroundings.across(patch, side), Across::Boundary { solid: None, .. })
                || is_periodic_side(side)
            {
                faces.push(Weighted { weight: 1.0, value: side });
            }
            // What enters through a periodic side is what has left through the opposite one.
            if is_periodic_side(side.opposite()) {
                faces.push(Weighted { weight: -1.0, value: side.opposite() });
            }
        }
    }
    faces
}

/// Adds coefficients whose totals are factor · those of the flux that leaves through a face.
///
/// Take a field that has the values of f on that face, and falls linearly to 0 on the opposite one. It loses gas
/// through that face alone, so the totals of its advection are the flux.
pub(super) fn add_outgoing(f: &Field, face: Face, factor: f64, data: &mut [f64]) -> Result<()> {
    let axis = &f.space().axes()[face.dimension];
    let face_values = f.contracted(&face.weights(&face.basis_values(f.space())))?;
    let mean = axis.length().sqrt() / 2.0;
    let ramp = Profile::new([[mean, -face.inward() * mean / 3f64.sqrt(), 0.0, 0.0]]);
    let sloping = f.derived(|data| {
        face_values.add_expansion(f.grid(), &face.weights(&ramp), 1.0, Target::overwrite(data).store_base());
        Ok(())
    })?;
    plane::add_transport(&sloping, face.dimension, false, factor, Target::add_to(data));
    Ok(())
}

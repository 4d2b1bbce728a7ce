//! Computes the flux that a wall sends back into the gas.
//!
//! With the accommodation α, the particles that leave through a face return with the flux
//!
//! ```text
//! (1 − α) · the mirror image of the outgoing flux + α · the wall's Maxwellian flux, scaled to the outgoing mass flux
//! ```
//!
//! Both parts carry exactly the mass that has left, so none crosses the wall.

use anyhow::Result;

use super::emission::Emission;
use super::emitter::Emitter;
use super::face::Face;
use super::incoming::{FluxForm, Incoming};
use super::mirror::Mirror;
use crate::field::{Field, Profile, Target};
use crate::grid::Space;

/// A wall on one face of a patch, prepared for the space of that patch.
pub(super) struct Wall {
    face: Face,
    /// The values on the face of the basis functions of the normal position.
    basis_on_face: Profile,
    accommodation: f64,
    /// The specular part, unless the accommodation is 1.
    mirror: Option<Mirror>,
    /// The diffuse part, unless the wall is a plain mirror.
    emitter: Option<Emitter>,
}

impl Wall {
    /// Prepares a wall. Without an emission it mirrors all particles.
    pub fn new(space: &Space, face: Face, emission: Option<&Emission>, form: FluxForm) -> Result<Self> {
        let accommodation = emission.map_or(0.0, |emission| emission.accommodation);
        let mut mirror = None;
        if accommodation < 1.0 {
            mirror = Some(Mirror::new(&space.velocities()[face.dimension], face)?);
        }
        let mut emitter = None;
        if let Some(emission) = emission {
            emitter = Some(Emitter::new(space, face, emission, form)?);
        }
        Ok(Self { face, basis_on_face: face.basis_values(space), accommodation, mirror, emitter })
    }

    /// Makes the wall give no warnings.
    pub fn silence(&mut self) {
        if let Some(emitter) = &mut self.emitter {
            emitter.site = None;
        }
    }

    /// Collects factor · the mirrored flux and factor · the emitted flux.
    pub fn collect(&mut self, f: &Field, time: f64, factor: f64, incoming: &mut Incoming) -> Result<()> {
        if let Some(mirror) = &self.mirror {
            let mirrored_share = 1.0 - self.accommodation;
            let face_values = f.contracted(&self.face.weights(&self.basis_on_face))?;
            let flux = face_values.derived(|flux| {
                mirror.add_reflection(&face_values, factor * mirrored_share, Target::overwrite(flux).store_base())
            })?;
            incoming.products.push(self.face.term_of_flux(&self.basis_on_face, flux));
        }
        if let Some(emitter) = &mut self.emitter {
            emitter.emit(f, time, &self.basis_on_face, factor * self.accommodation, incoming)?;
        }
        Ok(())
    }
}

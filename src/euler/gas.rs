//! Describes an ideal gas that moves in one direction, and computes its flux through the face between two cells.
//!
//! The gas has the density ρ, the velocity u, the pressure p and the energy density E = p/(γ − 1) + ρu²/2.
//! The flux of its conserved variables U = (ρ, ρu, E) is F = (ρu, ρu² + p, (E + p)·u).

/// The primitive variables of a gas, or their slopes.
#[derive(Clone, Copy)]
pub struct Primitive {
    pub density: f64,
    pub velocity: f64,
    pub pressure: f64,
}

impl Primitive {
    /// Returns the mirror image of the gas, which moves the other way.
    pub fn mirrored(self) -> Self {
        Self { velocity: -self.velocity, ..self }
    }

    pub fn has_positive_density_and_pressure(self) -> bool {
        self.density > 0.0 && self.pressure > 0.0
    }

    pub fn is_finite(self) -> bool {
        (self.density + self.velocity + self.pressure).is_finite()
    }
}

/// The conserved variables of a gas per unit volume, or their fluxes.
#[derive(Clone, Copy)]
pub struct Conserved {
    pub mass: f64,
    pub momentum: f64,
    pub energy: f64,
}

/// The equation of state of an ideal gas.
#[derive(Clone, Copy)]
pub struct IdealGas {
    /// The ratio γ of the specific heats.
    pub gamma: f64,
}

impl IdealGas {
    pub fn sound_speed(self, state: Primitive) -> f64 {
        (self.gamma * state.pressure / state.density).sqrt()
    }

    pub fn conserved(self, Primitive { density, velocity, pressure }: Primitive) -> Conserved {
        Conserved {
            mass: density,
            momentum: density * velocity,
            energy: pressure / (self.gamma - 1.0) + density * velocity * velocity / 2.0,
        }
    }

    pub fn primitive(self, Conserved { mass, momentum, energy }: Conserved) -> Primitive {
        Primitive {
            density: mass,
            velocity: momentum / mass,
            pressure: (self.gamma - 1.0) * (energy - momentum * momentum / (2.0 * mass)),
        }
    }

    /// Returns the HLLC flux through a face that has these states on its two sides.
    ///
    /// The Riemann problem is modelled by a slowest wave, a contact and a fastest wave. If all of them move the same
    /// way, the flux is F of the upwind state. Otherwise it is F + S·(U* − U), where U is the state upwind of the
    /// contact, S is the speed of the outer wave on that side, and U* is the state between that wave and the contact.
    pub fn hllc_flux(self, left: Primitive, right: Primitive) -> Conserved {
        let left_sound = self.sound_speed(left);
        let right_sound = self.sound_speed(right);
        let slowest = (left.velocity - left_sound).min(right.velocity - right_sound);
        let fastest = (left.velocity + left_sound).max(right.velocity + right_sound);

        // The speed of the contact follows from the rates ρ·(S − u) at which the outer waves sweep up mass.
        let left_rate = left.density * (slowest - left.velocity);
        let right_rate = right.density * (fastest - right.velocity);
        let contact = (right.pressure - left.pressure + left_rate * left.velocity - right_rate * right.velocity)
            / (left_rate - right_rate);

        let is_left_upwind = contact >= 0.0;
        let upwind = if is_left_upwind { left } else { right };
        let Primitive { density, velocity, pressure } = upwind;
        let conserved = self.conserved(upwind);
        let flux = Conserved {
            mass: conserved.momentum,
            momentum: conserved.momentum * velocity + pressure,
            energy: (conserved.energy + pressure) * velocity,
        };
        if slowest >= 0.0 || fastest <= 0.0 {
            return flux;
        }

        let wave = if is_left_upwind { slowest } else { fastest };
        let mass_rate = if is_left_upwind { left_rate } else { right_rate };
        let star_density = mass_rate / (wave - contact);
        let star_energy_per_mass = conserved.energy / density + (contact - velocity) * (contact + pressure / mass_rate);
        Conserved {
            mass: flux.mass + wave * (star_density - conserved.mass),
            momentum: flux.momentum + wave * (star_density * contact - conserved.momentum),
            energy: flux.energy + wave * (star_density * star_energy_per_mass - conserved.energy),
        }
    }
}

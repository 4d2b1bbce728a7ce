//! Computes the fluid variables, the stress and the heat flux at a point from the velocity moments there.
//!
//! The *conserved moments* are listed in the order density, momenta, energy:
//!
//! ```text
//! n = ∫ f dv,    n·uᵢ = ∫ vᵢ·f dv,    E = ½ ∫ |v|²·f dv = n·(|u|² + dv·θ)/2.
//! ```
//!
//! The *flux moments* are listed as the dv energy fluxes Qᵢ, and then the dv² momentum fluxes Πᵢⱼ row by row:
//!
//! ```text
//! Qᵢ = ½ ∫ vᵢ·|v|²·f dv,    Πᵢⱼ = ∫ vᵢ·vⱼ·f dv.
//! ```

use serde::{Deserialize, Serialize};

use crate::grid::Space;

/// A gas fits a velocity box that is this many thermal speeds √θ long, which leaves six on each side of its mean.
const THERMAL_SPEEDS_IN_BOX: f64 = 12.0;

/// The fluid variables n, u and θ at a point, or their derivatives.
#[derive(Clone, Copy, Debug, Default)]
pub struct Fluid {
    pub density: f64,
    /// The mean velocity u. Its components beyond the first dv are 0.
    pub velocity: [f64; 3],
    /// The temperature θ, in units of a squared velocity.
    pub theta: f64,
}

/// Returns the index of Πᵢⱼ among the flux moments.
#[inline]
fn momentum_flux_index(dv: usize, i: usize, j: usize) -> usize {
    dv + i * dv + j
}

impl Fluid {
    /// Returns a gas of density 1 that is centred in the velocity box of a space, and fits into it.
    pub fn fitting(space: &Space) -> Self {
        let mut velocity = [0.0; 3];
        for axis in space.velocities() {
            velocity[axis.coordinate.component()] = axis.at(0.5);
        }
        let theta = space.velocities().first().map_or(1.0, |axis| (axis.length() / THERMAL_SPEEDS_IN_BOX).powi(2));
        Self { density: 1.0, velocity, theta }
    }

    /// Returns the fluid variables that belong to the dv + 2 conserved moments.
    #[inline]
    pub fn from_moments(moments: &[f64]) -> Self {
        let dv = moments.len() - 2;
        let density = moments[0];
        let energy = moments[dv + 1];
        let velocity: [f64; 3] = std::array::from_fn(|m| if m < dv { moments[1 + m] / density } else { 0.0 });
        let speed_squared: f64 = velocity.iter().map(|u| u * u).sum();
        Self { density, velocity, theta: (2.0 * energy / density - speed_squared) / dv as f64 }
    }

    /// Returns the rows of the stress ∫ c·cᵀ·f dv, where c = v − u. `flux` gives the flux moment with each index.
    pub fn stress(&self, dv: usize, flux: impl Fn(usize) -> f64) -> Vec<Vec<f64>> {
        let row = |i: usize| (0..dv).map(|j| self.stress_entry(dv, [i, j], &flux)).collect();
        (0..dv).map(row).collect()
    }

    /// Returns the entry Πᵢⱼ − n·uᵢ·uⱼ of the stress. `flux` gives the flux moment with each index.
    pub fn stress_entry(&self, dv: usize, [i, j]: [usize; 2], flux: impl Fn(usize) -> f64) -> f64 {
        flux(momentum_flux_index(dv, i, j)) - self.density * self.velocity[i] * self.velocity[j]
    }

    /// Returns the heat flux q = ½ ∫ c·|c|²·f dv, where c = v − u. `flux` gives the flux moment with each index.
    ///
    /// In terms of those moments, qᵢ = Qᵢ − Σⱼ uⱼ·Πᵢⱼ + uᵢ·n·(|u|² − dv·θ)/2.
    pub fn heat_flux(&self, dv: usize, flux: impl Fn(usize) -> f64) -> [f64; 3] {
        let u = self.velocity;
        let speed_squared: f64 = u.iter().map(|u| u * u).sum();
        let kinetic_minus_thermal = self.density * (speed_squared - dv as f64 * self.theta) / 2.0;

        let mut heat_flux = [0.0; 3];
        for i in 0..dv {
            let work: f64 = (0..dv).map(|j| u[j] * flux(momentum_flux_index(dv, i, j))).sum();
            heat_flux[i] = flux(i) - work + kinetic_minus_thermal * u[i];
        }
        heat_flux
    }

    /// Returns the derivatives of the fluid variables, from the conserved moments and their derivatives `slopes`.
    pub fn derivative(moments: &[f64], slopes: &[f64]) -> Self {
        let dv = moments.len() - 2;
        let Self { density, velocity, .. } = Self::from_moments(moments);

        // By the quotient rule, a moment m per unit mass has the derivative (m/n)′ = (m′ − n′·m/n)/n.
        let slope_per_mass = |index: usize| (slopes[index] - moments[index] / density * slopes[0]) / density;
        let velocity_slope: [f64; 3] = std::array::from_fn(|m| if m < dv { slope_per_mass(1 + m) } else { 0.0 });

        // From θ = (2·E/n − |u|²)/dv follows θ′ = 2·((E/n)′ − u·u′)/dv.
        let kinetic_slope: f64 = velocity.iter().zip(velocity_slope).map(|(u, slope)| u * slope).sum();
        let theta_slope = 2.0 * (slope_per_mass(dv + 1) - kinetic_slope) / dv as f64;
        Self { density: slopes[0], velocity: velocity_slope, theta: theta_slope }
    }
}

/// The integrals of the conserved moments over a region of the positions, or their fluxes through a surface.
#[derive(Debug, Serialize, Deserialize)]
pub struct Totals {
    pub mass: f64,
    /// The momentum along each of the dv velocities.
    pub momentum: Vec<f64>,
    pub energy: f64,
}

impl Totals {
    /// Returns the fluid variables of the uniform gas that has these totals in a region of this volume.
    pub fn mean_fluid(&self, volume: f64) -> Fluid {
        let totals = [&[self.mass], &self.momentum[..], &[self.energy]].concat();
        Fluid::from_moments(&totals.iter().map(|total| total / volume).collect::<Vec<_>>())
    }

    /// Adds up the totals of several parts, in their order.
    pub fn sum(dv: usize, parts: &[Self]) -> Self {
        let Some((first, others)) = parts.split_first() else {
            return Self { mass: 0.0, momentum: vec![0.0; dv], energy: 0.0 };
        };
        let mut sum = Self { mass: first.mass, momentum: first.momentum[..dv].to_vec(), energy: first.energy };
        for part in others {
            sum.mass += part.mass;
            for m in 0..dv {
                sum.momentum[m] += part.momentum[m];
            }
            sum.energy += part.energy;
        }
        sum
    }
}

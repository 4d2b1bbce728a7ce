//! Velocity moments and the fluid variables.

use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};

use super::{Field, Profile};
use crate::runtime::buffer::Buffer;

/// n, u and θ, or their derivatives. Components of u beyond dv are 0.
#[derive(Clone, Copy, Debug, Default)]
pub struct Fluid {
    pub density: f64,
    pub velocity: [f64; 3],
    pub theta: f64,
}

impl Fluid {
    /// From the density, the dv momenta and the energy.
    #[inline]
    pub fn from_moments(moments: &[f64]) -> Self {
        let (dv, density) = (moments.len() - 2, moments[0]);
        let velocity: [f64; 3] = std::array::from_fn(|m| if m < dv { moments[1 + m] / density } else { 0.0 });
        let speed_squared: f64 = velocity.iter().map(|u| u * u).sum();
        Self { density, velocity, theta: (2.0 * moments[dv + 1] / density - speed_squared) / dv as f64 }
    }

    /// ∫ c cᵀ f dv with c = v − u. `flux` gives the values of the moments of [`Field::flux_coefficients`].
    pub fn stress(&self, dv: usize, flux: impl Fn(usize) -> f64) -> Vec<Vec<f64>> {
        (0..dv).map(|i| (0..dv).map(|j| self.stress_entry(dv, [i, j], &flux)).collect()).collect()
    }

    pub fn stress_entry(&self, dv: usize, [i, j]: [usize; 2], flux: impl Fn(usize) -> f64) -> f64 {
        flux(dv + i * dv + j) - self.density * self.velocity[i] * self.velocity[j]
    }

    /// ½ ∫ c |c|² f dv.
    pub fn heat_flux(&self, dv: usize, flux: impl Fn(usize) -> f64) -> [f64; 3] {
        let u = self.velocity;
        let carried = self.density * (u.iter().map(|u| u * u).sum::<f64>() - dv as f64 * self.theta) / 2.0;
        std::array::from_fn(|i| {
            if i < dv {
                flux(i) - (0..dv).map(|j| u[j] * flux(dv + i * dv + j)).sum::<f64>() + carried * u[i]
            } else {
                0.0
            }
        })
    }

    /// The derivatives of the fluid variables, from the moments and their derivatives.
    pub fn derivative(moments: &[f64], slopes: &[f64]) -> Self {
        let (dv, Self { density, velocity: u, .. }) = (moments.len() - 2, Self::from_moments(moments));
        let per_mass = |index: usize| (slopes[index] - moments[index] / density * slopes[0]) / density;
        let velocity: [f64; 3] = std::array::from_fn(|m| if m < dv { per_mass(1 + m) } else { 0.0 });
        let kinetic: f64 = u.iter().zip(velocity).map(|(u, slope)| u * slope).sum();
        Self { density: slopes[0], velocity, theta: 2.0 * (per_mass(dv + 1) - kinetic) / dv as f64 }
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Totals {
    pub mass: f64,
    pub momentum: Vec<f64>,
    pub energy: f64,
}

impl Totals {
    pub fn sum(dv: usize, parts: &[Self]) -> Self {
        let sum = |term: &dyn Fn(&Self) -> f64| parts.iter().map(term).reduce(|sum, term| sum + term).unwrap_or(0.0);
        let momentum = (0..dv).map(|m| sum(&|part| part.momentum[m])).collect();
        Self { mass: sum(&|part| part.mass), momentum, energy: sum(&|part| part.energy) }
    }
}

/// A coefficient, and a power of each velocity.
pub type Monomial = (f64, [usize; 3]);

impl Field {
    /// The coefficients on Θₓ of ∫ polynomial(v) f dv.
    pub fn moment_coefficients(&self, polynomial: &[Monomial]) -> Vec<f64> {
        let space = self.space();
        let mut sum = vec![0.0; self.grid.position_elements().len() * space.position_block()];
        for (factor, powers) in polynomial {
            let dimensions = space.dx()..space.dimensions();
            let profile = |(dimension, &power): (usize, _)| {
                Profile::power(&space.axes()[dimension], power, self.grid.links(dimension).finest_level)
            };
            let profiles: Vec<_> = dimensions.clone().zip(powers).map(profile).collect();
            self.add_contraction(&dimensions.zip(&profiles).collect::<Vec<_>>(), *factor, &mut sum);
        }
        sum
    }

    /// The coefficients on Θₓ of the density, each momentum and the energy.
    pub fn conserved_coefficients(&self) -> Result<Vec<Vec<f64>>> {
        self.space().require_moments()?;
        let components = 0..self.space().dv();
        let powers = |component: usize, power: usize| std::array::from_fn(|m| if m == component { power } else { 0 });
        let mut moments = vec![self.moment_coefficients(&[(1.0, [0; 3])])];
        moments.extend(components.clone().map(|m| self.moment_coefficients(&[(1.0, powers(m, 1))])));
        moments.push(self.moment_coefficients(&components.map(|m| (0.5, powers(m, 2))).collect::<Vec<_>>()));
        Ok(moments)
    }

    /// The coefficients on Θₓ of ½ ∫ vᵢ|v|² f dv for each i, then of ∫ vᵢvⱼ f dv for each i and j.
    pub fn flux_coefficients(&self) -> Vec<Vec<f64>> {
        let dv = self.space().dv();
        let powers = |factors: &[usize]| std::array::from_fn(|m| factors.iter().filter(|&&factor| factor == m).count());
        let energy =
            (0..dv).map(|i| self.moment_coefficients(&(0..dv).map(|j| (0.5, powers(&[i, j, j]))).collect::<Vec<_>>()));
        energy
            .chain((0..dv * dv).map(|pair| self.moment_coefficients(&[(1.0, powers(&[pair / dv, pair % dv]))])))
            .collect()
    }

    /// Those moments, as fields over position.
    pub fn flux_moments(&self) -> Result<Vec<Self>> {
        let grid = self.grid.position_grid()?;
        self.flux_coefficients()
            .iter()
            .map(|coefficients| Ok(Self::new(grid.clone(), Buffer::copy_of(coefficients)?)))
            .collect()
    }

    /// ∫ Π vₘ^powers[m] f dv, as a field over position.
    pub fn moment(&self, powers: &[usize]) -> Result<Self> {
        self.space().require_moments()?;
        let dv = self.space().dv();
        ensure!(powers.len() == dv, "a moment needs a power for each of the {dv} velocities, not {}", powers.len());
        ensure!(
            powers.iter().all(|&power| power <= Profile::MAX_POWER),
            "the powers of a moment may be at most {}",
            Profile::MAX_POWER
        );
        let coefficients =
            self.moment_coefficients(&[(1.0, std::array::from_fn(|m| powers.get(m).copied().unwrap_or(0)))]);
        Ok(Self::new(self.grid.position_grid()?, Buffer::copy_of(&coefficients)?))
    }

    /// The density, each momentum and the energy, as fields over position.
    pub fn moments(&self) -> Result<Vec<Self>> {
        let moments = match self.storage.moments.get() {
            Some(moments) => moments,
            None => {
                let (coefficients, grid) = (self.conserved_coefficients()?, self.grid.position_grid()?);
                let field = |coefficients: &Vec<f64>| Ok(Self::new(grid.clone(), Buffer::copy_of(coefficients)?));
                let moments = coefficients.iter().map(field).collect::<Result<_>>()?;
                self.storage.moments.get_or_init(|| moments)
            }
        };
        Ok(moments.clone())
    }

    pub fn totals(&self) -> Result<Totals> {
        let totals: Vec<_> = self.moments()?.iter().map(Self::integral).collect();
        let dv = self.space().dv();
        Ok(Totals { mass: totals[0], momentum: totals[1..=dv].to_vec(), energy: totals[dv + 1] })
    }
}

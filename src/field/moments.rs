//! Computes the velocity moments ∫ p(v)·f(x, v) dv of a field, where p is a polynomial.
//!
//! A moment is a function on the position grid. Each monomial of p is a product of one power of each velocity, so its
//! share is a contraction. `fluid.rs` defines the conserved moments and the flux moments, and the order of each.

use anyhow::{Result, ensure};

use super::{Field, Profile, Totals, WeightedDimension};
use crate::runtime::buffer::Buffer;

/// A term of a polynomial in the velocities.
struct Monomial {
    factor: f64,
    /// The power of each velocity.
    powers: [usize; 3],
}

/// Returns the monomial that is `factor` times the product of the velocities with these components.
fn monomial(factor: f64, components: &[usize]) -> Monomial {
    let mut powers = [0; 3];
    for &component in components {
        powers[component] += 1;
    }
    Monomial { factor, powers }
}

impl Field {
    /// Returns the coefficients on the position grid of ∫ p(v)·f dv, where p is the sum of the monomials.
    fn moment_coefficients(&self, polynomial: &[Monomial]) -> Vec<f64> {
        let space = self.space();
        let mut sums = vec![0.0; self.grid.position_elements().len() * space.position_block_size()];
        for &Monomial { factor, powers } in polynomial {
            let mut profiles = Vec::new();
            for (dimension, power) in (space.dx()..space.dimensions()).zip(powers) {
                let finest_level = self.grid.links(dimension).finest_level;
                profiles.push(Profile::power(&space.axes()[dimension], power, finest_level));
            }
            let weights = WeightedDimension::velocities(space, &profiles);
            self.add_contraction(&weights, factor, &mut sums);
        }
        sums
    }

    /// Returns the coefficients on the position grid of the density ∫ f dv.
    pub fn density_coefficients(&self) -> Vec<f64> {
        self.moment_coefficients(&[monomial(1.0, &[])])
    }

    /// Returns the coefficients on the position grid of the density, of each momentum, and of the energy.
    pub fn conserved_coefficients(&self) -> Result<Vec<Vec<f64>>> {
        self.space().require_moments()?;
        let dv = self.space().dv();
        let mut moments = vec![self.density_coefficients()];
        for i in 0..dv {
            moments.push(self.moment_coefficients(&[monomial(1.0, &[i])]));
        }
        let energy: Vec<_> = (0..dv).map(|i| monomial(0.5, &[i, i])).collect();
        moments.push(self.moment_coefficients(&energy));
        Ok(moments)
    }

    /// Returns the coefficients on the position grid of the flux moments.
    ///
    /// Those are ½ ∫ vᵢ·|v|²·f dv for each i, and then ∫ vᵢ·vⱼ·f dv for each i and j, with j running fastest.
    pub fn flux_coefficients(&self) -> Vec<Vec<f64>> {
        let dv = self.space().dv();
        let mut moments = Vec::new();
        for i in 0..dv {
            let energy_flux: Vec<_> = (0..dv).map(|j| monomial(0.5, &[i, j, j])).collect();
            moments.push(self.moment_coefficients(&energy_flux));
        }
        for i in 0..dv {
            for j in 0..dv {
                moments.push(self.moment_coefficients(&[monomial(1.0, &[i, j])]));
            }
        }
        moments
    }

    /// Returns the moments of [`Field::flux_coefficients`], as fields over the positions.
    pub fn flux_moments(&self) -> Result<Vec<Self>> {
        self.fields_over_positions(&self.flux_coefficients())
    }

    /// Returns ∫ Πₘ vₘ^pₘ · f dv as a field over the positions, where `powers` has the pₘ of each velocity.
    pub fn moment(&self, powers: &[usize]) -> Result<Self> {
        self.space().require_moments()?;
        let dv = self.space().dv();
        ensure!(powers.len() == dv, "a moment needs a power for each of the {dv} velocities, not {}", powers.len());
        ensure!(
            powers.iter().all(|&power| power <= Profile::MAX_POWER),
            "the powers of a moment may be at most {}",
            Profile::MAX_POWER
        );

        let mut padded_powers = [0; 3];
        padded_powers[..dv].copy_from_slice(powers);
        let coefficients = self.moment_coefficients(&[Monomial { factor: 1.0, powers: padded_powers }]);
        Ok(Self::new(self.grid.position_grid()?, Buffer::copy_of(&coefficients)?))
    }

    /// Returns the density, each momentum and the energy, as fields over the positions. They are computed only once.
    pub fn moments(&self) -> Result<Vec<Self>> {
        let moments = match self.storage.moments.get() {
            Some(moments) => moments,
            None => {
                let moments = self.fields_over_positions(&self.conserved_coefficients()?)?;
                self.storage.moments.get_or_init(|| moments)
            }
        };
        Ok(moments.clone())
    }

    /// Returns the mass, the momentum and the energy in the whole box.
    pub fn totals(&self) -> Result<Totals> {
        let integrals: Vec<_> = self.moments()?.iter().map(Self::integral).collect();
        let dv = self.space().dv();
        Ok(Totals { mass: integrals[0], momentum: integrals[1..=dv].to_vec(), energy: integrals[dv + 1] })
    }

    /// Makes a field on the position grid from each array of coefficients.
    fn fields_over_positions(&self, arrays: &[Vec<f64>]) -> Result<Vec<Self>> {
        let grid = self.grid.position_grid()?;
        arrays.iter().map(|coefficients| Ok(Self::new(grid.clone(), Buffer::copy_of(coefficients)?))).collect()
    }
}

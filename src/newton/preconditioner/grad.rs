//! Describes a small change of the gas by Grad's moments: 1, vᵢ, vᵢvⱼ and vᵢ|v|². With three velocities there are 13.
//!
//! The change that has given moments is taken to be a sum of derivatives of the local Maxwellian G by its mean: G, ∂ᵢG,
//! ∂ᵢ∂ⱼG and ∂ᵢΔG. Their *weights* are listed in the order of the moments. All velocities are in units of a reference
//! speed.

use std::f64::consts::TAU;

use ndarray::Array2;

use crate::field::Fluid;
use crate::formula::Powers;

/// The most moments that there can be.
pub(super) const MAX_MOMENTS: usize = 13;
pub(super) type Moments = [f64; MAX_MOMENTS];

/// The velocities over which an integral is taken.
#[derive(Clone, Copy)]
pub(super) enum VelocityRange {
    All,
    /// Those that move along a position in one direction. The integrand is multiplied by their speed along it.
    Crossing {
        dimension: usize,
        is_forward: bool,
    },
}

#[derive(Clone)]
pub(super) struct GradBasis {
    dv: usize,
    /// The unit of the velocities.
    pub speed: f64,
    /// The monomials whose sum is each test function. They are also the orders of the derivatives in each trial
    /// function.
    pub monomials: Vec<Vec<Powers>>,
}

impl GradBasis {
    pub fn new(dv: usize, speed: f64) -> Self {
        let powers =
            |components: &[usize]| [0, 1, 2].map(|axis| components.iter().filter(|&&other| other == axis).count());
        let mut monomials = vec![vec![powers(&[])]];
        monomials.extend((0..dv).map(|i| vec![powers(&[i])]));
        monomials.extend((0..dv).flat_map(|j| (0..=j).map(move |i| vec![powers(&[i, j])])));
        monomials.extend((0..dv).map(|i| (0..dv).map(|j| powers(&[i, j, j])).collect()));
        Self { dv, speed, monomials }
    }

    pub fn len(&self) -> usize {
        self.monomials.len()
    }

    /// Returns the index of the moment vᵢvⱼ.
    fn second(&self, i: usize, j: usize) -> usize {
        1 + self.dv + i.max(j) * (i.max(j) + 1) / 2 + i.min(j)
    }

    /// Returns the index of the moment vᵢ|v|².
    fn third(&self, i: usize) -> usize {
        self.len() - self.dv + i
    }

    /// Returns a gas in the units of the basis.
    pub fn scaled(&self, gas: Fluid) -> Fluid {
        Fluid { velocity: gas.velocity.map(|u| u / self.speed), theta: gas.theta / self.speed.powi(2), ..gas }
    }

    /// Returns the value of each test function at a velocity in the user's units.
    pub fn tests_at(&self, velocity: [f64; 3]) -> impl Iterator<Item = f64> {
        let monomial =
            move |powers: &Powers| (0..3).map(|i| (velocity[i] / self.speed).powi(powers[i] as i32)).product::<f64>();
        self.monomials.iter().map(move |monomials| monomials.iter().map(monomial).sum())
    }

    /// Returns the factor ±1 by which each moment changes when one velocity is mirrored.
    pub fn parity(&self, moment: usize, dimension: usize) -> f64 {
        if self.monomials[moment][0][dimension].is_multiple_of(2) { 1.0 } else { -1.0 }
    }

    /// Returns the weights of the change that has these moments.
    pub fn weights(&self, gas: &Fluid, moments: &[f64]) -> Moments {
        let Fluid { velocity: u, theta, .. } = *gas;
        let dv = self.dv;
        let mut weights = [0.0; MAX_MOMENTS];
        let mass = moments[0];
        let drift: [f64; 3] = std::array::from_fn(|i| if i < dv { moments[1 + i] - u[i] * mass } else { 0.0 });
        let stress = |i: usize, j: usize| {
            let thermal = if i == j { theta } else { 0.0 };
            moments[self.second(i, j)] - (u[i] * u[j] + thermal) * mass - u[i] * drift[j] - u[j] * drift[i]
        };
        let enthalpy = u.iter().map(|u| u * u).sum::<f64>() + (dv + 2) as f64 * theta;
        let trace: f64 = (0..dv).map(|i| stress(i, i)).sum();
        let work: f64 = (0..dv).map(|i| u[i] * drift[i]).sum();

        weights[0] = mass;
        for j in 0..dv {
            weights[1 + j] = drift[j];
            for i in 0..=j {
                weights[self.second(i, j)] = if i == j { stress(i, j) / 2.0 } else { stress(i, j) };
            }
            let sheared: f64 = (0..dv).map(|i| stress(i, j) * u[i]).sum();
            let known = (mass * u[j] + drift[j]) * enthalpy + u[j] * (2.0 * work + trace) + 2.0 * sheared;
            weights[self.third(j)] = (moments[self.third(j)] - known) / (2 * dv + 4) as f64;
        }
        weights
    }

    /// Returns the matrix that takes moments to weights.
    pub fn to_weights(&self, gas: &Fluid) -> Array2<f64> {
        let mut matrix = Array2::zeros((self.len(), self.len()));
        for column in 0..self.len() {
            let unit: Moments = std::array::from_fn(|moment| f64::from(moment == column));
            for (row, weight) in self.weights(gas, &unit).into_iter().enumerate().take(self.len()) {
                matrix[[row, column]] = weight;
            }
        }
        matrix
    }

    /// Returns the matrix that takes moments to those of the change of the Maxwellian with the same totals.
    pub fn equilibrium(&self, gas: &Fluid) -> Array2<f64> {
        let mut keep = Array2::zeros((self.len(), self.len()));
        for i in 0..=self.dv {
            keep[[i, i]] = 1.0;
        }
        for (i, j) in (0..self.dv).flat_map(|i| (0..self.dv).map(move |j| (i, j))) {
            keep[[self.second(i, i), self.second(j, j)]] = 1.0 / self.dv as f64;
        }
        self.integrals(gas, VelocityRange::All).dot(&keep).dot(&self.to_weights(gas))
    }

    /// Returns moments that have this mass, momentum and energy in the user's units.
    pub fn with_totals(&self, totals: &[f64]) -> Moments {
        let mut moments = [0.0; MAX_MOMENTS];
        moments[0] = totals[0];
        for i in 0..self.dv {
            moments[1 + i] = totals[1 + i] / self.speed;
        }
        moments[self.second(0, 0)] = 2.0 * totals[self.dv + 1] / self.speed.powi(2);
        moments
    }

    /// Returns the integral of each test function times each trial function.
    pub fn integrals(&self, gas: &Fluid, range: VelocityRange) -> Array2<f64> {
        let tables = [0, 1, 2].map(|component| match range {
            VelocityRange::Crossing { dimension, is_forward } if dimension == component => {
                let sign = if is_forward { 1.0 } else { -1.0 };
                let table = gaussian_integrals(gas.velocity[component], gas.theta, sign);
                std::array::from_fn(|power| table[(power + 1).min(4)].map(|value| sign * value))
            }
            _ => gaussian_integrals(gas.velocity[component], gas.theta, 0.0),
        });
        Array2::from_shape_fn((self.len(), self.len()), |(test, trial)| {
            let mut sum = 0.0;
            for powers in &self.monomials[test] {
                for orders in &self.monomials[trial] {
                    sum += (0..self.dv).map(|i| tables[i][powers[i]][orders[i]]).product::<f64>();
                }
            }
            sum
        })
    }
}

/// Returns ∫ vᵏ·∂ᵤⁿG dv by k and n, over the velocities with a `sign`, or over all if that is 0.
///
/// Both recurrences come from integrating by parts, with ∂ᵤG = −∂ᵥG = (v − u)·G/θ.
fn gaussian_integrals(u: f64, theta: f64, sign: f64) -> [[f64; 4]; 5] {
    let at_zero = (-u * u / (2.0 * theta)).exp() / (TAU * theta).sqrt();
    let derivatives_at_zero = [1.0, -u / theta, (u * u / theta - 1.0) / theta].map(|factor| factor * at_zero);

    let mut table = [[0.0; 4]; 5];
    table[0][0] = if sign == 0.0 { 1.0 } else { libm::erfc(-sign * u / (2.0 * theta).sqrt()) / 2.0 };
    table[1][0] = u * table[0][0] + sign * theta * at_zero;
    for k in 2..5 {
        table[k][0] = u * table[k - 1][0] + (k - 1) as f64 * theta * table[k - 2][0];
    }
    for n in 1..4 {
        table[0][n] = sign * derivatives_at_zero[n - 1];
        for k in 1..5 {
            table[k][n] = k as f64 * table[k - 1][n - 1];
        }
    }
    table
}

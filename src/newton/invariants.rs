//! Finds the totals that an operator keeps, such as the mass of a closed box, and keeps them in the corrections.
//!
//! A steady state is not unique unless these totals are given. They are found by trial, so no term has to declare them:
//! a total is fixed if its rate of change does not respond to a disturbance of the field.

use anyhow::Result;

use super::problem::{Evaluated, Problem, sum};
use crate::field::{Profile, Target, outer_product};
use crate::grid::{Element, volume};
use crate::patches::PatchedField;
use crate::runtime::weighted::Weighted;

/// A total does not respond if it changes by less than this share of what the fastest rate could do to it.
const UNRESPONSIVE: f64 = 2e-9;
/// A total that does not respond is kept if its rate is below this share of the fastest.
const ROUNDING: f64 = 1e-12;

/// The totals that an operator keeps on one grid.
pub(super) struct Invariants {
    /// Orthonormal fields whose products with f are those totals.
    weights: Vec<PatchedField>,
    keeps_mass: bool,
    /// The name of a total that changes at the same rate whatever the field is, if there is one.
    pub drifting: Option<&'static str>,
}

impl Invariants {
    /// `size` is the norm of the field, and `fastest` the largest rate of any mode.
    pub fn find(problem: &mut Problem, at: &Evaluated, size: f64, fastest: f64) -> Result<Self> {
        let f = at.field();
        let response = problem.linearised(at, size, 0.0, &disturbance(f)?)?;
        let mut invariants = Self { weights: Vec::new(), keeps_mass: false, drifting: None };
        let dv = f.space().dv();
        let count = if f.space().degree() > 1 { dv + 2 } else { dv + 1 };
        for total in 0..count {
            let weight = normalised(weight_of_total(f, total)?)?;
            if response.dot(&weight)?.abs() > UNRESPONSIVE * fastest {
                continue;
            }
            if at.rate.dot(&weight)?.abs() > ROUNDING * fastest * size {
                let name = if total == 0 {
                    "mass"
                } else if total <= dv {
                    "momentum"
                } else {
                    "energy"
                };
                invariants.drifting.get_or_insert(name);
                continue;
            }
            invariants.keeps_mass |= total == 0;
            invariants.weights.push(normalised(invariants.without_totals(weight)?)?);
        }
        Ok(invariants)
    }

    /// Removes the kept totals from a field, with the least change.
    pub fn without_totals(&self, field: PatchedField) -> Result<PatchedField> {
        if self.weights.is_empty() {
            return Ok(field);
        }
        let mut terms = vec![Weighted { weight: 1.0, value: &field }];
        let totals = field.dots(&self.weights)?;
        terms.extend(self.weights.iter().zip(totals).map(|(value, total)| Weighted { weight: -total, value }));
        field.combination(&terms)
    }

    /// Removes the kept totals from a correction of `gas`. Mass is taken as a multiple of the gas, which stays steady.
    pub fn keeping_totals(&self, mut correction: PatchedField, gas: &PatchedField) -> Result<PatchedField> {
        if self.keeps_mass {
            let share = correction.integral()? / gas.integral()?;
            if share.is_normal() {
                correction = sum(&correction, -share, gas)?;
            }
            if self.weights.len() == 1 && share.is_finite() {
                return Ok(correction);
            }
        }
        self.without_totals(correction)
    }
}

fn normalised(field: PatchedField) -> Result<PatchedField> {
    let norm = field.norm()?;
    field.scaled(1.0 / norm)
}

/// Returns 1, a velocity or |v|² as a field on the grid of f, for the totals in the order mass, momenta, energy.
fn weight_of_total(f: &PatchedField, total: usize) -> Result<PatchedField> {
    let dv = f.space().dv();
    f.mapped(|_, part| {
        let space = part.space();
        part.derived(|data| {
            let root = &mut Target::overwrite(data).store_base()[..space.velocity_block_size()];
            let mut term = vec![0.0; root.len()];
            for raised in (0..dv).filter(|&raised| total == dv + 1 || raised == total.saturating_sub(1)) {
                let power = if total == dv + 1 { 2 } else { total.min(1) };
                let profile = |(component, axis)| Profile::power(axis, if component == raised { power } else { 0 }, 0);
                let profiles: Vec<_> = space.velocities().iter().enumerate().map(profile).collect();
                outer_product(
                    space.velocities(),
                    &profiles,
                    Element::ROOT,
                    volume(space.positions()).sqrt(),
                    &mut term,
                );
                for (sum, value) in root.iter_mut().zip(&term) {
                    *sum += value;
                }
            }
            Ok(())
        })
    })
}

/// Returns a field of norm 1 that has some of every mode of each patch's root, and no symmetry.
fn disturbance(f: &PatchedField) -> Result<PatchedField> {
    normalised(f.mapped(|patch, part| {
        part.derived(|data| {
            let root = &mut Target::overwrite(data).store_base()[..part.space().block_size()];
            // A thin gas is disturbed in proportion, so that it stays physical.
            let size = part.norm().max(f64::MIN_POSITIVE.sqrt().sqrt());
            for (mode, value) in root.iter_mut().enumerate() {
                *value = size * ((((mode + 1) * (mode + patch + 2)) as f64 * std::f64::consts::SQRT_2).fract() - 0.4);
            }
            Ok(())
        })
    })?)
}

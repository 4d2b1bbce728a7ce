//! How fast a force changes: with the gas that it moves, and with the time.

use anyhow::Result;

use super::{Force, formulas, nodes_for};
use crate::field::Field;
use crate::formula::{FluidVariable, Variable};
use crate::grid::Axis;
use crate::patches::PatchedField;

/// Within a step, a force may leave a straight line by this share of its size. For cos(ωt) that is ω·dt ≤ 0.4.
const BEND: f64 = 0.02;
/// A change of the velocity by this share of its box is no reason for a shorter step.
const NEGLIGIBLE: f64 = 1e-10;

impl Force {
    /// The rates at which a patch's flow decays and oscillates through the force: for a given one, the diagonal of
    /// ∂a/∂u and the rest; for an electric one, the plasma frequency.
    pub(in crate::operator) fn response(&self, f: &Field) -> Result<[f64; 2]> {
        let formulas = match self {
            Self::Given(given) => formulas(given, f.space())?,
            Self::Electric(electric) => return Ok([0.0, electric.frequency(f)]),
        };
        let (mut rates, may_read) = ([0.0f64; 2], |variable| {
            formulas.iter().any(|formula| formula.dependencies().is_none_or(|on| on.on(variable)))
        });
        for (component, axis) in f.space().velocities().iter().enumerate() {
            let (velocity, change) = (Variable::Fluid(FluidVariable::Velocity(component)), 1e-6 * axis.length());
            if !may_read(velocity) {
                continue;
            }
            let mut samples = nodes_for(f, &formulas)?;
            let before = formulas.iter().map(|formula| samples.values_of(formula)).collect::<Result<Vec<_>>>()?;
            samples.set(velocity, samples.column(velocity)?.iter().map(|u| u + change).collect());
            for (index, (formula, before)) in formulas.iter().zip(before).enumerate() {
                let slopes = samples
                    .values_of(formula)?
                    .into_iter()
                    .zip(before)
                    .map(|(after, before)| (after - before).abs() / change);
                let rate = &mut rates[usize::from(index != component)];
                *rate = slopes.fold(*rate, f64::max);
            }
        }
        Ok(rates)
    }

    /// Whether it may change with the time alone.
    pub(in crate::operator) fn is_scheduled(&self, f: &PatchedField) -> Result<bool> {
        f.layout().holds_anywhere(self.reads(f.space()).on(Variable::Time))
    }

    /// Whether a step of this length follows its changes with the time.
    pub fn is_followed(&self, f: &PatchedField, dt: f64) -> Result<bool> {
        let at = |share: f64| self.on(&f.delayed(share * dt)).map(|at| (at.values.concat().concat(), at.peaks));
        let ((first, first_peaks), (last, last_peaks)) = (at(0.0)?, at(1.0)?);
        let size = first_peaks.into_iter().chain(last_peaks).fold(0.0, f64::max);
        let narrowest = f.space().velocities().iter().map(Axis::length).fold(f64::INFINITY, f64::min);
        // No period fits all of these shares.
        for share in [2f64, 3.0, 5.0, 7.0, 17.0, 35.0].map(|number| number.sqrt().fract()) {
            let bend = |((inner, first), last): ((f64, &f64), &f64)| (inner - first - share * (last - first)).abs();
            let bend = at(share)?.0.into_iter().zip(&first).zip(&last).map(bend).fold(0.0, f64::max);
            if f.layout().holds_anywhere(bend > BEND * size && bend * dt > NEGLIGIBLE * narrowest)? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

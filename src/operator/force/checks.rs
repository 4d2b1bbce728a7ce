//! Signs that a grid does not suit a force.

use std::sync::Arc;

use anyhow::Result;

use super::{Force, formulas, values_on};
use crate::basis::{Modes, matrix, quadrature};
use crate::field::{Field, Profile};
use crate::formula::Formula;
use crate::grid::{Axis, Coordinate, volume};
use crate::interpolation::{interpolant, variables_at};
use crate::patches::PatchedField;

/// The rim of a velocity is its outermost cell of this level.
const RIM_LEVEL: usize = 4;
/// Per patch.
const PROBES: usize = 64;

/// Gas in the rim of the velocity box.
pub struct Pile {
    pub velocity: Coordinate,
    pub end: f64,
    pub share: f64,
}

/// The weights that integrate over the rim at one end.
fn rim(axis: &Axis, is_upper: bool) -> Profile {
    let (width, mut sums) = (1.0 / f64::from(1 << RIM_LEVEL), [Modes::default(); 1 << RIM_LEVEL]);
    for (t, weight) in quadrature::gauss(axis.basis.modes) {
        let point = Profile::point(axis, if is_upper { 1.0 - t * width } else { t * width }, RIM_LEVEL);
        for (sum, number) in sums.iter_mut().zip(0..) {
            point.get(number).inspect(|values| matrix::add_scaled(sum, weight * width * axis.length(), values));
        }
    }
    Profile::new(sums)
}

/// The sums of squares, at scattered points, of the difference between a formula and its stand-in, and of the
/// formula's difference from `level`. A thousandth of that counts as its size too, so that rounding is no misfit.
fn misfit(f: &Field, formula: &Formula, stand_in: &Field, level: f64) -> Result<[f64; 2]> {
    let steps = [2f64, 3.0, 5.0].map(f64::sqrt);
    let point = |index: usize| -> Vec<f64> {
        f.space().positions().iter().zip(steps).map(|(axis, step)| axis.at((index as f64 * step).fract())).collect()
    };
    let points: Vec<_> = (1..=PROBES).map(point).collect();
    let pairs = variables_at(f, formula.dependencies(), &points)?
        .values_of(formula)?
        .into_iter()
        .zip(stand_in.at_each(&points)?);
    Ok(pairs.fold([0.0; 2], |[error, size], (exact, held)| {
        [error + (exact - held).powi(2), size + (exact - level).powi(2) + (1e-3 * level).powi(2)]
    }))
}

impl Force {
    /// The fullest rim that it may push gas into, if that holds more than the grid's errors would put there.
    pub fn pile(&self, f: &PatchedField) -> Result<Option<Pile>> {
        let (space, mass, levels) = (f.space(), f.integral()?, f.grid().finest_levels());
        let is_pushed = |&component: &usize| match self {
            Self::Given(given) => given.components(space.dv())[component].constant() != Some(0.0),
            Self::Electric(_) => component < space.dx(),
        };
        let mut piles = Vec::new();
        for (component, is_upper) in (0..space.dv()).filter(is_pushed).flat_map(|m| [(m, false), (m, true)]) {
            let axis = &space.velocities()[component];
            let mut profiles: Vec<_> = space.velocities().iter().map(|axis| Profile::constant(axis, 1.0)).collect();
            profiles[component] = rim(axis, is_upper);
            let weights: Vec<_> = (space.dx()..).zip(&profiles).collect();
            let share = f.sum(|_, part| Ok(part.contracted(&weights)?.integral()))? / mass;
            if share.is_finite() && share > if levels[space.dx() + component] >= 2 { 5e-3 } else { 0.1 } {
                piles.push(Pile { velocity: axis.coordinate, end: if is_upper { axis.hi } else { axis.lo }, share });
            }
        }
        Ok(piles.into_iter().max_by(|a, b| a.share.total_cmp(&b.share)))
    }

    /// The relative error with which the position grid holds the formulas of the acceleration or of the background.
    pub fn misfit(&self, f: &PatchedField) -> Result<f64> {
        let sums = match self {
            Self::Given(given) => {
                let mut formulas = formulas(given, f.space())?;
                formulas.retain(|formula| formula.dependencies().is_none_or(|on| on.on_position() && !on.on_fluid()));
                let of_patch = |_, part: &Field| {
                    let of_component = |(formula, values): (&Arc<Formula>, Vec<f64>)| {
                        misfit(part, formula, &interpolant(part.grid().position_grid()?, &values)?, 0.0)
                    };
                    formulas.iter().zip(values_on(part, &formulas)?).map(of_component).collect::<Result<Vec<_>>>()
                };
                f.gathered(of_patch)?.concat()
            }
            Self::Electric(electric) => {
                let held = electric.background_on(f, &f.moments()?[0])?;
                let Some((held, background)) = held.zip(electric.background.as_ref()) else { return Ok(0.0) };
                let (formula, mean) =
                    (background.formula.formula(f.space())?, held.integral()? / volume(f.space().positions()));
                // Only its deviation from the mean makes a field.
                f.gathered(|patch, part| misfit(part, &formula, &held.part(patch), mean))?
            }
        };
        let [error, size] = [0, 1].map(|index| sums.iter().map(|sums| sums[index]).sum::<f64>());
        Ok(if size > 0.0 { (error / size).sqrt() } else { 0.0 })
    }
}

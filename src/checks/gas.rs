//! Looks for a part of the gas that is too thin for the rule, or too cold for the velocity cells.
//!
//! The nodes of an adapted grid crowd at the fronts, so the gas is sampled at points that are spread evenly instead.

use std::f64::consts::TAU;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::adapt::Rule;
use crate::field::Fluid;
use crate::finding::Finding;
use crate::formula::{Point, Samples, Variable};
use crate::grid::{Space, volume};
use crate::interpolation::TooCold;
use crate::patches::PatchedField;

/// The number of points in the whole box. Each patch has at least one.
const POINTS: f64 = 128.0;

/// The gas is too cold if this share of its mass is.
const COLD_SHARE: f64 = 0.25;
/// Its wrong fluxes show only once the fastest particles have crossed this share of the box.
const LEAST_FLIGHT: f64 = 0.05;

/// A thin region fills at least this share of the volume...
const THIN_VOLUME: f64 = 0.1;
/// ...with densities within this factor of the lowest. The edge of a vacuum has no such plateau.
const PLATEAU: f64 = 30.0;
/// Its density lies between these shares of the highest, of which the first is about that of rounding errors.
const THIN_DENSITIES: std::ops::Range<f64> = 1e-13..0.03;
/// The rule neglects it if the threshold exceeds this share of its norm, or of a refinement function's value there.
const NEGLECT: f64 = 0.3;

/// The gas at one point, and the volume for which that stands.
#[derive(Serialize, Deserialize)]
struct GasSample {
    volume: f64,
    position: Vec<f64>,
    density: f64,
    theta: f64,
}

fn sample_gas(field: &PatchedField) -> Result<Vec<GasSample>> {
    let whole = volume(field.space().positions());
    let by_patch = field.gathered(|_, part| {
        let axes = part.space().positions();
        let count = (POINTS * volume(axes) / whole).ceil();
        let mut points: Vec<Vec<f64>> = Vec::new();
        for index in 1..=count as usize {
            let shares = [2f64, 3.0, 7.0].map(|prime| (index as f64 * prime.sqrt()).fract());
            points.push(axes.iter().zip(shares).map(|(axis, share)| axis.at(share)).collect());
        }
        let moments = part.moments()?.iter().map(|moment| moment.at_each(&points)).collect::<Result<Vec<_>>>()?;

        let mut samples = Vec::new();
        for (index, position) in points.into_iter().enumerate() {
            let Fluid { density, theta, .. } = Fluid::from_moments(&Vec::from_iter(moments.iter().map(|at| at[index])));
            samples.push(GasSample { volume: volume(axes) / count, position, density, theta });
        }
        Ok(samples)
    })?;
    Ok(by_patch.into_iter().flatten().collect())
}

/// Finds a gas of which a good part is too cold for the velocity cells.
pub(super) fn check_cold_gas(field: &PatchedField, time: f64, is_steady: bool) -> Result<Option<Finding>> {
    let space = field.space();
    let crossing_rates = space.positions().iter().zip(space.velocities()).map(|(x, v)| v.max_speed() / x.length());
    if !is_steady && time.abs() * crossing_rates.fold(0.0, f64::max) < LEAST_FLIGHT {
        return Ok(None);
    }
    let mut samples = sample_gas(field)?;
    samples.retain(|sample| sample.density > 0.0 && sample.theta > 0.0);
    samples.sort_by(|a, b| a.theta.total_cmp(&b.theta));

    let mut rest = COLD_SHARE * samples.iter().map(|sample| sample.volume * sample.density).sum::<f64>();
    let quantile = samples.iter().find(|sample| {
        rest -= sample.volume * sample.density;
        rest <= 0.0
    });
    let too_cold = quantile.and_then(|sample| TooCold::of_gas(field.space(), sample.theta));
    Ok(too_cold.map(|TooCold { theta, velocities, level }| Finding::ColdGas { theta, velocities, level, time }))
}

/// Finds a region whose gas is so thin that a rule, with this `threshold` for the norm, does not refine for it.
pub(super) fn check_thin_gas(field: &PatchedField, rule: &Rule, threshold: f64, time: f64) -> Result<Option<Finding>> {
    let mut samples = sample_gas(field)?;
    samples.sort_by(|a, b| a.density.total_cmp(&b.density));
    let (Some(thinnest), Some(densest)) = (samples.first(), samples.last()) else { return Ok(None) };
    let plateau = &samples[..samples.partition_point(|sample| sample.density < PLATEAU * thinnest.density)];
    let Some(typical) = plateau.get(plateau.len() / 2) else { return Ok(None) };

    let volume_of = |samples: &[GasSample]| samples.iter().map(|sample| sample.volume).sum::<f64>();
    let squared_norm_of =
        |samples: &[GasSample]| samples.iter().map(|sample| sample.volume * sample.density.powi(2)).sum::<f64>();
    let share = typical.density / densest.density;
    let norm = field.norm()? * (squared_norm_of(plateau) / squared_norm_of(&samples)).sqrt();
    let is_neglected = THIN_DENSITIES.contains(&share)
        && volume_of(plateau) >= THIN_VOLUME * volume_of(&samples)
        && threshold > NEGLECT * norm
        && !is_seen_by_function(field, rule, [typical, densest], time)?;
    Ok(is_neglected.then(|| Finding::ThinGas { share, position: typical.position.clone(), time }))
}

/// Returns whether any refinement function is large enough in the thin gas to refine it, beside the dense gas.
fn is_seen_by_function(field: &PatchedField, rule: &Rule, gases: [&GasSample; 2], time: f64) -> Result<bool> {
    let space = field.space();
    let points = gases.map(|sample| point_in(space, sample, gases[1].theta).with(Variable::Time, time));
    for function in &rule.functions {
        let formula = function.formula(space)?;
        // A function that fails at these made-up points gets the benefit of the doubt.
        let values = field.communicator().work_alone(|| Samples::of_points(&points).values_of(&formula));
        let Ok([thin, dense]) = values.as_deref() else { return Ok(true) };
        if rule.threshold(dense.abs()) < NEGLECT * thin.abs() {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Returns a point near the peak of a gas at rest, with the density and the position of a sample.
fn point_in(space: &Space, sample: &GasSample, theta: f64) -> Point {
    let gas = Fluid { density: sample.density, theta, ..Fluid::fitting(space) };
    let coordinates = space.positions().iter().map(|axis| Variable::Coordinate(axis.coordinate));
    let near_peak = Point::in_gas(space, gas, [1.0 / TAU; 3]);
    coordinates.zip(&sample.position).fold(near_peak, |point, (coordinate, &value)| point.with(coordinate, value))
}

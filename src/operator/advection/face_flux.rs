//! The flux of Maxwellians into the box: the incoming speed times each, over the velocity box and nothing outside it.

use std::collections::HashMap;
use std::f64::consts::TAU;
use std::sync::Arc;

use anyhow::{Result, ensure};
use rayon::prelude::*;

use super::boundary::Face;
use crate::field::Profile;
use crate::grid::{Axis, Grid, Space};
use crate::interpolation::{Maxwellians, Product, project_univariate};

/// The factor of one velocity; with `is_normalised`, scaled to an integral of 1.
fn factor(axis: &Axis, face: Face, mean: f64, theta: f64, is_normalised: bool) -> Result<Profile> {
    let speed = |v: f64| if axis.coordinate.component() == face.dimension { (face.inward() * v).max(0.0) } else { 1.0 };
    let value = |v: f64| speed(v) * (-(v - mean).powi(2) / (2.0 * theta)).exp() / (TAU * theta).sqrt();
    let profile = project_univariate(axis, |points| Ok(points.into_iter().map(value).collect()))?;
    if !is_normalised {
        return Ok(profile);
    }
    let integral = profile.get(0).map_or(0.0, |modes| modes[0] * axis.length().sqrt());
    ensure!(integral.is_normal(), "the wall's Maxwellian lies outside the box of {}", axis.coordinate.name());
    Ok(profile.scaled(1.0 / integral))
}

/// The factors of one Maxwellian with unit flux.
pub fn emission_profiles(space: &Space, face: Face, mean: &[f64], theta: f64) -> Result<Vec<Profile>> {
    space.velocities().iter().zip(mean).map(|(axis, &mean)| factor(axis, face, mean, theta, true)).collect()
}

/// A Maxwellian at each position node of a face, whose `mass` is its density, or with `is_normalised` its flux.
pub fn incoming_flux(grid: &Arc<Grid>, face: Face, maxwellians: &Maxwellians, is_normalised: bool) -> Result<Product> {
    let (axes, mut known, mut distinct) = (grid.space().velocities(), HashMap::new(), Vec::new());
    let mut choices = Vec::new();
    for (node, &theta) in maxwellians.theta.iter().enumerate() {
        for (component, means) in maxwellians.velocity.iter().enumerate() {
            choices.push(*known.entry((component, means[node].to_bits(), theta.to_bits())).or_insert_with(|| {
                distinct.push((component, means[node], theta));
                distinct.len() - 1
            }));
        }
    }
    let profiles: Vec<_> = distinct
        .par_iter()
        .map(|&(component, mean, theta)| factor(&axes[component], face, mean, theta, is_normalised))
        .collect();
    let profiles = profiles.into_iter().collect::<Result<Vec<_>>>()?;
    Product::from_fn(grid, |node, component, number| {
        let weight = if component == 0 { maxwellians.mass[node] } else { 1.0 };
        profiles[choices[node * axes.len() + component]]
            .get(number)
            .map_or([0.0; 4], |modes| modes.map(|mode| weight * mode))
    })
}

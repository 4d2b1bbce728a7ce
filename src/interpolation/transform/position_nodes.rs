//! Collects the variables that a formula can read at the position nodes of a grid, and deals with unphysical nodes.
//!
//! The variables are the coordinates and the time, and for a field also its fluid variables. A coarse grid can give
//! moments that no gas has, such as n ≤ 0 or θ ≤ 0. Such a node is refused, or skipped, or has its θ raised to a floor.

use anyhow::{Result, bail};

use super::arrays::values_at_nodes;
use super::fluid_variables::{MomentGradients, set_fluid, set_fluxes};
use crate::fault::{Breakdown, Fault};
use crate::field::Field;
use crate::formula::{Dependencies, FluidVariable, Point, Samples, Variable};
use crate::grid::{Axis, Grid};

/// The least density of the gas that stands in at an unphysical node. It only has to be positive.
const LEAST_STAND_IN_DENSITY: f64 = 1e-30;

/// The variables at the position nodes of a grid. Node i of position element e has the index e · P^dx + i.
pub struct PositionNodes {
    pub samples: Samples,
    /// The temperatures before they were raised to a floor, if those in `samples` have been.
    pub true_theta: Option<Vec<f64>>,
    /// The nodes whose results must count as 0. Their samples are replaced by physical ones, so that formulas can run.
    pub skipped: Vec<usize>,
    /// The sum of |n| over the skipped nodes.
    pub skipped_gas: f64,
    /// The sum of |n| over all nodes. It is 0 until [`Self::skipping_unphysical`] sets it.
    pub all_gas: f64,
}

impl PositionNodes {
    /// Returns the nodes with their coordinates and the time, but no fluid variables.
    pub fn new(grid: &Grid, time: f64) -> Self {
        let space = grid.space();
        let mut samples = Samples::new(grid.position_elements().len() * space.position_block_size(), time);
        for (dimension, axis) in space.positions().iter().enumerate() {
            // For each position node of an element, this says which of the element's nodes along the axis it has.
            let stride = space.stride(dimension) / space.velocity_block_size();
            let nodes_on_axis: Vec<_> =
                (0..space.position_block_size()).map(|node| node / stride % space.modes()).collect();

            let mut column = Vec::with_capacity(samples.len());
            for element in grid.position_elements() {
                let coordinates = axis.nodes(element.number(axis.coordinate));
                column.extend(nodes_on_axis.iter().map(|&node| coordinates[node]));
            }
            samples.set(Variable::Coordinate(axis.coordinate), column);
        }
        Self::of_samples(samples)
    }

    /// Returns one node that stands for all, for formulas that depend on the time alone.
    pub fn of_uniform(time: f64) -> Self {
        Self::of_samples(Samples::new(1, time))
    }

    fn of_samples(samples: Samples) -> Self {
        Self { samples, true_theta: None, skipped: Vec::new(), skipped_gas: 0.0, all_gas: 0.0 }
    }

    /// Returns the nodes with the fluid variables of `field`, and does not check that those are physical.
    ///
    /// The gradients, the stress and the heat flux are included if they are `needed`, or if that is `None`.
    pub fn with_fluid(field: &Field, time: f64, needed: Option<Dependencies>) -> Result<Self> {
        let grid = field.grid();
        let mut nodes = Self::new(grid, time);
        let moments = values_at_nodes(grid, field.conserved_coefficients()?);

        let mut gradients = Vec::new();
        if needed.is_none_or(Dependencies::on_gradients) {
            for axis in field.space().positions() {
                let mut coefficients = Vec::new();
                for moment in &field.moments()? {
                    coefficients.push(moment.derivative(axis.coordinate)?.coefficients().to_vec());
                }
                let values = values_at_nodes(grid, coefficients);
                gradients.push(MomentGradients { component: axis.coordinate.component(), values });
            }
        }
        set_fluid(&mut nodes.samples, &moments, &gradients);

        if needed.is_none_or(Dependencies::on_fluxes) {
            set_fluxes(&mut nodes.samples, &moments, &values_at_nodes(grid, field.flux_coefficients()));
        }
        Ok(nodes)
    }

    /// Returns the nodes that have no Maxwellian: n is not positive, or θ is not finite, or θ ≤ 0 and there is no
    /// floor.
    pub fn unphysical(&self, theta_floor: Option<f64>) -> Result<Vec<usize>> {
        let density = self.samples.fluid(FluidVariable::Density)?;
        let theta = self.samples.fluid(FluidVariable::Theta)?;
        let is_physical = |node: usize| {
            density[node] > 0.0 && theta[node].is_finite() && (theta[node] > 0.0 || theta_floor.is_some())
        };
        Ok((0..density.len()).filter(|&node| !is_physical(node)).collect())
    }

    /// Skips the nodes whose moments no gas in the velocity box could have. A node is kept if
    ///
    /// ```text
    /// n > 0,    loₘ < uₘ < hiₘ for each m,    0 < dv·θ < Σₘ (hiₘ − uₘ)(uₘ − loₘ).
    /// ```
    pub fn skipping_unphysical(mut self, velocities: &[Axis]) -> Result<Self> {
        let density = self.samples.fluid(FluidVariable::Density)?;
        let theta = self.samples.fluid(FluidVariable::Theta)?;
        let largest_variances = self.largest_variances(velocities)?;
        let dv = velocities.len() as f64;
        let is_physical =
            |node: usize| density[node] > 0.0 && theta[node] > 0.0 && dv * theta[node] < largest_variances[node];

        let skipped: Vec<_> = (0..density.len()).filter(|&node| !is_physical(node)).collect();
        let skipped_gas = skipped.iter().map(|&node| density[node].abs()).sum();
        let all_gas = density.iter().map(|n| n.abs()).sum();

        match (0..density.len()).find(|&node| is_physical(node)) {
            Some(physical) => self.samples.copy_point(physical, &skipped),
            None => self.replace_fluid(&skipped)?,
        }
        Ok(Self { skipped, skipped_gas, all_gas, ..self })
    }

    /// Returns at each node the largest mean of |v − u|² that a gas in the box can have, or −∞ if u is not inside the
    /// box.
    fn largest_variances(&self, velocities: &[Axis]) -> Result<Vec<f64>> {
        let mut sums = vec![0.0; self.samples.len()];
        for (component, axis) in velocities.iter().enumerate() {
            for (sum, u) in sums.iter_mut().zip(self.samples.fluid(FluidVariable::Velocity(component))?) {
                let variance = (axis.hi - u) * (u - axis.lo);
                *sum += if variance > 0.0 { variance } else { f64::NEG_INFINITY };
            }
        }
        Ok(sums)
    }

    /// Returns the share of the nodes that are skipped.
    pub fn skipped_share(&self) -> f64 {
        self.skipped.len() as f64 / self.samples.len() as f64
    }

    /// Sets the entries of the skipped nodes to 0, in a list that has a value for each node.
    pub fn zero_skipped(&self, values: &mut [f64]) {
        for &node in &self.skipped {
            values[node] = 0.0;
        }
    }

    /// Puts a gas at rest, with density |n| and θ = 1, at these nodes, so that a formula has some value there.
    pub fn replace_fluid(&mut self, nodes: &[usize]) -> Result<()> {
        for variable in FluidVariable::all(3) {
            // With fewer than three velocities, some components of u are missing.
            let Ok(column) = self.samples.fluid(variable) else { continue };
            let mut column = column.to_vec();
            for &node in nodes {
                column[node] = match variable {
                    FluidVariable::Density => column[node].abs().max(LEAST_STAND_IN_DENSITY),
                    FluidVariable::Velocity(_) => 0.0,
                    FluidVariable::Theta => 1.0,
                };
            }
            self.samples.set(Variable::Fluid(variable), column);
        }
        Ok(())
    }

    /// Fails at the first [`unphysical`](Self::unphysical) node. If there is none, raises the temperatures to the
    /// floor.
    pub fn require_physical(&mut self, theta_floor: Option<f64>) -> Result<()> {
        if let Some(&node) = self.unphysical(theta_floor)?.first() {
            check_fluid(&self.samples.point(node), self.typical_theta()?)?;
        }
        if let Some(floor) = theta_floor {
            let theta = self.samples.fluid(FluidVariable::Theta)?.to_vec();
            let raised = theta.iter().map(|theta| theta.max(floor)).collect();
            self.samples.set(Variable::Fluid(FluidVariable::Theta), raised);
            self.true_theta = Some(theta);
        }
        Ok(())
    }

    /// Fails at the first node whose density is not finite, or is 0 although it `is_divisor`.
    pub fn require_density(&self, is_divisor: bool) -> Result<()> {
        let density = self.samples.fluid(FluidVariable::Density)?;
        match density.iter().position(|&n| !n.is_finite() || (is_divisor && n == 0.0)) {
            Some(node) => check_fluid(&self.samples.point(node), 1.0),
            None => Ok(()),
        }
    }

    /// Returns Σ nθ / Σ n over the nodes that have a Maxwellian, or 1 if none has.
    fn typical_theta(&self) -> Result<f64> {
        let density = self.samples.fluid(FluidVariable::Density)?;
        let theta = self.samples.fluid(FluidVariable::Theta)?;
        let mut mass = 0.0;
        let mut pressure = 0.0;
        for (&n, &theta) in density.iter().zip(theta) {
            if n > 0.0 && theta > 0.0 && theta.is_finite() {
                mass += n;
                pressure += n * theta;
            }
        }
        Ok(if mass > 0.0 { pressure / mass } else { 1.0 })
    }
}

/// Fails if the fluid variables at `point` have no Maxwellian. The fault for θ ≤ 0 carries `typical_theta`, which is
/// the scale for a floor.
fn check_fluid(point: &Point, typical_theta: f64) -> Result<()> {
    let density = point.get(Variable::Fluid(FluidVariable::Density))?;
    let theta = point.get(Variable::Fluid(FluidVariable::Theta))?;
    if !density.is_finite() || (density > 0.0 && !theta.is_finite()) {
        bail!(Breakdown::NotFinite.error(format!("its moments are NaN or infinite at {point}")));
    }
    if density <= 0.0 {
        bail!(Breakdown::Density.error(format!("n = {density:.4e} at {point}")));
    }
    if theta <= 0.0 {
        let message = format!("{}: theta = {theta:.4e} at {point}", Breakdown::Temperature.name());
        bail!(Fault::NonPositiveTemperature(typical_theta).error(message));
    }
    Ok(())
}

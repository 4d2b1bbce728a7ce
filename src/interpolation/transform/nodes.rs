//! The variables at the nodes of the position grid.

use std::sync::Arc;

use anyhow::{Result, bail};
use fearless_simd::{f64x4, prelude::*};

use super::sweep::Sweep;
use super::tiles::{Member, Slab, Stage, Sweeper, Tile, transform};
use crate::fault::{Breakdown, Fault};
use crate::field::{Field, Fluid};
use crate::formula::{Dependencies, FluidVariable, Point, Samples, Variable};
use crate::grid::{Axis, Grid};
use crate::runtime::buffer::Buffer;
use crate::runtime::row::{self, Kernel, Row};
use crate::runtime::scratch;

/// Node i of position element e is point e · P^dx + i.
pub struct PositionNodes {
    pub samples: Samples,
    /// The temperatures, where the samples hold them raised to a floor.
    pub true_theta: Option<Vec<f64>>,
    /// These hold a copy of a physical node, if there is one, and their results are to count as 0.
    pub skipped: Vec<usize>,
    /// The sum of |n| over the skipped nodes.
    pub skipped_gas: f64,
    /// The sum of |n| over all nodes, or 0 if no nodes were to be skipped.
    pub all_gas: f64,
}

impl PositionNodes {
    /// The coordinates alone.
    pub fn new(grid: &Grid, time: f64) -> Self {
        let space = grid.space();
        let mut samples = Samples::new(grid.position_elements().len() * space.position_block(), time);
        for (dimension, axis) in space.positions().iter().enumerate() {
            let stride = space.stride(dimension) / space.velocity_block();
            let modes: Vec<_> = (0..space.position_block()).map(|node| node / stride % space.modes()).collect();
            let mut column = Vec::with_capacity(samples.len());
            for element in grid.position_elements() {
                let nodes = axis.nodes(element.number(axis.coordinate));
                column.extend(modes.iter().map(|&mode| nodes[mode]));
            }
            samples.set(Variable::Coordinate(axis.coordinate), column);
        }
        Self::of_samples(samples)
    }

    /// One node that stands for all, for formulas of time alone.
    pub fn of_uniform(time: f64) -> Self {
        Self::of_samples(Samples::new(1, time))
    }

    fn of_samples(samples: Samples) -> Self {
        Self { samples, true_theta: None, skipped: Vec::new(), skipped_gas: 0.0, all_gas: 0.0 }
    }

    /// The coordinates and the fluid variables of `field`, unchecked. Gradients and fluxes come too if they are `needed`, or if that is not known.
    pub fn with_fluid(field: &Field, time: f64, needed: Option<Dependencies>) -> Result<Self> {
        let grid = field.grid();
        let mut nodes = Self::new(grid, time);
        let moments = values_at_nodes(grid, field.conserved_coefficients()?);
        let mut slopes = Vec::new();
        for axis in field.space().positions().iter().filter(|_| needed.is_none_or(Dependencies::on_gradients)) {
            let slope = |moment: &Field| Ok(moment.derivative(axis.coordinate)?.coefficients().to_vec());
            let coefficients = field.moments()?.iter().map(slope).collect::<Result<_>>()?;
            slopes.push((axis.coordinate.component(), values_at_nodes(grid, coefficients)));
        }
        set_fluid(&mut nodes.samples, &moments, &slopes);
        if needed.is_none_or(Dependencies::on_fluxes) {
            set_fluxes(&mut nodes.samples, &moments, &values_at_nodes(grid, field.flux_coefficients()));
        }
        Ok(nodes)
    }

    /// The nodes where n ≤ 0, or where θ ≤ 0 and no floor holds it up.
    pub fn unphysical(&self, theta_floor: Option<f64>) -> Result<Vec<usize>> {
        let (density, theta) = (self.samples.fluid(FluidVariable::Density)?, self.samples.fluid(FluidVariable::Theta)?);
        let is_physical = |node: usize| {
            density[node] > 0.0 && theta[node].is_finite() && (theta[node] > 0.0 || theta_floor.is_some())
        };
        Ok((0..density.len()).filter(|&node| !is_physical(node)).collect())
    }

    /// Skips the nodes whose moments no gas in the velocity box could have. A physical one has n > 0, loₘ < uₘ < hiₘ
    /// and 0 < dv·θ < Σₘ (hiₘ − uₘ)(uₘ − loₘ).
    pub fn skipping_unphysical(mut self, velocities: &[Axis]) -> Result<Self> {
        let (density, theta) = (self.samples.fluid(FluidVariable::Density)?, self.samples.fluid(FluidVariable::Theta)?);
        let mut room = vec![0.0; density.len()];
        for (component, axis) in velocities.iter().enumerate() {
            for (room, u) in room.iter_mut().zip(self.samples.fluid(FluidVariable::Velocity(component))?) {
                let product = (axis.hi - u) * (u - axis.lo);
                *room += if product > 0.0 { product } else { f64::NEG_INFINITY };
            }
        }
        let is_physical = |&node: &usize| {
            density[node] > 0.0 && theta[node] > 0.0 && velocities.len() as f64 * theta[node] < room[node]
        };
        let skipped: Vec<_> = (0..room.len()).filter(|node| !is_physical(node)).collect();
        let skipped_gas = skipped.iter().map(|&node| density[node].abs()).sum();
        let all_gas = density.iter().map(|n| n.abs()).sum();
        match (0..room.len()).find(is_physical) {
            Some(physical) => self.samples.copy_point(physical, &skipped),
            None => self.replace_fluid(&skipped)?,
        }
        Ok(Self { skipped, skipped_gas, all_gas, ..self })
    }

    pub fn skipped_share(&self) -> f64 {
        self.skipped.len() as f64 / self.samples.len() as f64
    }

    pub fn zero_skipped(&self, values: &mut [f64]) {
        self.skipped.iter().for_each(|&node| values[node] = 0.0);
    }

    /// Puts a gas at rest at these nodes, so that a formula has some value there.
    pub fn replace_fluid(&mut self, nodes: &[usize]) -> Result<()> {
        for variable in FluidVariable::all(3) {
            let Ok(column) = self.samples.fluid(variable) else { continue };
            let mut column = column.to_vec();
            for &node in nodes {
                column[node] = match variable {
                    FluidVariable::Density => column[node].abs().max(1e-30),
                    FluidVariable::Velocity(_) => 0.0,
                    FluidVariable::Theta => 1.0,
                };
            }
            self.samples.set(Variable::Fluid(variable), column);
        }
        Ok(())
    }

    /// Refuses unphysical nodes, then raises the temperatures to the floor.
    pub fn require_physical(&mut self, theta_floor: Option<f64>) -> Result<()> {
        if let Some(&node) = self.unphysical(theta_floor)?.first() {
            let (density, theta) =
                (self.samples.fluid(FluidVariable::Density)?, self.samples.fluid(FluidVariable::Theta)?);
            let sound = density.iter().zip(theta).filter(|&(&n, &theta)| n > 0.0 && theta > 0.0 && theta.is_finite());
            let (mass, pressure) =
                sound.fold((0.0, 0.0), |(mass, pressure), (n, theta)| (mass + n, pressure + n * theta));
            check_fluid(&self.samples.point(node), if mass > 0.0 { pressure / mass } else { 1.0 })?;
        }
        if let Some(floor) = theta_floor {
            let theta = self.samples.fluid(FluidVariable::Theta)?.to_vec();
            self.samples
                .set(Variable::Fluid(FluidVariable::Theta), theta.iter().map(|theta| theta.max(floor)).collect());
            self.true_theta = Some(theta);
        }
        Ok(())
    }
}

/// Refuses a point whose fluid variables have no Maxwellian.
fn check_fluid(point: &Point, typical_theta: f64) -> Result<()> {
    let (density, theta) =
        (point.get(Variable::Fluid(FluidVariable::Density))?, point.get(Variable::Fluid(FluidVariable::Theta))?);
    if !density.is_finite() || (density > 0.0 && !theta.is_finite()) {
        bail!(Breakdown::NotFinite.error(format!("its moments are NaN or infinite at {point}")));
    } else if density <= 0.0 {
        bail!(Breakdown::Density.error(format!("n = {density:.4e} at {point}")));
    } else if theta <= 0.0 {
        bail!(
            Fault::Cold(typical_theta)
                .error(format!("{}: theta = {theta:.4e} at {point}", Breakdown::Temperature.name()))
        );
    }
    Ok(())
}

/// Adds the fluid variables to `samples`, from the moments at its points and their derivatives along some positions.
pub(in crate::interpolation) fn set_fluid(
    samples: &mut Samples,
    moments: &[Vec<f64>],
    slopes: &[(usize, Vec<Vec<f64>>)],
) {
    let (len, count) = (samples.len(), moments.len());
    let at = |columns: &[Vec<f64>], point: usize| -> [f64; 5] {
        std::array::from_fn(|index| columns.get(index).map_or(0.0, |column| column[point]))
    };
    let mut set = |fluids: Vec<Fluid>, variable: &dyn Fn(FluidVariable) -> Variable| {
        for which in FluidVariable::all(count - 2) {
            samples.set(variable(which), fluids.iter().map(|fluid| which.of(fluid)).collect());
        }
    };
    set((0..len).map(|point| Fluid::from_moments(&at(moments, point)[..count])).collect(), &Variable::Fluid);
    for (component, slopes) in slopes {
        let slope = |point| Fluid::derivative(&at(moments, point)[..count], &at(slopes, point)[..count]);
        set((0..len).map(slope).collect(), &|which| Variable::Gradient(which, *component));
    }
}

/// Adds the stress and the heat flux, from the values of the moments and of [`Field::flux_coefficients`].
pub(in crate::interpolation) fn set_fluxes(samples: &mut Samples, moments: &[Vec<f64>], fluxes: &[Vec<f64>]) {
    let dv = moments.len() - 2;
    let fluid = |point: usize| Fluid::from_moments(&moments.iter().map(|column| column[point]).collect::<Vec<_>>());
    let fluids: Vec<_> = (0..samples.len()).map(fluid).collect();
    for variable in Variable::fluxes(dv) {
        let value = |(point, fluid): (usize, &Fluid)| match variable {
            Variable::Stress(i, j) => fluid.stress_entry(dv, [i, j], |index| fluxes[index][point]),
            Variable::HeatFlux(i) => fluid.heat_flux(dv, |index| fluxes[index][point])[i],
            _ => f64::NAN,
        };
        samples.set(variable, fluids.iter().enumerate().map(value).collect());
    }
}

/// Turns the coefficients on Θₓ of several functions into their values at its nodes.
pub fn values_at_nodes(grid: &Grid, mut functions: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
    /// The functions are the lanes, four at a time.
    struct Evaluate<'a>(&'a Sweeper<'a>, &'a mut [Vec<f64>]);

    impl Kernel for Evaluate<'_> {
        fn run<R: Row, const P: usize>(self, simd: R::Simd) {
            let Self(sweeper, functions) = self;
            scratch::with(|slab: &mut Slab<R, P>| {
                slab.load(simd, sweeper, 0);
                for functions in functions.chunks_mut(4) {
                    let visit = |stage, Member { element, scale }, rows: &mut [R]| {
                        let (start, factor) = (element as usize * rows.len(), 1.0 / scale);
                        for (row, node) in rows.iter_mut().zip(start..) {
                            if stage == Stage::BeforeSweeps {
                                let values = f64x4::from_fn(simd, |lane| {
                                    functions.get(lane).map_or(0.0, |function| factor * function[node])
                                });
                                *row = R::outer::<P>(values, values);
                            } else {
                                functions
                                    .iter_mut()
                                    .enumerate()
                                    .for_each(|(lane, function)| function[node] = row.lane(lane));
                            }
                        }
                    };
                    slab.process(&Tile { simd, sweeper, index: 0 }, &Sweep::EVALUATE, None, visit);
                }
            });
        }
    }

    let dimensions = grid.space().position_dimensions();
    row::run(grid.space().modes(), false, Evaluate(&Sweeper::new(grid, &dimensions), &mut functions));
    functions
}

/// The field over position that has these values at the nodes of its grid.
pub fn interpolant(grid: Arc<Grid>, values: &[f64]) -> Result<Field> {
    let mut coefficients = Buffer::copy_of(values)?;
    transform(&grid, &grid.space().position_dimensions(), &Sweep::INTERPOLATE, &mut coefficients);
    Ok(Field::new(grid, coefficients))
}

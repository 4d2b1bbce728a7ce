//! Derives the fluid variables, their gradients, the stress and the heat flux from the moments at a list of points.
//!
//! The conserved moments are the density n, the momentum n·u and the energy n·(|u|² + dv·θ)/2, in that order. Every
//! function here takes a list of values for each of them, and adds its results to [`Samples`] of the same points.

use crate::field::Fluid;
use crate::formula::{FluidVariable, Samples, Variable};

/// The number of conserved moments with three velocities.
const MAX_MOMENTS: usize = 5;

/// The derivatives of the conserved moments along one position.
pub struct MomentGradients {
    /// The position: 0 for x, 1 for y and 2 for z.
    pub component: usize,
    /// The derivative of each moment at each point.
    pub values: Vec<Vec<f64>>,
}

/// Adds n, u and θ to `samples`, and their derivatives along each position that `gradients` covers.
pub fn set_fluid(samples: &mut Samples, moments: &[Vec<f64>], gradients: &[MomentGradients]) {
    let count = moments.len();
    let dv = count - 2;

    let fluid_at = |point| Fluid::from_moments(&values_at(moments, point)[..count]);
    let fluids: Vec<_> = (0..samples.len()).map(fluid_at).collect();
    for variable in FluidVariable::all(dv) {
        samples.set(Variable::Fluid(variable), fluids.iter().map(|fluid| variable.of(fluid)).collect());
    }

    for MomentGradients { component, values } in gradients {
        let slope_at =
            |point| Fluid::derivative(&values_at(moments, point)[..count], &values_at(values, point)[..count]);
        let slopes: Vec<_> = (0..samples.len()).map(slope_at).collect();
        for variable in FluidVariable::all(dv) {
            let column = slopes.iter().map(|slope| variable.of(slope)).collect();
            samples.set(Variable::Gradient { variable, position: *component }, column);
        }
    }
}

/// Adds the stress and the heat flux to `samples`. `fluxes` holds the values of the moments of
/// [`Field::flux_coefficients`](crate::field::Field::flux_coefficients).
pub fn set_fluxes(samples: &mut Samples, moments: &[Vec<f64>], fluxes: &[Vec<f64>]) {
    let count = moments.len();
    let dv = count - 2;

    let fluid_at = |point| Fluid::from_moments(&values_at(moments, point)[..count]);
    let fluids: Vec<_> = (0..samples.len()).map(fluid_at).collect();
    for variable in Variable::fluxes(dv) {
        let mut column = Vec::with_capacity(fluids.len());
        for (point, fluid) in fluids.iter().enumerate() {
            let flux = |index: usize| fluxes[index][point];
            column.push(match variable {
                Variable::Stress { i, j } => fluid.stress_entry(dv, [i, j], flux),
                Variable::HeatFlux(i) => fluid.heat_flux(dv, flux)[i],
                _ => f64::NAN,
            });
        }
        samples.set(variable, column);
    }
}

/// Returns the value of each moment at one point, padded with zeros.
fn values_at(moments: &[Vec<f64>], point: usize) -> [f64; MAX_MOMENTS] {
    std::array::from_fn(|index| moments.get(index).map_or(0.0, |column| column[point]))
}

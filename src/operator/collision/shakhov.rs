//! Computes the part of Shakhov's equilibrium that carries heat.
//!
//! With G the Maxwellian of unit density, the equilibrium is n·G + b·∇ᵤΔᵤG, where the derivatives are by the mean
//! velocity u, b = (1 − Pr)·q/(dv + 2), and q is the heat flux.

use crate::field::{Field, Fluid};
use crate::grid::Coordinate;
use crate::interpolation::{DerivativeWeights, Maxwellians, values_at_nodes};

/// Adds b·∇ᵤΔᵤG to the Maxwellians of `f` at its position nodes.
///
/// An implicit step of length `dt` leaves the heat flux q/(1 + Pr·ν·dt). Using that makes the solve exact.
pub(super) fn add_heat_flux(maxwellians: &mut Maxwellians, f: &Field, prandtl: f64, frequencies: &[f64], dt: f64) {
    let dv = f.space().dv();
    let moments = values_at_nodes(f.grid(), f.flux_coefficients());

    let mut b_at_nodes = Vec::with_capacity(frequencies.len());
    for (node, nu) in frequencies.iter().enumerate() {
        let velocity = std::array::from_fn(|m| maxwellians.velocity.get(m).map_or(0.0, |column| column[node]));
        let fluid = Fluid { density: maxwellians.mass()[node], velocity, theta: maxwellians.theta[node] };
        let factor = (1.0 - prandtl) / ((dv + 2) as f64 * (1.0 + prandtl * nu * dt));
        b_at_nodes.push(fluid.heat_flux(dv, |index| moments[index][node]).map(|flux| factor * flux));
    }

    // Written out, b·∇ᵤΔᵤG = Σᵢ Σⱼ bᵢ ∂ᵢ ∂ⱼ² G.
    for i in 0..dv {
        for j in 0..dv {
            let orders = std::array::from_fn(|m| usize::from(m == i) + 2 * usize::from(m == j));
            let values = b_at_nodes.iter().map(|b| b[i]).collect();
            maxwellians.weights.push(DerivativeWeights { orders, values });
        }
    }
}

/// Returns the velocities along which the grid cannot hold a heat flux.
///
/// The heat flux takes the third power of the velocity, which level 0 holds only at degree 3.
pub(super) fn velocities_without_heat_flux(f: &Field) -> Vec<Coordinate> {
    let space = f.space();
    let mut too_coarse = Vec::new();
    for (axis, dimension) in space.velocities().iter().zip(space.dx()..) {
        if space.degree() < 3 && f.grid().links(dimension).finest_level == 0 {
            too_coarse.push(axis.coordinate);
        }
    }
    too_coarse
}

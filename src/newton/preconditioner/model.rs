//! Collects the coefficients of the preconditioner's linear model, which is
//!
//! ```text
//! (σ + absorption + v·∇ₓ)·g + collisions·(g − the change of the Maxwellian with the moments of g).
//! ```
//!
//! The rates and the Maxwellian are constant on each cell. Forces, and all else that the terms do, are left to GMRES.

use anyhow::Result;

use super::mesh::PositionMesh;
use super::tensor::Towards;
use crate::field::Fluid;
use crate::grid::{Axis, Space, volume};
use crate::interpolation::position_interpolant;
use crate::operator::Operator;
use crate::operator::advection::Advection;
use crate::operator::term::Operand;
use crate::state::State;

/// A local temperature counts only if it is at least this share of the mean one.
const LEAST_THETA: f64 = 0.01;

/// The rates that set the scale of a problem.
pub struct Scales {
    /// The mean gas, or one that fits the velocity box if the field is no gas.
    pub(super) gas: Fluid,
    /// The factor on the advection.
    pub(super) advection: f64,
    /// The largest rate of damping.
    pub damping: f64,
    /// The rate at which a particle with the thermal speed crosses the box.
    pub crossing: f64,
    /// The rate at which a disturbance as large as the box dies away, by flight or by diffusion.
    pub slowest: f64,
    /// The rate of the fastest mode.
    pub fastest: f64,
}

impl Scales {
    pub fn of(operator: &Operator, state: &State) -> Result<Self> {
        let field = state.field();
        let space = field.space();
        space.require_phase_space()?;
        let mean = field.totals()?.mean_fluid(volume(space.positions()));
        let gas = if fits(space, &mean, 0.0) { mean } else { Fluid::fitting(space) };

        let mut damping = 0.0f64;
        let mut transport = 0.0f64;
        for (patch, rates) in field.layout().own_patches().zip(operator.rates(Operand::first(state))?) {
            let grid = field.part(patch).grid();
            let levels = grid.finest_levels();
            damping = damping.max(rates.decay.values().sum());
            let of_forces = grid.space().acceleration_rate(&levels, rates.acceleration);
            transport = transport.max(rates.advection * grid.space().advection_rate(&levels) + of_forces);
        }
        for [other_damping, other_transport] in field.layout().joined(vec![[damping, transport]])? {
            damping = damping.max(other_damping);
            transport = transport.max(other_transport);
        }

        let crossing = gas.theta.sqrt() / space.positions().iter().map(Axis::length).fold(0.0, f64::max);
        Ok(Self {
            gas,
            advection: operator.terms_of_type::<Advection>().map(|term| term.weight).sum(),
            damping,
            crossing,
            slowest: crossing * (crossing / damping).min(1.0),
            fastest: crossing.max(damping + transport),
        })
    }

    /// Returns the mean free path over the size of the box, or 1 if it is longer.
    pub fn knudsen(&self) -> f64 {
        self.slowest / self.crossing
    }

    /// Returns the gas that has these conserved moments, or the mean gas if no gas in the velocity box has them.
    pub(super) fn gas_with(&self, space: &Space, moments: &[f64]) -> Fluid {
        let gas = Fluid::from_moments(moments);
        if fits(space, &gas, LEAST_THETA * self.gas.theta) { gas } else { self.gas }
    }
}

fn fits(space: &Space, gas: &Fluid, least_theta: f64) -> bool {
    let widest = space.velocities().iter().map(Axis::length).fold(0.0, f64::max);
    let is_inside = space.velocities().iter().zip(gas.velocity).all(|(axis, u)| axis.lo < u && u < axis.hi);
    gas.density > 0.0 && is_inside && gas.theta > least_theta && gas.theta < widest * widest / 4.0
}

/// The model's coefficients on one cell.
pub(super) struct CellGas {
    pub gas: Fluid,
    pub collisions: f64,
    pub absorption: f64,
}

/// The conserved moments and the two rates, on the position grids of all patches.
pub(super) struct Coefficients {
    /// The coefficients of all those functions, for each mode of each element in turn.
    values: Vec<f64>,
    count: usize,
}

impl Coefficients {
    pub fn of(operator: &Operator, state: &State) -> Result<Self> {
        let operand = Operand::first(state);
        let dampings = operator.dampings(operand)?;
        let first_patch = operand.field().layout().own_patches().start;
        let by_patch = operand.field().gathered(|patch, part| {
            let mut functions = part.conserved_coefficients()?;
            let damping = &dampings[patch - first_patch];
            for rates in [&damping.collisions, &damping.absorption] {
                functions.push(position_interpolant(part.grid().position_grid()?, rates)?.coefficients().to_vec());
            }
            Ok(interleaved(&functions))
        })?;
        Ok(Self { values: by_patch.concat(), count: operand.space().dv() + 4 })
    }

    /// Returns the means on the cells of a mesh.
    pub fn on(&self, mesh: &PositionMesh, space: &Space, scales: &Scales) -> Vec<CellGas> {
        let on_cells = mesh.convert(&self.values, self.count, Towards::Cells);
        let gas_of = |modes: &[f64]| {
            let (moments, rates) = modes[..self.count].split_at(self.count - 2);
            CellGas {
                gas: scales.gas_with(space, moments),
                collisions: rates[0].max(0.0),
                absorption: rates[1].max(0.0),
            }
        };
        on_cells.chunks(self.count * mesh.mode_offsets.len()).map(gas_of).collect()
    }
}

/// Returns the first entry of each list, then the second of each, and so on.
pub(super) fn interleaved(lists: &[Vec<f64>]) -> Vec<f64> {
    (0..lists[0].len()).flat_map(|index| lists.iter().map(move |list| list[index])).collect()
}

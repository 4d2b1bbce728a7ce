//! Solves a linear [model](mod@model) of the operator approximately: a transport sweep, and then a correction of its
//! moments.
//!
//! Both work on a dense mesh that holds the grids of all patches. If that would be far larger than the grids, it is
//! made coarser, and each element beyond it is merely divided by its own rate. Every rank works on the whole mesh, so
//! the result does not depend on how the patches are shared.
//!
//! | Job | Files |
//! | --- | --- |
//! | The mesh, and the model on it | `tensor`, `mesh`, `geometry`, `model` |
//! | The sweep | `sweep`, `bundle`, `cell_solve` |
//! | The correction | `correction`, `moment_system`, `grad`, `block_lu` |

mod block_lu;
mod bundle;
mod cell_solve;
mod correction;
mod geometry;
mod grad;
mod mesh;
mod model;
mod moment_system;
mod sweep;
mod tensor;

use std::sync::Arc;

use anyhow::Result;

use crate::field::Field;
use crate::operator::Operator;
use crate::patches::{PatchedField, PatchedGrid};
use crate::runtime::buffer::Buffer;
use crate::runtime::timings::{self, Phase};
use crate::state::State;
use correction::MomentCorrection;
use geometry::Geometry;
use grad::GradBasis;
use mesh::{PositionMesh, levels_in_use};
pub use model::Scales;
use model::{CellGas, Coefficients};
use moment_system::MomentModel;
use sweep::TransportSweep;

/// The factorisation may take this many operations for each entry of the mesh, or the second number in all.
const OPERATIONS_PER_ENTRY: f64 = 4e3;
const FEW_OPERATIONS: f64 = 2e8;
/// The moment system has a shift of at least this share of the slowest rate, since a closed box makes it singular.
const LEAST_SHIFT: f64 = 1e-4;
/// The moments are corrected if a particle collides more often than this on its way across the box, or within a step.
const LEAST_THICKNESS: f64 = 8.0;
/// On a sparse grid the sweep damps at least so many times as fast as a particle crosses the box. An exact sweep
/// amplifies the slow particles far more than the inverse on that grid does, and GMRES then stalls.
const LEAST_SPARSE_DAMPING: f64 = 4.0;

pub(super) struct Preconditioner {
    grid: Arc<PatchedGrid>,
    shift: f64,
    may_correct: bool,
    advection: f64,
    basis: GradBasis,
    mesh: PositionMesh,
    gases: Vec<CellGas>,
    /// The shift and the two rates of each cell together.
    dampings: Vec<f64>,
    sweep: TransportSweep,
    /// The inverse rate of each element of each patch that the mesh does not hold, and 1 for the others.
    outside: Vec<Vec<f64>>,
    correction: Option<MomentCorrection>,
}

impl Preconditioner {
    /// Builds the preconditioner for σ − J at a state. An `earlier` one, for a like gas, may lend it its factors.
    pub fn new(
        operator: &Operator,
        state: &State,
        shift: f64,
        scales: &Scales,
        may_correct: bool,
        earlier: Option<Self>,
    ) -> Result<Self> {
        let _timer = timings::enter(Phase::Solving);
        let field = state.field();
        let space = field.space();
        let basis = earlier
            .as_ref()
            .map_or_else(|| GradBasis::new(space.dv(), scales.gas.theta.sqrt()), |earlier| earlier.basis.clone());
        let earlier = earlier.and_then(|earlier| earlier.correction);
        let geometry = Geometry::of(operator, field)?;
        let coefficients = Coefficients::of(operator, state)?;

        let mut position_levels = levels_in_use(field.cutting(), &geometry.position_grids);
        let mut velocity_levels = field.grid().finest_levels().split_off(space.dx());
        let entries = geometry.fit_mesh(&mut position_levels, &mut velocity_levels)?;
        let mesh = geometry.mesh(position_levels);
        let gases = coefficients.on(&mesh, space, scales);
        let sweep = TransportSweep::new(space, &mesh, &velocity_levels, &geometry.grids, &basis);

        let mut correction = None;
        let fine = MomentModel { mesh: &mesh, gases: &gases, basis: &basis, advection: scales.advection };
        if may_correct && is_worth_correcting(&gases, shift, scales) {
            let operations = FEW_OPERATIONS.max(OPERATIONS_PER_ENTRY * entries) * extra_effort(&mesh, &gases, shift);
            let mut levels = mesh.tensor.levels.clone();
            let mut earlier = earlier;
            while correction.is_none() {
                let coarse = geometry.mesh(levels.clone());
                let size = (coarse.mode_offsets.len() * basis.len()) as f64;
                let mut factors =
                    earlier.as_ref().filter(|kept| kept.mesh.tensor.levels == levels).map(|kept| kept.factors.clone());
                if factors.is_none()
                    && let Some(plan) = moment_system::plan(&coarse, operations / (2.0 * size.powi(3)))
                {
                    earlier = None;
                    if geometry.has_room_for(plan.blocks as f64 * size * size)? {
                        let model =
                            MomentModel { mesh: &coarse, gases: &coefficients.on(&coarse, space, scales), ..fine };
                        let factorised = model.factorised(shift.max(LEAST_SHIFT * scales.slowest), plan);
                        factors = Some(Arc::new(field.communicator().agree(factorised)?));
                    }
                }
                if let Some(factors) = factors {
                    let ways_back = sweep.outlets.iter().map(|&outlet| fine.way_back(outlet)).collect();
                    correction = Some(MomentCorrection::new(coarse, factors, fine, ways_back, field, scales)?);
                } else if !geometry.coarsen_narrowest(&mut levels) {
                    break;
                }
            }
        }

        let outside =
            geometry.inverse_rates(&sweep.holds(&geometry.grids), shift + scales.damping, scales.advection)?;
        let floor = if geometry.dofs < 0.9 * entries { LEAST_SPARSE_DAMPING * scales.crossing } else { 0.0 };
        let dampings = gases.iter().map(|cell| (shift + cell.collisions + cell.absorption).max(floor)).collect();
        Ok(Self {
            grid: field.grid().clone(),
            shift,
            may_correct,
            advection: scales.advection,
            basis,
            mesh,
            gases,
            dampings,
            sweep,
            outside,
            correction,
        })
    }

    pub fn shift(&self) -> f64 {
        self.shift
    }

    pub fn is_for(&self, grid: &Arc<PatchedGrid>, may_correct: bool) -> bool {
        Arc::ptr_eq(&self.grid, grid) && self.may_correct == may_correct
    }

    /// Returns whether there are several positions, whose grids have fewer elements than the mesh has cells.
    pub fn has_sparse_positions(&self) -> bool {
        self.mesh.dx() > 1 && self.mesh.slots.len() < self.mesh.cells.len()
    }

    pub fn has_correction(&self) -> bool {
        self.correction.is_some()
    }

    /// Returns the change of the field that would remove a residual, if the model were exact.
    pub fn apply(&self, residual: &PatchedField) -> Result<PatchedField> {
        let _timer = timings::enter(Phase::Solving);
        let layout = residual.layout();
        let mut patches = if layout.communicator().has_several_ranks() {
            let all = residual.gathered(|_, part| Ok(part.coefficients().to_vec()))?;
            layout.communicator().agree(all.into_iter().map(|part| Buffer::copy_of(&part)).collect())?
        } else {
            residual.each(|_, part| Buffer::copy_of(part.coefficients()))?
        };
        let outflow =
            layout.communicator().agree(self.sweep.solve(&self.mesh, &self.dampings, self.advection, &mut patches))?;

        let mut parts = Vec::new();
        for (patch, mut coefficients) in layout.own_patches().zip(patches.drain(layout.own_patches())) {
            for (block, &factor) in coefficients.chunks_mut(residual.space().block_size()).zip(&self.outside[patch]) {
                if factor != 1.0 {
                    block.iter_mut().for_each(|value| *value *= factor);
                }
            }
            parts.push(Field::new(residual.part(patch).grid().clone(), coefficients));
        }
        let swept = residual.with_parts(parts);
        let fine = MomentModel { mesh: &self.mesh, gases: &self.gases, basis: &self.basis, advection: self.advection };
        match &self.correction {
            Some(correction) => correction.added_to(swept, &outflow, fine),
            None => Ok(swept),
        }
    }
}

/// Returns whether particles collide so often, on their way across the box or within a step, that sweeps alone are
/// slow.
fn is_worth_correcting(gases: &[CellGas], shift: f64, scales: &Scales) -> bool {
    gases.iter().any(|cell| cell.collisions > LEAST_THICKNESS * scales.crossing.max(shift + cell.absorption))
}

/// Returns how many times more a factorisation is worth than usual.
///
/// What a coarser moment system leaves out falls to the sweeps, whose number grows with the square of the
/// collisions within a cell.
fn extra_effort(mesh: &PositionMesh, gases: &[CellGas], shift: f64) -> f64 {
    const THIN_CELL: f64 = 2.5;
    const MOST_EFFORT: f64 = 300.0;

    let collisions_within = |(cell, own): (&mesh::MeshCell, &CellGas)| {
        let narrowest = cell.widths[..mesh.dx()].iter().copied().fold(f64::INFINITY, f64::min);
        own.collisions / (own.gas.theta.sqrt() / narrowest).max(shift + own.absorption)
    };
    let most = mesh.cells.iter().zip(gases).map(collisions_within).fold(0.0, f64::max);
    (most / THIN_CELL).powi(2).clamp(1.0, MOST_EFFORT)
}

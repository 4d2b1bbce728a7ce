//! Solves the linear model for [Grad's moments](super::grad), on the position cells and with upwind fluxes.
//!
//! A sweep leaves out what the collisions and the walls give back. Those sources spread slowly where the gas is dense,
//! and there the moments describe them well. So this system corrects just what the sweeps are slow to find.

use std::collections::BTreeSet;

use anyhow::Result;
use ndarray::{Array2, ArrayView1, Axis};

use super::block_lu::{BlockLu, BlockRow, Elimination};
use super::cell_solve::stiffness;
use super::grad::{GradBasis, VelocityRange};
use super::mesh::{Adjacent, PositionMesh};
use super::model::CellGas;
use super::sweep::Outlet;
use crate::basis::{Matrix, Modes, legendre, matrix};
use crate::field::Fluid;
use crate::operator::advection::FaceModel;

/// Plans the elimination for the cells of a mesh, if that takes at most so many products of blocks.
pub(super) fn plan(mesh: &PositionMesh, max_products: f64) -> Option<Elimination> {
    let mut neighbours = vec![BTreeSet::new(); mesh.cells.len()];
    for (index, cell) in mesh.cells.iter().enumerate() {
        for adjacent in cell.adjacent[..mesh.dx()].as_flattened() {
            if let Adjacent::Next(other) | Adjacent::Wrapped(other) = *adjacent
                && other != index
            {
                neighbours[index].insert(other);
            }
        }
    }
    Elimination::plan(neighbours, max_products)
}

/// The coefficients of the model on a mesh.
#[derive(Clone, Copy)]
pub(super) struct MomentModel<'a> {
    pub mesh: &'a PositionMesh,
    pub gases: &'a [CellGas],
    pub basis: &'a GradBasis,
    /// The factor on the speeds.
    pub advection: f64,
}

impl MomentModel<'_> {
    /// Assembles and factorises the system. `shift` is added to the absorption of each cell.
    pub fn factorised(self, shift: f64, plan: Elimination) -> Result<BlockLu> {
        let Self { mesh, gases, basis, .. } = self;
        let size = mesh.mode_offsets.len() * basis.len();
        let ends = self.ends();
        let identity: Matrix = std::array::from_fn(|i| std::array::from_fn(|j| f64::from(i == j)));

        let mut rows = vec![BlockRow::new(); mesh.cells.len()];
        let mut add = |row: usize, column: usize, dimension, in_position: &Matrix, on_moments: Array2<f64>| {
            let block = rows[row].entry(column).or_insert_with(|| vec![0.0; size * size]);
            self.add_kronecker(block, dimension, in_position, &on_moments);
        };
        for (index, (cell, own)) in mesh.cells.iter().zip(gases).enumerate() {
            let gas = basis.scaled(own.gas);
            let damping = Array2::eye(basis.len()) * (shift + own.absorption + own.collisions);
            add(index, index, 0, &identity, damping - basis.equilibrium(&gas) * own.collisions);

            let to_weights = basis.to_weights(&gas) * (self.advection * basis.speed);
            for dimension in 0..mesh.dx() {
                for side in 0..2 {
                    // This takes the moments on a face to the moments of the flux that leaves through it.
                    let is_forward = side == 1;
                    let leaving =
                        basis.integrals(&gas, VelocityRange::Crossing { dimension, is_forward }).dot(&to_weights);
                    let mut derivative =
                        stiffness().map(|row| matrix::scaled(&row, if is_forward { -1.0 } else { 1.0 }));
                    matrix::add_outer_product(&mut derivative, 1.0, &ends[side], &ends[side]);
                    add(index, index, dimension, &derivative, &leaving / cell.widths[dimension]);

                    if let Some(back) = self.way_back(Outlet { cell: index, dimension, is_upper: is_forward }) {
                        let mut coupling = Matrix::default();
                        matrix::add_outer_product(&mut coupling, -1.0, &ends[back.side], &ends[side]);
                        add(back.cell, index, dimension, &coupling, back.moments.dot(&leaving));
                    }
                }
            }
        }
        BlockLu::new(rows, size, plan)
    }

    /// Returns the values of the polynomials at the lower and the upper end of a cell.
    fn ends(self) -> [Modes; 2] {
        [0.0, 1.0].map(|end| legendre::values(self.mesh.tensor.modes, end))
    }

    /// Returns the distance between the modes of a position within a cell.
    fn stride(self, dimension: usize) -> usize {
        self.mesh.tensor.modes.pow((self.mesh.dx() - 1 - dimension) as u32)
    }

    /// Adds to a block the product of a matrix along one position and a matrix on the moments.
    fn add_kronecker(self, block: &mut [f64], dimension: usize, in_position: &Matrix, on_moments: &Array2<f64>) {
        let modes = self.mesh.tensor.modes;
        let count = self.basis.len();
        let size = self.mesh.mode_offsets.len() * count;
        let stride = self.stride(dimension);
        let entries: Vec<f64> = on_moments.iter().copied().collect();
        for row in 0..self.mesh.mode_offsets.len() {
            let own = row / stride % modes;
            for other in 0..modes {
                let column = row - own * stride + other * stride;
                for (moment, entries) in entries.chunks(count).enumerate() {
                    for (sum, entry) in block[(row * count + moment) * size + column * count..].iter_mut().zip(entries)
                    {
                        *sum += in_position[own][other] * entry;
                    }
                }
            }
        }
    }

    /// Returns how the flux that leaves a cell through a face enters the gas again, if it does.
    pub fn way_back(self, Outlet { cell, dimension, is_upper }: Outlet) -> Option<WayBack> {
        let basis = self.basis;
        let side = usize::from(is_upper);
        let (cell, side, moments) = match self.mesh.cells[cell].adjacent[dimension][side] {
            Adjacent::Next(other) | Adjacent::Wrapped(other) => (other, 1 - side, Array2::eye(basis.len())),
            Adjacent::Boundary(FaceModel::Wall { accommodation, theta }) => {
                let mut gas = self.gases[cell].gas;
                gas.velocity[dimension] = 0.0;
                let emitted = basis.scaled(Fluid { theta: theta.unwrap_or(gas.theta), ..gas });
                let fluxes = basis.integrals(&emitted, VelocityRange::Crossing { dimension, is_forward: !is_upper });
                let mut moments = Array2::zeros((basis.len(), basis.len()));
                for moment in 0..basis.len() {
                    moments[[moment, 0]] += accommodation * fluxes[[moment, 0]] / fluxes[[0, 0]];
                    moments[[moment, moment]] += (1.0 - accommodation) * basis.parity(moment, dimension);
                }
                (cell, side, moments)
            }
            Adjacent::Boundary(_) => return None,
        };
        Some(WayBack { cell, side, dimension, moments: moments / self.mesh.cells[cell].widths[dimension] })
    }

    /// Adds to the sources of the cells a flux that comes back, given its moments for each mode along the face.
    pub fn add_returning(self, sources: &mut [f64], back: &WayBack, leaving: &[f64]) {
        let modes = self.mesh.tensor.modes;
        let count = self.basis.len();
        let stride = self.stride(back.dimension);
        let end = self.ends()[back.side];
        let block = &mut sources[back.cell * self.mesh.mode_offsets.len() * count..];
        for (line, leaving) in leaving.chunks(count).enumerate() {
            let start = line / stride * stride * modes + line % stride;
            for (moment, row) in back.moments.axis_iter(Axis(0)).enumerate() {
                let entering = row.dot(&ArrayView1::from(leaving));
                for mode in 0..modes {
                    block[(start + mode * stride) * count + moment] += end[mode] * entering;
                }
            }
        }
    }
}

/// The face through which a flux enters a cell.
pub(super) struct WayBack {
    cell: usize,
    side: usize,
    dimension: usize,
    /// The matrix from the moments of the flux that has left to those that enter, per width of the cell.
    moments: Array2<f64>,
}

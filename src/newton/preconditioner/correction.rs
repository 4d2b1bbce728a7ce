//! Corrects the result of a sweep by the solution of the moment system.

use std::sync::Arc;

use anyhow::Result;
use ndarray::Array2;

use super::block_lu::BlockLu;
use super::grad::GradBasis;
use super::mesh::PositionMesh;
use super::model::{CellGas, Scales, interleaved};
use super::moment_system::{MomentModel, WayBack};
use super::tensor::Towards;
use crate::field::Fluid;
use crate::interpolation::{DerivativeWeights, Maxwellians, NodalProducts, values_at_nodes};
use crate::patches::PatchedField;
use crate::runtime::tasks::Threads;

pub(super) struct MomentCorrection {
    /// The mesh of the system, which is coarser than that of the sweep if the factors would be too costly.
    pub mesh: PositionMesh,
    pub factors: Arc<BlockLu>,
    /// For each cell of the sweep, the matrix from the moments of a change to the sources that collisions make of it.
    gains: Vec<Array2<f64>>,
    /// The way back of each outlet of the sweep.
    ways_back: Vec<Option<WayBack>>,
    /// The gas at the position nodes of each of this rank's patches.
    nodal_gases: Vec<Vec<Fluid>>,
    /// The index of each patch's first position element among those of all patches.
    first_slots: Vec<usize>,
}

impl MomentCorrection {
    /// `fine` is the model on the mesh of the sweep.
    pub fn new(
        mesh: PositionMesh,
        factors: Arc<BlockLu>,
        fine: MomentModel,
        ways_back: Vec<Option<WayBack>>,
        field: &PatchedField,
        scales: &Scales,
    ) -> Result<Self> {
        let gain = |cell: &CellGas| fine.basis.equilibrium(&fine.basis.scaled(cell.gas)) * cell.collisions;
        let nodal_gases = field.each(|_, part| {
            let moments = values_at_nodes(part.grid(), part.conserved_coefficients()?);
            Ok(interleaved(&moments)
                .chunks(moments.len())
                .map(|at_node| scales.gas_with(part.space(), at_node))
                .collect())
        })?;
        let mut first_slots = vec![0];
        for count in field.gathered(|_, part| Ok(part.grid().position_elements().len()))? {
            first_slots.push(first_slots[first_slots.len() - 1] + count);
        }
        Ok(Self { mesh, factors, gains: fine.gases.iter().map(gain).collect(), ways_back, nodal_gases, first_slots })
    }

    /// Returns the `swept` change with its correction. `outflow` is what has left through the outlets of the sweep.
    pub fn added_to(&self, swept: PatchedField, outflow: &[f64], fine: MomentModel) -> Result<PatchedField> {
        let basis = fine.basis;
        let count = basis.len();
        let modes = fine.mesh.mode_offsets.len();
        let total_count = swept.space().dv() + 2;
        let totals = swept.gathered(|_, part| Ok(interleaved(&part.conserved_coefficients()?)))?.concat();
        let totals = fine.mesh.convert(&totals, total_count, Towards::Cells);

        let mut sources = Vec::with_capacity(self.gains.len() * modes * count);
        for (gain, totals) in self.gains.iter().zip(totals.chunks(modes * total_count)) {
            let gain = gain.as_slice().expect("a product of matrices is contiguous");
            for moments in totals.chunks(total_count).map(|totals| basis.with_totals(totals)) {
                sources.extend(gain.chunks(count).map(|row| row.iter().zip(&moments).map(|(a, b)| a * b).sum::<f64>()));
            }
        }
        for (back, leaving) in self.ways_back.iter().zip(outflow.chunks(modes / fine.mesh.tensor.modes * count)) {
            if let Some(back) = back {
                fine.add_returning(&mut sources, back, leaving);
            }
        }
        if self.mesh.tensor.levels != fine.mesh.tensor.levels {
            sources = self.mesh.convert(&fine.mesh.convert(&sources, count, Towards::Hierarchy), count, Towards::Cells);
        }
        self.factors.solve(&mut sources);
        let moments = self.mesh.convert(&sources, count, Towards::Hierarchy);

        let first_patch = swept.layout().own_patches().start;
        swept.changed(Threads::Any, |patch, part| {
            let own = &moments[self.first_slots[patch] * modes * count..self.first_slots[patch + 1] * modes * count];
            let functions = (0..count).map(|moment| own[moment..].iter().step_by(count).copied().collect()).collect();
            let at_nodes = interleaved(&values_at_nodes(part.grid(), functions));
            let change = maxwellians(basis, &self.nodal_gases[patch - first_patch], &at_nodes, part.space().dv());
            let products = NodalProducts::of_maxwellians(part.grid(), &change)?;
            part.updated(1.0, |target| {
                products.add_to(1.0, target);
                Ok(())
            })
        })
    }
}

/// Returns the derivatives of the Maxwellian at each node that have the given moments.
///
/// The collisions interpolate their Maxwellian in the same way, so they leave the equilibrium part of this alone.
fn maxwellians(basis: &GradBasis, gases: &[Fluid], moments: &[f64], dv: usize) -> Maxwellians {
    let at_nodes = gases.iter().zip(moments.chunks(basis.len()));
    let by_node: Vec<_> = at_nodes.map(|(&gas, moments)| basis.weights(&basis.scaled(gas), moments)).collect();
    let mut weights = Vec::new();
    for (index, derivatives) in basis.monomials.iter().enumerate() {
        for &orders in derivatives {
            let unit = basis.speed.powi(orders.iter().sum::<usize>() as i32);
            weights.push(DerivativeWeights {
                orders,
                values: by_node.iter().map(|weights| unit * weights[index]).collect(),
            });
        }
    }
    weights.sort_by_key(|weights| weights.orders);
    Maxwellians {
        weights,
        velocity: (0..dv).map(|component| gases.iter().map(|gas| gas.velocity[component]).collect()).collect(),
        theta: gases.iter().map(|gas| gas.theta).collect(),
        theta_floor: 0.0,
    }
}

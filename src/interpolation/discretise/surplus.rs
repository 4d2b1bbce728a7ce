//! The surpluses of a refinement function.

use std::sync::Arc;

use anyhow::Result;

use super::discretiser::Discretiser;
use super::phase_space;
use super::setting::{Interpolation, Setting};
use super::weighted::remove_nodes;
use crate::field::Target;
use crate::formula::{Formula, Graph, Terms};
use crate::interpolation::transform::nodes::PositionNodes;
use crate::interpolation::transform::sweep::Sweep;
use crate::interpolation::transform::tiles::transform;
use crate::interpolation::velocity_integrals::factor::Projections;
use crate::interpolation::velocity_integrals::hybrid::NodalProducts;
use crate::interpolation::velocity_integrals::maxwellians::Maxwellians;
use crate::runtime::buffer::Buffer;
use crate::runtime::parallel;
use crate::runtime::timings::{self, Phase};

impl Setting<'_> {
    /// The largest |surplus| of each element: in position only for weighted Maxwellians, or if the
    /// interpolation is to be hybrid, and else in phase space.
    pub fn surplus_peaks(&self, formula: &Arc<Formula>, nodes: &PositionNodes) -> Result<Vec<f64>> {
        let _timer = timings::enter(Phase::Formulas);
        if nodes.skipped_share() == 1.0 {
            return Ok(vec![0.0; self.grid.len()]);
        }
        let weighted = if let Formula::Traced(traced) = &**formula { traced.refinement_terms() } else { None };
        match (self.interpolation, weighted) {
            (Interpolation::PhaseSpace(_), _) | (Interpolation::Automatic(_), None) => {
                let mut data = phase_space::formula_values(self, nodes, formula)?;
                self.zero_skipped(nodes, &mut data);
                phase_space::values_to_surpluses(self.grid, &mut data);
                Ok(self.block_peaks(&data))
            }
            (_, Some((graph, terms))) => self.peaks_of_terms(graph, terms, nodes),
            (Interpolation::Hybrid(_), None) => {
                let field = Discretiser::new(formula.clone(), self.grid.space(), None).field(self)?;
                Ok(self.position_peaks(nodes, Buffer::copy_of(field.coefficients())?))
            }
        }
    }

    fn peaks_of_terms(&self, graph: &Graph, terms: &Terms, nodes: &PositionNodes) -> Result<Vec<f64>> {
        if let ([term], []) = (&terms.gaussian[..], &terms.separable[..]) {
            let mut maxwellians = Maxwellians::of_term(nodes, graph, term, self.interpolation.theta_floor())?;
            maxwellians.weights.iter_mut().for_each(|(_, weights)| nodes.zero_skipped(weights));
            return Ok(NodalProducts::of_maxwellians(self.grid, &maxwellians)?.surplus_peaks());
        }
        let mut data = Buffer::stale(self.grid.dofs())?;
        self.add_terms((graph, terms), nodes, &mut Projections::default(), 1.0, Target::overwrite(&mut data))?;
        Ok(self.position_peaks(nodes, data))
    }

    /// In the values at all nodes of phase space.
    fn zero_skipped(&self, nodes: &PositionNodes, values: &mut [f64]) {
        if nodes.skipped.is_empty() {
            return;
        }
        let (space, poles, mut kept) = (self.grid.space(), self.grid.velocity_poles(), vec![1.0; nodes.samples.len()]);
        nodes.zero_skipped(&mut kept);
        for (element, block) in values.chunks_exact_mut(space.block()).enumerate() {
            let lines = block
                .chunks_exact_mut(space.velocity_block())
                .zip(&kept[poles.position(element) * space.position_block()..]);
            lines.filter(|&(_, &kept)| kept == 0.0).for_each(|(line, _)| line.fill(0.0));
        }
    }

    fn position_peaks(&self, nodes: &PositionNodes, mut coefficients: Buffer) -> Vec<f64> {
        remove_nodes(self.grid, &nodes.skipped, &mut coefficients);
        let dimensions = self.grid.space().position_dimensions();
        transform(self.grid, &dimensions, &[Sweep::CoefficientsToSurpluses], &mut coefficients);
        self.block_peaks(&coefficients)
    }

    fn block_peaks(&self, surpluses: &[f64]) -> Vec<f64> {
        let (block, mut peaks) = (self.grid.space().block(), vec![0.0; self.grid.len()]);
        parallel::for_each(
            peaks.chunks_mut(64).zip(surpluses.chunks(64 * block)),
            surpluses.len(),
            |(peaks, blocks)| {
                for (peak, block) in peaks.iter_mut().zip(blocks.chunks_exact(block)) {
                    // The bits of non-negative numbers sort as the numbers do, and integers vectorise.
                    *peak = f64::from_bits(block.iter().map(|surplus| surplus.abs().to_bits()).fold(0, u64::max));
                }
            },
        );
        peaks
    }
}

//! The surpluses of a refinement function.

use std::rc::Rc;

use anyhow::Result;

use super::discretiser::Discretiser;
use super::factor::Projections;
use super::hybrid::NodalProducts;
use super::maxwellians::Maxwellians;
use super::nodes::PositionNodes;
use super::phase_space;
use super::setting::{Interpolation, Setting};
use super::sweep::Sweep;
use super::tiles::transform;
use crate::field::Target;
use crate::formula::{Formula, Graph, Terms};
use crate::runtime::buffer::Buffer;
use crate::runtime::parallel;
use crate::runtime::timings::{self, Phase};

impl Setting<'_> {
    /// The largest |surplus| of each element: in position only for weighted Maxwellians, or if the
    /// interpolation is to be hybrid, and else in phase space.
    pub fn surplus_peaks(&self, formula: &Rc<Formula>, nodes: &PositionNodes) -> Result<Vec<f64>> {
        let _timer = timings::enter(Phase::Formulas);
        let weighted = if let Formula::Traced(traced) = &**formula { traced.refinement_terms() } else { None };
        match (self.interpolation, weighted) {
            (Interpolation::PhaseSpace, _) | (Interpolation::Automatic { .. }, None) => {
                let mut data = phase_space::formula_values(self, nodes, formula)?;
                phase_space::values_to_surpluses(self.grid, &mut data);
                Ok(self.block_peaks(&data))
            }
            (_, Some((graph, terms))) => self.peaks_of_terms(graph, terms, nodes),
            (Interpolation::Hybrid { .. }, None) => {
                let field = Discretiser::new(formula.clone(), self.grid.space(), None).field(self)?;
                Ok(self.position_peaks(Buffer::copy_of(field.coefficients())?))
            }
        }
    }

    fn peaks_of_terms(&self, graph: &Graph, terms: &Terms, nodes: &PositionNodes) -> Result<Vec<f64>> {
        if let ([term], []) = (&terms.gaussian[..], &terms.separable[..]) {
            let maxwellians = Maxwellians::of_term(nodes, graph, term, self.interpolation.theta_floor())?;
            return Ok(NodalProducts::of_maxwellians(self.grid, &maxwellians)?.surplus_peaks());
        }
        let mut data = Buffer::stale(self.grid.dofs())?;
        self.add_terms((graph, terms), nodes, &mut Projections::default(), 1.0, Target::overwrite(&mut data))?;
        Ok(self.position_peaks(data))
    }

    fn position_peaks(&self, mut coefficients: Buffer) -> Vec<f64> {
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

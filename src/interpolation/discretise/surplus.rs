//! Computes the largest |surplus| of a refinement function on each element, by which adaptivity marks elements.
//!
//! The surplus at a node is the function's value there minus the interpolant of the coarser levels. It is formed in one
//! of two ways:
//!
//! - *In phase space*, from the values at the nodes of all dimensions.
//! - *In position*, from the coefficients in velocity at the position nodes. This is done if the interpolation is
//!   hybrid, or if it is automatic and the function is a sum of weighted Maxwellians and separable terms.

use std::sync::Arc;

use anyhow::Result;

use super::discretiser::Discretiser;
use super::phase_space;
use super::setting::{Interpolation, Setting};
use super::weighted::remove_nodes;
use crate::field::Target;
use crate::formula::{Formula, Graph, RefinementTerms, Terms};
use crate::interpolation::transform::arrays::{phase_space_surpluses, transform};
use crate::interpolation::transform::position_nodes::PositionNodes;
use crate::interpolation::transform::sweep::Sweep;
use crate::interpolation::velocity_integrals::maxwellians::{DerivativeWeights, Maxwellians};
use crate::interpolation::velocity_integrals::nodal_products::NodalProducts;
use crate::interpolation::velocity_integrals::projection::Projections;
use crate::runtime::buffer::Buffer;
use crate::runtime::parallel;
use crate::runtime::timings::{self, Phase};

/// The number of elements that a thread takes at a time while it looks for their largest surpluses.
const ELEMENTS_PER_BATCH: usize = 64;

impl Setting<'_> {
    /// Returns the largest |surplus| of `formula` on each element. The formula counts as 0 at the skipped `nodes`.
    pub fn surplus_peaks(&self, formula: &Arc<Formula>, nodes: &PositionNodes) -> Result<Vec<f64>> {
        let _timer = timings::enter(Phase::Formulas);
        if nodes.skipped_share() == 1.0 {
            return Ok(vec![0.0; self.grid.len()]);
        }

        let maxwellian_terms = match &**formula {
            Formula::Traced(traced) => traced.refinement_terms(),
            Formula::Interpreted(_) => None,
        };
        match (self.interpolation, maxwellian_terms) {
            (Interpolation::PhaseSpace(_), _) | (Interpolation::Automatic(_), None) => {
                self.peaks_in_phase_space(formula, nodes)
            }
            (_, Some(RefinementTerms { graph, terms })) => self.peaks_of_maxwellians(graph, terms, nodes),
            (Interpolation::Hybrid(_), None) => {
                let field = Discretiser::new(formula.clone(), self.grid.space(), None).field(self)?;
                Ok(self.peaks_in_position(nodes, Buffer::copy_of(field.coefficients())?))
            }
        }
    }

    fn peaks_in_phase_space(&self, formula: &Formula, nodes: &PositionNodes) -> Result<Vec<f64>> {
        let mut data = phase_space::formula_values(self, nodes, formula)?;
        self.zero_skipped(nodes, &mut data);
        phase_space_surpluses(self.grid, &mut data);
        Ok(self.largest_in_each_block(&data))
    }

    /// Returns the peaks in position for a sum of weighted Maxwellians and separable terms.
    fn peaks_of_maxwellians(&self, graph: &Graph, terms: &Terms, nodes: &PositionNodes) -> Result<Vec<f64>> {
        // A single Maxwellian goes straight from its table to the peaks, with no array of the size of the field.
        if let [term] = &terms.gaussian[..]
            && terms.separable.is_empty()
        {
            let mut maxwellians = Maxwellians::of_term(nodes, graph, term, self.interpolation.theta_floor())?;
            for DerivativeWeights { values: weights, .. } in &mut maxwellians.weights {
                nodes.zero_skipped(weights);
            }
            return Ok(NodalProducts::of_maxwellians(self.grid, &maxwellians)?.surplus_peaks());
        }

        let mut coefficients = Buffer::with_arbitrary_contents(self.grid.dofs())?;
        self.add_terms(graph, terms, nodes, &mut Projections::default(), 1.0, Target::overwrite(&mut coefficients))?;
        Ok(self.peaks_in_position(nodes, coefficients))
    }

    /// Returns the peaks in position for the function that has these coefficients.
    fn peaks_in_position(&self, nodes: &PositionNodes, mut coefficients: Buffer) -> Vec<f64> {
        remove_nodes(self.grid, &nodes.skipped, &mut coefficients);
        let dimensions = self.grid.space().position_dimensions();
        transform(self.grid, &dimensions, &[Sweep::CoefficientsToSurpluses], &mut coefficients);
        self.largest_in_each_block(&coefficients)
    }

    /// Sets those `values` at the nodes of phase space to 0 whose position node is skipped.
    fn zero_skipped(&self, nodes: &PositionNodes, values: &mut [f64]) {
        if nodes.skipped.is_empty() {
            return;
        }
        let mut is_skipped = vec![false; nodes.samples.len()];
        for &node in &nodes.skipped {
            is_skipped[node] = true;
        }

        let space = self.grid.space();
        let poles = self.grid.velocity_poles();
        for (element, block) in values.chunks_exact_mut(space.block_size()).enumerate() {
            let first_node = poles.position(element) * space.position_block_size();
            for (node, at_node) in (first_node..).zip(block.chunks_exact_mut(space.velocity_block_size())) {
                if is_skipped[node] {
                    at_node.fill(0.0);
                }
            }
        }
    }

    /// Returns the largest absolute value in the block of each element.
    fn largest_in_each_block(&self, surpluses: &[f64]) -> Vec<f64> {
        let block_len = self.grid.space().block_size();
        let mut peaks = vec![0.0; self.grid.len()];
        let batches = peaks.chunks_mut(ELEMENTS_PER_BATCH).zip(surpluses.chunks(ELEMENTS_PER_BATCH * block_len));
        parallel::for_each(batches, surpluses.len(), |(peaks, blocks)| {
            for (peak, block) in peaks.iter_mut().zip(blocks.chunks_exact(block_len)) {
                // The bits of non-negative numbers sort as the numbers do, and a maximum of integers vectorises.
                *peak = f64::from_bits(block.iter().map(|surplus| surplus.abs().to_bits()).fold(0, u64::max));
            }
        });
        peaks
    }
}

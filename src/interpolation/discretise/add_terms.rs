//! Adds sorted terms to an array of coefficients, each kind of term by its own method.
//!
//! Below, w is free of the velocity and of `p.f`, and M is a Maxwellian.
//!
//! | Term | In velocity | In position |
//! | --- | --- | --- |
//! | separable | projected | projected |
//! | Gaussian: a polynomial in v times M | integrated exactly | interpolated |
//! | factored: w · Πₘ gₘ(vₘ) | integrated by quadrature | interpolated |
//! | w · `p.f` | left as it is | interpolated |
//! | any other | interpolated | interpolated |

use anyhow::Result;

use super::phase_space;
use super::separable::SeparableSum;
use super::setting::Setting;
use super::weighted::{NodalWeights, add_weighted};
use crate::field::Target;
use crate::formula::{Graph, Terms, Variable};
use crate::interpolation::transform::arrays::phase_space_interpolant;
use crate::interpolation::transform::position_nodes::PositionNodes;
use crate::interpolation::velocity_integrals::maxwellians::Maxwellians;
use crate::interpolation::velocity_integrals::nodal_products::NodalProducts;
use crate::interpolation::velocity_integrals::projection::Projections;
use crate::interpolation::velocity_integrals::quadrature_table::TERMS_PER_TABLE;

impl Setting<'_> {
    /// Adds factor · the terms to the target. Returns whether a phase-space term was other than 0 at any node.
    pub(super) fn add_terms(
        &self,
        graph: &Graph,
        terms: &Terms,
        nodes: &PositionNodes,
        projections: &mut Projections,
        factor: f64,
        mut target: Target,
    ) -> Result<bool> {
        let grid = self.grid;

        // These Maxwellians are added below, as products. They are built here only to check their parameters.
        for term in &terms.converted {
            Maxwellians::of_term(nodes, graph, term, None)?;
        }

        let mut has_used_phase_space = false;
        for &term in &terms.phase_space {
            let values = phase_space::traced_values(grid, nodes, self.field, graph, term)?;
            has_used_phase_space |= phase_space::has_nonzero(&values);
            target.next().add(factor, &phase_space_interpolant(grid, values));
        }

        for term in &terms.gaussian {
            let maxwellians = Maxwellians::of_term(nodes, graph, term, self.interpolation.theta_floor())?;
            NodalProducts::of_maxwellians(grid, &maxwellians)?.add_to(factor, target.next());
        }

        for terms in terms.factored.chunks(TERMS_PER_TABLE) {
            NodalProducts::of_factors(grid, &nodes.samples, graph, terms, projections)?.add_to(factor, target.next());
        }

        for &weight in &terms.of_distribution {
            let coefficients = self.field.ok_or_else(|| Variable::Distribution.unavailable())?.coefficients();
            let weights = &nodes.samples.finite_values(graph, weight)?;
            let is_uniform = weights.iter().all(|&weight| weight == weights[0]);
            if is_uniform {
                target.next().add(factor * weights[0], coefficients);
            } else {
                let values = NodalWeights { weights, factor, source: Some(coefficients), products: None };
                add_weighted(grid, values, target.next().store_base());
            }
        }

        // Even an empty sum is added, since that stores the base of the target if no other term has done so.
        let separable = SeparableSum::project(graph, &terms.separable, grid.space().axes(), self.time, projections)?;
        separable.add_to(grid, factor, target);
        Ok(has_used_phase_space)
    }
}

//! Fills the table of [`NodalProducts`] by quadrature, for a sum of terms w · g₁(vx) · g₂(vy) · g₃(vz).
//!
//! The weight w and the factors gₘ may depend on the position, the time and the fluid variables. At each position node,
//! each factor is projected over the velocity box onto the pole of its velocity. The weight goes into the column of vx.

use std::ops::Range;
use std::sync::Arc;

use anyhow::Result;

use super::nodal_products::NodalProducts;
use super::projection::{FactorValues, Projection, Projections, Projector, product_scale};
use super::table_layout::{TableLayout, TablePart};
use crate::basis::Modes;
use crate::basis::matrix::add_scaled;
use crate::formula::{Factor, Graph, ProductTerm, Samples, Variable};
use crate::grid::{Axis, Grid, Number};
use crate::runtime::parallel;

/// The most terms that should share one table, whose size grows with their number.
pub const TERMS_PER_TABLE: usize = 12;

/// A rough cost of one entry of the table, from which the parallel loop chooses its number of threads.
const WORK_PER_ENTRY: usize = 256;

impl NodalProducts {
    /// Tabulates the sum of `terms`. `samples` holds the variables at the position nodes of the grid.
    pub fn of_factors(
        grid: &Arc<Grid>,
        samples: &Samples,
        graph: &Graph,
        terms: &[ProductTerm],
        projections: &mut Projections,
    ) -> Result<Self> {
        let tabulation = FactorTabulation::new(grid, samples, graph, terms, projections)?;
        let layout = TableLayout::new(grid, &tabulation.factor_indices);
        Self::new(grid, layout, |layout, table| {
            let work = WORK_PER_ENTRY * table.len();
            let batches: Vec<_> = layout.parts(grid, table).collect();

            // Each batch has its own outcome, so that the error that is reported does not depend on the threads.
            let mut outcomes: Vec<_> = batches.iter().map(|_| Ok(())).collect();
            parallel::for_each(batches.into_iter().zip(&mut outcomes), work, |(part, outcome)| {
                *outcome = tabulation.fill(layout, part);
            });
            outcomes.into_iter().collect()
        })
    }
}

/// A factor that is a function of one velocity.
enum VelocityFactor<'a> {
    /// The factor is the same at all positions, and has been projected down to the cap.
    Uniform(Arc<Projection>),
    /// The factor must be projected at each position node.
    Varying(Box<Projector<'a>>),
}

impl<'a> VelocityFactor<'a> {
    fn new(graph: &Graph, factor: Factor, axis: &'a Axis, samples: &Samples, cache: &mut Projections) -> Result<Self> {
        if factor.dependencies(graph).on_position() {
            Ok(Self::Varying(Box::new(Projector::new(graph, factor, axis, samples)?)))
        } else {
            let time = samples.point(0).get(Variable::Time)?;
            Ok(Self::Uniform(cache.get(graph, factor, axis, time)?))
        }
    }
}

/// A [`VelocityFactor`] that has been projected at the nodes of one position element.
enum ProjectedFactor<'a> {
    /// One projection serves all the nodes. It is indexed by the number of a velocity element.
    Uniform(&'a Projection),
    /// Each node has its own projection, which is indexed by the place of a velocity element in its pole.
    Varying(Vec<Projection>),
}

impl ProjectedFactor<'_> {
    /// Returns the projection at a node of the position element.
    fn at(&self, node: usize) -> &Projection {
        match self {
            Self::Uniform(projection) => projection,
            Self::Varying(projections) => &projections[node],
        }
    }

    /// Returns the coefficients, at a node, of the velocity element that has this place and this number.
    fn coefficients(&self, node: usize, place: usize, number: Number) -> Modes {
        match self {
            Self::Uniform(projection) => projection.get(usize::from(number)),
            Self::Varying(projections) => projections[node].get(place),
        }
    }
}

/// The terms of a table, prepared so that any thread can fill a part of it.
struct FactorTabulation<'a> {
    grid: &'a Grid,
    samples: &'a Samples,
    /// The distinct factors of each velocity.
    factors: Vec<Vec<VelocityFactor<'a>>>,
    /// For each term and each velocity, the index of the term's factor in `factors`.
    factor_indices: Vec<[usize; 3]>,
    /// The weight of each term at the position nodes.
    weights: Vec<FactorValues>,
}

impl<'a> FactorTabulation<'a> {
    fn new(
        grid: &'a Grid,
        samples: &'a Samples,
        graph: &Graph,
        terms: &[ProductTerm],
        projections: &mut Projections,
    ) -> Result<Self> {
        let mut factors = Vec::new();
        let mut factor_indices = vec![[0; 3]; terms.len()];
        for (component, axis) in grid.space().velocities().iter().enumerate() {
            let mut distinct = Vec::new();
            for (term, indices) in terms.iter().zip(&mut factor_indices) {
                let factor = term.factors[axis.coordinate.index()];
                let index = distinct.iter().position(|&other| other == factor).unwrap_or(distinct.len());
                if index == distinct.len() {
                    distinct.push(factor);
                }
                indices[component] = index;
            }
            let prepare = |factor| VelocityFactor::new(graph, factor, axis, samples, projections);
            factors.push(distinct.into_iter().map(prepare).collect::<Result<_>>()?);
        }

        let weights = FactorValues::of_weights(graph, terms, samples)?;
        Ok(Self { grid, samples, factors, factor_indices, weights })
    }

    /// Writes every entry of one part of the table.
    fn fill(&self, layout: &TableLayout, part: TablePart) -> Result<()> {
        let TablePart { positions, entries } = part;
        let poles = self.grid.velocity_poles();
        let nodes_per_element = self.grid.space().position_block_size();
        let first_column = layout.start(poles.span(&positions).start);

        entries.fill(Modes::default());
        for position in positions {
            let nodes = position * nodes_per_element..(position + 1) * nodes_per_element;
            if self.weights_vanish_at(nodes.clone()) {
                continue;
            }
            let factors = self.project_factors(position, nodes.clone());
            let scales = self.scales(&factors, nodes)?;

            for (component, factors) in factors.iter().enumerate() {
                for (place, pole_node) in poles.pole(position, component).enumerate() {
                    let number = poles.nodes()[pole_node].number;
                    let columns = &mut entries[(layout.start(pole_node) - first_column) * nodes_per_element..];
                    let mut add_to_column = |column: usize, factor: &ProjectedFactor, scales: Option<&[f64]>| {
                        let entries = &mut columns[column * nodes_per_element..][..nodes_per_element];
                        for (node, entry) in entries.iter_mut().enumerate() {
                            let scale = scales.map_or(1.0, |scales| scales[node]);
                            add_scaled(entry, scale, &factor.coefficients(node, place, number));
                        }
                    };

                    if component == 0 {
                        // A column of vx is the scaled sum of the first factors of its terms.
                        for (term, scales) in scales.chunks_exact(nodes_per_element).enumerate() {
                            let factor = &factors[self.factor_indices[term][0]];
                            add_to_column(layout.column_of(term), factor, Some(scales));
                        }
                    } else {
                        // A column of vy or vz is one factor.
                        for (column, factor) in factors.iter().enumerate() {
                            add_to_column(column, factor, None);
                        }
                    }
                }
            }
        }
        Ok(())
    }

    fn weights_vanish_at(&self, nodes: Range<usize>) -> bool {
        self.weights.iter().all(|weight| weight.values[nodes.clone()].iter().all(|&value| value == 0.0))
    }

    /// Projects the factors of each velocity onto the pole of a position element, at its `nodes`.
    fn project_factors(&self, position: usize, nodes: Range<usize>) -> Vec<Vec<ProjectedFactor<'_>>> {
        let poles = self.grid.velocity_poles();
        let mut projected = Vec::with_capacity(self.factors.len());
        for (component, factors) in self.factors.iter().enumerate() {
            let pole = &poles.nodes()[poles.pole(position, component)];
            let on_pole = factors.iter().map(|factor| match factor {
                VelocityFactor::Uniform(projection) => ProjectedFactor::Uniform(projection),
                VelocityFactor::Varying(projector) => ProjectedFactor::Varying(projector.at_nodes(pole, nodes.clone())),
            });
            projected.push(on_pole.collect());
        }
        projected
    }

    /// Returns the [`product_scale`] of each term at each of the `nodes` of a position element. The node runs fastest.
    fn scales(&self, factors: &[Vec<ProjectedFactor>], nodes: Range<usize>) -> Result<Vec<f64>> {
        let axes = self.grid.space().velocities();
        let mut scales = Vec::new();
        let mut projections = Vec::new();
        for (indices, weight) in self.factor_indices.iter().zip(&self.weights) {
            for (node_in_element, node) in nodes.clone().enumerate() {
                projections.clear();
                for (factors, &index) in factors.iter().zip(indices) {
                    projections.push(factors[index].at(node_in_element));
                }
                scales.push(product_scale(weight, self.samples, node, axes, &projections)?);
            }
        }
        Ok(scales)
    }
}

//! Products of functions of one velocity each, integrated by quadrature at each position node.

use std::ops::Range;
use std::sync::Arc;

use anyhow::Result;

use super::factor::{Projection, Projections, Projector, scale_of};
use super::hybrid::NodalProducts;
use super::layout::TableLayout;
use crate::basis::Modes;
use crate::basis::matrix::add_scaled;
use crate::formula::{Factor, Graph, ProductTerm, Samples, Variable};
use crate::grid::{Axis, Grid};
use crate::runtime::parallel;

/// The terms that share a table, which grows with their number.
pub const TERMS_AT_ONCE: usize = 12;

enum Function<'a> {
    /// The same at all positions, and known down to the cap.
    Shared(Arc<Projection>),
    Varying(Box<Projector<'a>>),
}

/// A function on the pole of one position element.
enum OnPole<'a> {
    Shared(&'a Projection),
    AtNodes(Vec<Projection>),
}

impl OnPole<'_> {
    fn at(&self, node: usize) -> &Projection {
        match self {
            Self::Shared(projection) => projection,
            Self::AtNodes(projections) => &projections[node],
        }
    }

    fn coefficients(&self, node: usize, place: usize, number: u16) -> Modes {
        self.at(node).get(if let Self::Shared(_) = self { usize::from(number) } else { place })
    }
}

struct FactorTabulation<'a> {
    grid: &'a Grid,
    samples: &'a Samples,
    /// The distinct functions of each velocity, and which of them each term has.
    functions: Vec<Vec<Function<'a>>>,
    choices: Vec<[usize; 3]>,
    /// The value and the exponent of each term's weight.
    weights: Vec<Vec<f64>>,
}

impl NodalProducts {
    /// The sum of factored terms, given the variables at the position nodes.
    pub fn of_factors(
        grid: &Arc<Grid>,
        samples: &Samples,
        graph: &Graph,
        terms: &[ProductTerm],
        projections: &mut Projections,
    ) -> Result<Self> {
        let (mut functions, mut choices) = (Vec::new(), vec![[0; 3]; terms.len()]);
        for (component, axis) in grid.space().velocities().iter().enumerate() {
            let mut distinct = Vec::new();
            for (term, choice) in terms.iter().zip(&mut choices) {
                let factor = term.factors[axis.coordinate.index()];
                distinct.extend((!distinct.contains(&factor)).then_some(factor));
                choice[component] = distinct.iter().take_while(|&&other| other != factor).count();
            }
            let function = |factor| Function::new(graph, factor, axis, samples, projections);
            functions.push(distinct.into_iter().map(function).collect::<Result<_>>()?);
        }
        let weights =
            samples.evaluate(graph, &terms.iter().flat_map(|term| term.weight.nodes()).collect::<Vec<_>>())?;
        let (layout, tabulation) =
            (TableLayout::new(grid, &choices), FactorTabulation { grid, samples, functions, choices, weights });
        Self::new(grid, layout, |layout, table| {
            let (work, parts) = (256 * table.len(), layout.parts(grid, table).collect::<Vec<_>>());
            let mut outcomes: Vec<_> = parts.iter().map(|_| Ok(())).collect();
            parallel::for_each(parts.into_iter().zip(&mut outcomes), work, |((positions, part), outcome)| {
                *outcome = tabulation.fill(layout, positions, part);
            });
            outcomes.into_iter().collect()
        })
    }
}

impl<'a> Function<'a> {
    fn new(graph: &Graph, factor: Factor, axis: &'a Axis, samples: &Samples, known: &mut Projections) -> Result<Self> {
        if factor.dependencies(graph).on_position() {
            Projector::new(graph, factor, axis, samples).map(|projector| Self::Varying(Box::new(projector)))
        } else {
            known.get(graph, factor, axis, samples.point(0).get(Variable::Time)?).map(Self::Shared)
        }
    }
}

impl FactorTabulation<'_> {
    /// Fills the part of the table that belongs to these position elements.
    fn fill(&self, layout: &TableLayout, positions: Range<usize>, part: &mut [Modes]) -> Result<()> {
        let (poles, block) = (self.grid.velocity_poles(), self.grid.space().position_block());
        let first = layout.start(poles.span(&positions).start);
        part.fill(Modes::default());
        for position in positions {
            let nodes = position * block..(position + 1) * block;
            if self.weights.iter().step_by(2).all(|values| values[nodes.clone()].iter().all(|&value| value == 0.0)) {
                continue;
            }
            let functions = self.on_poles(position, nodes.clone());
            let scales = self.scales(&functions, nodes)?;
            for (component, functions) in functions.iter().enumerate() {
                for (place, entry) in poles.pole(position, component).enumerate() {
                    let (number, entry) =
                        (poles.nodes()[entry].number, &mut part[(layout.start(entry) - first) * block..]);
                    let mut add = |column: usize, function: &OnPole, scales: Option<&[f64]>| {
                        for (node, sum) in entry[column * block..][..block].iter_mut().enumerate() {
                            let scale = scales.map_or(1.0, |scales| scales[node]);
                            add_scaled(sum, scale, &function.coefficients(node, place, number));
                        }
                    };
                    if component > 0 {
                        functions.iter().enumerate().for_each(|(column, function)| add(column, function, None));
                        continue;
                    }
                    for (term, scales) in scales.chunks_exact(block).enumerate() {
                        add(layout.column_of(term), &functions[self.choices[term][0]], Some(scales));
                    }
                }
            }
        }
        Ok(())
    }

    fn on_poles(&self, position: usize, nodes: Range<usize>) -> Vec<Vec<OnPole<'_>>> {
        let poles = self.grid.velocity_poles();
        let of_velocity = |component: usize| {
            let pole = &poles.nodes()[poles.pole(position, component)];
            let on_pole = self.functions[component].iter().map(|function| match function {
                Function::Shared(projection) => OnPole::Shared(projection),
                Function::Varying(projector) => OnPole::AtNodes(projector.at_nodes(pole, nodes.clone())),
            });
            on_pole.collect()
        };
        (0..self.functions.len()).map(of_velocity).collect()
    }

    /// By term and node.
    fn scales(&self, functions: &[Vec<OnPole>], nodes: Range<usize>) -> Result<Vec<f64>> {
        let (mut scales, mut factors) = (Vec::new(), Vec::new());
        for (choice, [values, exponents]) in self.choices.iter().zip(self.weights.as_chunks().0) {
            for (local, node) in nodes.clone().enumerate() {
                factors.clear();
                factors.extend(functions.iter().zip(choice).map(|(functions, &index)| functions[index].at(local)));
                let (weight, axes) = ([values[node], exponents[node]], self.grid.space().velocities());
                scales.push(scale_of(weight, axes, &factors, || self.samples.point(node))?);
            }
        }
        Ok(scales)
    }
}

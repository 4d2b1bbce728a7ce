//! Defines the plain functions of the position and the time that a datum is made of.

use std::sync::{Arc, Weak};

use crate::formula::{Bounds, Dependencies, Formula, Graph, NodeId, Point, Region, Samples, Variable};
use crate::grid::Coordinate;

/// A change by less than this share of the numbers that are added up to give a value is rounding error.
pub(super) const ROUNDING: f64 = 1e-14;

/// A function of the position and the time within a datum, such as the density of an inflow.
pub(super) struct Constituent {
    pub function: Function,
    /// Whether the datum's discretisation keeps the integral of the function exactly.
    pub is_projected: bool,
    /// Whether the function is only one summand of another constituent.
    pub is_summand: bool,
    /// The size of the sum that the function belongs to, which sets the level of its rounding errors.
    pub background: f64,
}

pub(super) enum Function {
    Expression {
        graph: Arc<Graph>,
        root: NodeId,
        /// The bounds are missing if the expression looks into a field. It can then only be sampled.
        bounds: Option<Bounds>,
    },
    /// An interpreted formula, with the other variables fixed at the values of `point`.
    ///
    /// The reference is weak, since a state keeps its constituents and the user's code may hold earlier states.
    Interpreted { formula: Weak<Formula>, point: Box<Point> },
}

impl Constituent {
    pub fn bounds(&self) -> Option<&Bounds> {
        match &self.function {
            Function::Expression { bounds, .. } => bounds.as_ref(),
            Function::Interpreted { .. } => None,
        }
    }

    /// Returns whether the function may depend on a variable.
    pub fn may_read(&self, variable: Variable) -> bool {
        match &self.function {
            Function::Expression { graph, root, .. } => graph.dependencies(*root).on(variable),
            Function::Interpreted { .. } => true,
        }
    }

    /// Returns the positions that vary within a region, and on which the function may depend.
    pub fn free_positions(&self, region: &Region) -> Vec<Variable> {
        positions().filter(|&position| region.side(position).width() > 0.0 && self.may_read(position)).collect()
    }

    /// Returns the values at points that have the position and the time, with NaN where there is none.
    ///
    /// The run itself may never come to these points, so a failure there is no error.
    pub fn values(&self, samples: &Samples) -> Vec<f64> {
        match &self.function {
            Function::Expression { graph, root, .. } => match samples.evaluate(graph, &[*root]) {
                Ok(mut columns) => columns.swap_remove(0),
                Err(_) => vec![f64::NAN; samples.len()],
            },
            Function::Interpreted { formula, point } => {
                let mut values = vec![f64::NAN; samples.len()];
                if let Some(Formula::Interpreted(interpreter)) = formula.upgrade().as_deref() {
                    for (index, value) in values.iter_mut().enumerate() {
                        *value = interpreter.value(&samples.point(index).or(point)).unwrap_or(f64::NAN);
                    }
                }
                values
            }
        }
    }

    /// Returns the values at the position of a region's lowest corner, at each of these times.
    pub fn values_in_time(&self, place: &Region, times: Vec<f64>) -> Vec<f64> {
        let mut samples = Samples::around(corner_of(place), times.len());
        samples.set(Variable::Time, times);
        self.values(&samples)
    }
}

/// Returns x, y and z.
pub(super) fn positions() -> impl Iterator<Item = Variable> {
    (0..3).map(|component| Variable::Coordinate(Coordinate::position(component)))
}

/// Returns the position and the time of a region's lowest corner.
pub(super) fn corner_of(region: &Region) -> Point {
    region.corner(&Vec::from_iter(positions()), Point::at_time(region.side(Variable::Time).lo))
}

/// Returns whether an expression can differ from place to place, or from time to time, for one and the same gas.
pub(super) fn varies(dependencies: Dependencies) -> bool {
    dependencies.on(Variable::Time) || positions().any(|position| dependencies.on(position))
}

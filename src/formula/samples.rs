//! The values of the variables at a set of points.

use std::fmt;

use anyhow::{Result, bail};

use super::{FluidVariable, Formula, Graph, Input, Node, NodeId, Program, Variable};
use crate::grid::Coordinate;
use crate::runtime::parallel;

/// The variables at one point.
#[derive(Clone, Copy, Debug)]
pub struct Point([Option<f64>; Variable::COUNT]);

impl Point {
    pub fn at_time(time: f64) -> Self {
        Self([None; Variable::COUNT]).with(Variable::Time, time)
    }

    pub fn with(mut self, variable: Variable, value: f64) -> Self {
        self.0[variable.index()] = Some(value);
        self
    }

    pub fn get(&self, variable: Variable) -> Result<f64> {
        self.0[variable.index()].ok_or_else(|| variable.unavailable())
    }

    /// Passes on a formula's value at this point, unless it is NaN or infinite.
    pub fn check_finite(&self, value: f64) -> Result<f64> {
        if !value.is_finite() {
            let value = if value.is_nan() { "NaN" } else { "infinite" };
            bail!(
                "the formula is not finite: it is {value} at {self}\n\
                 help: look for a division by zero, an overflow, or a negative argument of sqrt, ln or a temperature"
            );
        }
        Ok(value)
    }
}

impl fmt::Display for Point {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let coordinates = Coordinate::all().map(|coordinate| (coordinate.name(), Variable::Coordinate(coordinate)));
        let known = coordinates
            .chain([("t", Variable::Time)])
            .filter_map(|(name, variable)| Some((name, self.0[variable.index()]?)));
        // Rounding hides the few ulps by which nodes are moved into their cells.
        let parts: Vec<_> =
            known.map(|(name, value)| format!("{name} = {}", (value * 1e12).round() / 1e12 + 0.0)).collect();
        formatter.write_str(&parts.join(", "))
    }
}

/// A column of values for each variable that is known.
pub struct Samples {
    len: usize,
    time: f64,
    columns: [Option<Vec<f64>>; Variable::COUNT],
}

impl Samples {
    pub fn new(len: usize, time: f64) -> Self {
        Self { len, time, columns: Default::default() }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn set(&mut self, variable: Variable, values: Vec<f64>) {
        assert_eq!(values.len(), self.len);
        self.columns[variable.index()] = Some(values);
    }

    pub fn column(&self, variable: Variable) -> Result<&[f64]> {
        self.columns[variable.index()].as_deref().ok_or_else(|| variable.unavailable())
    }

    pub fn fluid(&self, variable: FluidVariable) -> Result<&[f64]> {
        self.column(Variable::Fluid(variable))
    }

    pub fn point(&self, index: usize) -> Point {
        Point(std::array::from_fn(|variable| Some(self.columns[variable].as_ref()?[index])))
            .with(Variable::Time, self.time)
    }

    /// The values of each of `outputs`, which may be NaN.
    pub fn evaluate(&self, graph: &Graph, outputs: &[NodeId]) -> Result<Vec<Vec<f64>>> {
        const RUN: usize = 2048;
        let program = Program::compile(graph, outputs, |_| false);
        let input = |&id: &NodeId| match graph.node(id) {
            Node::Variable(variable) if variable != Variable::Time => self.column(variable).map(Some),
            _ => Ok(None),
        };
        let columns = program.inputs().iter().map(input).collect::<Result<Vec<_>>>()?;
        let mut values = vec![vec![0.0; self.len]; outputs.len()];
        let mut runs: Vec<_> = values.iter_mut().map(|values| values.chunks_mut(RUN)).collect();
        let tasks = (0..self.len)
            .step_by(RUN)
            .map(|start| (start, runs.iter_mut().flat_map(Iterator::next).collect::<Vec<_>>()));
        parallel::for_each(tasks, self.len * outputs.len(), |(start, mut outputs)| {
            let input = |column: &Option<_>| {
                column.map_or(Input::Uniform(self.time), |values: &[f64]| Input::Varying(&values[start..]))
            };
            let inputs: Vec<_> = columns.iter().map(input).collect();
            program.run(&inputs, &mut outputs);
        });
        Ok(values)
    }

    /// The values of one node, all finite.
    pub fn finite_values(&self, graph: &Graph, node: NodeId) -> Result<Vec<f64>> {
        let values = match graph.as_constant(node) {
            Some(value) => vec![value; self.len],
            None => self.evaluate(graph, &[node])?.swap_remove(0),
        };
        self.check_finite(&values)?;
        Ok(values)
    }

    pub fn check_finite(&self, values: &[f64]) -> Result<()> {
        match values.iter().position(|value| !value.is_finite()) {
            Some(index) => self.point(index).check_finite(values[index]).map(drop),
            None => Ok(()),
        }
    }

    pub fn values_of(&self, formula: &Formula) -> Result<Vec<f64>> {
        match formula {
            Formula::Traced(traced) => self.finite_values(&traced.graph, traced.root),
            Formula::Interpreted(function) => (0..self.len)
                .map(|index| self.point(index))
                .map(|point| point.check_finite(function(&point)?))
                .collect(),
        }
    }
}

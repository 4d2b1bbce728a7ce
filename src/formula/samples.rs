//! Holds the values of the variables at a set of points, and evaluates formulas at all of those points.
//!
//! A variable has either a *column*, with an entry for each point, or one value that all points share.

use anyhow::Result;

use super::{Dependencies, FluidVariable, Formula, Graph, Input, Node, NodeId, Point, Program, Variable};
use crate::runtime::parallel;

/// The number of points that one parallel task evaluates.
const POINTS_PER_TASK: usize = 2048;
/// With more points than this, it pays to compute the parts that are the same at all of them in a program of their own.
const MANY_POINTS: usize = 512;

/// A set of points at which to evaluate formulas.
pub struct Samples {
    len: usize,
    /// The values of the variables that have no column.
    shared: Point,
    /// The column of each variable that has one, at the variable's index.
    columns: [Option<Vec<f64>>; Variable::COUNT],
}

impl Samples {
    /// Returns `len` points at which only the time is known, until columns are set.
    pub fn new(len: usize, time: f64) -> Self {
        Self::around(Point::at_time(time), len)
    }

    /// Returns `len` copies of one point. Setting a column makes them differ in that variable.
    pub fn around(shared: Point, len: usize) -> Self {
        Self { len, shared, columns: [const { None }; Variable::COUNT] }
    }

    /// Returns the given points, with a column for each variable that is known at all of them.
    pub fn of_points(points: &[Point]) -> Self {
        let mut samples = Self::new(points.len(), 0.0);
        for (index, column) in samples.columns.iter_mut().enumerate() {
            *column = points.iter().map(|point| point.values[index]).collect();
        }
        samples
    }

    /// Returns the number of points.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Sets the column of a variable. There must be a value for each point.
    pub fn set(&mut self, variable: Variable, values: Vec<f64>) {
        assert_eq!(values.len(), self.len);
        self.columns[variable.index()] = Some(values);
    }

    /// Overwrites each of the points with the indices `to` by the point with the index `from`.
    pub fn copy_point(&mut self, from: usize, to: &[usize]) {
        for column in self.columns.iter_mut().flatten() {
            for &index in to {
                column[index] = column[from];
            }
        }
    }

    /// Returns the column of a variable. It is an error if the variable has none, even if it has a shared value.
    pub fn column(&self, variable: Variable) -> Result<&[f64]> {
        self.columns[variable.index()].as_deref().ok_or_else(|| variable.unavailable())
    }

    /// Returns the column of a fluid variable.
    pub fn fluid(&self, variable: FluidVariable) -> Result<&[f64]> {
        self.column(Variable::Fluid(variable))
    }

    pub fn point(&self, index: usize) -> Point {
        let mut point = self.shared;
        for (value, column) in point.values.iter_mut().zip(&self.columns) {
            if let Some(column) = column {
                *value = Some(column[index]);
            }
        }
        point
    }

    /// Returns a column of values for each of the `outputs`. The values may be NaN or infinite.
    ///
    /// It is an error if an output needs a variable that the points do not have.
    pub fn evaluate(&self, graph: &Graph, outputs: &[NodeId]) -> Result<Vec<Vec<f64>>> {
        // The parts that are the same at all points are computed once, and become inputs of the program.
        let varying = self.varying_variables();
        let is_shared = |id| self.len > MANY_POINTS && !graph.dependencies(id).meets(varying);
        let program = Program::compile(graph, outputs, is_shared);
        let shared_nodes: Vec<_> = program.inputs().iter().copied().filter(|&id| is_shared(id)).collect();
        let mut shared_values = self.evaluate_once(graph, &shared_nodes)?.into_iter();

        let mut point_indices = Vec::new();
        if graph.joint_dependencies(outputs.iter().copied()).on(Variable::PositionNode) {
            point_indices.extend((0..self.len).map(|index| index as f64));
        }

        let mut inputs = Vec::with_capacity(program.inputs().len());
        for &id in program.inputs() {
            inputs.push(match graph.node(id) {
                Node::Variable(variable) if !is_shared(id) => self.input_for(variable, &point_indices)?,
                _ => Input::Uniform(shared_values.next().expect("each shared input has been evaluated")),
            });
        }
        Ok(self.run_in_parallel(&program, &inputs, outputs.len()))
    }

    /// Returns all variables but those that have one value for all points.
    fn varying_variables(&self) -> Dependencies {
        let mut varying = Dependencies::default();
        for variable in Variable::all() {
            if self.columns[variable.index()].is_some() || self.shared.known(variable).is_none() {
                varying |= Dependencies::of(variable);
            }
        }
        varying
    }

    /// Returns the value of each of some nodes that depend on the shared variables alone.
    fn evaluate_once(&self, graph: &Graph, nodes: &[NodeId]) -> Result<Vec<f64>> {
        if nodes.is_empty() {
            return Ok(Vec::new());
        }
        let columns = Self::around(self.shared, 1).evaluate(graph, nodes)?;
        Ok(columns.concat())
    }

    /// Returns the values of a variable. Unless `Variable::PositionNode` has been set, it takes the `point_indices`.
    fn input_for<'a>(&'a self, variable: Variable, point_indices: &'a [f64]) -> Result<Input<'a>> {
        if let Some(column) = &self.columns[variable.index()] {
            Ok(Input::Varying(column))
        } else if let Some(value) = self.shared.known(variable) {
            Ok(Input::Uniform(value))
        } else if variable == Variable::PositionNode {
            Ok(Input::Varying(point_indices))
        } else {
            Err(variable.unavailable())
        }
    }

    /// Runs a program at all points, and returns a column for each of its outputs.
    fn run_in_parallel(&self, program: &Program, inputs: &[Input], output_count: usize) -> Vec<Vec<f64>> {
        let mut columns = vec![vec![0.0; self.len]; output_count];

        // Each task takes the next chunk of every column.
        let mut chunks: Vec<_> = columns.iter_mut().map(|column| column.chunks_mut(POINTS_PER_TASK)).collect();
        let tasks = (0..self.len).step_by(POINTS_PER_TASK).map(|start| {
            let outputs = chunks.iter_mut().filter_map(Iterator::next).collect();
            PointRange { start, outputs }
        });
        parallel::for_each(tasks, self.len * output_count, |mut range| {
            let inputs: Vec<_> = inputs.iter().map(|input| input.skip(range.start)).collect();
            program.run(&inputs, &mut range.outputs);
        });
        columns
    }

    /// Returns the values of one node. It is an error if any of them is not finite.
    pub fn finite_values(&self, graph: &Graph, node: NodeId) -> Result<Vec<f64>> {
        let values = match graph.as_constant(node) {
            Some(value) => vec![value; self.len],
            None => self.evaluate(graph, &[node])?.swap_remove(0),
        };
        self.check_finite(&values)?;
        Ok(values)
    }

    /// Checks that the value at each point is finite. The error names the first point where it is not.
    pub fn check_finite(&self, values: &[f64]) -> Result<()> {
        if let Some(index) = values.iter().position(|value| !value.is_finite()) {
            self.point(index).check_finite(values[index])?;
        }
        Ok(())
    }

    /// Returns the values of a formula, whether it is traced or interpreted. It is an error if any is not finite.
    pub fn values_of(&self, formula: &Formula) -> Result<Vec<f64>> {
        match formula {
            Formula::Traced(traced) => {
                self.finite_values(&traced.graph, traced.root).map_err(|error| formula.with_cause(error, [self.shared]))
            }
            Formula::Interpreted(interpreter) => {
                let mut values = Vec::with_capacity(self.len);
                for index in 0..self.len {
                    let point = self.point(index);
                    values.push(point.check_finite(interpreter.value(&point)?)?);
                }
                Ok(values)
            }
        }
    }
}

/// The consecutive points that one task evaluates.
struct PointRange<'a> {
    /// The index of the first point.
    start: usize,
    /// The part of each output's column that belongs to these points.
    outputs: Vec<&'a mut [f64]>,
}

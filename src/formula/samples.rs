//! The values of the variables at a set of points.

use anyhow::Result;

use super::{Dependencies, FluidVariable, Formula, Graph, Input, Node, NodeId, Point, Program, Variable};
use crate::runtime::parallel;

/// A column of values for each variable that differs between the points.
pub struct Samples {
    len: usize,
    shared: Point,
    columns: [Option<Vec<f64>>; Variable::COUNT],
}

impl Samples {
    pub fn new(len: usize, time: f64) -> Self {
        Self::around(Point::at_time(time), len)
    }

    /// Copies of one point, until columns are set.
    pub fn around(shared: Point, len: usize) -> Self {
        Self { len, shared, columns: [const { None }; Variable::COUNT] }
    }

    /// With the variables that all the points have.
    pub fn of_points(points: &[Point]) -> Self {
        let columns = std::array::from_fn(|variable| points.iter().map(|point| point.0[variable]).collect());
        Self { columns, ..Self::new(points.len(), 0.0) }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn set(&mut self, variable: Variable, values: Vec<f64>) {
        assert_eq!(values.len(), self.len);
        self.columns[variable.index()] = Some(values);
    }

    pub fn copy_point(&mut self, from: usize, to: &[usize]) {
        for column in self.columns.iter_mut().flatten() {
            to.iter().for_each(|&index| column[index] = column[from]);
        }
    }

    pub fn column(&self, variable: Variable) -> Result<&[f64]> {
        self.columns[variable.index()].as_deref().ok_or_else(|| variable.unavailable())
    }

    pub fn fluid(&self, variable: FluidVariable) -> Result<&[f64]> {
        self.column(Variable::Fluid(variable))
    }

    pub fn point(&self, index: usize) -> Point {
        Point(std::array::from_fn(|variable| Some(self.columns[variable].as_ref()?[index]))).or(&self.shared)
    }

    /// The values of each of `outputs`, which may be NaN.
    pub fn evaluate(&self, graph: &Graph, outputs: &[NodeId]) -> Result<Vec<Vec<f64>>> {
        const RUN: usize = 2048;
        const MANY: usize = 512;
        // What is the same at all points is computed once.
        let varying = Variable::all()
            .filter(|variable| self.shared.0[variable.index()].is_none() || self.columns[variable.index()].is_some());
        let varying = varying.fold(Dependencies::default(), |all, variable| all | Dependencies::of(variable));
        let is_shared = |id| self.len > MANY && !graph.dependencies(id).meets(varying);
        let program = Program::compile(graph, outputs, is_shared);
        let shared: Vec<_> = program.inputs().iter().copied().filter(|&id| is_shared(id)).collect();
        let shared =
            if shared.is_empty() { Vec::new() } else { Self::around(self.shared, 1).evaluate(graph, &shared)? };
        let mut shared = shared.into_iter().flatten();
        let numbers: Vec<_> = match graph.joint_dependencies(outputs.iter().copied()).on(Variable::Node) {
            true => (0..self.len).map(|node| node as f64).collect(),
            false => Vec::new(),
        };
        let input = |&id: &NodeId| {
            let Some(Node::Variable(variable)) = Some(graph.node(id)).filter(|_| !is_shared(id)) else {
                return Ok(Input::Uniform(shared.next().unwrap_or(f64::NAN)));
            };
            match (&self.columns[variable.index()], self.shared.0[variable.index()]) {
                (Some(column), _) => Ok(Input::Varying(column)),
                (None, Some(value)) => Ok(Input::Uniform(value)),
                (None, None) if variable == Variable::Node => Ok(Input::Varying(&numbers)),
                (None, None) => Err(variable.unavailable()),
            }
        };
        let columns = program.inputs().iter().map(input).collect::<Result<Vec<_>>>()?;
        let mut values = vec![vec![0.0; self.len]; outputs.len()];
        let mut runs: Vec<_> = values.iter_mut().map(|values| values.chunks_mut(RUN)).collect();
        let tasks = (0..self.len)
            .step_by(RUN)
            .map(|start| (start, runs.iter_mut().flat_map(Iterator::next).collect::<Vec<_>>()));
        parallel::for_each(tasks, self.len * outputs.len(), |(start, mut outputs)| {
            let inputs: Vec<_> = columns.iter().map(|column| column.skip(start)).collect();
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
            Formula::Traced(traced) => {
                self.finite_values(&traced.graph, traced.root).map_err(|error| formula.with_cause(error, [self.shared]))
            }
            Formula::Interpreted(interpreter) => (0..self.len)
                .map(|index| self.point(index))
                .map(|point| point.check_finite(interpreter.value(&point)?))
                .collect(),
        }
    }
}

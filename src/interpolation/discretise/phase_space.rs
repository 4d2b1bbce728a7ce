//! Evaluates a formula at all the nodes of a grid, in position and in velocity, for phase-space interpolation.
//!
//! An element has as many nodes as coefficients, so the values are laid out as the coefficients of a field are: a block
//! for each element, in which the position node is the slow index and the velocity node the fast one.

use anyhow::Result;

use super::setting::Setting;
use crate::field::Field;
use crate::formula::{Formula, Graph, Input, Node, NodeId, Point, Program, Variable};
use crate::grid::{Element, Grid};
use crate::interpolation::transform::arrays::phase_space_values;
use crate::interpolation::transform::position_nodes::PositionNodes;
use crate::runtime::buffer::Buffer;
use crate::runtime::{parallel, scratch};

/// A program is run on whole elements, and on at least this many nodes at a time.
const NODES_PER_BATCH: usize = 1024;

/// A formula that can only be called point by point.
pub type PointFunction<'a> = &'a dyn Fn(&Point) -> Result<f64>;

/// Returns whether any value is other than 0.
pub fn has_nonzero(values: &[f64]) -> bool {
    values.iter().any(|&value| value != 0.0)
}

/// Returns the position node of the node of phase space that has this index.
pub fn position_node(grid: &Grid, index: usize) -> usize {
    let space = grid.space();
    let element = grid.elements()[index / space.block_size()];
    let node_in_element = index % space.block_size() / space.velocity_block_size();
    grid.position_element_of(element) * space.position_block_size() + node_in_element
}

/// Returns the variables, all but `p.f`, at the node of phase space that has this index.
fn node_point(grid: &Grid, nodes: &PositionNodes, index: usize) -> Point {
    let space = grid.space();
    let element = grid.elements()[index / space.block_size()];
    let index_in_block = index % space.block_size();

    let mut point = nodes.samples.point(position_node(grid, index));
    for (dimension, axis) in space.axes().iter().enumerate().skip(space.dx()) {
        let node_on_axis = index_in_block / space.stride(dimension) % space.modes();
        let velocity = axis.nodes(element.number(axis.coordinate))[node_on_axis];
        point = point.with(Variable::Coordinate(axis.coordinate), velocity);
    }
    point
}

/// Returns the array that the values of a formula will overwrite. It holds the values of `field`, if there is one.
fn array_for_values(grid: &Grid, field: Option<&Field>) -> Result<Buffer> {
    match field {
        Some(field) => phase_space_values(field),
        None => Buffer::with_arbitrary_contents(grid.dofs()),
    }
}

/// Returns the values of a formula at the nodes of phase space. It is an error if one is not finite.
pub fn formula_values(setting: &Setting, nodes: &PositionNodes, formula: &Formula) -> Result<Buffer> {
    match formula {
        Formula::Traced(traced) => traced_values(setting.grid, nodes, setting.field, &traced.graph, traced.root)
            .map_err(|error| formula.with_cause(error, [Point::typical(setting.grid.space(), 0)])),
        Formula::Interpreted(interpreter) => interpreted_values(setting, nodes, &|point| interpreter.value(point)),
    }
}

/// Calls `function` at each node of phase space, on this thread. It is an error if a value is not finite.
pub fn interpreted_values(setting: &Setting, nodes: &PositionNodes, function: PointFunction) -> Result<Buffer> {
    let Setting { grid, field, .. } = *setting;
    let mut data = array_for_values(grid, field)?;
    for (index, value) in data.iter_mut().enumerate() {
        let mut point = node_point(grid, nodes, index);
        if field.is_some() {
            point = point.with(Variable::Distribution, *value);
        }
        *value = point.check_finite(function(&point)?)?;
    }
    Ok(data)
}

/// Evaluates the expression `root` at the nodes of phase space, in parallel. It is an error if a value is not finite.
///
/// The parts of it that are free of the velocity and of `p.f` are evaluated only once for each position node.
pub fn traced_values(
    grid: &Grid,
    nodes: &PositionNodes,
    field: Option<&Field>,
    graph: &Graph,
    root: NodeId,
) -> Result<Buffer> {
    let program = Program::compile(graph, &[root], |id| graph.dependencies(id).is_positional());
    let mut inputs = Vec::new();
    for &id in program.inputs() {
        inputs.push(PhaseSpaceInput::new(grid, nodes, field, graph, id)?);
    }
    let reads_field = graph.dependencies(root).on(Variable::Distribution);
    let mut data = array_for_values(grid, if reads_field { field } else { None })?;

    let block_len = grid.space().block_size();
    let elements_per_batch = NODES_PER_BATCH.div_ceil(block_len);
    let mut is_batch_finite = vec![true; grid.len().div_ceil(elements_per_batch)];
    let batches = data.chunks_mut(elements_per_batch * block_len).zip(grid.elements().chunks(elements_per_batch));
    parallel::for_each(batches.zip(&mut is_batch_finite), grid.dofs(), |((values, elements), is_finite)| {
        scratch::with(|columns: &mut Vec<Vec<f64>>| {
            columns.resize_with(columns.len().max(inputs.len()), Vec::new);
            let positions: Vec<_> = elements.iter().map(|&element| grid.position_element_of(element)).collect();
            for (column, input) in columns.iter_mut().zip(&inputs) {
                input.fill_column(grid, elements, &positions, values, column);
            }

            let columns: Vec<_> = columns.iter().map(|column| Input::Varying(column)).collect();
            program.run(&columns, &mut [values]);
            // Unlike `all`, this fold has no early exit, so it vectorises.
            *is_finite = values.iter().fold(true, |all, value| all & value.is_finite());
        });
    });

    if is_batch_finite.contains(&false)
        && let Some(index) = data.iter().position(|value| !value.is_finite())
    {
        node_point(grid, nodes, index).check_finite(data[index])?;
    }
    Ok(data)
}

/// An input of the program that is run at the nodes of phase space.
enum PhaseSpaceInput {
    /// The input is free of the velocity, and has these values at the position nodes.
    Positional(Vec<f64>),
    /// The input is the velocity of `dimension`. For each velocity node of an element, `nodes_on_axis` says which of
    /// the element's nodes along that dimension it has.
    Velocity { dimension: usize, nodes_on_axis: Vec<usize> },
    /// The input is `p.f`.
    Distribution,
}

impl PhaseSpaceInput {
    fn new(grid: &Grid, nodes: &PositionNodes, field: Option<&Field>, graph: &Graph, id: NodeId) -> Result<Self> {
        let space = grid.space();
        match graph.node(id) {
            Node::Variable(Variable::Distribution) if field.is_none() => Err(Variable::Distribution.unavailable()),
            Node::Variable(Variable::Distribution) => Ok(Self::Distribution),
            Node::Variable(Variable::Coordinate(coordinate)) if coordinate.is_velocity() => {
                let dimension = space.dimension_of(coordinate)?;
                let node_on_axis = |node: usize| node / space.stride(dimension) % space.modes();
                Ok(Self::Velocity {
                    dimension,
                    nodes_on_axis: (0..space.velocity_block_size()).map(node_on_axis).collect(),
                })
            }
            _ => Ok(Self::Positional(nodes.samples.evaluate(graph, &[id])?.swap_remove(0))),
        }
    }

    /// Sets `column` to the input's values at all nodes of `elements`.
    ///
    /// `positions` holds the position element of each of them, and `distribution` holds `p.f` at their nodes.
    fn fill_column(
        &self,
        grid: &Grid,
        elements: &[Element],
        positions: &[usize],
        distribution: &[f64],
        column: &mut Vec<f64>,
    ) {
        let space = grid.space();
        column.clear();
        match self {
            Self::Distribution => column.extend_from_slice(distribution),
            Self::Positional(values) => {
                let nodes_per_element = space.position_block_size();
                let repeats = space.velocity_block_size();
                for position in positions {
                    for &value in &values[position * nodes_per_element..][..nodes_per_element] {
                        column.extend(std::iter::repeat_n(value, repeats));
                    }
                }
            }
            Self::Velocity { dimension, nodes_on_axis } => {
                let axis = &space.axes()[*dimension];
                let block_len = space.block_size();
                for element in elements {
                    let start = column.len();
                    let velocities = axis.nodes(element.number(axis.coordinate));
                    column.extend(nodes_on_axis.iter().map(|&node| velocities[node]));

                    // All position nodes have the same velocities, so what is there is doubled until the block is full.
                    while column.len() < start + block_len {
                        let written = column.len() - start;
                        column.extend_from_within(start..start + written.min(block_len - written));
                    }
                }
            }
        }
    }
}

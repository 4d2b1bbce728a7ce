//! Phase-space interpolation: a formula's values at all nodes of a grid, and the sweeps from there.

use anyhow::Result;

use super::setting::Setting;
use crate::field::Field;
use crate::formula::{Formula, Graph, Input, Node, NodeId, Point, Program, Variable};
use crate::grid::Grid;
use crate::interpolation::transform::nodes::PositionNodes;
use crate::interpolation::transform::sweep::Sweep;
use crate::interpolation::transform::tiles::transform;
use crate::runtime::buffer::Buffer;
use crate::runtime::{parallel, scratch};

pub type PointFunction<'a> = &'a dyn Fn(&Point) -> Result<f64>;

pub fn values_to_surpluses(grid: &Grid, data: &mut [f64]) {
    transform(grid, &grid.space().position_dimensions(), &[Sweep::ValuesToSurpluses], data);
    transform(grid, &grid.space().velocity_dimensions(), &[Sweep::ValuesToSurpluses], data);
}

pub fn is_in_use(values: &[f64]) -> bool {
    values.iter().any(|&value| value != 0.0)
}

/// The coefficients from the values at the nodes.
pub fn interpolant(grid: &Grid, mut data: Buffer) -> Buffer {
    transform(grid, &grid.space().position_dimensions(), &[Sweep::ValuesToSurpluses], &mut data);
    transform(grid, &grid.space().velocity_dimensions(), &Sweep::INTERPOLATE, &mut data);
    transform(grid, &grid.space().position_dimensions(), &[Sweep::SurplusesToCoefficients], &mut data);
    data
}

fn nodal_values(field: &Field) -> Result<Buffer> {
    let (grid, mut data) = (field.grid(), Buffer::copy_of(field.coefficients())?);
    transform(grid, &grid.space().position_dimensions(), &[Sweep::CoefficientsToSurpluses], &mut data);
    transform(grid, &grid.space().velocity_dimensions(), &Sweep::EVALUATE, &mut data);
    transform(grid, &grid.space().position_dimensions(), &[Sweep::SurplusesToValues], &mut data);
    Ok(data)
}

/// The position node of a coefficient's node.
pub fn position_node(grid: &Grid, index: usize) -> usize {
    let space = grid.space();
    grid.position_of(grid.elements()[index / space.block()]) * space.position_block()
        + index % space.block() / space.velocity_block()
}

/// The point of a coefficient's node, without `p.f`.
fn node_point(grid: &Grid, nodes: &PositionNodes, index: usize) -> Point {
    let space = grid.space();
    let (element, offset) = (grid.elements()[index / space.block()], index % space.block());
    let mut point = nodes.samples.point(position_node(grid, index));
    for (dimension, axis) in space.axes().iter().enumerate().skip(space.dx()) {
        let value = axis.nodes(element.number(axis.coordinate))[offset / space.stride(dimension) % space.modes()];
        point = point.with(Variable::Coordinate(axis.coordinate), value);
    }
    point
}

pub fn formula_values(setting: &Setting, nodes: &PositionNodes, formula: &Formula) -> Result<Buffer> {
    match formula {
        Formula::Traced(traced) => traced_values(setting.grid, nodes, setting.field, &traced.graph, traced.root)
            .map_err(|error| formula.with_cause(error, [Point::typical(setting.grid.space(), 0)])),
        Formula::Interpreted(interpreter) => interpreted_values(setting, nodes, &|point| interpreter.value(point)),
    }
}

pub fn interpreted_values(setting: &Setting, nodes: &PositionNodes, function: PointFunction) -> Result<Buffer> {
    let Setting { grid, field, .. } = *setting;
    let mut data = field.map_or_else(|| Buffer::stale(grid.dofs()), nodal_values)?;
    for (index, value) in data.iter_mut().enumerate() {
        let point = node_point(grid, nodes, index);
        let point = if field.is_some() { point.with(Variable::Distribution, *value) } else { point };
        *value = point.check_finite(function(&point)?)?;
    }
    Ok(data)
}

/// Where an input of the per-node program comes from.
enum InputOrigin {
    /// A value for each position node.
    Positional(Vec<f64>),
    /// A velocity dimension, and its mode for each node of a velocity block.
    Velocity(usize, Vec<usize>),
    Distribution,
}

/// What is free of the velocity is evaluated once per position node.
pub fn traced_values(
    grid: &Grid,
    nodes: &PositionNodes,
    field: Option<&Field>,
    graph: &Graph,
    root: NodeId,
) -> Result<Buffer> {
    let space = grid.space();
    let program = Program::compile(graph, &[root], |id| graph.dependencies(id).is_positional());
    let source = |&id: &NodeId| match graph.node(id) {
        Node::Variable(Variable::Distribution) => {
            field.map(|_| InputOrigin::Distribution).ok_or_else(|| Variable::Distribution.unavailable())
        }
        Node::Variable(Variable::Coordinate(coordinate)) if coordinate.is_velocity() => {
            let dimension = space.dimension_of(coordinate)?;
            Ok(InputOrigin::Velocity(
                dimension,
                (0..space.velocity_block()).map(|node| node / space.stride(dimension) % space.modes()).collect(),
            ))
        }
        _ => Ok(InputOrigin::Positional(nodes.samples.evaluate(graph, &[id])?.swap_remove(0))),
    };
    let sources = program.inputs().iter().map(source).collect::<Result<Vec<_>>>()?;
    let field = field.filter(|_| graph.dependencies(root).on(Variable::Distribution));
    let mut data = field.map_or_else(|| Buffer::stale(grid.dofs()), nodal_values)?;

    let (block, elements_at_once) = (space.block(), 1024usize.div_ceil(space.block()));
    let mut is_finite = vec![true; grid.len().div_ceil(elements_at_once)];
    let runs =
        data.chunks_mut(elements_at_once * block).zip(grid.elements().chunks(elements_at_once)).zip(&mut is_finite);
    parallel::for_each(runs, grid.dofs(), |((run, elements), is_finite)| {
        scratch::with(|columns: &mut Vec<Vec<f64>>| {
            columns.resize_with(columns.len().max(sources.len()), Vec::new);
            let positions: Vec<_> = elements.iter().map(|&element| grid.position_of(element)).collect();
            for (column, source) in columns.iter_mut().zip(&sources) {
                column.clear();
                match source {
                    InputOrigin::Distribution => column.extend_from_slice(run),
                    InputOrigin::Positional(values) => {
                        for &value in positions
                            .iter()
                            .flat_map(|position| &values[position * space.position_block()..][..space.position_block()])
                        {
                            column.extend(std::iter::repeat_n(value, space.velocity_block()));
                        }
                    }
                    InputOrigin::Velocity(dimension, modes) => {
                        let axis = &space.axes()[*dimension];
                        for element in elements {
                            let (start, nodes) = (column.len(), axis.nodes(element.number(axis.coordinate)));
                            column.extend(modes.iter().map(|&mode| nodes[mode]));
                            while column.len() < start + block {
                                column.extend_from_within(start..column.len().min(2 * start + block - column.len()));
                            }
                        }
                    }
                }
            }
            program.run(&columns.iter().map(|column| Input::Varying(column)).collect::<Vec<_>>(), &mut [run]);
            *is_finite = run.iter().fold(true, |all, value| all & value.is_finite());
        });
    });
    if is_finite.contains(&false)
        && let Some(index) = data.iter().position(|value| !value.is_finite())
    {
        node_point(grid, nodes, index).check_finite(data[index])?;
    }
    Ok(data)
}

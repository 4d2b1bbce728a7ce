//! Binds the grids: making one from its options, and its properties.

use std::sync::Arc;

use anyhow::Result;
use rhai::Map;

use super::layout::read_layout;
use crate::checks;
use crate::grid::{Axis, Grid, Halvings, Space};
use crate::patches::PatchedGrid;
use crate::script::api::convert::{Output, plain};
use crate::script::api::{Api, Call};

plain!(Arc<PatchedGrid> => "Grid");

fn sparse_grid(call: &Call, options: Map) -> Result<Arc<PatchedGrid>> {
    build_grid(call, &options, Grid::sparse)
}

fn full_grid(call: &Call, options: Map) -> Result<Arc<PatchedGrid>> {
    build_grid(call, &options, |space, _| Grid::full(space))
}

/// Makes the grid that the options describe, in which `build_patch` chooses the elements of each patch.
fn build_grid(
    call: &Call,
    options: &Map,
    build_patch: fn(Space, Halvings) -> Result<Arc<Grid>>,
) -> Result<Arc<PatchedGrid>> {
    let layout = read_layout(options, call)?;
    let grid = PatchedGrid::build(layout.clone(), |patch, space| build_patch(space, layout.cutting.halvings(patch)))?;
    for finding in checks::check_geometry(&layout).into_iter().chain(checks::check_ranks(&layout)) {
        call.warn(&finding);
    }
    Ok(grid)
}

/// Returns the places at which each position is cut, which are the edges of the patches without the ends of the box.
fn cuts(_: &Call, grid: Arc<PatchedGrid>) -> Result<Vec<Vec<f64>>> {
    Ok(grid.cutting().edges().iter().map(|edges| edges[1..edges.len() - 1].to_vec()).collect())
}

/// Returns the boxes of each solid by its name, in the form that the option `solids` takes.
fn solids(_: &Call, grid: Arc<PatchedGrid>) -> Result<Map> {
    let mut by_name = Map::new();
    for solid in grid.cutting().solids() {
        let mut boxes = Vec::new();
        for intervals in &solid.boxes {
            boxes.push(Vec::from_iter(intervals.iter().map(|interval| interval.to_vec())));
        }
        by_name.insert(solid.name.as_str().into(), boxes.into_dynamic());
    }
    Ok(by_name)
}

fn is_solid(_: &Call, grid: Arc<PatchedGrid>, mut position: Vec<f64>) -> Result<bool> {
    grid.space().position_space().check_point(position.len())?;
    let patch = grid.layout().locate(&mut position)?;
    Ok(patch.is_none())
}

fn max_dt(_: &Call, grid: Arc<PatchedGrid>) -> Result<f64> {
    grid.space().require_phase_space()?;
    Ok(grid.layout().max_dt())
}

/// Returns `[lo, hi]` for each axis.
fn intervals(axes: &[Axis]) -> Vec<Vec<f64>> {
    axes.iter().map(|axis| vec![axis.lo, axis.hi]).collect()
}

pub fn register(api: &mut Api) {
    api.opaque::<Arc<PatchedGrid>>(|grid| format!("Grid({grid}; {})", grid.space()));
    api.define("sparse_grid(options)", sparse_grid);
    api.define("full_grid(options)", full_grid);

    api.define("grid.patches", |_: &Call, grid: Arc<PatchedGrid>| Ok(grid.cutting().len()));
    api.define("grid.cuts", cuts);
    api.define("grid.solids", solids);
    api.define("grid.is_solid(x)", is_solid);

    api.define("grid.elements", |_: &Call, grid: Arc<PatchedGrid>| Ok(grid.element_count()));
    api.define("grid.dofs", |_: &Call, grid: Arc<PatchedGrid>| Ok(grid.dofs()));
    api.define("grid.position_elements", |_: &Call, grid: Arc<PatchedGrid>| Ok(grid.position_element_count()));
    api.define("grid.position_dofs", |_: &Call, grid: Arc<PatchedGrid>| {
        Ok(grid.position_element_count() * grid.space().position_block_size())
    });
    api.define("grid.full_dofs", |_: &Call, grid: Arc<PatchedGrid>| grid.layout().full_dofs());
    api.define("grid.degree", |_: &Call, grid: Arc<PatchedGrid>| Ok(grid.space().degree()));
    api.define("grid.levels", |_: &Call, grid: Arc<PatchedGrid>| Ok(grid.space().caps()));
    api.define("grid.finest_levels", |_: &Call, grid: Arc<PatchedGrid>| Ok(grid.finest_levels()));
    api.define("grid.position_centres", |_: &Call, grid: Arc<PatchedGrid>| grid.position_centres());
    api.define("grid.x", |_: &Call, grid: Arc<PatchedGrid>| Ok(intervals(grid.space().positions())));
    api.define("grid.v", |_: &Call, grid: Arc<PatchedGrid>| Ok(intervals(grid.space().velocities())));
    api.define("grid.max_dt", max_dt);

    api.operator("==(left, right)", |_: &Call, left: Arc<PatchedGrid>, right: Arc<PatchedGrid>| left.equals(&right));
    api.operator("!=(left, right)", |_: &Call, left: Arc<PatchedGrid>, right: Arc<PatchedGrid>| {
        Ok(!left.equals(&right)?)
    });
}

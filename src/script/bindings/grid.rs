//! Grids, and projecting onto them.

use std::sync::Arc;
use std::time::Instant;

use anyhow::{Result, bail, ensure};
use rhai::Map;
use serde::Deserialize;

use super::layout::layout;
use crate::adapt::{self, Rule};
use crate::checks;
use crate::formula::{Formula, Kind, Point};
use crate::grid::{Axis, Grid, Halvings, Space};
use crate::interpolation::Discretiser;
use crate::patches::{PatchedGrid, Solid};
use crate::script::api::convert::{Output, flexible, plain};
use crate::script::api::options::{self, Count};
use crate::script::api::{Api, Call};
use crate::script::report::suggest;
use crate::script::trace::formula::ScriptFormula;
use crate::state::State;

plain!(Arc<PatchedGrid> => "Grid");

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ProjectOptions {
    oversample: Option<Count>,
}

flexible!(Option<Rule>, "Rule or ()", |value, call| {
    ensure!(
        !value.is_map(),
        "a map is no rule\nhelp: make one with `adaptivity(..)`; options come after it, as in `project(formula, (), #{{ oversample: 3 }})`"
    );
    (!value.is_unit()).then(|| Rule::from_dynamic(value, call)).transpose()
});

/// With the bookkeeping.
fn projecting(call: &Call, rule: Option<&Rule>, project: impl FnOnce() -> Result<State>) -> Result<State> {
    call.session.start_simulation()?;
    let start = Instant::now();
    let mut state = project()?;
    call.session.update_statistics(|statistics| statistics.projecting += start.elapsed());
    if rule.is_some() {
        let findings = checks::check_adapted(&state);
        call.warn_about(&mut state, findings);
    }
    Ok(state)
}

fn project_field(call: &Call, grid: &Arc<PatchedGrid>, field: &State, rule: Option<&Rule>) -> Result<State> {
    projecting(call, rule, || adapt::project_state(grid, rule, field))
}

fn project(
    call: &Call,
    grid: &Arc<PatchedGrid>,
    formula: &ScriptFormula,
    rule: Option<&Rule>,
    oversample: usize,
) -> Result<State> {
    projecting(call, rule, || {
        let mut state = adapt::project_formula(grid, rule, &**formula, oversample)?;
        // What is free of the velocity is a mask or a test function, not a gas.
        let is_positional = formula.formula(grid.space())?.reads().is_positional();
        if grid.layout().holds_anywhere(!is_positional)? {
            let findings = checks::check_velocity_box(&state);
            call.warn_about(&mut state, findings);
        }
        Ok(state)
    })
}

/// A formula's kind as a term of `project`, `source` or `inflow`, and as a refinement function. The flag says
/// whether it could be a gas to start from, which takes every velocity and no field.
fn kinds(space: &Space, formula: &ScriptFormula) -> Result<(Kind, Kind, bool)> {
    let formula = formula.formula(space)?;
    let traced = match &*formula {
        Formula::Traced(traced) => traced,
        Formula::Interpreted(interpreter) => {
            // A mistake in it shows on numbers too.
            interpreter.value(&Point::typical(space, 0))?;
            return Ok((Kind::Interpreted, Kind::Interpreted, false));
        }
    };
    let (on, as_term) = (traced.dependencies(), Discretiser::new(formula.clone(), space, None).kind());
    let as_refinement = if traced.refinement_terms().is_some() { Kind::Hybrid } else { Kind::PhaseSpace };
    Ok((as_term, as_refinement, !on.on_field() && on.velocities().count() == space.dv()))
}

fn explain(_: &Call, grid: Arc<PatchedGrid>, formula: ScriptFormula) -> Result<String> {
    let (as_term, as_refinement, is_gas) = kinds(grid.space(), &formula)?;
    Ok(if is_gas || as_term == Kind::Separable { as_term } else { as_term.max(as_refinement) }.name().to_owned())
}

fn explain_role(_: &Call, grid: Arc<PatchedGrid>, formula: ScriptFormula, role: String) -> Result<String> {
    let (as_term, as_refinement, _) = kinds(grid.space(), &formula)?;
    match role.as_str() {
        "project" | "source" => Ok(as_term.name().to_owned()),
        "refine" => Ok(as_refinement.name().to_owned()),
        _ => bail!("unknown role \"{role}\"{}", suggest::choices(&role, &["project", "source", "refine"])),
    }
}

fn grid(call: &Call, options: &Map, build: fn(Space, Halvings) -> Result<Arc<Grid>>) -> Result<Arc<PatchedGrid>> {
    let layout = layout(options, call)?;
    let grid = PatchedGrid::build(layout.clone(), |patch, space| build(space, layout.cutting.halvings(patch)))?;
    for finding in checks::check_geometry(&layout).into_iter().chain(checks::check_ranks(&layout)) {
        call.warn(&finding);
    }
    Ok(grid)
}

fn is_solid(_: &Call, grid: Arc<PatchedGrid>, mut position: Vec<f64>) -> Result<bool> {
    grid.space().position_space().check_point(position.len())?;
    Ok(grid.layout().locate(&mut position)?.is_none())
}

fn solids(_: &Call, grid: Arc<PatchedGrid>) -> Result<Map> {
    let sides = |sides: &Vec<[f64; 2]>| sides.iter().map(|side| side.to_vec()).collect::<Vec<_>>();
    let entry =
        |solid: &Solid| (solid.name.as_str().into(), solid.boxes.iter().map(sides).collect::<Vec<_>>().into_dynamic());
    Ok(grid.cutting().solids().iter().map(entry).collect())
}

fn intervals(axes: &[Axis]) -> Vec<Vec<f64>> {
    axes.iter().map(|axis| vec![axis.lo, axis.hi]).collect()
}

pub fn register(api: &mut Api) {
    api.opaque::<Arc<PatchedGrid>>(|grid| format!("Grid({grid}; {})", grid.space()));
    api.define("sparse_grid(options)", |call: &Call, options: Map| grid(call, &options, Grid::sparse));
    api.define("full_grid(options)", |call: &Call, options: Map| grid(call, &options, |space, _| Grid::full(space)));
    api.define("grid.project(formula)", |call: &Call, grid: Arc<PatchedGrid>, formula: ScriptFormula| {
        project(call, &grid, &formula, None, 0)
    });
    api.define(
        "grid.project(formula, rule)",
        |call: &Call, grid: Arc<PatchedGrid>, formula: ScriptFormula, rule: Option<Rule>| {
            project(call, &grid, &formula, rule.as_ref(), 0)
        },
    );
    api.define(
        "grid.project(formula, rule, options)",
        |call: &Call, grid: Arc<PatchedGrid>, formula: ScriptFormula, rule: Option<Rule>, options: Map| {
            let ProjectOptions { oversample } = options::parse(&options)?;
            project(call, &grid, &formula, rule.as_ref(), oversample.map_or(0, |count| count.0))
        },
    );
    api.define("grid.project(field)", |call: &Call, grid: Arc<PatchedGrid>, field: State| {
        project_field(call, &grid, &field, None)
    });
    api.define("grid.project(field, rule)", |call: &Call, grid: Arc<PatchedGrid>, field: State, rule: Option<Rule>| {
        project_field(call, &grid, &field, rule.as_ref())
    });
    api.define("grid.explain(formula, role)", explain_role);
    api.define("grid.explain(formula)", explain);
    api.define("grid.patches", |_: &Call, grid: Arc<PatchedGrid>| Ok(grid.cutting().len()));
    api.define("grid.cuts", |_: &Call, grid: Arc<PatchedGrid>| {
        Ok(grid.cutting().edges().iter().map(|edges| edges[1..edges.len() - 1].to_vec()).collect::<Vec<_>>())
    });
    api.define("grid.solids", solids);
    api.define("grid.is_solid(x)", is_solid);
    api.define("grid.elements", |_: &Call, grid: Arc<PatchedGrid>| Ok(grid.len()));
    api.define("grid.dofs", |_: &Call, grid: Arc<PatchedGrid>| Ok(grid.dofs()));
    api.define("grid.position_elements", |_: &Call, grid: Arc<PatchedGrid>| Ok(grid.position_elements()));
    api.define("grid.position_dofs", |_: &Call, grid: Arc<PatchedGrid>| {
        Ok(grid.position_elements() * grid.space().position_block())
    });
    api.define("grid.full_dofs", |_: &Call, grid: Arc<PatchedGrid>| grid.layout().full_dofs());
    api.define("grid.degree", |_: &Call, grid: Arc<PatchedGrid>| Ok(grid.space().degree()));
    api.define("grid.levels", |_: &Call, grid: Arc<PatchedGrid>| Ok(grid.space().caps()));
    api.define("grid.finest_levels", |_: &Call, grid: Arc<PatchedGrid>| Ok(grid.finest_levels()));
    api.define("grid.position_centres", |_: &Call, grid: Arc<PatchedGrid>| grid.position_centres());
    api.define("grid.x", |_: &Call, grid: Arc<PatchedGrid>| Ok(intervals(grid.space().positions())));
    api.define("grid.v", |_: &Call, grid: Arc<PatchedGrid>| Ok(intervals(grid.space().velocities())));
    api.define("grid.max_dt", |_: &Call, grid: Arc<PatchedGrid>| {
        grid.space().require_phase_space()?;
        Ok(grid.layout().max_dt())
    });
    api.operator("==(left, right)", |_: &Call, left: Arc<PatchedGrid>, right: Arc<PatchedGrid>| left.equals(&right));
    api.operator("!=(left, right)", |_: &Call, left: Arc<PatchedGrid>, right: Arc<PatchedGrid>| {
        Ok(!left.equals(&right)?)
    });
}

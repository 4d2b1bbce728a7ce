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
    api.section("Grids");
    api.opaque::<Arc<PatchedGrid>>(|grid| format!("Grid({grid}; {})", grid.space()));
    api.define(
        "sparse_grid(options)",
        "The elements whose levels sum to at most the largest cap. The options are `x` and `v`, arrays of `[lo, hi]` with \
         1 ≤ dx ≤ dv ≤ 3; `degree`, 1 to 3; and `levels`, the caps from 0 to 14: one number, or one per dimension. \
         `patches` cuts the box: a count of equal parts, or an array that has for each position such a count or an array of cuts. \
         `solids` maps names to boxes, or to arrays of boxes; a box that is flat in one dimension is a thin plate, or a part of a side.",
        |call: &Call, options: Map| grid(call, &options, Grid::sparse),
    );
    api.define(
        "full_grid(options)",
        "Every element under the caps. The options are those of `sparse_grid`.",
        |call: &Call, options: Map| grid(call, &options, |space, _| Grid::full(space)),
    );
    api.define(
        "grid.project(formula)",
        "The formula as a field at time 0.",
        |call: &Call, grid: Arc<PatchedGrid>, formula: ScriptFormula| project(call, &grid, &formula, None, 0),
    );
    api.define(
        "grid.project(formula, rule)",
        "The same, rebuilt on the adapted grid until that no longer changes.",
        |call: &Call, grid: Arc<PatchedGrid>, formula: ScriptFormula, rule: Option<Rule>| {
            project(call, &grid, &formula, rule.as_ref(), 0)
        },
    );
    api.define(
        "grid.project(formula, rule, options)",
        "With `oversample: n` the formula is built on position levels that are n higher, and that is projected: for a start that is sharper than the grid.",
        |call: &Call, grid: Arc<PatchedGrid>, formula: ScriptFormula, rule: Option<Rule>, options: Map| {
            let ProjectOptions { oversample } = options::parse(&options)?;
            project(call, &grid, &formula, rule.as_ref(), oversample.map_or(0, |count| count.0))
        },
    );
    api.define(
        "grid.project(field)",
        "The exact L2 projection of a field whose gas fills the same space, of any degree, caps and patches, with its time and steps.",
        |call: &Call, grid: Arc<PatchedGrid>, field: State| project_field(call, &grid, &field, None),
    );
    api.define(
        "grid.project(field, rule)",
        "The same, on the grid that settles as for a formula.",
        |call: &Call, grid: Arc<PatchedGrid>, field: State, rule: Option<Rule>| {
            project_field(call, &grid, &field, rule.as_ref())
        },
    );
    api.define(
        "grid.explain(formula, role)",
        "The costliest discretisation that a term of the formula gets: \"separable\", \"hybrid\", \"phase-space\" or \"interpreted\". \
         The role is \"project\" or \"source\", which are alike, or \"refine\".",
        explain_role,
    );
    api.define(
        "grid.explain(formula)",
        "The same for `project`. A formula that uses the field or leaves out a velocity is no gas to start from: unless it is \
         separable, this gives the costlier of its roles.",
        explain,
    );
    api.define("grid.patches", "The number of patches that hold gas.", |_: &Call, grid: Arc<PatchedGrid>| {
        Ok(grid.cutting().len())
    });
    api.define(
        "grid.cuts",
        "For each position, where it is cut, by `patches` or by the side of a solid.",
        |_: &Call, grid: Arc<PatchedGrid>| {
            Ok(grid.cutting().edges().iter().map(|edges| edges[1..edges.len() - 1].to_vec()).collect::<Vec<_>>())
        },
    );
    api.define("grid.solids", "The array of boxes of each solid, by name.", solids);
    api.define(
        "grid.is_solid(x)",
        "Whether a position lies inside a solid. A surface that touches gas belongs to that.",
        is_solid,
    );
    api.define("grid.elements", "The number of elements.", |_: &Call, grid: Arc<PatchedGrid>| Ok(grid.len()));
    api.define("grid.dofs", "The number of coefficients.", |_: &Call, grid: Arc<PatchedGrid>| Ok(grid.dofs()));
    api.define(
        "grid.position_elements",
        "The elements of the position grid: those of velocity level 0.",
        |_: &Call, grid: Arc<PatchedGrid>| Ok(grid.position_elements()),
    );
    api.define(
        "grid.position_dofs",
        "The coefficients of a function of position on the position grid.",
        |_: &Call, grid: Arc<PatchedGrid>| Ok(grid.position_elements() * grid.space().position_block()),
    );
    api.define(
        "grid.full_dofs",
        "The coefficients of the full grid with the same caps.",
        |_: &Call, grid: Arc<PatchedGrid>| grid.layout().full_dofs(),
    );
    api.define("grid.degree", "The polynomial degree k.", |_: &Call, grid: Arc<PatchedGrid>| Ok(grid.space().degree()));
    api.define(
        "grid.levels",
        "The level cap of each dimension, for the whole box.",
        |_: &Call, grid: Arc<PatchedGrid>| Ok(grid.space().caps()),
    );
    api.define(
        "grid.finest_levels",
        "The finest level in use in each dimension.",
        |_: &Call, grid: Arc<PatchedGrid>| Ok(grid.finest_levels()),
    );
    api.define(
        "grid.position_centres",
        "The centre of each position element's support.",
        |_: &Call, grid: Arc<PatchedGrid>| grid.position_centres(),
    );
    api.define("grid.x", "`[lo, hi]` of each position.", |_: &Call, grid: Arc<PatchedGrid>| {
        Ok(intervals(grid.space().positions()))
    });
    api.define("grid.v", "`[lo, hi]` of each velocity.", |_: &Call, grid: Arc<PatchedGrid>| {
        Ok(intervals(grid.space().velocities()))
    });
    api.define(
        "grid.max_dt",
        "The nominal explicit step, h / (dx · max|v| · (2k + 1)), with h the smallest position cell under the caps. It is not stable for every stepper and degree: see `f.stable_dt`.",
        |_: &Call, grid: Arc<PatchedGrid>| {
            grid.space().require_phase_space()?;
            Ok(grid.layout().max_dt())
        },
    );
    api.operator("==(left, right)", |_: &Call, left: Arc<PatchedGrid>, right: Arc<PatchedGrid>| left.equals(&right));
    api.operator("!=(left, right)", |_: &Call, left: Arc<PatchedGrid>, right: Arc<PatchedGrid>| {
        Ok(!left.equals(&right)?)
    });
}

//! Grids, and projecting onto them.

use std::sync::Arc;
use std::time::Instant;

use anyhow::{Result, bail, ensure};
use indicatif::HumanCount;
use rhai::Map;
use serde::Deserialize;

use super::warnings;
use crate::adapt::{self, Rule};
use crate::field::Field;
use crate::formula::{Formula, Kind, Point};
use crate::grid::{Axis, Grid, Space};
use crate::interpolation::{Discretiser, Setting};
use crate::script::api::convert::{flexible, plain};
use crate::script::api::options::{self, Count};
use crate::script::api::{Api, Call};
use crate::script::report::suggest;
use crate::script::trace::formula::ScriptFormula;

plain!(Arc<Grid> => "Grid");

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct GridOptions {
    x: Vec<[f64; 2]>,
    v: Vec<[f64; 2]>,
    degree: Count,
    levels: Levels,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "`levels` must be a whole number from 0 to 14, or an array of them")]
enum Levels {
    One(Count),
    Many(Vec<Count>),
}

fn space(options: &Map) -> Result<Space> {
    let GridOptions { x, v, degree, levels } = options::parse(options)?;
    let caps = match levels {
        Levels::One(level) => vec![level.0; x.len() + v.len()],
        Levels::Many(levels) => levels.iter().map(|level| level.0).collect(),
    };
    Space::new(&x, &v, degree.0, &caps)
}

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

fn project_field(call: &Call, grid: &Arc<Grid>, field: &Field, rule: Option<&Rule>) -> Result<Field> {
    call.session.start_simulation()?;
    let start = Instant::now();
    let field = adapt::project(grid, rule, |grid| field.projected(grid))?;
    call.session.update_statistics(|statistics| statistics.projecting += start.elapsed());
    if rule.is_some() {
        warnings::check_collapse(call, &field);
    }
    Ok(field)
}

fn project(
    call: &Call,
    grid: &Arc<Grid>,
    formula: &ScriptFormula,
    rule: Option<&Rule>,
    oversample: usize,
) -> Result<Field> {
    call.session.start_simulation()?;
    let start = Instant::now();
    let mut discretiser = Discretiser::new(formula.formula(grid.space())?, grid.space(), None);
    let field = adapt::project_oversampled(grid, rule, &mut discretiser, oversample)?;
    discretiser.warnings(&Setting::initial(field.grid()), || true).for_each(|warning| formula.warn(warning));
    call.session.update_statistics(|statistics| statistics.projecting += start.elapsed());
    // What is free of the velocity is a mask or a test function, not a gas.
    if !discretiser.formula().reads().is_positional() {
        warnings::check_velocity_box(call, &field);
    }
    if rule.is_some() {
        warnings::check_collapse(call, &field);
    }
    Ok(field)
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

fn explain(_: &Call, grid: Arc<Grid>, formula: ScriptFormula) -> Result<String> {
    let (as_term, as_refinement, is_gas) = kinds(grid.space(), &formula)?;
    Ok(if is_gas || as_term == Kind::Separable { as_term } else { as_term.max(as_refinement) }.name().to_owned())
}

fn explain_role(_: &Call, grid: Arc<Grid>, formula: ScriptFormula, role: String) -> Result<String> {
    let (as_term, as_refinement, _) = kinds(grid.space(), &formula)?;
    match role.as_str() {
        "project" | "source" => Ok(as_term.name().to_owned()),
        "refine" => Ok(as_refinement.name().to_owned()),
        _ => bail!("unknown role \"{role}\"{}", suggest::choices(&role, &["project", "source", "refine"])),
    }
}

pub fn describe(grid: &Grid) -> String {
    let space = grid.space();
    format!(
        "{}x{}v, degree {}, levels {:?}, {} elements, {} DoFs",
        space.dx(),
        space.dv(),
        space.degree(),
        space.caps(),
        HumanCount(grid.len() as u64),
        HumanCount(grid.dofs() as u64)
    )
}

fn intervals(axes: &[Axis]) -> Vec<Vec<f64>> {
    axes.iter().map(|axis| vec![axis.lo, axis.hi]).collect()
}

pub fn register(api: &mut Api) {
    api.section("Grids");
    api.opaque::<Arc<Grid>>(|grid| format!("Grid({}; {})", describe(grid), grid.space()));
    api.define(
        "sparse_grid(options)",
        "The elements whose levels sum to at most the largest cap. The options are `x` and `v`, arrays of `[lo, hi]` with \
         1 ≤ dx ≤ dv ≤ 3; `degree`, 1 to 3; and `levels`, the caps from 0 to 14: one number, or one per dimension.",
        |_: &Call, options: Map| Grid::sparse(space(&options)?),
    );
    api.define(
        "full_grid(options)",
        "Every element under the caps. The options are those of `sparse_grid`.",
        |_: &Call, options: Map| Grid::full(space(&options)?),
    );
    api.define(
        "grid.project(formula)",
        "The formula as a field at time 0.",
        |call: &Call, grid: Arc<Grid>, formula: ScriptFormula| project(call, &grid, &formula, None, 0),
    );
    api.define(
        "grid.project(formula, rule)",
        "The same, rebuilt on the adapted grid until that no longer changes.",
        |call: &Call, grid: Arc<Grid>, formula: ScriptFormula, rule: Option<Rule>| {
            project(call, &grid, &formula, rule.as_ref(), 0)
        },
    );
    api.define(
        "grid.project(formula, rule, options)",
        "With `oversample: n` the formula is built on position levels that are n higher, and that is projected: for a start that is sharper than the grid.",
        |call: &Call, grid: Arc<Grid>, formula: ScriptFormula, rule: Option<Rule>, options: Map| {
            let ProjectOptions { oversample } = options::parse(&options)?;
            project(call, &grid, &formula, rule.as_ref(), oversample.map_or(0, |count| count.0))
        },
    );
    api.define(
        "grid.project(field)",
        "The exact L2 projection of a field on the same box, of any degree and caps, with its time and steps.",
        |call: &Call, grid: Arc<Grid>, field: Field| project_field(call, &grid, &field, None),
    );
    api.define(
        "grid.project(field, rule)",
        "The same, on the grid that settles as for a formula.",
        |call: &Call, grid: Arc<Grid>, field: Field, rule: Option<Rule>| {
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
    api.define("grid.elements", "The number of elements.", |_: &Call, grid: Arc<Grid>| Ok(grid.len()));
    api.define("grid.dofs", "The number of coefficients.", |_: &Call, grid: Arc<Grid>| Ok(grid.dofs()));
    api.define(
        "grid.position_elements",
        "The elements of the position grid: those of velocity level 0.",
        |_: &Call, grid: Arc<Grid>| Ok(grid.position_elements().len()),
    );
    api.define(
        "grid.position_dofs",
        "The coefficients of a function of position on the position grid.",
        |_: &Call, grid: Arc<Grid>| Ok(grid.position_elements().len() * grid.space().position_block()),
    );
    api.define(
        "grid.full_dofs",
        "The coefficients of the full grid with the same caps.",
        |_: &Call, grid: Arc<Grid>| Ok(grid.space().full_dofs()),
    );
    api.define("grid.degree", "The polynomial degree k.", |_: &Call, grid: Arc<Grid>| Ok(grid.space().degree()));
    api.define("grid.levels", "The level cap of each dimension.", |_: &Call, grid: Arc<Grid>| Ok(grid.space().caps()));
    api.define("grid.finest_levels", "The finest level in use in each dimension.", |_: &Call, grid: Arc<Grid>| {
        Ok(grid.finest_levels())
    });
    api.define(
        "grid.position_centres",
        "The centre of each position element's support.",
        |_: &Call, grid: Arc<Grid>| {
            Ok(grid
                .position_elements()
                .iter()
                .map(|&element| grid.space().position_centre(element))
                .collect::<Vec<_>>())
        },
    );
    api.define("grid.x", "`[lo, hi]` of each position.", |_: &Call, grid: Arc<Grid>| {
        Ok(intervals(grid.space().positions()))
    });
    api.define("grid.v", "`[lo, hi]` of each velocity.", |_: &Call, grid: Arc<Grid>| {
        Ok(intervals(grid.space().velocities()))
    });
    api.define(
        "grid.max_dt",
        "The nominal explicit step, h / (dx · max|v| · (2k + 1)), with h the smallest position cell under the caps. It is not stable for every stepper and degree: see `f.stable_dt`.",
        |_: &Call, grid: Arc<Grid>| {
            grid.space().require_phase_space()?;
            Ok(grid.space().nominal_step(&grid.space().caps()))
        },
    );
    api.operator("==(left, right)", |_: &Call, left: Arc<Grid>, right: Arc<Grid>| Ok(left == right));
    api.operator("!=(left, right)", |_: &Call, left: Arc<Grid>, right: Arc<Grid>| Ok(left != right));
}

//! Binds projecting a formula or a field onto a grid, and `explain`, which says how a formula would be discretised.

use std::sync::Arc;
use std::time::Instant;

use anyhow::{Result, bail, ensure};
use rhai::{Dynamic, Map};
use serde::Deserialize;

use crate::adapt::{self, Rule};
use crate::checks;
use crate::interpolation::KindsByRole;
use crate::patches::PatchedGrid;
use crate::script::api::convert::{Argument, flexible};
use crate::script::api::options::{self, Count};
use crate::script::api::{Api, Call};
use crate::script::report::suggest;
use crate::script::trace::formula::ScriptFormula;
use crate::state::State;

flexible!(Option<Rule>, "Rule or ()", to_optional_rule);

fn to_optional_rule(value: Dynamic, call: &Call) -> Result<Option<Rule>> {
    ensure!(
        !value.is_map(),
        "a map is no rule\nhelp: make one with `adaptivity(..)`; \
         options come after it, as in `project(formula, (), #{{ oversample: 3 }})`"
    );
    if value.is_unit() { Ok(None) } else { Rule::from_dynamic(value, call).map(Some) }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ProjectOptions {
    oversample: Option<Count>,
}

/// Runs a projection and counts its time. If it adapts by a rule, the grid that results is checked.
fn run_projection(call: &Call, rule: Option<&Rule>, project: impl FnOnce() -> Result<State>) -> Result<State> {
    call.session.start_simulation()?;
    let start = Instant::now();
    let mut state = project()?;
    call.session.update_statistics(|statistics| statistics.projecting += start.elapsed());

    if let Some(rule) = rule {
        let findings = checks::check_adapted(&mut state, rule)?;
        call.warn_about(&mut state, findings);
    }
    Ok(state)
}

fn project_field(call: &Call, grid: Arc<PatchedGrid>, field: State, rule: Option<Rule>) -> Result<State> {
    let rule = rule.as_ref();
    run_projection(call, rule, || adapt::project_state(&grid, rule, &field))
}

fn project_formula(
    call: &Call,
    grid: Arc<PatchedGrid>,
    formula: ScriptFormula,
    rule: Option<Rule>,
    options: Map,
) -> Result<State> {
    let ProjectOptions { oversample } = options::parse(&options)?;
    let Count(oversample) = oversample.unwrap_or(Count(0));
    let rule = rule.as_ref();

    run_projection(call, rule, || {
        let mut state = adapt::project_formula(&grid, rule, &*formula, oversample)?;
        let findings = checks::check_projected(&state, &*formula.formula(grid.space())?)?;
        call.warn_about(&mut state, findings);
        Ok(state)
    })
}

fn kinds_by_role(grid: &PatchedGrid, formula: &ScriptFormula) -> Result<KindsByRole> {
    KindsByRole::of(formula.formula(grid.space())?, grid.space())
}

/// Names the kind of a formula whose role is not given.
fn explain(_: &Call, grid: Arc<PatchedGrid>, formula: ScriptFormula) -> Result<String> {
    Ok(kinds_by_role(&grid, &formula)?.in_likely_role().name().to_owned())
}

fn explain_in_role(_: &Call, grid: Arc<PatchedGrid>, formula: ScriptFormula, role: String) -> Result<String> {
    let kinds = kinds_by_role(&grid, &formula)?;
    let kind = match role.as_str() {
        "project" | "source" => kinds.as_term,
        "refine" => kinds.as_refinement,
        _ => bail!("unknown role \"{role}\"{}", suggest::choices(&role, &["project", "source", "refine"])),
    };
    Ok(kind.name().to_owned())
}

pub fn register(api: &mut Api) {
    api.define("grid.project(formula)", |call: &Call, grid: Arc<PatchedGrid>, formula: ScriptFormula| {
        project_formula(call, grid, formula, None, Map::new())
    });
    api.define(
        "grid.project(formula, rule)",
        |call: &Call, grid: Arc<PatchedGrid>, formula: ScriptFormula, rule: Option<Rule>| {
            project_formula(call, grid, formula, rule, Map::new())
        },
    );
    api.define("grid.project(formula, rule, options)", project_formula);
    api.define("grid.project(field)", |call: &Call, grid: Arc<PatchedGrid>, field: State| {
        project_field(call, grid, field, None)
    });
    api.define("grid.project(field, rule)", project_field);

    api.define("grid.explain(formula, role)", explain_in_role);
    api.define("grid.explain(formula)", explain);
}

//! Adaptivity.

use std::time::Instant;

use anyhow::{Result, ensure};
use rhai::Map;
use serde::Deserialize;

use super::operator::Unphysical;
use crate::adapt::Rule;
use crate::checks;
use crate::interpolation::{Interpolation, Remedies};
use crate::output::{Cell, Table};
use crate::script::api::convert::plain;
use crate::script::api::options::{self, Opaque};
use crate::script::api::{Api, Call};
use crate::script::report::blaming_long_step;
use crate::script::trace::formula::ScriptFormula;
use crate::state::State;

plain!(Rule => "Rule");

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RuleOptions {
    abs: Option<f64>,
    rel: Option<f64>,
    theta_floor: Option<f64>,
    unphysical: Option<Unphysical>,
    #[serde(rename = "refine")]
    _refine: Opaque,
    #[serde(rename = "interpolation")]
    _interpolation: Opaque,
}

fn rule(call: &Call, options: Map) -> Result<Rule> {
    let RuleOptions { abs, rel, theta_floor, unphysical, .. } = options::parse(&options)?;
    let functions: Vec<ScriptFormula> = if options.get("refine").is_some_and(|refine| refine.is_array()) {
        options::opaque(&options, "refine", call)?.unwrap_or_default()
    } else {
        options::opaque(&options, "refine", call)?.into_iter().collect()
    };
    let forced = options::opaque(&options, "interpolation", call)?;
    ensure!(
        forced.is_none() || theta_floor.is_none(),
        "with `interpolation`, the floor belongs in `hybrid_interpolation(#{{ theta_floor }})`"
    );
    let skips = unphysical == Some(Unphysical::Skip);
    let interpolation = match forced {
        None => Interpolation::Automatic(Remedies { theta_floor, skips }).checked()?,
        Some(Interpolation::Hybrid(remedies)) if unphysical.is_some() => {
            Interpolation::Hybrid(Remedies { skips, ..remedies })
        }
        Some(_) if skips => Interpolation::PhaseSpace(Remedies { theta_floor, skips }),
        Some(forced) => forced,
    };
    call.session.has_made_rule.set(true);
    Rule::new(abs.unwrap_or(0.0), rel.unwrap_or(0.0), functions, interpolation)
}

fn adapt(call: &Call, f: &mut State, rule: Rule) -> Result<()> {
    let start = Instant::now();
    call.session.interruption.remember(f);
    *f = rule.adapt(f).map_err(|error| blaming_long_step(error, f.history.recent_long_step()))?;
    call.session.interruption.remember(f);
    let findings = checks::check_adapted(f);
    call.warn_about(f, findings);
    call.session.update_statistics(|statistics| statistics.stepping += start.elapsed());
    Ok(())
}

/// For each position element and criterion: how many elements that marks, and how many no other does.
fn count_marks(rule: &Rule, f: &State) -> Result<Vec<Vec<[i64; 2]>>> {
    let patches = rule.explain(f, |part, criteria| {
        let grid = part.grid();
        let mut counts = vec![vec![[0; 2]; criteria.len()]; grid.position_elements().len()];
        for (index, marks) in criteria.iter().enumerate() {
            for element in (0..grid.len()).filter(|&element| marks[element]) {
                let [all, alone] = &mut counts[grid.position_of(grid.elements()[element])][index];
                *all += 1;
                *alone += i64::from(criteria.iter().filter(|marks| marks[element]).count() == 1);
            }
        }
        Ok(counts)
    })?;
    f.field().layout().joined(patches.concat())
}

fn criteria(rule: &Rule) -> impl Iterator<Item = (usize, String)> {
    ["coefficients".to_owned()]
        .into_iter()
        .chain((0..rule.functions.len()).map(|index| format!("refine[{index}]")))
        .enumerate()
}

fn explain(_: &Call, rule: Rule, f: State) -> Result<Table> {
    let (mut table, counts) =
        (Table::new(["criterion", "marks", "alone"].map(String::from).into())?, count_marks(&rule, &f)?);
    for (index, name) in criteria(&rule) {
        let total = |kind: usize| Cell::Integer(counts.iter().map(|count| count[index][kind]).sum());
        table.push(vec![Cell::Text(name), total(0), total(1)])?;
    }
    Ok(table)
}

fn marks_by_position(_: &Call, rule: Rule, f: State) -> Result<Table> {
    let (mut table, centres, counts) =
        (Table::default(), f.field().grid().position_centres()?, count_marks(&rule, &f)?);
    for (index, axis) in f.field().space().positions().iter().enumerate() {
        table.set_column(axis.coordinate.name(), centres.iter().map(|centre| Cell::Number(centre[index])).collect())?;
    }
    for (index, name) in criteria(&rule) {
        for (kind, suffix) in ["", " alone"].into_iter().enumerate() {
            let column = counts.iter().map(|count| Cell::Integer(count[index][kind])).collect();
            table.set_column(&format!("{name}{suffix}"), column)?;
        }
    }
    Ok(table)
}

pub fn register(api: &mut Api) {
    api.opaque::<Rule>(|rule| {
        format!(
            "Rule(abs = {:e}, rel = {:e}, refinement functions: {})",
            rule.absolute,
            rule.relative,
            rule.functions.len()
        )
    });
    api.define("adaptivity(options)", rule);
    api.define("f.adapt(rule)", adapt);
    api.define("rule.explain(f)", explain);
    api.define("rule.marks_by_position(f)", marks_by_position);
}

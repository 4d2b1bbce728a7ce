//! Binds the tables that show how many elements each criterion of a rule marks.

use anyhow::Result;

use crate::adapt::Rule;
use crate::output::{Cell, Table};
use crate::script::api::{Api, Call};
use crate::state::State;

/// Returns the names of a rule's criteria, in the order of its marks.
fn criterion_names(rule: &Rule) -> Vec<String> {
    let mut names = vec!["coefficients".to_owned()];
    names.extend((0..rule.functions.len()).map(|index| format!("refine[{index}]")));
    names
}

/// Returns a table with a row for each criterion.
fn explain(_: &Call, rule: Rule, f: State) -> Result<Table> {
    let mut table = Table::new(["criterion", "marks", "alone"].map(String::from).into())?;
    let counts = rule.count_marks(&f)?;
    for (criterion, name) in criterion_names(&rule).into_iter().enumerate() {
        let all = counts.iter().map(|at_position| at_position[criterion].all).sum();
        let alone = counts.iter().map(|at_position| at_position[criterion].alone).sum();
        table.push(vec![Cell::Text(name), Cell::Integer(all), Cell::Integer(alone)])?;
    }
    Ok(table)
}

/// Returns a table with a row for each position element: its centre, and two columns for each criterion.
fn marks_by_position(_: &Call, rule: Rule, f: State) -> Result<Table> {
    let centres = f.field().grid().position_centres()?;
    let counts = rule.count_marks(&f)?;

    let mut table = Table::default();
    for (dimension, axis) in f.field().space().positions().iter().enumerate() {
        let coordinates = centres.iter().map(|centre| Cell::Number(centre[dimension])).collect();
        table.set_column(axis.coordinate.name(), coordinates)?;
    }
    for (criterion, name) in criterion_names(&rule).into_iter().enumerate() {
        let all = counts.iter().map(|at_position| Cell::Integer(at_position[criterion].all)).collect();
        let alone = counts.iter().map(|at_position| Cell::Integer(at_position[criterion].alone)).collect();
        table.set_column(&name, all)?;
        table.set_column(&format!("{name} alone"), alone)?;
    }
    Ok(table)
}

pub fn register(api: &mut Api) {
    api.define("rule.explain(f)", explain);
    api.define("rule.marks_by_position(f)", marks_by_position);
}

//! Binds the tables that show how many elements each criterion of a rule marks.

use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::adapt::Rule;
use crate::grid::Grid;
use crate::output::{Cell, Table};
use crate::script::api::{Api, Call};
use crate::state::State;

/// The numbers of elements that one criterion marks.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct MarkCount {
    /// The number of all elements that the criterion marks.
    all: i64,
    /// The number of those that no other criterion marks.
    alone: i64,
}

/// Counts the marks in one patch, indexed by position element and then by criterion.
///
/// `marks` is indexed by criterion and then by element.
fn count_marks_in_patch(grid: &Grid, marks: &[Vec<bool>]) -> Vec<Vec<MarkCount>> {
    let mut counts = vec![vec![MarkCount::default(); marks.len()]; grid.position_elements().len()];
    for (index, &element) in grid.elements().iter().enumerate() {
        let marking_criteria = (0..marks.len()).filter(|&criterion| marks[criterion][index]);
        let is_marked_once = marking_criteria.clone().count() == 1;
        for criterion in marking_criteria {
            let count = &mut counts[grid.position_element_of(element)][criterion];
            count.all += 1;
            count.alone += i64::from(is_marked_once);
        }
    }
    counts
}

/// Counts the marks in the patches of all ranks, indexed by position element and then by criterion.
fn count_marks(rule: &Rule, f: &State) -> Result<Vec<Vec<MarkCount>>> {
    let own_patches = rule.explain(f, |part, marks| Ok(count_marks_in_patch(part.grid(), &marks)))?;
    f.field().layout().joined(own_patches.concat())
}

/// Returns the names of a rule's criteria, in the order of its marks.
fn criterion_names(rule: &Rule) -> Vec<String> {
    let mut names = vec!["coefficients".to_owned()];
    names.extend((0..rule.functions.len()).map(|index| format!("refine[{index}]")));
    names
}

/// Returns a table with a row for each criterion.
fn explain(_: &Call, rule: Rule, f: State) -> Result<Table> {
    let mut table = Table::new(["criterion", "marks", "alone"].map(String::from).into())?;
    let counts = count_marks(&rule, &f)?;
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
    let counts = count_marks(&rule, &f)?;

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

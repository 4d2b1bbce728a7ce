//! Initial conditions, and the grid that settles around them.

use std::sync::Arc;

use anyhow::Result;

use super::{Rule, Unphysical};
use crate::field::{Field, Target};
use crate::formula::Formula;
use crate::grid::Grid;
use crate::interpolation::Setting;
use crate::runtime::buffer::{self, Buffer};
use crate::runtime::timings::{self, Phase};

fn discretise(grid: &Arc<Grid>, formula: &Formula) -> Result<Field> {
    let mut coefficients = Buffer::stale(grid.dofs())?;
    Setting::initial(grid).add(formula, 1.0, Target::overwrite(&mut coefficients))?;
    Ok(Field::new(grid.clone(), coefficients))
}

/// The formula as a field at time 0. With a rule, it is rebuilt on the adapted grid until that no longer changes.
pub fn project(grid: &Arc<Grid>, formula: &Formula, rule: Option<&Rule>) -> Result<Field> {
    let mut field = discretise(grid, formula)?;
    let Some(rule) = rule else { return Ok(field) };
    let _timer = timings::enter(Phase::Adapting);
    // After so many rounds nothing is removed any more, so that the grid must settle.
    let free_rounds = 2 * grid.space().caps().iter().sum::<usize>();
    let mut round = 0;
    while let Some(refinement) = field.grid().refined(&rule.marks(&field, Unphysical::Mark)?, round >= free_rounds)? {
        drop(field);
        field = discretise(&refinement.grid, formula)?;
        round += 1;
    }
    // The arrays of the earlier rounds have sizes that will not come again.
    buffer::release_spares();
    for function in &rule.functions {
        Setting::of(&field, rule.interpolation).nodes(&*function.formula(field.space())?)?;
    }
    Ok(field)
}

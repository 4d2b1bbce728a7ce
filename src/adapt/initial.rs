//! Initial conditions, and the grid that settles around them.

use std::sync::Arc;

use anyhow::Result;

use super::{Rule, Unphysical};
use crate::field::Field;
use crate::grid::Grid;
use crate::interpolation::{Discretiser, Setting};
use crate::runtime::memory;
use crate::runtime::timings::{self, Phase};

/// The formula as a field at time 0. With a rule, it is rebuilt on the adapted grid until that no longer changes.
pub fn project(grid: &Arc<Grid>, formula: &mut Discretiser, rule: Option<&Rule>) -> Result<Field> {
    let mut field = formula.field(&Setting::initial(grid))?;
    let Some(rule) = rule else { return Ok(field) };
    let _timer = timings::enter(Phase::Adapting);
    // After so many rounds nothing is removed any more, so that the grid must settle.
    let free_rounds = 2 * grid.space().caps().iter().sum::<usize>();
    let mut round = 0;
    while let Some(refinement) = field.grid().refined(&rule.marks(&field, Unphysical::Mark)?, round >= free_rounds)? {
        drop(field);
        field = formula.field(&Setting::initial(&refinement.grid))?;
        round += 1;
    }
    // The arrays of the earlier rounds have sizes that will not come again.
    memory::release_spares();
    for function in &rule.functions {
        Setting::of(&field, rule.interpolation).nodes(function.formula(field.space())?.dependencies())?;
    }
    Ok(field)
}

//! Initial conditions, and the grid that settles around them.

use std::sync::Arc;

use anyhow::Result;

use super::oversample::Oversampler;
use super::rule::{Rule, Unphysical};
use crate::field::Field;
use crate::formula::Kind;
use crate::grid::Grid;
use crate::interpolation::{Discretiser, Setting};
use crate::runtime::memory;
use crate::runtime::timings::{self, Phase};

/// What `build` makes on the grid. With a rule, it is rebuilt on the adapted grid until that no longer changes.
pub fn project(grid: &Arc<Grid>, rule: Option<&Rule>, build: impl FnMut(&Arc<Grid>) -> Result<Field>) -> Result<Field> {
    let field = settled(grid, rule, build)?;
    rule.map_or(Ok(()), |rule| rule.check(&field))?;
    Ok(field)
}

/// The same for the projection of a formula's interpolant on position levels that are `extra` higher.
pub fn project_oversampled(
    grid: &Arc<Grid>,
    rule: Option<&Rule>,
    formula: &mut Discretiser,
    extra: usize,
) -> Result<Field> {
    let oversampler = (extra > 0).then(|| Oversampler::new(formula, grid.space(), extra)).transpose()?;
    // Separable terms are projected exactly.
    let oversampler = oversampler.filter(|_| formula.kind() != Kind::Separable);
    let mut plain = |grid: &Arc<Grid>| formula.field(&Setting::initial(grid));
    let Some(mut oversampler) = oversampler else { return project(grid, rule, plain) };
    // Plain interpolation finds most of the grid at a small part of the cost.
    let start = settled(grid, rule, &mut plain)?.grid().clone();
    let mut known: Option<Field> = None;
    project(&start, rule, |grid| {
        let holds_grid = |known: &Field| grid.elements().iter().all(|&element| known.grid().find(element).is_some());
        let field = known.take().filter(holds_grid).map_or_else(|| oversampler.field(grid, rule), Ok)?;
        known.insert(field).clone().on_grid(grid)
    })
}

fn settled(grid: &Arc<Grid>, rule: Option<&Rule>, mut build: impl FnMut(&Arc<Grid>) -> Result<Field>) -> Result<Field> {
    let mut field = build(grid)?;
    let Some(rule) = rule else { return Ok(field) };
    let _timer = timings::enter(Phase::Adapting);
    // After so many rounds nothing is removed any more, so that the grid must settle.
    let free_rounds = 2 * grid.space().caps().iter().sum::<usize>();
    let mut round = 0;
    while let Some(refinement) = field.grid().refined(&rule.marks(&field, Unphysical::Mark)?, round >= free_rounds)? {
        drop(field);
        field = build(&refinement.grid)?;
        round += 1;
    }
    // The arrays of the earlier rounds have sizes that will not come again.
    memory::release_spares();
    Ok(field)
}

//! Initial conditions, and the grid that settles around them.

use std::sync::Arc;

use anyhow::Result;

use super::oversample::Oversampler;
use super::rule::{Rule, Unphysical};
use crate::field::Field;
use crate::formula::{Deferred, Kind};
use crate::grid::Grid;
use crate::interpolation::{Discretiser, Setting};
use crate::patches::{PatchCache, PatchedField, PatchedGrid};
use crate::runtime::memory;
use crate::runtime::timings::{self, Phase};

/// The projection of a field. With a rule, it is made anew on the adapted grid until that no longer changes.
pub fn project_field(grid: &Arc<PatchedGrid>, rule: Option<&Rule>, field: &PatchedField) -> Result<PatchedField> {
    checked(settled(grid, rule, |grid| field.projected(grid)?.balanced())?, rule)
}

/// The same for a formula, or with `extra` for its interpolant on position levels that are so much higher.
pub fn project_formula(
    grid: &Arc<PatchedGrid>,
    rule: Option<&Rule>,
    formula: &dyn Deferred,
    extra: usize,
) -> Result<PatchedField> {
    let (built, discretisers) = (formula.formula(grid.space())?, PatchCache::default());
    grid.each(|_, part| Oversampler::space(part.space(), extra).map(drop))?;
    let with_discretiser = |patch, grid: &Grid, task: &dyn Fn(&mut Discretiser) -> Result<Field>| {
        discretisers.with(patch, || Ok(Discretiser::new(built.clone(), grid.space(), None)), task)
    };
    let plain =
        |patch, grid: &Arc<Grid>| with_discretiser(patch, grid, &|formula| formula.field(&Setting::initial(grid)));
    // Plain interpolation finds most of the grid at a small part of the cost of oversampling.
    let mut field = settled(grid, rule, |grid| {
        discretisers.open(grid.layout(), || Ok(()))?;
        PatchedField::new(grid.clone(), grid.each(plain)?).balanced()
    })?;
    discretisers.open(field.layout(), || Ok(()))?;
    if extra > 0 {
        let (squares, start) = (field.gathered(|_, part| Ok(part.squared_norm()))?, field.grid().clone());
        let (total, known) = (squares.iter().sum::<f64>(), PatchCache::default());
        drop(field);
        let oversampled = |patch: usize, grid: &Arc<Grid>| {
            with_discretiser(patch, grid, &|formula| {
                // Separable terms are projected exactly.
                if formula.kind() == Kind::Separable {
                    return formula.field(&Setting::initial(grid));
                }
                known.with(
                    patch,
                    || Ok((Oversampler::new(formula, grid.space(), extra)?, None)),
                    |(oversampler, known)| {
                        let holds_grid =
                            |known: &Field| grid.elements().iter().all(|&element| known.grid().find(element).is_some());
                        let elsewhere = (total - squares[patch]).sqrt();
                        let field = known
                            .take()
                            .filter(holds_grid)
                            .map_or_else(|| oversampler.field(grid, rule, elsewhere), Ok)?;
                        known.insert(field).clone().on_grid(grid)
                    },
                )
            })
        };
        // The patches stay on their ranks, since the result depends on what they keep from round to round.
        field = settled(&start, rule, |grid| Ok(PatchedField::new(grid.clone(), grid.each(oversampled)?)))?;
    }
    let field = checked(field, rule)?;
    field.each(|patch, part| {
        with_discretiser(patch, part.grid(), &|discretiser| {
            discretiser.warnings(&Setting::initial(part.grid()), || true).for_each(|warning| formula.warn(warning));
            Ok(part.clone())
        })
    })?;
    field.balanced()
}

fn checked(field: PatchedField, rule: Option<&Rule>) -> Result<PatchedField> {
    rule.map_or(Ok(()), |rule| rule.check(&field)).map(|()| field)
}

fn settled(
    grid: &Arc<PatchedGrid>,
    rule: Option<&Rule>,
    build: impl Fn(&Arc<PatchedGrid>) -> Result<PatchedField>,
) -> Result<PatchedField> {
    let mut field = build(grid)?;
    let Some(rule) = rule else { return Ok(field) };
    let _timer = timings::enter(Phase::Adapting);
    // After so many rounds nothing is removed any more, so that the grid must settle.
    let free_rounds = 2 * grid.space().caps().iter().sum::<usize>();
    for round in 0.. {
        let parts = rule.each_refinement(&field, Unphysical::Mark, round >= free_rounds, |part, refinement| {
            Ok(refinement.map_or_else(|| part.grid().clone(), |refinement| refinement.grid))
        })?;
        let next = PatchedGrid::new(field.layout().clone(), parts)?;
        if next.equals(field.grid())? {
            break;
        }
        drop(field);
        field = build(&next)?;
    }
    // The arrays of the earlier rounds have sizes that will not come again.
    memory::release_spares();
    Ok(field)
}

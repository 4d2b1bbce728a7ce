//! Which elements matter.

use std::sync::Arc;

use anyhow::{Result, ensure};

use crate::field::Field;
use crate::formula::{Deferred, Formula, NotFinite};
use crate::grid::Refinement;
use crate::interpolation::{Interpolation, Setting};
use crate::patches::PatchedField;
use crate::runtime::timings::{self, Phase};

#[derive(Clone)]
pub struct Rule {
    pub absolute: f64,
    pub relative: f64,
    pub functions: Vec<Arc<dyn Deferred>>,
    interpolation: Interpolation,
}

/// What to do about a node with a non-positive density or temperature.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Unphysical {
    /// Unless the interpolation skips it.
    Refuse,
    /// While the initial grid settles, it may just be too coarse there.
    Mark,
}

/// What the criteria have found in one patch.
struct Indicators {
    squared_norm: f64,
    /// For each function, the largest |surplus| of each element, and the position elements that it marks anyway.
    functions: Vec<(Vec<f64>, Vec<usize>)>,
}

/// Which elements of one patch each criterion marks: the norm of the coefficients, then each function.
pub type Marks = Vec<Vec<bool>>;

impl Rule {
    pub fn new(
        absolute: f64,
        relative: f64,
        functions: Vec<Arc<dyn Deferred>>,
        interpolation: Interpolation,
    ) -> Result<Self> {
        for (name, value) in [("abs", absolute), ("rel", relative)] {
            ensure!(
                value >= 0.0 && value.is_finite(),
                "the tolerance `{name}` must be finite and not negative, but is {value}"
            );
        }
        ensure!(absolute > 0.0 || relative > 0.0, "adaptivity needs a positive tolerance, `abs` or `rel`");
        Ok(Self { absolute, relative, functions, interpolation })
    }

    /// One round of adapting.
    pub fn adapt(&self, field: &PatchedField) -> Result<PatchedField> {
        self.adapted(field, false)
    }

    /// The same, but no element is removed.
    pub fn grow(&self, field: &PatchedField) -> Result<PatchedField> {
        self.adapted(field, true)
    }

    fn adapted(&self, field: &PatchedField, keeps_all: bool) -> Result<PatchedField> {
        let _timer = timings::enter(Phase::Adapting);
        let parts =
            self.each_refinement(field, Unphysical::Refuse, keeps_all, |part, refinement| match refinement {
                Some(refinement) => part.transferred(refinement.grid, &refinement.origins),
                None => Ok(part.clone()),
            })?;
        PatchedField::of_parts(field.layout().clone(), parts)?.at_moment_of(field).balanced()
    }

    /// What `task` makes of each part and its next grid, if that differs.
    pub(super) fn each_refinement<R: Send>(
        &self,
        field: &PatchedField,
        unphysical: Unphysical,
        keeps_all: bool,
        task: impl Fn(&Field, Option<Refinement>) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        self.each_marked(field, unphysical, |part, marks| {
            let either = |marks: Vec<bool>, more: Vec<bool>| {
                marks.into_iter().zip(more).map(|(mark, more)| mark | more).collect()
            };
            task(part, part.grid().refined(&marks.into_iter().reduce(either).unwrap_or_default(), keeps_all)?)
        })
    }

    /// Fails if its functions have no values for this field.
    pub(super) fn check(&self, field: &PatchedField) -> Result<()> {
        self.functions.iter().try_for_each(|function| {
            let needed = function.formula(field.space())?.dependencies();
            field.each(|_, part| Setting::of(part, self.interpolation).nodes(needed).map(drop)).map(drop)
        })
    }

    /// What `task` makes of each part and its marks.
    pub fn explain<R: Send>(
        &self,
        field: &PatchedField,
        task: impl Fn(&Field, Marks) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        self.each_marked(field, Unphysical::Refuse, task)
    }

    /// The relative tolerance refers to the whole field's norm, and to each function's largest surplus in any patch.
    fn each_marked<R: Send>(
        &self,
        field: &PatchedField,
        unphysical: Unphysical,
        task: impl Fn(&Field, Marks) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        let formulas =
            self.functions.iter().map(|function| function.formula(field.space())).collect::<Result<Vec<_>>>()?;
        let mut indicators = field.each(|_, part| self.indicators(part, &formulas, unphysical))?;
        let scales = |Indicators { squared_norm, functions }: &Indicators| {
            (*squared_norm, functions.iter().map(|(peaks, _)| peaks.iter().copied().fold(0.0, f64::max)).collect())
        };
        let scales: Vec<(f64, Vec<f64>)> = field.layout().joined(indicators.iter().map(scales).collect())?;
        let by_norm = self.threshold(scales.iter().map(|(square, _)| square).sum::<f64>().sqrt());
        let by_function =
            |index: usize| self.threshold(scales.iter().map(|(_, peaks)| peaks[index]).fold(0.0, f64::max));
        let by_function: Vec<_> = (0..formulas.len()).map(by_function).collect();
        field.grid().each_with(&mut indicators, |patch, Indicators { functions, .. }| {
            let part = field.part(patch);
            let mut criteria: Marks =
                vec![part.squared_norms().iter().map(|square| square.sqrt() >= by_norm).collect()];
            for ((peaks, suspects), &threshold) in functions.iter().zip(&by_function) {
                let mut marks: Vec<_> = peaks.iter().map(|&peak| peak >= threshold).collect();
                suspects.iter().for_each(|&element| marks[element] = true);
                criteria.push(marks);
            }
            task(&part, criteria)
        })
    }

    fn indicators(&self, field: &Field, formulas: &[Arc<Formula>], unphysical: Unphysical) -> Result<Indicators> {
        let squared_norm = field.squared_norm();
        ensure!(
            squared_norm.is_finite(),
            "the field is not finite: it holds NaN or infinite values at t = {}",
            field.time
        );
        let of_function = |(index, formula): (usize, _)| {
            self.peaks(field, formula, unphysical).map_err(|error| match self.functions[index].location() {
                Some(location) if error.is::<NotFinite>() => {
                    error.context(format!("in the refinement weight {}, written at {location}", index + 1))
                }
                _ => error,
            })
        };
        Ok(Indicators { squared_norm, functions: formulas.iter().enumerate().map(of_function).collect::<Result<_>>()? })
    }

    fn peaks(&self, field: &Field, function: &Arc<Formula>, unphysical: Unphysical) -> Result<(Vec<f64>, Vec<usize>)> {
        let setting = Setting::of(field, self.interpolation);
        let mut nodes = setting.unchecked_nodes(function.dependencies())?;
        let suspects = if unphysical == Unphysical::Mark {
            nodes.unphysical(self.interpolation.theta_floor()).unwrap_or_default()
        } else {
            Vec::new()
        };
        if !suspects.is_empty() {
            nodes.replace_fluid(&suspects)?;
        }
        setting.check_nodes(function.dependencies(), &mut nodes)?;
        let suspects = suspects.into_iter().map(|node| node / field.space().position_block()).collect();
        Ok((setting.surplus_peaks(function, &nodes)?, suspects))
    }

    /// Never 0, or a function that vanishes everywhere would mark everything.
    pub(super) fn threshold(&self, scale: f64) -> f64 {
        (self.relative * scale + self.absolute).max(f64::MIN_POSITIVE)
    }
}

//! Which elements matter.

use std::rc::Rc;

use anyhow::{Result, ensure};

use crate::field::Field;
use crate::formula::{Deferred, Formula, NotFinite};
use crate::interpolation::{Interpolation, Setting};
use crate::runtime::timings::{self, Phase};

#[derive(Clone)]
pub struct Rule {
    pub absolute: f64,
    pub relative: f64,
    pub functions: Vec<Rc<dyn Deferred>>,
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

impl Rule {
    pub fn new(
        absolute: f64,
        relative: f64,
        functions: Vec<Rc<dyn Deferred>>,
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
    pub fn adapt(&self, field: &Field) -> Result<Field> {
        self.adapted(field, false)
    }

    /// The same, but no element is removed.
    pub fn grow(&self, field: &Field) -> Result<Field> {
        self.adapted(field, true)
    }

    fn adapted(&self, field: &Field, keeps_all: bool) -> Result<Field> {
        let _timer = timings::enter(Phase::Adapting);
        match field.grid().refined(&self.marks(field, Unphysical::Refuse)?, keeps_all)? {
            Some(refinement) => field.transferred(refinement.grid, &refinement.origins),
            None => Ok(field.clone()),
        }
    }

    /// Fails if its functions have no values for this field.
    pub(super) fn check(&self, field: &Field) -> Result<()> {
        self.functions.iter().try_for_each(|function| {
            Setting::of(field, self.interpolation).nodes(function.formula(field.space())?.dependencies()).map(drop)
        })
    }

    /// Which elements each criterion marks: the norm of the coefficients, then each function.
    pub fn marks_by_criterion(&self, field: &Field) -> Result<Vec<Vec<bool>>> {
        self.criteria(field, Unphysical::Refuse)
    }

    fn criteria(&self, field: &Field, unphysical: Unphysical) -> Result<Vec<Vec<bool>>> {
        let by_function = |(function, number): (&Rc<dyn Deferred>, usize)| {
            self.marks_by_function(field, &function.formula(field.space())?, unphysical).map_err(|error| match function
                .location()
            {
                Some(location) if error.is::<NotFinite>() => {
                    error.context(format!("in the refinement weight {number}, written at {location}"))
                }
                _ => error,
            })
        };
        std::iter::once(self.marks_by_norm(field)).chain(self.functions.iter().zip(1..).map(by_function)).collect()
    }

    pub(super) fn marks(&self, field: &Field, unphysical: Unphysical) -> Result<Vec<bool>> {
        let either =
            |marks: Vec<bool>, more: Vec<bool>| marks.into_iter().zip(more).map(|(mark, more)| mark | more).collect();
        Ok(self.criteria(field, unphysical)?.into_iter().reduce(either).unwrap_or_default())
    }

    fn marks_by_norm(&self, field: &Field) -> Result<Vec<bool>> {
        let norm = field.norm();
        ensure!(norm.is_finite(), "the field is not finite: it holds NaN or infinite values at t = {}", field.time);
        let threshold = self.threshold(norm);
        Ok(field.squared_norms().iter().map(|square| square.sqrt() >= threshold).collect())
    }

    fn marks_by_function(&self, field: &Field, function: &Rc<Formula>, unphysical: Unphysical) -> Result<Vec<bool>> {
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
        let peaks = setting.surplus_peaks(function, &nodes)?;
        let threshold = self.threshold(peaks.iter().copied().fold(0.0, f64::max));
        let mut marks: Vec<_> = peaks.iter().map(|&peak| peak >= threshold).collect();
        suspects.iter().for_each(|node| marks[node / field.space().position_block()] = true);
        Ok(marks)
    }

    /// Never 0, or a function that vanishes everywhere would mark everything.
    pub(super) fn threshold(&self, scale: f64) -> f64 {
        (self.relative * scale + self.absolute).max(f64::MIN_POSITIVE)
    }
}

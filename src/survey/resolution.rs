//! Measures how well the grids of a run hold one datum, and decides when the user is told that they do not.

use std::sync::{Arc, Weak};

use anyhow::Result;

use super::features::{Misfit, REFINED_ABOVE, REPORTED_ABOVE, Survey};
use crate::finding::Doubt;
use crate::formula::{Deferred, Remedy, Warning};
use crate::grid::Space;
use crate::patches::PatchedGrid;

/// A rule may take so many steps to refine the grid for a datum by itself, before the datum counts as unresolved.
const STEPS_OF_GRACE: u64 = 8;

/// The surveys of a datum that the latest step has needed, and what is known of their fit.
#[derive(Clone, Default)]
pub(super) struct Resolution {
    surveys: Arc<[Arc<Survey>]>,
    /// The grid for which `fits` holds. A grid is asked about several times in each step.
    measured_on: Weak<PatchedGrid>,
    fits: Arc<[Fit]>,
    report: Report,
}

/// The errors with which a grid holds a survey.
#[derive(Clone, Copy)]
struct Fit {
    /// The errors that refining could remove.
    within_caps: Misfit,
    all: Misfit,
}

/// What the user has been told.
#[derive(Clone, Default)]
enum Report {
    #[default]
    Nothing,
    /// The grid has lacked much of this survey since this step. A warning is held back in case a rule catches up.
    HeldBack {
        survey: Arc<Survey>,
        since: u64,
        doubt: Doubt,
    },
    Given,
}

/// The moment at which a grid is checked.
#[derive(Clone, Copy)]
pub struct Occasion {
    /// The state's count of steps.
    pub steps: u64,
    pub time: f64,
    /// Whether no rule can catch up any more.
    pub is_final: bool,
}

impl Resolution {
    pub fn surveys(&self) -> &[Arc<Survey>] {
        &self.surveys
    }

    pub fn is_reported(&self) -> bool {
        matches!(self.report, Report::Given)
    }

    pub fn set_surveys(&mut self, surveys: Vec<Arc<Survey>>) {
        if !surveys.iter().map(Arc::as_ptr).eq(self.surveys.iter().map(Arc::as_ptr)) {
            self.surveys = surveys.into();
            self.measured_on = Weak::new();
        }
    }

    /// Returns whether a grid should be refined.
    pub fn is_lacking_in(&mut self, grid: &Arc<PatchedGrid>) -> Result<bool> {
        self.measure(grid)?;
        Ok(self
            .surveys
            .iter()
            .zip(self.fits.iter())
            .any(|(survey, fit)| survey.exceeds(fit.within_caps, REFINED_ABOVE)))
    }

    fn measure(&mut self, grid: &Arc<PatchedGrid>) -> Result<()> {
        if self.measured_on.as_ptr() != Arc::as_ptr(grid) {
            self.fits = self.surveys.iter().map(|survey| fit(survey, grid)).collect::<Result<_>>()?;
            self.measured_on = Arc::downgrade(grid);
        }
        Ok(())
    }

    /// Warns at the formula of a datum, which messages call `name`, if a grid does not resolve it.
    pub fn check(
        &mut self,
        formula: &dyn Deferred,
        name: &'static str,
        grid: &Arc<PatchedGrid>,
        now: Occasion,
    ) -> Result<()> {
        if self.is_reported() {
            return Ok(());
        }
        self.measure(grid)?;
        let mut unresolved =
            self.surveys.iter().zip(self.fits.iter()).filter(|(survey, fit)| survey.exceeds(fit.all, REPORTED_ABOVE));

        if let Report::HeldBack { survey, since, doubt } = &self.report {
            // A datum that has changed meanwhile may have acted unseen, whatever the grid is now.
            let is_still_needed = self.surveys.iter().any(|other| Arc::ptr_eq(other, survey));
            if is_still_needed && unresolved.clone().all(|(other, _)| !Arc::ptr_eq(other, survey)) {
                doubt.dismiss();
                self.report = Report::Nothing;
            } else {
                if !is_still_needed || now.is_final || now.steps >= since + STEPS_OF_GRACE {
                    formula.confirm(doubt);
                    self.report = Report::Given;
                }
                return Ok(());
            }
        }

        let Some((survey, fit)) = unresolved.next() else { return Ok(()) };
        let remedy = remedy(survey, grid.space());
        let may_pass = matches!(remedy, Remedy::Adapting) && !now.is_final;
        let Misfit { norm, integral } = fit.all;
        let warning = Warning::UnresolvedInSpace { datum: name, norm, integral, remedy, time: now.time };
        if may_pass {
            let doubt = Doubt::default();
            formula.warn_unless_dismissed(warning, &doubt);
            self.report = Report::HeldBack { survey: survey.clone(), since: now.steps, doubt };
        } else {
            formula.warn(warning);
            self.report = Report::Given;
        }
        Ok(())
    }
}

fn fit(survey: &Survey, grid: &PatchedGrid) -> Result<Fit> {
    let own_patches = grid.layout().own_patches();
    let mut lacks = Vec::new();
    for local in survey.locals.iter().filter(|local| own_patches.contains(&local.patch)) {
        let part = grid.part(local.patch);
        let slab = &part.elements()[part.position_slab(part.find(local.velocity_element).unwrap_or(0))];
        // The features come in the order of the slab, so one pass over that finds them all.
        let mut held = slab.iter().map(|element| element.position_part()).peekable();
        lacks.push(local.lack(|element| {
            while held.next_if(|&other| other < element).is_some() {}
            held.peek() == Some(&element)
        }));
    }
    let lacks = grid.layout().joined(lacks)?;
    Ok(Fit {
        within_caps: survey.misfit(lacks.iter().map(|lack| lack.within_caps)),
        all: survey.misfit(lacks.iter().map(|lack| lack.all)),
    })
}

/// Says what would make a grid of this space hold a survey.
fn remedy(survey: &Survey, space: &Space) -> Remedy {
    match survey.missing_levels() {
        Some(0) => Remedy::Adapting,
        Some(extra) => {
            let varies_along = |position| survey.locals.iter().any(|local| local.caps.contains_key(&position));
            let mut caps = space.caps();
            for (position, cap) in caps.iter_mut().enumerate().take(space.dx()) {
                *cap += if varies_along(position) { extra } else { 0 };
            }
            Remedy::Levels(caps)
        }
        None => Remedy::OutOfReach,
    }
}

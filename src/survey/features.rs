//! Holds the expansion of a constituent on all patches, and measures how much of it a grid lacks.
//!
//! Errors are relative to the constituent's *excursion*, which is its deviation from its mean. So a weak feature on a
//! constant background counts as much as a strong one.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::formula::Interval;
use crate::grid::element::level;
use crate::grid::{Coordinate, Element, MAX_LEVEL};

/// A grid that may be refined is left as it is up to these errors, since its rule then sees the feature by itself.
pub(super) const REFINED_ABOVE: Misfit = Misfit { norm: 0.15, integral: 0.01 };
/// A refinement brings the errors below these.
const REFINED_TO: Misfit = Misfit { norm: 0.02, integral: 5e-3 };
/// Errors above these are reported.
pub(super) const REPORTED_ABOVE: Misfit = Misfit { norm: 0.2, integral: 0.02 };
/// The errors of a mere summand count for so much less, since those of another may cancel them.
const SUMMAND_DISCOUNT: f64 = 3.0;

/// A refinement takes the elements that hold at least the first of these shares of the norm that is small enough.
const CUT_OFFS: [f64; 6] = [1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 0.0];
/// A datum is noise to the grid if the caps leave more than this share of its norm, although it fills so many elements.
const NOISE_NORM: f64 = 0.7;
const NOISE_ELEMENTS: usize = 512;

/// What one element adds to the expansion of a constituent.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Feature {
    pub element: Element,
    /// The sum of the squares of its wavelet coefficients.
    pub squared_norm: f64,
    /// What it adds to the integral of the interpolant.
    pub integral: f64,
}

/// The expansion of a constituent on one patch or face.
#[derive(Serialize, Deserialize)]
pub(super) struct LocalFeatures {
    pub patch: usize,
    /// The velocity element whose position elements must hold the features.
    pub velocity_element: Element,
    /// The patch's cap for each position along which the constituent varies, by the index of the position.
    pub caps: BTreeMap<usize, usize>,
    pub volume: f64,
    pub mean: f64,
    /// The mean square of the deviation from `mean`.
    pub variance: f64,
    pub range: Interval,
    /// All elements but the root, in rising order.
    pub features: Vec<Feature>,
    /// An estimate of what is too narrow for any level.
    pub out_of_reach: Feature,
}

impl LocalFeatures {
    /// Sums the features that a grid lacks. `holds` is asked about their elements in rising order.
    pub fn lack(&self, mut holds: impl FnMut(Element) -> bool) -> LocalLack {
        let mut lack = LocalLack::default();
        lack.all.add(&self.out_of_reach);
        for feature in self.features.iter().filter(|feature| !holds(feature.element)) {
            lack.all.add(feature);
            if self.excess(feature.element) == 0 {
                lack.within_caps.add(feature);
            }
        }
        lack
    }

    /// Returns by how many levels an element exceeds the caps.
    fn excess(&self, element: Element) -> usize {
        let excess = |(&position, &cap)| level(element.number(Coordinate::position(position))).saturating_sub(cap);
        self.caps.iter().map(excess).max().unwrap_or(0)
    }
}

/// What a grid lacks on one patch or face.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct LocalLack {
    pub within_caps: Lack,
    pub all: Lack,
}

/// The sums over some features.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Lack {
    squared_norm: f64,
    integral: f64,
    /// The sum of the absolute values of the integrals.
    gross_integral: f64,
}

impl Lack {
    fn add(&mut self, feature: &Feature) {
        self.squared_norm += feature.squared_norm;
        self.integral += feature.integral;
        self.gross_integral += feature.integral.abs();
    }
}

/// The relative errors with which a grid holds a constituent.
#[derive(Clone, Copy)]
pub(super) struct Misfit {
    pub norm: f64,
    pub integral: f64,
}

/// An element that a constituent needs.
#[derive(Clone, Copy)]
pub(super) struct Need {
    pub element: Element,
    /// The largest share of the constituent's norm in the element or in any of its descendants.
    pub share: f64,
}

/// The expansion of a constituent at one time, on the patches of all ranks.
pub(super) struct Survey {
    /// The expansions on the patches or faces, in the order of the patches.
    pub locals: Vec<LocalFeatures>,
    /// The integral of the square of the excursion.
    squared_norm: f64,
    /// An estimate of the integral of the excursion's absolute value.
    integral: f64,
    is_projected: bool,
    is_summand: bool,
    /// The elements that a refinement adds, for each of `locals`.
    pub needs: Vec<Vec<Need>>,
}

impl Survey {
    /// Joins the expansions. Returns `None` if the constituent varies by no more than `negligible`.
    pub fn new(locals: Vec<LocalFeatures>, negligible: f64, is_projected: bool, is_summand: bool) -> Option<Self> {
        let volume: f64 = locals.iter().map(|local| local.volume).sum();
        let mean = locals.iter().map(|local| local.volume * local.mean).sum::<f64>() / volume;
        let range = locals.iter().map(|local| local.range).reduce(Interval::hull)?;
        let mut squared_norm = 0.0;
        for local in &locals {
            squared_norm += local.volume * (local.variance + (local.mean - mean).powi(2));
            squared_norm += local.out_of_reach.squared_norm;
        }
        if range.width() <= negligible || !squared_norm.is_normal() {
            return None;
        }

        // This is exact for a function with two values, and falls short by less than a third for a wave or a bell.
        let integral = squared_norm / (range.hi - mean).max(mean - range.lo);
        let mut survey = Self { locals, squared_norm, integral, is_projected, is_summand, needs: Vec::new() };
        survey.needs = survey.needs();
        Some(survey)
    }

    /// Returns the errors of a grid that has these lacks, one for each of `locals`.
    pub fn misfit(&self, lacks: impl Iterator<Item = Lack>) -> Misfit {
        let mut total = Lack::default();
        for lack in lacks {
            total.squared_norm += lack.squared_norm;
            total.integral += lack.integral;
        }
        Misfit {
            norm: (total.squared_norm / self.squared_norm).sqrt(),
            integral: if self.is_projected { 0.0 } else { total.integral.abs() / self.integral },
        }
    }

    pub fn exceeds(&self, misfit: Misfit, limit: Misfit) -> bool {
        let discount = if self.is_summand { SUMMAND_DISCOUNT } else { 1.0 };
        misfit.norm > discount * limit.norm || misfit.integral > discount * limit.integral
    }

    /// Returns the errors of the full grid whose caps are so many levels higher.
    fn misfit_with_extra_levels(&self, extra: usize) -> Misfit {
        self.misfit(self.locals.iter().map(|local| local.lack(|element| local.excess(element) <= extra).all))
    }

    /// Returns by how many levels the caps must rise to hold the constituent, or `None` if no level would.
    pub fn missing_levels(&self) -> Option<usize> {
        if !self.exceeds(self.misfit_with_extra_levels(0), REPORTED_ABOVE) {
            return Some(0);
        }
        (1..=MAX_LEVEL).find(|&extra| !self.exceeds(self.misfit_with_extra_levels(extra), REFINED_ABOVE))
    }

    /// Chooses the elements within the caps that hold the constituent well.
    fn needs(&self) -> Vec<Vec<Need>> {
        let shares: Vec<_> = self.locals.iter().map(|local| self.shares(local)).collect();
        let is_enough = |&cut_off: &f64| {
            let lack = |(local, shares): (&LocalFeatures, &BTreeMap<Element, f64>)| {
                let lack =
                    local.lack(|element| shares.get(&element).is_some_and(|&share| share >= cut_off)).within_caps;
                // The grid may have some of the other elements too, so their integrals must not be counted on to
                // cancel.
                Lack { integral: lack.gross_integral, ..lack }
            };
            !self.exceeds(self.misfit(self.locals.iter().zip(&shares).map(lack)), REFINED_TO)
        };
        let cut_off = CUT_OFFS.into_iter().find(is_enough).unwrap_or(0.0);

        let mut needs: Vec<Vec<Need>> = Vec::new();
        for shares in shares {
            let needed = shares.into_iter().filter(|&(_, share)| share >= cut_off);
            needs.push(needed.map(|(element, share)| Need { element, share }).collect());
        }
        let count: usize = needs.iter().map(Vec::len).sum();
        if count > NOISE_ELEMENTS && self.misfit_with_extra_levels(0).norm > NOISE_NORM {
            needs.fill(Vec::new());
        }
        needs
    }

    /// Returns [`Need::share`] for each element within the caps. It is never larger than that of a parent.
    fn shares(&self, local: &LocalFeatures) -> BTreeMap<Element, f64> {
        let share_of = |feature: &Feature| (feature.element, (feature.squared_norm / self.squared_norm).sqrt());
        let mut shares: BTreeMap<_, _> = local.features.iter().map(share_of).collect();
        // Parents come before their children, so one backward pass reaches all ancestors.
        for feature in local.features.iter().rev() {
            let share = shares[&feature.element];
            for &position in local.caps.keys() {
                if let Some(of_parent) = shares.get_mut(&feature.element.parent(Coordinate::position(position))) {
                    *of_parent = of_parent.max(share);
                }
            }
        }
        shares.retain(|&element, _| local.excess(element) == 0);
        shares
    }
}

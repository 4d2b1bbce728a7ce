//! A rule says which elements matter, and adapts a grid to them.
//!
//! It marks an element if the norm of its coefficients reaches rel·‖f‖ + abs, or if the largest surplus of a refinement
//! function in it reaches rel·(that function's largest surplus anywhere) + abs. The next grid holds the marked
//! elements, their children, and all ancestors of those.
//!
//! The tolerance `signal` adds signal·‖f − its mean over the positions‖/‖f‖ to rel.

use std::sync::Arc;

use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};

use crate::field::Field;
use crate::formula::{self, Deferred, Dependencies, Formula};
use crate::grid::{Refinement, Space};
use crate::interpolation::{Interpolation, Setting};
use crate::patches::PatchedField;
use crate::runtime::tasks::Threads;
use crate::runtime::timings::{self, Phase};
use crate::state::State;

/// A tolerance on the signal is at least this share of the norm, so that rounding errors do not refine a uniform gas.
const ROUNDING: f64 = 1e-14;

#[derive(Clone)]
pub struct Rule {
    pub absolute: f64,
    pub relative: f64,
    pub signal: f64,
    pub functions: Vec<Arc<dyn Deferred>>,
    interpolation: Interpolation,
}

/// The parts of a rule's threshold: a number, a share of the norm, and a share of the signal.
#[derive(Clone, Copy)]
pub struct Tolerances {
    pub absolute: f64,
    pub relative: f64,
    pub signal: f64,
}

/// What to do about a position node whose density or temperature is not positive.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum OnUnphysicalNode {
    /// Fail, unless the interpolation skips such nodes.
    Refuse,
    /// Mark its element. While the initial grid is being built, it may just be too coarse there.
    Mark,
}

/// Whether the next grid may lack elements of the present one.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Removal {
    Allowed,
    Forbidden,
}

/// What the criteria have measured in one patch.
struct Indicators {
    squared_norm: f64,
    functions: Vec<FunctionIndicator>,
}

/// What one refinement function has measured in one patch.
struct FunctionIndicator {
    /// The largest |surplus| of each element.
    surpluses: Vec<f64>,
    /// The position elements that are marked whatever their surplus, since they have an unphysical node.
    unphysical_elements: Vec<usize>,
}

/// The part of one patch's indicators that the relative tolerance refers to.
#[derive(Serialize, Deserialize)]
struct Scales {
    squared_norm: f64,
    /// The largest |surplus| of each function.
    surpluses: Vec<f64>,
}

/// For each criterion, whether it marks each element of a patch. The norm comes first, and then each function.
pub type Marks = Vec<Vec<bool>>;

impl Rule {
    pub fn new(
        Tolerances { absolute, relative, signal }: Tolerances,
        functions: Vec<Arc<dyn Deferred>>,
        interpolation: Interpolation,
    ) -> Result<Self> {
        for (name, value) in [("abs", absolute), ("rel", relative), ("signal", signal)] {
            ensure!(
                value >= 0.0 && value.is_finite(),
                "the tolerance `{name}` must be finite and not negative, but is {value}"
            );
        }
        ensure!(
            absolute + relative + signal > 0.0,
            "adaptivity needs a positive tolerance, `abs` or `rel` or `signal`"
        );
        Ok(Self { absolute, relative, signal, functions, interpolation })
    }

    /// Returns the same rule for this one field, with its tolerance on the signal taken into the relative one.
    pub fn for_field(&self, field: &PatchedField) -> Result<Self> {
        let mut relative = self.relative;
        if self.signal > 0.0 {
            relative += (self.signal * field.signal()? / field.norm()?).max(ROUNDING);
        }
        Ok(Self { relative, signal: 0.0, ..self.clone() })
    }

    /// Returns how many rounds may remove elements, for a caller that adapts until the grid comes to rest.
    ///
    /// A round adds one level, so this is twice what it takes to reach the finest element from the root.
    pub fn rounds_with_removal(space: &Space) -> usize {
        2 * space.caps().iter().sum::<usize>()
    }

    /// Adapts the grid of each field once. New elements start at zero.
    ///
    /// The grid also keeps the elements that the data of the latest steps need, if the rule alone would miss those
    /// data.
    pub fn adapt(&self, state: &State) -> Result<State> {
        self.adapted(state, Removal::Allowed)
    }

    /// Adapts the grid of each field once, without removing any element.
    pub fn grow(&self, state: &State) -> Result<State> {
        self.adapted(state, Removal::Forbidden)
    }

    fn adapted(&self, state: &State, removal: Removal) -> Result<State> {
        let _timer = timings::enter(Phase::Adapting);
        let transfer = |part: &Field, refinement: Option<Refinement>| match refinement {
            Some(refinement) => part.transferred(refinement.grid, &refinement.origins),
            None => Ok(part.clone()),
        };
        let mut drivers = state.drivers.clone();
        let mut adapted = state.clone().map_fields(|index, field| {
            let parts = self.each_refinement(&field, state.time, OnUnphysicalNode::Refuse, removal, transfer)?;
            let by_rule = PatchedField::of_parts(field.layout().clone(), parts)?;
            // What the data need is kept with its coefficients, even if those are too small for the rule.
            let Some(grid) = drivers.refined(index, by_rule.grid(), &by_rule)? else { return by_rule.balanced() };
            drop(by_rule);
            field.on_grid(&grid)?.balanced()
        })?;
        adapted.drivers = drivers;
        adapted.history.note_adaptation();
        Ok(adapted)
    }

    /// Returns `task(part, next grid)` for each of this rank's patches. The next grid is `None` where it stays the
    /// same.
    pub(super) fn each_refinement<R: Send>(
        &self,
        field: &PatchedField,
        time: f64,
        on_unphysical: OnUnphysicalNode,
        removal: Removal,
        task: impl Fn(&Field, Option<Refinement>) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        self.each_marked(field, time, on_unphysical, |part, marks| {
            let mut is_marked = vec![false; part.grid().len()];
            for criterion in marks {
                for (is_marked, mark) in is_marked.iter_mut().zip(criterion) {
                    *is_marked |= mark;
                }
            }
            task(part, part.grid().refined(&is_marked, removal == Removal::Forbidden)?)
        })
    }

    /// Fails if the variables that the refinement functions need have no meaning for this field.
    pub(super) fn check(&self, field: &PatchedField, time: f64) -> Result<()> {
        for function in &self.functions {
            let needed = function.formula(field.space())?.dependencies();
            field.each(|_, part| Setting::of(part, time, self.interpolation).nodes(needed).map(drop))?;
        }
        Ok(())
    }

    /// Returns `task(part, marks)` for each of this rank's patches of the state's first field.
    pub fn explain<R: Send>(&self, state: &State, task: impl Fn(&Field, Marks) -> Result<R> + Sync) -> Result<Vec<R>> {
        self.each_marked(state.field(), state.time, OnUnphysicalNode::Refuse, task)
    }

    fn each_marked<R: Send>(
        &self,
        field: &PatchedField,
        time: f64,
        on_unphysical: OnUnphysicalNode,
        task: impl Fn(&Field, Marks) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        let formulas = formula::build_all(&self.functions, field.space())?;
        let threads = formula::threads_for(&formulas);
        let mut indicators = field.each_on(threads, |_, part| self.indicators(part, time, &formulas, on_unphysical))?;

        // The relative tolerance refers to all patches together.
        let scales = field.layout().joined(indicators.iter().map(Indicators::scales).collect())?;
        let rule = self.for_field(field)?;
        let norm_threshold = rule.threshold(scales.iter().map(|patch| patch.squared_norm).sum::<f64>().sqrt());
        let largest_surplus =
            |function: usize| scales.iter().map(|patch| patch.surpluses[function]).fold(0.0, f64::max);
        let thresholds: Vec<_> =
            (0..formulas.len()).map(|function| rule.threshold(largest_surplus(function))).collect();

        field.grid().each_with(Threads::Any, &mut indicators, |patch, indicators| {
            let part = field.part(patch);
            let mut marks = vec![part.squared_norms().iter().map(|square| square.sqrt() >= norm_threshold).collect()];
            for (function, &threshold) in indicators.functions.iter().zip(&thresholds) {
                marks.push(function.marks(threshold));
            }
            task(part, marks)
        })
    }

    fn indicators(
        &self,
        part: &Field,
        time: f64,
        formulas: &[Arc<Formula>],
        on_unphysical: OnUnphysicalNode,
    ) -> Result<Indicators> {
        let squared_norm = part.squared_norm();
        ensure!(squared_norm.is_finite(), "the field is not finite: it holds NaN or infinite values at t = {time}");
        let setting = Setting::of(part, time, self.interpolation);
        let mut functions = Vec::new();
        for (index, formula) in formulas.iter().enumerate() {
            let indicator = FunctionIndicator::measure(&setting, formula, on_unphysical);
            functions.push(indicator.map_err(|error| self.naming_function(index, error))?);
        }
        Ok(Indicators { squared_norm, functions })
    }

    /// Adds to the error of a function whose value is not finite which function that is.
    fn naming_function(&self, index: usize, error: anyhow::Error) -> anyhow::Error {
        match self.functions[index].location() {
            Some(location) if formula::is_not_finite(&error) => {
                error.context(format!("in the refinement weight {}, written at {location}", index + 1))
            }
            _ => error,
        }
    }

    /// Returns rel·scale + abs. It is never 0, or a function that vanishes everywhere would mark every element.
    ///
    /// The rule must come from [`Self::for_field`], or have no tolerance on the signal.
    pub fn threshold(&self, scale: f64) -> f64 {
        (self.relative * scale + self.absolute).max(f64::MIN_POSITIVE)
    }
}

impl Indicators {
    fn scales(&self) -> Scales {
        let largest = |function: &FunctionIndicator| function.surpluses.iter().copied().fold(0.0, f64::max);
        Scales { squared_norm: self.squared_norm, surpluses: self.functions.iter().map(largest).collect() }
    }
}

impl FunctionIndicator {
    fn measure(setting: &Setting, function: &Arc<Formula>, on_unphysical: OnUnphysicalNode) -> Result<Self> {
        let mut nodes = setting.unchecked_nodes(function.dependencies())?;
        let unphysical_nodes = match on_unphysical {
            // A function that reads only the density has a value at every node.
            OnUnphysicalNode::Mark if function.dependencies().is_none_or(Dependencies::on_quotients) => {
                nodes.unphysical(setting.interpolation.theta_floor()).unwrap_or_default()
            }
            _ => Vec::new(),
        };
        if !unphysical_nodes.is_empty() {
            nodes.replace_fluid(&unphysical_nodes)?;
        }
        setting.check_nodes(function.dependencies(), &mut nodes)?;

        let nodes_per_element = setting.grid.space().position_block_size();
        Ok(Self {
            surpluses: setting.surplus_peaks(function, &nodes)?,
            unphysical_elements: unphysical_nodes.into_iter().map(|node| node / nodes_per_element).collect(),
        })
    }

    fn marks(&self, threshold: f64) -> Vec<bool> {
        let mut marks: Vec<_> = self.surpluses.iter().map(|&surplus| surplus >= threshold).collect();
        for &element in &self.unphysical_elements {
            marks[element] = true;
        }
        marks
    }
}

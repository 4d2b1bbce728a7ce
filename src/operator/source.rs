//! A formula as a term of ∂f/∂t.

use std::sync::Arc;

use anyhow::Result;

use crate::field::{Field, Target};
use crate::formula::{Deferred, Formula, Variable};
use crate::grid::volume;
use crate::interpolation::{Discretiser, Interpolation, Setting};
use crate::patches::{Layout, PatchCache};

pub struct SourceTerm {
    pub formula: Arc<dyn Deferred>,
    discretisers: PatchCache<Discretiser>,
}

impl SourceTerm {
    pub fn new(formula: Arc<dyn Deferred>) -> Self {
        Self { formula, discretisers: PatchCache::default() }
    }

    /// The largest |∂source/∂f| of a formula that reads `p.f`, such as a sponge, at the position nodes and a few velocities.
    pub fn rate(&self, f: &Field) -> Result<f64> {
        let formula = self.formula.formula(f.space())?;
        let Formula::Traced(traced) = &*formula else { return Ok(0.0) };
        if !traced.dependencies().on(Variable::Distribution) {
            return Ok(0.0);
        }
        let mut samples = Setting::of(f, Interpolation::AUTOMATIC).nodes(formula.dependencies())?.samples;
        let volume = volume(f.space().axes());
        let typical = (f.norm() / volume.sqrt()).max(f64::MIN_POSITIVE.sqrt());
        // The centre of the box, two of its corners, and the centres of its faces.
        let (velocities, mut points, mut rate) = (f.space().velocities(), vec![[0.5; 3], [0.0; 3], [1.0; 3]], 0.0f64);
        for (component, side) in
            (0..velocities.len()).flat_map(|m| [(m, 0.0), (m, 1.0)]).filter(|_| velocities.len() > 1)
        {
            points.push(std::array::from_fn(|m| if m == component { side } else { 0.5 }));
        }
        for point in points {
            for (axis, unit) in velocities.iter().zip(point) {
                samples.set(Variable::Coordinate(axis.coordinate), vec![axis.at(unit); samples.len()]);
            }
            let [low, high] = [typical, 2.0 * typical].map(|value| {
                samples.set(Variable::Distribution, vec![value; samples.len()]);
                samples.evaluate(&traced.graph, &[traced.root])
            });
            let slopes = low?
                .swap_remove(0)
                .into_iter()
                .zip(high?.swap_remove(0))
                .map(|(low, high)| (high - low).abs() / typical);
            rate = slopes.filter(|slope| slope.is_finite()).fold(rate, f64::max);
        }
        Ok(rate)
    }

    pub fn open(&self, layout: &Layout) -> Result<()> {
        self.discretisers.open(layout, || self.formula.formula(&layout.space).map(drop))
    }

    /// For a patch of the open layout.
    pub fn add_to(&self, patch: usize, f: &Field, factor: f64, target: Target) -> Result<()> {
        let build = || Ok(Discretiser::new(self.formula.formula(f.space())?, f.space(), None));
        self.discretisers.with(patch, build, |discretiser| {
            let setting = Setting::of(f, Interpolation::AUTOMATIC);
            discretiser.add_to(&setting, factor, target)?;
            let warnings = discretiser.warnings(&setting, || self.formula.is_worth_measuring(f.space()));
            warnings.for_each(|warning| self.formula.warn(warning));
            Ok(())
        })
    }
}

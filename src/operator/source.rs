//! Adds a user's formula as a term of ∂f/∂t.

use std::sync::Arc;

use anyhow::Result;

use super::rates::Rates;
use super::term::{Contribution, Operand, Patch, Term};
use crate::field::Target;
use crate::finding::Decay;
use crate::formula::{Deferred, Formula, Traced, Variable};
use crate::grid::{Space, volume};
use crate::interpolation::{Discretiser, Interpolation, Setting};
use crate::patches::PatchCache;
use crate::runtime::tasks::Threads;

pub struct SourceTerm {
    pub formula: Arc<dyn Deferred>,
    discretisers: PatchCache<Discretiser>,
}

impl SourceTerm {
    pub fn new(formula: Arc<dyn Deferred>) -> Self {
        Self { formula, discretisers: PatchCache::default() }
    }
}

impl Term for SourceTerm {
    fn name(&self) -> &'static str {
        "source"
    }

    fn prepare(&self, operand: Operand) -> Result<Box<dyn Contribution + '_>> {
        self.formula.formula(operand.space())?;
        self.discretisers.open(operand.field().layout(), || Ok(()))?;
        Ok(Box::new(self))
    }

    /// Only a source that reads the distribution, such as a sponge, limits the step.
    fn rates(&self, operand: Operand) -> Result<Vec<Rates>> {
        match &*self.formula.formula(operand.space())? {
            Formula::Traced(traced) if traced.dependencies().on(Variable::Distribution) => operand
                .each_patch(Threads::Any, |patch| Ok(Rates::of_decay(Decay::Source, largest_slope(traced, patch)?))),
            _ => Ok(operand.in_each_patch(Rates::default())),
        }
    }

    fn data(&self, _: &Space) -> Vec<Arc<dyn Deferred>> {
        vec![self.formula.clone()]
    }
}

impl Contribution for &SourceTerm {
    fn add_to(&self, patch: Patch, factor: f64, target: &mut Target) -> Result<()> {
        let space = patch.f.space();
        let build = || Ok(Discretiser::new(self.formula.formula(space)?, space, None));
        self.discretisers.with(patch.index, build, |discretiser| {
            let setting = Setting::of(patch.f, patch.time, Interpolation::AUTOMATIC);
            discretiser.add_to(&setting, factor, target.next())?;
            for warning in discretiser.warnings(&setting, || self.formula.is_worth_measuring(space)) {
                self.formula.warn(warning);
            }
            Ok(())
        })
    }
}

/// Returns the largest |∂source/∂f| at the position nodes and a few velocities, from the values at two typical f.
fn largest_slope(source: &Traced, Patch { f, time, .. }: Patch) -> Result<f64> {
    let velocities = f.space().velocities();
    let mut samples = Setting::of(f, time, Interpolation::AUTOMATIC).nodes(Some(source.dependencies()))?.samples;
    let root_mean_square = f.norm() / volume(f.space().axes()).sqrt();
    let typical = root_mean_square.max(f64::MIN_POSITIVE.sqrt());

    let mut largest = 0.0f64;
    for point in probed_velocities(velocities.len()) {
        for (axis, unit) in velocities.iter().zip(point) {
            samples.set(Variable::Coordinate(axis.coordinate), vec![axis.at(unit); samples.len()]);
        }
        let mut source_at = |distribution: f64| -> Result<Vec<f64>> {
            samples.set(Variable::Distribution, vec![distribution; samples.len()]);
            Ok(samples.evaluate(&source.graph, &[source.root])?.swap_remove(0))
        };
        for (low, high) in source_at(typical)?.into_iter().zip(source_at(2.0 * typical)?) {
            let slope = (high - low).abs() / typical;
            if slope.is_finite() {
                largest = largest.max(slope);
            }
        }
    }
    Ok(largest)
}

/// Returns the centre of the unit velocity box, two opposite corners, and the centres of its faces.
fn probed_velocities(dv: usize) -> Vec<[f64; 3]> {
    let mut points = vec![[0.5; 3], [0.0; 3], [1.0; 3]];
    // With one velocity, the corners are the faces.
    if dv > 1 {
        for component in 0..dv {
            for side in [0.0, 1.0] {
                let mut face_centre = [0.5; 3];
                face_centre[component] = side;
                points.push(face_centre);
            }
        }
    }
    points
}

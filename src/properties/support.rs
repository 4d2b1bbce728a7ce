//! What the property tests share: random spaces, fields to test on, simple formulas and operators, and a comparison.

use std::sync::Arc;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::field::Field;
use crate::formula::{Site, Warning};
use crate::grid::{Element, Grid, Space};
use crate::operator::Operator;
use crate::operator::advection::{Advection, Boundaries, Boundary, Surfaces};
use crate::output::state;
use crate::patches::{Cuts, Cutting, Layout, PatchedField};
use crate::runtime::buffer::Buffer;
use crate::runtime::ranks::Communicator;
use crate::state::State;

/// Intervals of a velocity that put v = 0, where the upwind direction changes, in every kind of place: in the middle,
/// inside a cell on every level, on the edge of a fine cell, at an end, and outside.
pub const VELOCITY_BOXES: [[f64; 2]; 6] =
    [[-6.0, 6.0], [-5.0, 8.0], [-1.0, 3.0], [0.0, 4.0], [-5.0, -1.0], [-7.3, 0.4]];

/// The energy of a unit mass is of about this size in those boxes. It is divided by this before it is compared.
pub const ENERGY_SCALE: f64 = 50.0;

/// Returns the settings under which a property is tried on the same 48 cases in every run.
pub fn fixed_cases(seed: u64) -> Config {
    Config { cases: 48, rng_seed: RngSeed::Fixed(seed), failure_persistence: None, ..Config::default() }
}

prop_compose! {
    /// Draws a space of any dimensions and degree, whose velocities each have one of these intervals.
    pub fn spaces(velocity_boxes: &'static [[f64; 2]])(
        (dx, dv) in (1..=3usize).prop_flat_map(|dv| (1..=dv, Just(dv))),
        degree in 1..=3usize,
        positions in prop::array::uniform3((-3.0..3.0, 0.1..5.0)),
        velocities in prop::array::uniform3(prop::sample::select(velocity_boxes)),
    ) -> Space {
        let positions = positions.map(|(lo, length): (f64, f64)| [lo, lo + length]);
        // An element has up to 4⁶ DoFs in many dimensions, so those get fewer levels.
        let cap = if dx + dv > 4 { 2 } else { 4 };
        Space::new(&positions[..dx], &velocities[..dv], degree, &vec![cap; dx + dv]).unwrap()
    }
}

/// Returns the elements and all their ancestors, sorted and without repetitions.
pub fn with_ancestors(space: &Space, mut elements: Vec<Element>) -> Vec<Element> {
    let mut next = 0;
    while let Some(&element) = elements.get(next) {
        for axis in space.axes() {
            let parent = element.parent(axis.coordinate);
            if !elements.contains(&parent) {
                elements.push(parent);
            }
        }
        next += 1;
    }
    elements.sort();
    elements.dedup();
    elements
}

/// Returns a field whose coefficients have no pattern, and are of size 1.
pub fn noise(grid: &Arc<Grid>) -> Field {
    let values: Vec<_> = (0..grid.dofs()).map(|index| ((index * index % 10_007) as f64).sin()).collect();
    Field::new(grid.clone(), Buffer::copy_of(&values).unwrap())
}

/// Returns a uniform gas with so little noise that n and θ stay positive.
pub fn gas(grid: &Arc<Grid>) -> Field {
    let gas = noise(grid).updated(1e-6, |target| {
        target.store_base()[0] += 1.0;
        Ok(())
    });
    gas.unwrap()
}

/// Returns the layout of a space with these cuts and no solids, on one rank.
pub fn layout_with_cuts(space: &Space, cuts: &[Cuts]) -> Layout {
    let cutting = Cutting::new(space.positions(), cuts, Vec::new()).unwrap();
    Layout::new(space.clone(), cutting, &Communicator::alone())
}

/// Returns a field as a patched field with one patch.
pub fn uncut(f: &Field) -> PatchedField {
    let layout = layout_with_cuts(f.space(), &vec![Cuts::EqualParts(1); f.space().dx()]);
    PatchedField::of_parts(layout, vec![f.clone()]).unwrap()
}

/// Returns the root of a space's volume. A field's norm times this bounds its integral, and so gives it a scale.
pub fn root_of_volume(space: &Space) -> f64 {
    space.axes().iter().map(|axis| axis.length().sqrt()).product()
}

/// Asserts that two arrays differ nowhere by more than `tolerance` times the largest expected magnitude.
#[track_caller]
pub fn assert_close(actual: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(actual.len(), expected.len());
    let scale = expected.iter().fold(0.0, |peak: f64, value| peak.max(value.abs()));
    for (index, (actual, expected)) in actual.iter().zip(expected).enumerate() {
        assert!((actual - expected).abs() <= tolerance * scale, "{index}: {actual} against {expected}, of {scale}");
    }
}

/// A site at which any warning fails the test.
pub struct ExpectsNoWarning;

impl Site for ExpectsNoWarning {
    fn warn(&self, _: Warning) {
        panic!("there is a warning");
    }
}

pub fn advection(boundaries: Boundaries, surfaces: Surfaces) -> Operator {
    Operator::of(Advection::new(boundaries, surfaces).unwrap())
}

pub fn periodic_advection() -> Operator {
    periodic_or_outflow_advection(true)
}

pub fn periodic_or_outflow_advection(is_periodic: bool) -> Operator {
    let boundary = if is_periodic { Boundary::Periodic } else { Boundary::Outflow };
    advection(Boundaries::Everywhere(boundary), Surfaces::NONE)
}

/// Returns operator(f) at time 0.
pub fn applied(operator: &Operator, f: &PatchedField) -> PatchedField {
    operator.apply(f.clone().into()).unwrap().field().clone()
}

/// Saves a state to a temporary file, and returns what loading that gives.
pub fn saved_and_loaded(original: &State) -> State {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("f.h5");
    state::save(original, &path, &Default::default()).unwrap();
    state::load(&path, &Communicator::alone()).unwrap()
}

//! The kernels against plain dense computations, on random grids, at each SIMD level of the machine.

mod dense;
mod gaussian;
mod patches;
mod terms;

use std::sync::Arc;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::field::Field;
use crate::formula::{Binary, Deferred, Formula, Graph, Site, Variable, VectorFormula, Warning};
use crate::grid::element::level;
use crate::grid::{Element, Grid, Space};
use crate::interpolation::{Interpolation, Sweep, transform};
use crate::operator::Operator;
use crate::operator::advection::{Advection, Boundaries, Boundary, Surfaces};
use crate::operator::collision::{Collision, Model};
use crate::operator::force::GivenForce;
use crate::output::state;
use crate::patches::{Cuts, Cutting, Layout, PatchedField};
use crate::runtime::buffer::Buffer;
use crate::runtime::ranks::Communicator;
use crate::runtime::simd::testing::at_each_level;
use crate::state::State;

/// Symmetric, with 0 inside a cell on every level, with 0 on a fine edge, and of one sign.
const VELOCITY_BOXES: [[f64; 2]; 6] = [[-6.0, 6.0], [-5.0, 8.0], [-1.0, 3.0], [0.0, 4.0], [-5.0, -1.0], [-7.3, 0.4]];

fn with_ancestors(space: &Space, mut elements: Vec<Element>) -> Vec<Element> {
    let mut next = 0;
    while let Some(&element) = elements.get(next) {
        for parent in space.axes().iter().map(|axis| element.parent(axis.coordinate)) {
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

prop_compose! {
    /// The ancestors of a few elements, each refined in up to three dimensions.
    fn grids()(
        (dx, dv) in (1..=3usize).prop_flat_map(|dv| (1..=dv, Just(dv))),
        degree in 1..=3usize,
        positions in prop::array::uniform3((-3.0..3.0, 0.1..5.0)),
        velocities in prop::array::uniform3(prop::sample::select(&VELOCITY_BOXES[..])),
        leaves in prop::collection::vec(prop::collection::vec((0..6usize, 0..16u16), 1..=3), 0..6),
    ) -> Arc<Grid> {
        let x = positions.map(|(lo, length): (f64, f64)| [lo, lo + length]);
        let cap = if dx + dv > 4 { 2 } else { 4 };
        let space = Space::new(&x[..dx], &velocities[..dv], degree, &vec![cap; dx + dv]).unwrap();
        let leaf = |numbers: &Vec<(usize, u16)>| {
            numbers.iter().fold(Element::ROOT, |leaf, &(axis, number)| leaf.with(space.axes()[axis % (dx + dv)].coordinate, number % (1 << cap)))
        };
        let elements = with_ancestors(&space, leaves.iter().map(leaf).chain([Element::ROOT]).collect());
        Grid::from_elements(space, elements).unwrap()
    }
}

/// Coefficients without a pattern, of size 1.
fn noise(grid: &Arc<Grid>) -> Field {
    let values: Vec<_> = (0..grid.dofs()).map(|index| ((index * index % 10_007) as f64).sin()).collect();
    Field::new(grid.clone(), Buffer::copy_of(&values).unwrap())
}

/// A uniform gas with a little noise, which keeps n and θ positive.
fn gas(grid: &Arc<Grid>) -> Field {
    noise(grid)
        .updated(1e-6, |target| {
            target.settle()[0] += 1.0;
            Ok(())
        })
        .unwrap()
}

fn uncut(f: &Field) -> PatchedField {
    let cutting = Cutting::new(f.space().positions(), &vec![Cuts::EqualParts(1); f.space().dx()], Vec::new()).unwrap();
    PatchedField::of_parts(Layout::new(f.space().clone(), cutting, &Communicator::alone()), vec![f.clone()]).unwrap()
}

#[track_caller]
fn assert_close(actual: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(actual.len(), expected.len());
    let scale = expected.iter().fold(0.0, |peak: f64, value| peak.max(value.abs()));
    for (index, (actual, expected)) in actual.iter().zip(expected).enumerate() {
        assert!((actual - expected).abs() <= tolerance * scale, "{index}: {actual} against {expected}, of {scale}");
    }
}

fn swept(field: &Field, sweeps: &[Sweep]) -> Vec<f64> {
    let mut data = field.coefficients().to_vec();
    for &sweep in sweeps {
        for dimensions in [field.space().position_dimensions(), field.space().velocity_dimensions()] {
            transform(field.grid(), &dimensions, &[sweep], &mut data);
        }
    }
    data
}

struct Undoubted;

impl Site for Undoubted {
    fn warn(&self, _: Warning) {
        panic!("there is a warning");
    }
}

/// value · (1 + slope · x)
struct Linear(f64, f64);

impl Site for Linear {
    fn warn(&self, warning: Warning) {
        Undoubted.warn(warning);
    }
}

impl Deferred for Linear {
    fn formula(&self, space: &Space) -> anyhow::Result<Arc<Formula>> {
        Ok(Arc::new(Formula::build(space.dv(), |graph| {
            let x = graph.variable(Variable::Coordinate(space.axes()[0].coordinate));
            let [value, slope] = [self.0, self.0 * self.1].map(|number| graph.constant(number));
            let change = graph.binary(Binary::Multiply, slope, x);
            graph.binary(Binary::Add, value, change)
        })))
    }
}

fn advection(boundaries: Boundaries, surfaces: Surfaces) -> Operator {
    Operator::of(Advection::new(boundaries, surfaces).unwrap())
}

fn periodic() -> Operator {
    advection(Boundaries::Everywhere(Boundary::Periodic), Surfaces::NONE)
}

/// Returns operator(f) at time 0.
fn applied(operator: &Operator, f: &PatchedField) -> PatchedField {
    operator.apply(f.clone().into()).unwrap().field().clone()
}

proptest! {
    #![proptest_config(Config { cases: 48, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn each_sweep_equals_its_dense_matrix(grid in grids()) {
        let f = noise(&grid);
        for sweep in Sweep::INTERPOLATE.into_iter().chain(Sweep::EVALUATE) {
            let expected = dense::sweep(&f, sweep);
            at_each_level(|| assert_close(&swept(&f, &[sweep]), &expected, 1e-10));
        }
    }

    #[test]
    fn the_sweeps_invert_each_other(grid in grids()) {
        let f = noise(&grid);
        assert_close(&swept(&f, &[Sweep::EVALUATE, Sweep::INTERPOLATE].concat()), f.coefficients(), 1e-10);
    }

    #[test]
    fn advection_equals_the_dense_galerkin_restriction(grid in grids(), is_periodic: bool) {
        let f = noise(&grid);
        let expected = dense::advection(&f, is_periodic);
        at_each_level(|| {
            let boundary = if is_periodic { Boundary::Periodic } else { Boundary::Outflow };
            let operator = advection(Boundaries::Everywhere(boundary), Surfaces::NONE);
            assert_close(applied(&operator, &uncut(&f)).part(0).coefficients(), &expected, 1e-12);
        });
    }

    #[test]
    fn a_force_equals_its_dense_form(grid in grids(), a in prop::array::uniform3(-2.0..2.0), slope in prop::sample::select(&[0.0, 0.7][..])) {
        let (f, a) = (noise(&grid), &a[..grid.space().dv()]);
        let expected = dense::acceleration(&f, a, slope);
        at_each_level(|| {
            let components = a.iter().map(|&value| Arc::new(Linear(value, slope)) as _).collect();
            let operator = Operator::of(GivenForce { acceleration: VectorFormula::Components(components) });
            assert_close(applied(&operator, &uncut(&f)).part(0).coefficients(), &expected, 1e-10);
        });
    }

    #[test]
    fn periodic_advection_keeps_the_totals(grid in grids()) {
        let change = applied(&periodic(), &uncut(&noise(&grid))).part(0).clone();
        let scale = change.norm() * grid.space().axes().iter().map(|axis| axis.length().sqrt()).product::<f64>();
        let totals = change.totals().unwrap();
        for total in [totals.mass, totals.energy / 50.0].iter().chain(&totals.momentum) {
            prop_assert!(total.abs() <= 1e-13 * scale, "{totals:?} of {scale}");
        }
    }

    #[test]
    fn hybrid_interpolation_keeps_the_moments_at_every_simd_level(grid in grids()) {
        let (f, dv) = (gas(&grid), grid.space().dv());
        let hybrid = Interpolation::HYBRID;
        let results = at_each_level(|| hybrid.apply(&f, 0.0, Arc::new(Formula::build(dv, Graph::equilibrium))).unwrap());
        let kept = dv + if grid.space().degree() >= 2 { 2 } else { 1 };
        let moments = |f: &Field| f.conserved_coefficients().unwrap()[..kept].concat();
        for maxwellian in &results {
            assert_close(maxwellian.coefficients(), results[0].coefficients(), 1e-12);
            assert_close(&moments(maxwellian), &moments(&f), 1e-12);
        }
        let collision = Operator::of(Collision::new(Model::Bgk, 3.0.into(), hybrid, Arc::new(Undoubted)).unwrap());
        let relaxed = collision.implicit().unwrap().solve(uncut(&f).into(), 0.5).unwrap();
        assert_close(&moments(relaxed.field().part(0)), &moments(&f), 1e-12);
    }

    #[test]
    fn adapting_gives_the_marked_elements_their_children_and_ancestors(grid in grids(), marks: [bool; 31]) {
        let marked: Vec<_> = (0..grid.len()).map(|index| marks[index % 31]).collect();
        let mut expected = vec![Element::ROOT];
        for (&element, _) in grid.elements().iter().zip(&marked).filter(|(_, marked)| **marked) {
            expected.push(element);
            for axis in grid.space().axes() {
                let number = element.number(axis.coordinate);
                let children = [2 * number, 2 * number + 1].into_iter().filter(|&child| level(child) <= axis.cap);
                expected.extend(children.map(|child| element.with(axis.coordinate, child)));
            }
        }
        let expected = Grid::from_elements(grid.space().clone(), with_ancestors(grid.space(), expected)).unwrap();
        let adapted = grid.refined(&marked, false).unwrap().map_or(grid, |refinement| refinement.grid);
        prop_assert_eq!(adapted.elements(), expected.elements());
        for (dimension, axis) in adapted.space().axes().iter().enumerate() {
            for (element, &parent) in adapted.elements().iter().zip(&adapted.links(dimension).parents) {
                prop_assert_eq!(adapted.elements()[parent as usize], element.parent(axis.coordinate));
            }
        }
    }

    #[test]
    fn saving_and_loading_keeps_every_bit(grid in grids(), time in -1e3..1e3, steps in 0..1u64 << 40) {
        let (folder, mut f) = (tempfile::tempdir().unwrap(), State::from(uncut(&noise(&grid))));
        (f.time, f.steps) = (time, steps);
        state::save(&f, &folder.path().join("f.h5"), &Default::default()).unwrap();
        let loaded = state::load(&folder.path().join("f.h5"), &Communicator::alone()).unwrap();
        prop_assert!(loaded.field().is_copy_of(f.field()));
        prop_assert_eq!((loaded.time, loaded.steps), (time, steps));
    }
}

/// Only the pages that are touched take memory, so the array can be longer than any here.
#[test]
#[cfg(all(target_os = "linux", target_pointer_width = "64"))]
fn blocks_are_found_beyond_four_billion_dofs() {
    let space = Space::new(&[[0.0, 1.0]; 3], &[[-1.0, 1.0]; 3], 3, &[7, 7, 7, 0, 0, 0]).unwrap();
    let number = |index: u32, shift: u32| (index >> shift & 127) as u16;
    let element = |index| {
        (0..3).fold(Element::ROOT, |element, m| {
            element.with(space.axes()[m].coordinate, number(index, 14 - 7 * m as u32))
        })
    };
    let grid = Grid::from_elements(space.clone(), (0..(1 << 20) + 2).map(element).collect()).unwrap();
    assert_eq!(grid.dofs(), (1 << 32) + 2 * 4096);
    let mut pages = memmap2::MmapOptions::new().len(8 * grid.dofs()).no_reserve_swap().map_anon().unwrap();
    let (data, last): (&mut [f64], _) = (bytemuck::cast_slice_mut(&mut pages), grid.len() as u32 - 1);
    grid.for_each_slab(&[0, 1, 2], data, |(): &mut (), mut blocks| blocks.block(last)[5] = 1.0);
    assert_eq!((data[(1 << 32) + 4096 + 5], data[4096 + 5]), (1.0, 0.0));
}

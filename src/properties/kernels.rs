//! Tests the kernels of one patch on random adapted grids, against dense matrices and against what they must conserve.

use std::sync::Arc;

use proptest::prelude::*;

use super::dense;
use super::support::{
    ENERGY_SCALE, ExpectsNoWarning, VELOCITY_BOXES, applied, assert_close, fixed_cases, gas, noise, periodic_advection,
    periodic_or_outflow_advection, root_of_volume, saved_and_loaded, spaces, uncut, with_ancestors,
};
use crate::field::Field;
use crate::formula::{Binary, Deferred, Formula, Graph, Site, Variable, VectorFormula, Warning};
use crate::grid::element::level;
use crate::grid::{Element, Grid, Space};
use crate::interpolation::{Interpolation, Sweep, transform};
use crate::operator::Operator;
use crate::operator::collision::{Collision, Model};
use crate::operator::force::GivenForce;
use crate::runtime::simd::testing::with_each_instruction_set;
use crate::state::State;

prop_compose! {
    /// Draws a grid that consists of a few elements and their ancestors. Each is refined in up to three dimensions.
    fn grids()(
        space in spaces(&VELOCITY_BOXES),
        leaves in prop::collection::vec(prop::collection::vec((0..6usize, 0..16u16), 1..=3), 0..6),
    ) -> Arc<Grid> {
        let mut elements = Vec::new();
        for refinements in leaves {
            let mut leaf = Element::ROOT;
            for (dimension, number) in refinements {
                let axis = &space.axes()[dimension % space.dimensions()];
                leaf = leaf.with(axis.coordinate, number % (1 << axis.cap));
            }
            elements.push(leaf);
        }
        elements.push(Element::ROOT);

        let elements = with_ancestors(&space, elements);
        Grid::from_elements(space, elements).unwrap()
    }
}

/// Returns the coefficients of a field after each of the sweeps has run along all dimensions.
fn swept(field: &Field, sweeps: &[Sweep]) -> Vec<f64> {
    let mut data = field.coefficients().to_vec();
    for &sweep in sweeps {
        for dimensions in [field.space().position_dimensions(), field.space().velocity_dimensions()] {
            transform(field.grid(), &dimensions, &[sweep], &mut data);
        }
    }
    data
}

/// The formula value·(1 + slope·x).
struct LinearInX {
    value: f64,
    slope: f64,
}

impl Site for LinearInX {
    fn warn(&self, warning: Warning) {
        ExpectsNoWarning.warn(warning);
    }
}

impl Deferred for LinearInX {
    fn formula(&self, space: &Space) -> anyhow::Result<Arc<Formula>> {
        Ok(Arc::new(Formula::build(space.dv(), |graph| {
            let x = graph.variable(Variable::Coordinate(space.axes()[0].coordinate));
            let value = graph.constant(self.value);
            let gradient = graph.constant(self.value * self.slope);
            let change = graph.binary(Binary::Multiply, gradient, x);
            graph.binary(Binary::Add, value, change)
        })))
    }
}

/// Returns the force whose acceleration is a·(1 + slope·x).
fn linear_force(a: &[f64], slope: f64) -> Operator {
    let components = a.iter().map(|&value| Arc::new(LinearInX { value, slope }) as _).collect();
    Operator::of(GivenForce { acceleration: VectorFormula::Components(components) })
}

/// Returns the coefficients of the moments that the hybrid interpolation keeps.
///
/// These are the density and the momentum, and the energy too if the degree is high enough to hold |v|².
fn kept_moments(f: &Field) -> Vec<f64> {
    let count = f.space().dv() + if f.space().degree() >= 2 { 2 } else { 1 };
    f.conserved_coefficients().unwrap()[..count].concat()
}

/// Returns the grid of the root, the marked elements, their children below the caps, and the ancestors of all these.
fn plainly_refined(grid: &Grid, marked: &[bool]) -> Arc<Grid> {
    let space = grid.space();
    let mut elements = vec![Element::ROOT];
    for (&element, &is_marked) in grid.elements().iter().zip(marked) {
        if !is_marked {
            continue;
        }
        elements.push(element);
        for axis in space.axes() {
            let number = element.number(axis.coordinate);
            for child in [2 * number, 2 * number + 1] {
                if level(child) <= axis.cap {
                    elements.push(element.with(axis.coordinate, child));
                }
            }
        }
    }
    Grid::from_elements(space.clone(), with_ancestors(space, elements)).unwrap()
}

proptest! {
    #![proptest_config(fixed_cases(1))]

    #[test]
    fn each_sweep_equals_its_dense_matrix(grid in grids()) {
        let f = noise(&grid);
        for sweep in Sweep::INTERPOLATE.into_iter().chain(Sweep::EVALUATE) {
            let expected = dense::sweep(&f, sweep);
            with_each_instruction_set(|| assert_close(&swept(&f, &[sweep]), &expected, 1e-10));
        }
    }

    #[test]
    fn the_sweeps_invert_each_other(grid in grids()) {
        let f = noise(&grid);
        let there_and_back = [Sweep::EVALUATE, Sweep::INTERPOLATE].concat();
        assert_close(&swept(&f, &there_and_back), f.coefficients(), 1e-10);
    }

    #[test]
    fn advection_equals_the_dense_galerkin_restriction(grid in grids(), is_periodic: bool) {
        let f = noise(&grid);
        let expected = dense::advection(&f, is_periodic);
        with_each_instruction_set(|| {
            let actual = applied(&periodic_or_outflow_advection(is_periodic), &uncut(&f));
            assert_close(actual.part(0).coefficients(), &expected, 1e-12);
        });
    }

    #[test]
    fn a_force_equals_its_dense_form(
        grid in grids(),
        a in prop::array::uniform3(-2.0..2.0),
        slope in prop::sample::select(&[0.0, 0.7][..]),
    ) {
        let f = noise(&grid);
        let a = &a[..grid.space().dv()];
        let expected = dense::acceleration(&f, a, slope);
        with_each_instruction_set(|| {
            let actual = applied(&linear_force(a, slope), &uncut(&f));
            assert_close(actual.part(0).coefficients(), &expected, 1e-10);
        });
    }

    #[test]
    fn periodic_advection_keeps_the_totals(grid in grids()) {
        let change = applied(&periodic_advection(), &uncut(&noise(&grid))).part(0).clone();
        let scale = change.norm() * root_of_volume(grid.space());
        let totals = change.totals().unwrap();
        for total in [totals.mass, totals.energy / ENERGY_SCALE].iter().chain(&totals.momentum) {
            prop_assert!(total.abs() <= 1e-13 * scale, "{totals:?} of {scale}");
        }
    }

    #[test]
    fn hybrid_interpolation_keeps_the_moments_at_every_simd_level(grid in grids()) {
        let f = gas(&grid);
        let hybrid = Interpolation::HYBRID;

        let maxwellians = with_each_instruction_set(|| {
            let equilibrium = Arc::new(Formula::build(grid.space().dv(), Graph::equilibrium));
            hybrid.apply(&f, 0.0, equilibrium).unwrap()
        });
        for maxwellian in &maxwellians {
            assert_close(maxwellian.coefficients(), maxwellians[0].coefficients(), 1e-12);
            assert_close(&kept_moments(maxwellian), &kept_moments(&f), 1e-12);
        }

        let collision = Collision::new(Model::Bgk, 3.0.into(), hybrid, Arc::new(ExpectsNoWarning)).unwrap();
        let relaxed = Operator::of(collision).implicit().unwrap().solve(uncut(&f).into(), 0.5).unwrap();
        assert_close(&kept_moments(relaxed.field().part(0)), &kept_moments(&f), 1e-12);
    }

    #[test]
    fn adapting_gives_the_marked_elements_their_children_and_ancestors(grid in grids(), marks: [bool; 31]) {
        let marked: Vec<_> = (0..grid.len()).map(|index| marks[index % marks.len()]).collect();
        let expected = plainly_refined(&grid, &marked);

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
        let mut f = State::from(uncut(&noise(&grid)));
        f.time = time;
        f.steps = steps;

        let loaded = saved_and_loaded(&f);
        prop_assert!(loaded.field().is_copy_of(f.field()));
        prop_assert_eq!(loaded.time, time);
        prop_assert_eq!(loaded.steps, steps);
    }
}

/// The array has 32 GiB, but only the pages that are touched take memory.
#[test]
#[cfg(all(target_os = "linux", target_pointer_width = "64"))]
fn blocks_are_found_beyond_four_billion_dofs() {
    const LEVELS: usize = 7;
    const BLOCK: usize = 4096;
    let space = Space::new(&[[0.0, 1.0]; 3], &[[-1.0, 1.0]; 3], 3, &[LEVELS, LEVELS, LEVELS, 0, 0, 0]).unwrap();

    // The three groups of bits in an index are the element's numbers in the three positions.
    let element_with_index = |index: usize| {
        let mut element = Element::ROOT;
        for (dimension, axis) in space.positions().iter().enumerate() {
            let number = (index >> (LEVELS * (2 - dimension))) % (1 << LEVELS);
            element = element.with(axis.coordinate, number as u16);
        }
        element
    };
    let elements = (0..(1 << 20) + 2).map(element_with_index).collect();
    let grid = Grid::from_elements(space.clone(), elements).unwrap();
    assert_eq!(grid.dofs(), (1 << 32) + 2 * BLOCK);

    let mut pages = memmap2::MmapOptions::new().len(8 * grid.dofs()).no_reserve_swap().map_anon().unwrap();
    let data: &mut [f64] = bytemuck::cast_slice_mut(&mut pages);
    let last = grid.len() as u32 - 1;
    grid.for_each_slab(&[0, 1, 2], data, |(): &mut (), mut blocks| blocks.block(last)[5] = 1.0);

    // An offset of 32 bits would have wrapped round to the second block.
    assert_eq!(data[(1 << 32) + BLOCK + 5], 1.0);
    assert_eq!(data[BLOCK + 5], 0.0);
}

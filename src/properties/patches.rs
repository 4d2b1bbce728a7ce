//! Patched fields on random cuts, solids and adapted grids.

use std::sync::Arc;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::{VELOCITY_BOXES, advection, applied, assert_close, noise, periodic, uncut, with_ancestors};
use crate::field::Totals;
use crate::formula::{Deferred, Formula, Site, Warning};
use crate::grid::{Element, Grid, Space};
use crate::operator::advection::{Boundaries, Boundary, Emission, Face, Surface, Surfaces, flux_through};
use crate::operator::term::Operand;
use crate::output::state;
use crate::patches::{Cuts, Cutting, Layout, PatchedField, PatchedGrid, Solid};
use crate::runtime::ranks::Communicator;
use crate::runtime::simd::testing::at_each_level;
use crate::state::State;

struct Number(f64);

impl Site for Number {
    fn warn(&self, _: Warning) {}
}

impl Deferred for Number {
    fn formula(&self, space: &Space) -> anyhow::Result<Arc<Formula>> {
        Ok(Arc::new(Formula::build(space.dv(), |graph| graph.constant(self.0))))
    }
}

prop_compose! {
    fn spaces(boxes: &'static [[f64; 2]])(
        (dx, dv) in (1..=3usize).prop_flat_map(|dv| (1..=dv, Just(dv))),
        degree in 1..=3usize,
        positions in prop::array::uniform3((-3.0..3.0, 0.1..5.0)),
        velocities in prop::array::uniform3(prop::sample::select(boxes)),
    ) -> Space {
        let x = positions.map(|(lo, length): (f64, f64)| [lo, lo + length]);
        Space::new(&x[..dx], &velocities[..dv], degree, &vec![if dx + dv > 4 { 2 } else { 4 }; dx + dv]).unwrap()
    }
}

/// Cuts, and the sides of boxes, in sixths of each position. Some boxes are flat.
type Outline = ([Vec<u8>; 3], Vec<[(u8, u8); 3]>);

fn outlines(solids: usize) -> impl Strategy<Value = Outline> {
    let cuts = prop::collection::btree_set(1..6u8, 0..3).prop_map(Vec::from_iter);
    (prop::array::uniform3(cuts), prop::collection::vec(prop::array::uniform3((0..=6u8, 0..=6u8)), 0..=solids))
}

fn layout(space: &Space, (cuts, boxes): &Outline) -> Option<Layout> {
    let at = |dimension: usize, sixths: u8| space.axes()[dimension].at(f64::from(sixths) / 6.0);
    let cuts: Vec<_> = (0..space.dx()).map(|m| Cuts::At(cuts[m].iter().map(|&cut| at(m, cut)).collect())).collect();
    let solid = |(index, sides): (usize, &[(u8, u8); 3])| Solid {
        name: format!("body {index}"),
        boxes: vec![
            (0..space.dx())
                .map(|m| [sides[m].0.min(sides[m].1), sides[m].0.max(sides[m].1)].map(|end| at(m, end)))
                .collect(),
        ],
    };
    let cutting = Cutting::new(space.positions(), &cuts, boxes.iter().enumerate().map(solid).collect()).ok()?;
    Some(Layout::new(space.clone(), cutting, &Communicator::alone()))
}

/// Noise on grids that differ from patch to patch.
fn scattered(layout: Layout, seed: u32) -> PatchedField {
    let grid = PatchedGrid::build(layout, |patch, space| {
        let mut state = u64::from(seed) << 20 | patch as u64;
        let mut draw = |count: usize| {
            state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
            (state >> 33) as usize % count
        };
        let mut leaves = vec![Element::ROOT; 1 + draw(4)];
        for leaf in &mut leaves {
            for _ in 0..3 {
                let axis = &space.axes()[draw(space.dimensions())];
                *leaf = leaf.with(axis.coordinate, draw(1 << axis.cap) as u16);
            }
        }
        let elements = with_ancestors(&space, leaves);
        Grid::from_elements(space, elements)
    });
    filled(grid.unwrap())
}

fn filled(grid: Arc<PatchedGrid>) -> PatchedField {
    let parts = grid.each(|patch, grid| noise(grid).scaled(1.0 + patch as f64 / 7.0)).unwrap();
    PatchedField::new(grid, parts)
}

fn coefficients(f: &PatchedField) -> Vec<f64> {
    f.each(|_, part| Ok(part.coefficients().to_vec())).unwrap().concat()
}

fn listed(Totals { mass, momentum, energy }: Totals) -> Vec<f64> {
    [vec![energy / 50.0, mass], momentum].concat()
}

fn boundary(kind: u8) -> Boundary {
    let wall = |accommodation| Emission {
        theta: Arc::new(Number(1.3)),
        velocity: None,
        accommodation,
        site: Arc::new(Number(0.0)),
    };
    match kind {
        0 => Boundary::Outflow,
        1 => Boundary::Inflow(Arc::new(Number(0.01))),
        2 => Boundary::Wall(None),
        3 => Boundary::Wall(Some(wall(0.6))),
        _ => Boundary::Periodic,
    }
}

proptest! {
    #![proptest_config(Config { cases: 48, rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..Config::default() })]

    #[test]
    fn the_totals_balance_with_the_fluxes(
        space in spaces(&[[-6.0, 6.0], [-4.5, 4.5]]), outline in outlines(2), seed: u32, sides in prop::array::uniform3(0..5u8), surface in 0..4u8,
    ) {
        let layout = layout(&space, &outline);
        prop_assume!(layout.is_some());
        let f = scattered(layout.unwrap(), seed);
        let sides = Boundaries::PerDimension(sides[..space.dx()].iter().map(|&kind| [boundary(kind), boundary(kind)]).collect());
        let operator = advection(sides, Surfaces::All(boundary(surface)));
        let change = applied(&operator, &f);
        let state = State::from(f);
        let scale = change.norm().unwrap() * space.axes().iter().map(|axis| axis.length().sqrt()).product::<f64>();
        let mut balance = listed(change.totals().unwrap());
        for surface in Face::all(space.dx()).map(Surface::Side).chain((0..outline.1.len()).map(Surface::Solid)) {
            balance.iter_mut().zip(listed(flux_through(surface, &operator, Operand::first(&state)).unwrap())).for_each(|(sum, loss)| *sum += loss);
        }
        // The grids of degree 1 do not hold |v|², so two of them disagree on the energy of a flux.
        let balance = &balance[usize::from(space.degree() == 1)..];
        prop_assert!(balance.iter().all(|defect| defect.abs() <= 1e-13 * scale), "{balance:?} of {scale}");
    }

    /// Patches that hold a whole field exactly give its advection, once that is restricted to the field's grid.
    #[test]
    fn full_patches_equal_one_full_grid(space in spaces(&VELOCITY_BOXES), halvings in prop::array::uniform3(0..3usize), is_periodic: bool) {
        let caps: Vec<_> = (0..space.dimensions()).map(|dimension| match (space.dimensions(), dimension) {
            (..=4, _) => 2,
            (_, 0) => 2,
            (_, other) => usize::from(other == 1 || other == space.dx()),
        }).collect();
        let space = space.resized(space.degree(), &caps).unwrap();
        let cuts: Vec<_> = (0..space.dx()).map(|m| Cuts::EqualParts(1 << halvings[m].min(caps[m]))).collect();
        let layout = Layout::new(space.clone(), Cutting::new(space.positions(), &cuts, Vec::new()).unwrap(), &Communicator::alone());
        let (whole, grid) = (uncut(&noise(&Grid::full(space).unwrap())), PatchedGrid::build(layout, |_, space| Grid::full(space)).unwrap());
        let operator = advection(Boundaries::Everywhere(boundary(if is_periodic { 4 } else { 0 })), Surfaces::NONE);
        let (expected, cut) = (coefficients(&applied(&operator, &whole)), whole.projected(&grid).unwrap());
        at_each_level(|| assert_close(&coefficients(&applied(&operator, &cut).projected(whole.grid()).unwrap()), &expected, 1e-12));
    }

    /// On the union of all velocity trees no restriction is left but the last.
    #[test]
    fn a_face_is_the_galerkin_restriction_of_that_on_wider_grids(space in spaces(&VELOCITY_BOXES), outline in outlines(0), seeds: [u32; 2]) {
        let [f, other] = seeds.map(|seed| scattered(layout(&space, &outline).unwrap(), seed));
        let wider = f.clone().plus(0.0, other).unwrap();
        let expected = applied(&periodic(), &wider).projected(f.grid()).unwrap();
        assert_close(&coefficients(&applied(&periodic(), &f)), &coefficients(&expected), 1e-12);
    }

    /// The L2 projection P satisfies (Pf, g) = (f, g) for any g on its grid, and so (Pf, g) = (f, Qg).
    #[test]
    fn projecting_between_cuttings_is_symmetric_and_keeps_the_integral(
        space in spaces(&VELOCITY_BOXES), outlines in [outlines(0), outlines(0)], degree in 1..=3usize, seed: u32,
    ) {
        let f = scattered(layout(&space, &outlines[0]).unwrap(), seed);
        let g = scattered(layout(&space.resized(degree, &space.caps()).unwrap(), &outlines[1]).unwrap(), !seed);
        let (f_there, g_here) = (f.projected(g.grid()).unwrap(), g.projected(f.grid()).unwrap());
        let scale = f.norm().unwrap() * space.axes().iter().map(|axis| axis.length().sqrt()).product::<f64>();
        prop_assert!((f_there.integral().unwrap() - f.integral().unwrap()).abs() <= 1e-12 * scale);
        prop_assert!((f_there.dot(&g).unwrap() - f.dot(&g_here).unwrap()).abs() <= 1e-12 * f.norm().unwrap() * g.norm().unwrap());
    }

    #[test]
    fn saving_and_loading_keeps_every_bit(space in spaces(&VELOCITY_BOXES), outline in outlines(2), seed: u32, time in -1e3..1e3) {
        let layout = layout(&space, &outline);
        prop_assume!(layout.is_some());
        let (folder, mut f) = (tempfile::tempdir().unwrap(), State::from(scattered(layout.unwrap(), seed)));
        (f.time, f.steps) = (time, seed.into());
        state::save(&f, &folder.path().join("f.h5"), &Default::default()).unwrap();
        let loaded = state::load(&folder.path().join("f.h5"), &Communicator::alone()).unwrap();
        prop_assert!(loaded.field().is_copy_of(f.field()) && loaded.field().space() == f.field().space());
        prop_assert_eq!((loaded.time, loaded.steps), (time, seed.into()));
    }
}

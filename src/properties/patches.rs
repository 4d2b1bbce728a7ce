//! Tests patched fields on random cuts, solids and adapted grids.

use std::sync::Arc;

use proptest::prelude::*;

use super::support::{
    ENERGY_SCALE, VELOCITY_BOXES, advection, applied, assert_close, fixed_cases, layout_with_cuts, noise,
    periodic_advection, periodic_or_outflow_advection, root_of_volume, saved_and_loaded, spaces, uncut, with_ancestors,
};
use crate::field::Totals;
use crate::formula::{Deferred, Formula, Site, Warning};
use crate::grid::{Element, Grid, Space};
use crate::operator::advection::{Boundaries, Boundary, BoundaryPair, Emission, Face, Surface, Surfaces, flux_through};
use crate::operator::term::Operand;
use crate::patches::{Cuts, Cutting, Layout, PatchedField, PatchedGrid, Solid};
use crate::runtime::ranks::Communicator;
use crate::runtime::simd::testing::with_each_instruction_set;
use crate::state::State;

/// Intervals of a velocity that are symmetric about 0, as a wall needs them.
const SYMMETRIC_VELOCITY_BOXES: [[f64; 2]; 2] = [[-6.0, 6.0], [-4.5, 4.5]];

/// A formula with the same value everywhere. Warnings about it are ignored.
struct UniformFormula(f64);

impl Site for UniformFormula {
    fn warn(&self, _: Warning) {}
}

impl Deferred for UniformFormula {
    fn formula(&self, space: &Space) -> anyhow::Result<Arc<Formula>> {
        Ok(Arc::new(Formula::build(space.dv(), |graph| graph.constant(self.0))))
    }
}

/// Cuts and solids for up to three positions. All places are given in sixths of a position's interval.
#[derive(Clone, Debug)]
struct GeometryInSixths {
    /// The places at which each position is cut.
    cuts: [Vec<u8>; 3],
    /// The box of each solid, as an interval `[lo, hi]` for each position. Some boxes are flat.
    solids: Vec<[[u8; 2]; 3]>,
}

fn geometries(max_solids: usize) -> impl Strategy<Value = GeometryInSixths> {
    let cuts = prop::collection::btree_set(1..6u8, 0..3).prop_map(Vec::from_iter);
    let interval = (0..=6u8, 0..=6u8).prop_map(|(a, b)| [a.min(b), a.max(b)]);
    let solids = prop::collection::vec(prop::array::uniform3(interval), 0..=max_solids);
    (prop::array::uniform3(cuts), solids).prop_map(|(cuts, solids)| GeometryInSixths { cuts, solids })
}

impl GeometryInSixths {
    /// Returns the layout of a space with this geometry, or `None` if it is invalid, such as by leaving no gas.
    fn layout(&self, space: &Space) -> Option<Layout> {
        let place = |dimension: usize, sixths: u8| space.axes()[dimension].at(f64::from(sixths) / 6.0);

        let mut cuts = Vec::new();
        for (dimension, sixths) in self.cuts[..space.dx()].iter().enumerate() {
            cuts.push(Cuts::At(sixths.iter().map(|&cut| place(dimension, cut)).collect()));
        }

        let mut solids = Vec::new();
        for (index, sides) in self.solids.iter().enumerate() {
            let mut intervals = Vec::new();
            for (dimension, &[lo, hi]) in sides[..space.dx()].iter().enumerate() {
                intervals.push([place(dimension, lo), place(dimension, hi)]);
            }
            solids.push(Solid { name: format!("body {index}"), boxes: vec![intervals] });
        }

        let cutting = Cutting::new(space.positions(), &cuts, solids).ok()?;
        Some(Layout::new(space.clone(), cutting, &Communicator::alone()))
    }
}

/// Returns a grid of up to four random elements and their ancestors. Each is refined in up to three dimensions.
fn random_grid(space: Space, seed: u64) -> anyhow::Result<Arc<Grid>> {
    // This is a linear congruential generator, of which only the upper bits are used.
    let mut state = seed;
    let mut draw_below = |count: usize| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 33) as usize % count
    };

    let mut leaves = vec![Element::ROOT; 1 + draw_below(4)];
    for leaf in &mut leaves {
        for _ in 0..3 {
            let axis = &space.axes()[draw_below(space.dimensions())];
            *leaf = leaf.with(axis.coordinate, draw_below(1 << axis.cap) as u16);
        }
    }
    let elements = with_ancestors(&space, leaves);
    Grid::from_elements(space, elements)
}

/// Returns a field of noise, whose grid and size differ from patch to patch.
fn noise_on_random_grids(layout: Layout, seed: u32) -> PatchedField {
    let seed_of = |patch: usize| u64::from(seed) << 20 | patch as u64;
    let grid = PatchedGrid::build(layout, |patch, space| random_grid(space, seed_of(patch))).unwrap();
    let parts = grid.each(|patch, grid| noise(grid).scaled(1.0 + patch as f64 / 7.0)).unwrap();
    PatchedField::new(grid, parts)
}

/// Returns the coefficients of all patches in one array.
fn coefficients(f: &PatchedField) -> Vec<f64> {
    f.each(|_, part| Ok(part.coefficients().to_vec())).unwrap().concat()
}

/// Returns the totals that the fluxes must balance at this degree, on one scale.
fn balanced_totals(Totals { mass, momentum, energy }: Totals, degree: usize) -> Vec<f64> {
    let mut totals = vec![mass];
    totals.extend(momentum);
    // Grids of degree 1 do not hold |v|², so two of them disagree on the energy of a flux.
    if degree != 1 {
        totals.push(energy / ENERGY_SCALE);
    }
    totals
}

/// Returns one of five kinds of boundary. The last is periodic, which the surface of a solid cannot be.
fn boundary(kind: u8) -> Boundary {
    match kind {
        0 => Boundary::Outflow,
        1 => Boundary::Inflow(Arc::new(UniformFormula(0.01))),
        2 => Boundary::Wall(None),
        3 => Boundary::Wall(Some(Emission {
            theta: Arc::new(UniformFormula(1.3)),
            velocity: None,
            accommodation: 0.6,
            site: Arc::new(UniformFormula(0.0)),
        })),
        _ => Boundary::Periodic,
    }
}

/// Returns caps at which the full grid of a space is still small.
fn caps_of_small_full_grid(space: &Space) -> Vec<usize> {
    if space.dimensions() <= 4 {
        return vec![2; space.dimensions()];
    }
    // Only x, y and vx are refined.
    let mut caps = vec![0; space.dimensions()];
    caps[0] = 2;
    caps[1] = 1;
    caps[space.dx()] = 1;
    caps
}

proptest! {
    #![proptest_config(fixed_cases(2))]

    #[test]
    fn the_totals_balance_with_the_fluxes(
        space in spaces(&SYMMETRIC_VELOCITY_BOXES),
        geometry in geometries(2),
        seed: u32,
        side_kinds in prop::array::uniform3(0..5u8),
        surface_kind in 0..4u8,
    ) {
        let layout = geometry.layout(&space);
        prop_assume!(layout.is_some());
        let f = noise_on_random_grids(layout.unwrap(), seed);
        let pair = |kind| BoundaryPair { lower: boundary(kind), upper: boundary(kind) };
        let sides = side_kinds[..space.dx()].iter().map(|&kind| pair(kind)).collect();
        let operator = advection(Boundaries::PerDimension(sides), Surfaces::All(boundary(surface_kind)));

        let change = applied(&operator, &f);
        let mut defects = balanced_totals(change.totals().unwrap(), space.degree());

        let state = State::from(f);
        let solids = (0..geometry.solids.len()).map(Surface::Solid);
        for surface in Face::all(space.dx()).map(Surface::Side).chain(solids) {
            let losses = flux_through(surface, &operator, Operand::first(&state)).unwrap();
            for (defect, loss) in defects.iter_mut().zip(balanced_totals(losses, space.degree())) {
                *defect += loss;
            }
        }

        let scale = change.norm().unwrap() * root_of_volume(&space);
        prop_assert!(defects.iter().all(|defect| defect.abs() <= 1e-13 * scale), "{defects:?} of {scale}");
    }

    /// Patches that hold a whole field exactly give its advection, once that is restricted to the field's grid.
    #[test]
    fn full_patches_equal_one_full_grid(
        space in spaces(&VELOCITY_BOXES),
        halvings in prop::array::uniform3(0..3usize),
        is_periodic: bool,
    ) {
        let caps = caps_of_small_full_grid(&space);
        let space = space.resized(space.degree(), &caps).unwrap();
        let cuts: Vec<_> = (0..space.dx()).map(|m| Cuts::EqualParts(1 << halvings[m].min(caps[m]))).collect();
        let patches = PatchedGrid::build(layout_with_cuts(&space, &cuts), |_, space| Grid::full(space)).unwrap();

        let whole = uncut(&noise(&Grid::full(space).unwrap()));
        let cut = whole.projected(&patches).unwrap();

        let operator = periodic_or_outflow_advection(is_periodic);
        let expected = coefficients(&applied(&operator, &whole));
        with_each_instruction_set(|| {
            let actual = applied(&operator, &cut).projected(whole.grid()).unwrap();
            assert_close(&coefficients(&actual), &expected, 1e-12);
        });
    }

    /// Advecting a field on wider grids, and then projecting back, gives the same as advecting it on its own grids.
    #[test]
    fn a_face_is_the_galerkin_restriction_of_that_on_wider_grids(
        space in spaces(&VELOCITY_BOXES),
        geometry in geometries(0),
        seeds: [u32; 2],
    ) {
        let [f, other] = seeds.map(|seed| noise_on_random_grids(geometry.layout(&space).unwrap(), seed));
        // A sum lives on the union of the grids.
        let f_on_wider_grids = f.clone().plus(0.0, other).unwrap();

        let expected = applied(&periodic_advection(), &f_on_wider_grids).projected(f.grid()).unwrap();
        let actual = applied(&periodic_advection(), &f);
        assert_close(&coefficients(&actual), &coefficients(&expected), 1e-12);
    }

    /// Let P and Q be the L2 projections onto the grids of g and of f. Then (Pf, g) = (f, g) = (f, Qg).
    #[test]
    fn projecting_between_cuttings_is_symmetric_and_keeps_the_integral(
        space in spaces(&VELOCITY_BOXES),
        geometries in [geometries(0), geometries(0)],
        degree in 1..=3usize,
        seed: u32,
    ) {
        let other_space = space.resized(degree, &space.caps()).unwrap();
        let f = noise_on_random_grids(geometries[0].layout(&space).unwrap(), seed);
        let g = noise_on_random_grids(geometries[1].layout(&other_space).unwrap(), !seed);
        let projected_f = f.projected(g.grid()).unwrap();
        let projected_g = g.projected(f.grid()).unwrap();

        let scale = f.norm().unwrap() * root_of_volume(&space);
        let change_of_integral = projected_f.integral().unwrap() - f.integral().unwrap();
        prop_assert!(change_of_integral.abs() <= 1e-12 * scale);

        let asymmetry = projected_f.dot(&g).unwrap() - f.dot(&projected_g).unwrap();
        prop_assert!(asymmetry.abs() <= 1e-12 * f.norm().unwrap() * g.norm().unwrap());
    }

    #[test]
    fn saving_and_loading_keeps_every_bit(
        space in spaces(&VELOCITY_BOXES),
        geometry in geometries(2),
        seed: u32,
        time in -1e3..1e3,
    ) {
        let layout = geometry.layout(&space);
        prop_assume!(layout.is_some());
        let mut f = State::from(noise_on_random_grids(layout.unwrap(), seed));
        f.time = time;
        f.steps = seed.into();

        let loaded = saved_and_loaded(&f);
        prop_assert!(loaded.field().is_copy_of(f.field()));
        prop_assert!(loaded.field().space() == f.field().space());
        prop_assert_eq!(loaded.time, time);
        prop_assert_eq!(loaded.steps, u64::from(seed));
    }
}

//! Computes the transport term v ∂f/∂x in the plane of one position x and its velocity v.
//!
//! Let V⁺ and V⁻ be the multiplications by max(v, 0) and max(−v, 0). Let D⁺ and D⁻ be the upwind derivatives along a
//! rightward and a leftward flow, which approximate ∂/∂x and −∂/∂x. The term is then
//!
//! ```text
//! (D⁺ ⊗ V⁺ + D⁻ ⊗ V⁻) f
//! ```
//!
//! It couples only the elements of one slab, which differ in x and v alone. This file prepares the constants and shares
//! the slabs among the threads, and a [`TransportWalk`] does the work in each.

use super::halves::Halves;
use super::lookahead::{Lookahead, TileVisit};
use super::plan::SlabPlan;
use super::speed::Speeds;
use super::walk::{Plane, TransportWalk, stack_size};
use crate::basis::Shape;
use crate::field::{Field, Target};
use crate::grid::{Memo, SlabBlocks, Tiling};
use crate::operator::derivative::{Derivative, Direction};
use crate::runtime::base::Base;
use crate::runtime::row::{self, Kernel, Row};
use crate::runtime::scratch::at_least;

/// A grid with at most this many DoFs stays in the cache, so prefetching would only cost time.
const CACHED_DOFS: usize = 1 << 18;

/// Adds factor · vₘ ∂f/∂xₘ to the target, where m is `dimension`. Nothing flows in unless that position is periodic.
pub fn add_transport(f: &Field, dimension: usize, is_periodic: bool, factor: f64, target: Target) {
    let grid = f.grid();
    let space = f.space();
    let position = dimension;
    let velocity = space.dx() + dimension;
    let velocity_axis = &space.axes()[velocity];
    let velocity_box = velocity_axis.lo..velocity_axis.hi;

    let speeds = Speeds::of(space.basis());
    let speeds_at_depth = |depth: usize| {
        let width = velocity_axis.length() / f64::from(1 << depth);
        let by_direction = |shape| Direction::BOTH.map(|direction| speeds.one_signed(shape, width, direction));
        [Shape::Legendre, Shape::Wavelet].map(by_direction)
    };

    // In 1x1v there is no other dimension whose modes could be the lanes of a row, so those of the velocity are.
    let has_velocity_lanes = space.dimensions() == 2;
    let row_dimensions: &[usize] = if has_velocity_lanes { &[position] } else { &[position, velocity] };

    let plane = Plane {
        grid,
        position,
        velocity,
        source: f.coefficients(),
        block_size: space.block_size(),
        prefetches: grid.dofs() > CACHED_DOFS && !has_velocity_lanes,
        base: target.base,
        factor,
        tiling: Tiling::new(space, row_dimensions),
        derivative: Derivative::new(&space.axes()[position], grid.links(position).finest_level, is_periodic),
        speeds,
        one_signed_speeds: (0..=grid.links(velocity).finest_level).map(speeds_at_depth).collect(),
        speed_on_box: Direction::BOTH.map(|direction| speeds.one_side_of(&velocity_box, direction)),
        velocity_box,
        halves: Halves::new(&space.basis().wavelets),
    };
    row::run(space.modes(), plane.tiling.is_wide(), TransportKernel { plane: &plane, data: target.data });
}

/// Stores the transport term of a plane, plus its base, in `data`.
struct TransportKernel<'a> {
    plane: &'a Plane<'a>,
    data: &'a mut [f64],
}

impl Kernel for TransportKernel<'_> {
    fn run<R: Row, const P: usize>(self, simd: R::Simd) {
        let Self { plane, data } = self;
        // A tile has only P rows if the velocity modes are lanes. The constant test spares wide rows that variant.
        if const { R::LANES == P } && plane.tiling.rows() == P {
            transport_slabs::<R, P, 1>(plane, simd, data);
        } else {
            transport_slabs::<R, P, P>(plane, simd, data);
        }
    }
}

/// The plans of the slab that a thread works on, and of the one that it takes next.
#[derive(Default)]
struct SlabPlanner {
    present: SlabPlan,
    /// The next slab is planned early, so that its blocks can be prefetched.
    next: SlabPlan,
    /// Whether the last slab has looked ahead to the one that comes now.
    has_looked_ahead: bool,
}

/// The plans that the work on one slab needs.
struct SlabPlans<'a> {
    present: &'a SlabPlan,
    /// The plan of the thread's next slab, if that is to be prefetched.
    next: Option<&'a SlabPlan>,
}

impl SlabPlanner {
    /// Moves on to the slab of `blocks`. Its plans come from `kept_plans` if the grid keeps any, and else are built.
    ///
    /// This function does not depend on the type of row, so all copies of the kernel share it.
    #[inline(never)]
    fn advance<'a>(
        &'a mut self,
        plane: &Plane,
        kept_plans: Option<&'a Memo<SlabPlan>>,
        blocks: &SlabBlocks,
    ) -> SlabPlans<'a> {
        let next_root = if plane.prefetches { blocks.next_root() } else { None };
        let is_planned = std::mem::replace(&mut self.has_looked_ahead, next_root.is_some());
        let build = |plan: &mut SlabPlan, root| plan.rebuild(plane.grid, plane.position, root);

        if let Some(kept_plans) = kept_plans {
            let mut kept_plan = |root| {
                &**kept_plans.get(root, || {
                    build(&mut self.present, root);
                    self.present.clone()
                })
            };
            return SlabPlans { present: kept_plan(blocks.root()), next: next_root.map(kept_plan) };
        }

        if is_planned {
            std::mem::swap(&mut self.present, &mut self.next);
        } else {
            build(&mut self.present, blocks.root());
        }
        let Some(next_root) = next_root else { return SlabPlans { present: &self.present, next: None } };
        build(&mut self.next, next_root);
        SlabPlans { present: &self.present, next: Some(&self.next) }
    }
}

/// What a thread keeps from one slab to the next.
struct TransportWorkSpace<R> {
    planner: SlabPlanner,
    /// The number of elements of the coming tile that have been prefetched.
    prefetched: usize,
    stack: Vec<R>,
}

impl<R> Default for TransportWorkSpace<R> {
    fn default() -> Self {
        Self { planner: SlabPlanner::default(), prefetched: 0, stack: Vec::new() }
    }
}

/// Walks over each tile of each slab. The P velocity modes are held in Q rows.
fn transport_slabs<R: Row, const P: usize, const Q: usize>(plane: &Plane, simd: R::Simd, data: &mut [f64]) {
    let dimensions = [plane.position, plane.velocity];
    let kept_plans = plane.grid.memo(&dimensions);
    plane.grid.for_each_slab(&dimensions, data, |work_space: &mut TransportWorkSpace<R>, blocks| {
        let TransportWorkSpace { planner, prefetched, stack } = work_space;
        if !planner.has_looked_ahead {
            *prefetched = 0;
        }
        let SlabPlans { present: plan, next: next_plan } = planner.advance(plane, kept_plans.as_ref(), &blocks);

        // The walk prefetches f, the result, and the second term of a base that has two.
        let second_term = if let Base::Sum([_, term]) = plane.base { Some(term.value.as_ptr()) } else { None };
        let arrays = [plane.source.as_ptr(), blocks.address(), second_term.unwrap_or_default()];
        let array_count = 2 + usize::from(second_term.is_some());
        let lookahead = Lookahead::new(&plane.tiling, &arrays[..array_count], plane.block_size);

        let stack = at_least(stack, stack_size::<P>(plan), R::zero(simd));
        let mut walk = TransportWalk::<R, P, Q> { simd, plane, plan, blocks, lookahead, tile: 0 };
        for tile in 0..plane.tiling.tiles() {
            let next_visit = if tile + 1 < plane.tiling.tiles() {
                TileVisit { nodes: &plan.nodes, tile: tile + 1 }
            } else {
                next_plan.map_or(TileVisit::NONE, |plan| TileVisit { nodes: &plan.nodes, tile: 0 })
            };
            walk.tile = tile;
            walk.lookahead.begin(TileVisit { nodes: &plan.nodes, tile }, next_visit, *prefetched);
            walk.transport_slab(stack);
            *prefetched = walk.lookahead.carried_over();
        }
    });
}

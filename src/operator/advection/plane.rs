//! The transport term of one (x, v) plane: D⁺ ⊗ V⁺ + D⁻ ⊗ V⁻, one slab at a time.

use super::halves::Halves;
use super::lookahead::Lookahead;
use super::plan::SlabPlan;
use super::speed::Speeds;
use super::walk::{Plane, Walk};
use crate::basis::Shape;
use crate::field::{Field, Target};
use crate::grid::{Memo, SlabBlocks, Tiling};
use crate::operator::derivative::{Derivative, Direction};
use crate::runtime::base::Base;
use crate::runtime::row::{self, Kernel, Row};
use crate::runtime::scratch::at_least;

/// Smaller grids stay in cache, and prefetching would only cost.
const CACHED_DOFS: usize = 1 << 18;

/// Adds factor · vₘ ∂f/∂xₘ, with no inflow unless periodic, to the target.
pub fn add_transport(f: &Field, dimension: usize, is_periodic: bool, factor: f64, target: Target) {
    let (grid, space) = (&**f.grid(), f.space());
    let (dimensions, wavelets) = ([dimension, space.dx() + dimension], &space.basis().wavelets);
    let (velocity, speeds) = (&space.axes()[dimensions[1]], Speeds::of(space.basis()));
    let (shapes, directions) = ([Shape::Legendre, Shape::Wavelet], [Direction::Rightward, Direction::Leftward]);
    let one_signed = |depth: usize| {
        shapes.map(|shape| {
            directions.map(|direction| speeds.one_signed(shape, velocity.length() / f64::from(1 << depth), direction))
        })
    };
    let is_packed = space.dimensions() == 2;
    let plane = Plane {
        grid,
        dimensions,
        source: f.coefficients(),
        block: space.block(),
        is_large: grid.dofs() > CACHED_DOFS && !is_packed,
        base: target.base,
        factor,
        tiling: Tiling::new(space, &dimensions[..if is_packed { 1 } else { 2 }]),
        derivative: Derivative::new(&space.axes()[dimension], grid.links(dimension).finest_level, is_periodic),
        speeds,
        whole_box: velocity.lo..velocity.hi,
        one_signed: (0..=grid.links(dimensions[1]).finest_level).map(one_signed).collect(),
        both_ways: directions.map(|direction| speeds.one_side_of(&(velocity.lo..velocity.hi), direction)),
        halves: Halves::new(wavelets),
    };
    row::run(space.modes(), plane.tiling.is_wide(), (&plane, target.data));
}

impl Kernel for (&Plane<'_>, &mut [f64]) {
    fn run<R: Row, const P: usize>(self, simd: R::Simd) {
        let (plane, data) = self;
        if const { R::LANES == P } && plane.tiling.rows() == P {
            plane.transport::<R, P, 1>(simd, data);
        } else {
            plane.transport::<R, P, P>(simd, data);
        }
    }
}

impl Plane<'_> {
    fn transport<R: Row, const P: usize, const Q: usize>(&self, simd: R::Simd, data: &mut [f64]) {
        let (plane, memo) = (self, self.grid.memo(&self.dimensions));
        plane.grid.for_each_slab(&plane.dimensions, data, |space: &mut SlabSpace<R>, blocks| {
            let SlabSpace { plans, prefetched, stack } = space;
            if !plans.is_next_planned {
                *prefetched = 0;
            }
            let (plan, next) = plans.advance(plane, memo.as_ref(), &blocks);

            let other_term = if let Base::Sum([_, (_, term)]) = plane.base { Some(term.as_ptr()) } else { None };
            let arrays = [plane.source.as_ptr(), blocks.address(), other_term.unwrap_or_default()];
            let arrays = &arrays[..2 + other_term.iter().len()];
            let lookahead = Lookahead::new(&plane.tiling, arrays, plane.block);
            let stack =
                at_least(stack, (plan.path_load + plan.branches[0].pole.len()) * (2 * P * P + 3 * P), R::zero(simd));
            let mut walk = Walk::<R, P, Q> { simd, plane, plan, blocks, lookahead, tile: 0 };
            for tile in 0..plane.tiling.tiles() {
                let following = if tile + 1 < plane.tiling.tiles() {
                    (&plan.nodes[..], tile + 1)
                } else {
                    (next.map_or(&[][..], |next| &next.nodes), 0)
                };
                (walk.tile, walk.lookahead.visits, walk.lookahead.prefetched) =
                    (tile, [(&plan.nodes[..], tile), following], *prefetched);
                walk.root(stack);
                *prefetched = walk.lookahead.carried_over();
            }
        });
    }
}

/// The plans of the slab that a thread works on, and of the one that it takes next.
#[derive(Default)]
struct SlabPlans {
    present: SlabPlan,
    next: SlabPlan,
    is_next_planned: bool,
}

impl SlabPlans {
    /// Returns the plan of this slab, and that of the next if it is to be prefetched.
    ///
    /// It does not depend on the row, so all copies of the kernel share it.
    #[inline(never)]
    fn advance<'a>(
        &'a mut self,
        plane: &Plane,
        memo: Option<&'a Memo<SlabPlan>>,
        blocks: &SlabBlocks,
    ) -> (&'a SlabPlan, Option<&'a SlabPlan>) {
        let next_root = blocks.next_root().filter(|_| plane.is_large);
        let was_planned = std::mem::replace(&mut self.is_next_planned, next_root.is_some());
        let load = |plan: &mut SlabPlan, root| plan.load(plane.grid, plane.dimensions[0], root);
        if let Some(memo) = memo {
            let mut kept = |root| {
                &**memo.get(root, || {
                    load(&mut self.present, root);
                    self.present.clone()
                })
            };
            return (kept(blocks.root()), next_root.map(kept));
        }

        if was_planned {
            std::mem::swap(&mut self.present, &mut self.next);
        } else {
            load(&mut self.present, blocks.root());
        }
        let Some(root) = next_root else { return (&self.present, None) };
        load(&mut self.next, root);
        (&self.present, Some(&self.next))
    }
}

struct SlabSpace<R> {
    plans: SlabPlans,
    prefetched: usize,
    stack: Vec<R>,
}

impl<R> Default for SlabSpace<R> {
    fn default() -> Self {
        Self { plans: SlabPlans::default(), prefetched: 0, stack: Vec::new() }
    }
}

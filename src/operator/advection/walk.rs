//! Applies D ⊗ V to one slab, in a single depth-first walk over the slab's velocity tree.
//!
//! D is the upwind derivative along a position pole, and V is the multiplication by the speed. Applying one after the
//! other would need elements that a sparse grid lacks. So V is split into V_U, which holds its diagonal blocks and its
//! couplings from fine to coarse, and V_L, which holds those from coarse to fine. The Galerkin restriction of D ⊗ V to
//! the grid is then exactly
//!
//! ```text
//! D(V_U f) + V_L(D f)
//! ```
//!
//! The couplings have rank one (see [`Speed`]). So for each half of an element, only one function of the position
//! travels up the tree, and one travels down:
//!
//! ```text
//! V_U f    = diagonal · f + Σ_halves leading · from_finer,    from_finer   = Σ_descendants moment · f₀
//! V_L(D f) = moment · from_coarser, in the first wavelet,     from_coarser = Σ_ancestors D(leading · f)
//! ```
//!
//! Here f₀ is the coefficient of an element's first wavelet.
//!
//! All this needs one upwind direction throughout the tree. The elements that have v = 0 inside have none, so they are
//! first expanded into Legendre polynomials on their halves, on the position pole of the root. Each half that lies on
//! one side of v = 0 then acts as the root of an ordinary tree.

use std::ops::Range;

use super::halves::Halves;
use super::lookahead::Lookahead;
use super::modes;
use super::plan::{NO_BRANCH, ROOT_BRANCH, SlabPlan};
use super::speed::{Speed, Speeds, direction_of};
use crate::basis::Shape;
use crate::grid::{Grid, PoleNode, SlabBlocks, Tiling};
use crate::operator::derivative::{Derivative, Direction};
use crate::runtime::base::{Base, BlockBase};
use crate::runtime::row::{Row, assign, in_parts};
use crate::runtime::simd::vectorized;
use crate::runtime::{parallel, scratch};

/// The transport in the plane of one position and its velocity, with all that the walks over its slabs share.
pub struct Plane<'a> {
    pub grid: &'a Grid,
    /// The dimension of the position.
    pub position: usize,
    /// The dimension of the velocity.
    pub velocity: usize,
    /// The coefficients of f.
    pub source: &'a [f64],
    /// The number of coefficients of an element.
    pub block_size: usize,
    /// Whether the walks prefetch the blocks that they will need.
    pub prefetches: bool,
    /// What the result is added to.
    pub base: Base<'a>,
    pub factor: f64,
    pub tiling: Tiling,
    pub derivative: Derivative,
    pub speeds: &'static Speeds,
    pub velocity_box: Range<f64>,
    /// The speed in each direction, on the polynomials of the whole box. Many slabs have no other velocity element.
    pub speed_on_box: [Speed; 2],
    /// The results of [`Speeds::one_signed`], by the number of halvings of the box, then shape, and then direction.
    pub one_signed_speeds: Vec<[[Speed; 2]; 2]>,
    pub halves: Halves,
}

/// The coefficients of one element in one tile: for each of the P position modes, the velocity modes in Q rows.
type PlaneModes<R, const P: usize, const Q: usize> = [[R; Q]; P];

/// The coefficients of a function of the position alone, on one element.
type PositionModes<R, const P: usize> = [[R; 1]; P];

/// Takes `count` arrays of A × B rows off the front of the stack. They hold whatever was there before.
#[inline(always)]
fn allocate<'a, R, const A: usize, const B: usize>(stack: &mut &'a mut [R], count: usize) -> &'a mut [[[R; B]; A]] {
    let (taken, rest) = std::mem::take(stack).split_at_mut(count * A * B);
    *stack = rest;
    taken.as_chunks_mut().0.as_chunks_mut().0
}

/// Returns the number of rows that the stack of a walk needs for a slab, with P modes in each dimension.
pub fn stack_size<const P: usize>(plan: &SlabPlan) -> usize {
    // For each node of its pole, a level of the recursion takes at most two `PlaneModes` and three `PositionModes`.
    let rows_per_node = 2 * P * P + 3 * P;
    (plan.most_nodes_on_path + plan.branches[ROOT_BRANCH].pole.len()) * rows_per_node
}

/// What an element exchanges with its ancestors.
struct Ancestry<'a, R, const P: usize> {
    /// The sum of D(leading · f) over the ancestors, on the enclosing pole.
    from_coarser: &'a [PositionModes<R, P>],
    /// The place in the enclosing pole of each node of the element's own pole.
    enclosing_places: &'a [u16],
    /// The sum of moment · f₀ over the element and its descendants, on its own pole.
    from_finer: &'a mut [PositionModes<R, P>],
}

/// One half of a velocity cell that has v = 0 inside.
struct VelocityHalf<'a, R, const P: usize, const Q: usize> {
    cell: Range<f64>,
    /// The branch of the wavelets on this half, or [`NO_BRANCH`].
    branch: usize,
    /// The Legendre coefficients on this half, along the position pole of the root.
    polynomials: &'a mut [PlaneModes<R, P, Q>],
}

/// The walk over one tile of one slab, with P modes in each dimension, and the velocity modes in Q rows.
///
/// Its functions take their work space from a `stack`. What one of them takes is free again when it returns.
pub struct TransportWalk<'a, R: Row, const P: usize, const Q: usize> {
    pub simd: R::Simd,
    pub plane: &'a Plane<'a>,
    pub plan: &'a SlabPlan,
    /// The slab's part of the result.
    pub blocks: SlabBlocks<'a>,
    pub lookahead: Lookahead<'a>,
    pub tile: usize,
}

impl<'a, R: Row, const P: usize, const Q: usize> TransportWalk<'a, R, P, Q> {
    /// Returns the position pole of a branch.
    #[inline(always)]
    fn pole(&self, branch: usize) -> &'a [PoleNode] {
        &self.plan.nodes[self.plan.branches[branch].pole.clone()]
    }

    /// Returns the place in the enclosing pole of each node of a branch's pole.
    #[inline(always)]
    fn enclosing_places(&self, branch: usize) -> &'a [u16] {
        &self.plan.enclosing_places[self.plan.branches[branch].pole.clone()]
    }

    /// Fills `coefficients` with factor · f on the pole of a branch.
    #[inline(never)]
    fn load(&mut self, branch: usize, coefficients: &mut [PlaneModes<R, P, Q>]) {
        let plane = self.plane;
        self.lookahead.note_loaded(self.plan.branches[branch].pole.end);
        vectorized!(
            self.simd,
            for (node, modes) in self.pole(branch).iter().zip(coefficients) {
                let block = &plane.source[node.element as usize * plane.block_size..][..plane.block_size];
                plane.tiling.gather::<R, P>(self.simd, block, plane.factor, self.tile, modes.as_flattened_mut());
            }
        );
    }

    /// Stores the base plus `coefficients` as the result on the pole of a branch.
    #[inline(never)]
    fn store(&mut self, branch: usize, coefficients: &[PlaneModes<R, P, Q>]) {
        let Plane { ref tiling, base, block_size, .. } = *self.plane;
        vectorized!(
            self.simd,
            for (node, modes) in self.pole(branch).iter().zip(coefficients) {
                let block_start = node.element as usize * block_size;
                let block = self.blocks.block(node.element);
                let base = BlockBase { base, block_start };
                tiling.scatter::<R, P>(self.simd, modes.as_flattened(), 1.0, base, self.tile, block);
            }
        );
    }

    /// Transports the present tile of the whole slab. The stack must have at least [`stack_size`] rows.
    pub fn transport_slab(&mut self, mut stack: &mut [R]) {
        let polynomials = allocate(&mut stack, self.pole(ROOT_BRANCH).len());
        self.load(ROOT_BRANCH, polynomials);
        let [_, first_wavelets] = self.plan.branches[ROOT_BRANCH].children;
        self.transport_cell(self.plane.velocity_box.clone(), 0, first_wavelets, polynomials, stack);
        self.store(ROOT_BRANCH, polynomials);
    }

    /// Transports all that lies in a velocity cell, which comes from halving the box `depth` times.
    ///
    /// `polynomials` are the Legendre coefficients on the cell, along the root's pole, and are replaced by those of the
    /// result. `branch` has the wavelets on the cell, unless it is [`NO_BRANCH`]. The result in its subtree is stored.
    fn transport_cell(
        &mut self,
        cell: Range<f64>,
        depth: usize,
        branch: usize,
        polynomials: &mut [PlaneModes<R, P, Q>],
        mut stack: &mut [R],
    ) {
        let simd = self.simd;
        let plane = self.plane;
        vectorized!(simd, {
            // A cell on one side of v = 0 is the root of an ordinary tree, with a single child.
            if let Some(direction) = direction_of(&cell) {
                let speed =
                    plane.one_signed_speeds[depth][Shape::Legendre as usize][direction as usize].centred_on(&cell);
                let children = [branch, NO_BRANCH];
                return self.transport_tree(&speed, direction, ROOT_BRANCH, children, polynomials, None, stack);
            }

            // Otherwise there are two directions or two halves, and the second needs an array of its own.
            let second = allocate::<R, P, Q>(&mut stack, polynomials.len());

            // A cell without wavelets is transported in both directions, each with the speed on its own side.
            if branch == NO_BRANCH {
                second.copy_from_slice(polynomials);
                for (direction, copy) in
                    [(Direction::Rightward, &mut *polynomials), (Direction::Leftward, &mut *second)]
                {
                    let speed = if depth == 0 {
                        &plane.speed_on_box[direction as usize]
                    } else {
                        &plane.speeds.one_side_of(&cell, direction)
                    };
                    self.transport_tree(speed, direction, ROOT_BRANCH, [NO_BRANCH; 2], copy, None, stack);
                }
                let rightward_rows = polynomials.as_flattened_mut().as_flattened_mut();
                for (sum, leftward) in rightward_rows.iter_mut().zip(second.as_flattened().as_flattened()) {
                    *sum = sum.add(*leftward);
                }
                return;
            }

            // Expand the polynomials and the wavelets on the halves. The left half takes the place of the polynomials.
            let halves = &plane.halves;
            let places = self.enclosing_places(branch);
            let wavelets = allocate::<R, P, Q>(&mut stack, self.pole(branch).len());
            self.load(branch, wavelets);
            for (left, right) in polynomials.as_flattened_mut().iter_mut().zip(second.as_flattened_mut()) {
                in_parts!(R, part => halves.split::<R, P, Q, false>(simd, part, *left, left, right));
            }
            for (modes, &place) in wavelets.iter().zip(places) {
                let left = &mut polynomials[usize::from(place)];
                let right = &mut second[usize::from(place)];
                for i in 0..P {
                    in_parts!(R, part => {
                        halves.split::<R, P, Q, true>(simd, part, modes[i], &mut left[i], &mut right[i]);
                    });
                }
            }

            // Transport each half. If it has wavelets, its ends are taken from their support, so that rounding cannot
            // make this walk and the plan disagree on whether v = 0 lies inside.
            let middle = (cell.start + cell.end) / 2.0;
            let [left_branch, right_branch] = self.plan.branches[branch].children;
            let support_or = |child: usize, half: Range<f64>| {
                if child == NO_BRANCH { half } else { self.plan.branches[child].support.clone() }
            };
            let left_cell = support_or(left_branch, cell.start..middle);
            let right_cell = support_or(right_branch, middle..cell.end);
            let both_halves = [
                VelocityHalf { cell: left_cell, branch: left_branch, polynomials: &mut *polynomials },
                VelocityHalf { cell: right_cell, branch: right_branch, polynomials: &mut *second },
            ];
            if const { Q < P } && depth == 0 {
                self.transport_halves_in_parallel(both_halves, stack.len());
            } else {
                for half in both_halves {
                    self.transport_cell(half.cell, depth + 1, half.branch, half.polynomials, stack);
                }
            }

            // Project the results on the halves back onto the wavelets and the polynomials of the cell.
            for (modes, &place) in wavelets.iter_mut().zip(places) {
                let left = &polynomials[usize::from(place)];
                let right = &second[usize::from(place)];
                for i in 0..P {
                    in_parts!(R, part => {
                        assign(&mut modes[i], part, halves.join::<R, P, Q, true>(simd, &left[i], &right[i]));
                    });
                }
            }
            self.store(branch, wavelets);
            for (left, right) in polynomials.as_flattened_mut().iter_mut().zip(second.as_flattened()) {
                in_parts!(R, part => assign(left, part, halves.join::<R, P, Q, false>(simd, left, right)));
            }
        })
    }

    /// Gives a thread to each half of the velocity box. A grid in 1x1v is one slab, so it has no other work to share.
    fn transport_halves_in_parallel(&mut self, halves: [VelocityHalf<R, P, Q>; 2], stack_size: usize) {
        let Self { simd, plane, plan, tile, .. } = *self;
        let blocks_by_half = self.blocks.halves(plane.grid.space().axes()[plane.velocity].coordinate);
        parallel::for_each(halves.into_iter().zip(blocks_by_half), plane.grid.work(), |(half, blocks)| {
            let lookahead = Lookahead::new(&plane.tiling, &[], plane.block_size);
            let mut walk = TransportWalk { simd, plane, plan, blocks, lookahead, tile };
            scratch::with(|stack| {
                let stack = scratch::at_least(stack, stack_size, R::zero(simd));
                walk.transport_cell(half.cell, 1, half.branch, half.polynomials, stack)
            });
        });
    }

    /// Transports the wavelets of a branch on one side of v = 0, and its descendants, and stores the results.
    ///
    /// It reads `from_coarser` and fills `from_finer`, which are described at [`Ancestry`].
    #[inline(always)]
    fn transport_wavelets(
        &mut self,
        branch: usize,
        direction: Direction,
        from_coarser: &[PositionModes<R, P>],
        from_finer: &mut [PositionModes<R, P>],
        mut stack: &mut [R],
    ) {
        let pole = self.pole(branch);
        let enclosing_places = self.enclosing_places(branch);
        let element = &self.plan.branches[branch];
        let speed = self.plane.one_signed_speeds[element.level - 1][Shape::Wavelet as usize][direction as usize]
            .centred_on(&element.support);
        let wavelets = allocate::<R, P, Q>(&mut stack, pole.len());
        self.load(branch, wavelets);

        // The sum that goes to the ancestors starts with the element's own term.
        for (sum, coefficients) in from_finer.iter_mut().zip(&*wavelets) {
            for i in 0..P {
                sum[i][0] = coefficients[i][0].times(speed.moment);
            }
        }

        let ancestry = Ancestry { from_coarser, enclosing_places, from_finer };
        self.transport_tree(&speed, direction, branch, element.children, wavelets, Some(ancestry), stack);

        // Add V_L(D f), which reaches only the first wavelet.
        for (result, &place) in wavelets.iter_mut().zip(enclosing_places) {
            for i in 0..P {
                modes::add_multiples::<R, P, Q, 1>(
                    self.simd,
                    &mut result[i],
                    &[speed.moment, 0.0, 0.0, 0.0],
                    from_coarser[usize::from(place)][i][0],
                );
            }
        }
        self.store(branch, wavelets);
    }

    /// Replaces `coefficients`, on the pole of `branch`, by D(V_U f), and transports the subtrees of the `children`.
    ///
    /// The coefficients are those of the branch's wavelets, or, without an `ancestry`, of the polynomials on a cell.
    #[allow(clippy::too_many_arguments, reason = "the state of a recursive walk")]
    #[inline(never)]
    fn transport_tree(
        &mut self,
        speed: &Speed,
        direction: Direction,
        branch: usize,
        children: [usize; 2],
        coefficients: &mut [PlaneModes<R, P, Q>],
        mut ancestry: Option<Ancestry<R, P>>,
        mut stack: &mut [R],
    ) {
        let simd = self.simd;
        let derivative = &self.plane.derivative;
        let pole = self.pole(branch);
        vectorized!(simd, {
            // Each child gets D(leading · f) of this element and its ancestors, and gives back its sum of moment · f₀.
            let mut from_children: [&mut [PositionModes<R, P>]; 2] = [&mut [], &mut []];
            for half in (0..2).filter(|&half| children[half] != NO_BRANCH) {
                from_children[half] = allocate(&mut stack, self.pole(children[half]).len());
                let mut stack = &mut *stack;
                let for_child = allocate::<R, P, 1>(&mut stack, pole.len());
                for (sum, own) in for_child.iter_mut().zip(&*coefficients) {
                    for i in 0..P {
                        sum[i][0] = modes::dot::<R, P, Q>(simd, &speed.leading[half], &own[i]);
                    }
                }
                derivative.apply(simd, direction, pole, for_child, stack, |_| {});
                if let Some(Ancestry { from_coarser, enclosing_places, .. }) = &ancestry {
                    for (sum, &place) in for_child.iter_mut().zip(*enclosing_places) {
                        add_position_modes(sum, &from_coarser[usize::from(place)]);
                    }
                }
                self.transport_wavelets(children[half], direction, for_child, from_children[half], stack);
            }

            // Form V_U f, and pass the children's sums on to the ancestors.
            for velocity_modes in coefficients.as_flattened_mut() {
                modes::multiply::<R, P, Q>(simd, &speed.diagonal, velocity_modes);
            }
            for half in 0..2 {
                for (from_child, &place) in from_children[half].iter().zip(self.enclosing_places(children[half])) {
                    let own = &mut coefficients[usize::from(place)];
                    for i in 0..P {
                        modes::add_multiples::<R, P, Q, P>(simd, &mut own[i], &speed.leading[half], from_child[i][0]);
                    }
                    if let Some(ancestry) = &mut ancestry {
                        add_position_modes(&mut ancestry.from_finer[usize::from(place)], from_child);
                    }
                }
            }

            // Apply D. That takes much arithmetic and no new memory, so it is the time to prefetch.
            let lookahead = &mut self.lookahead;
            let prefetches = self.plane.prefetches;
            derivative.apply(
                simd,
                direction,
                pole,
                coefficients,
                stack,
                #[inline(always)]
                |part| {
                    if prefetches {
                        lookahead.advance::<R, P>(part)
                    }
                },
            );
        })
    }
}

#[inline(always)]
fn add_position_modes<R: Row, const P: usize>(sum: &mut PositionModes<R, P>, term: &PositionModes<R, P>) {
    for i in 0..P {
        sum[i][0] = sum[i][0].add(term[i][0]);
    }
}

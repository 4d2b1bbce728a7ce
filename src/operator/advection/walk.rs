//! The walk over the velocity tree of one slab.
//!
//! Split V into V_U, from fine to coarse with the diagonal, and V_L, from coarse to fine. The
//! Galerkin restriction is exactly D(V_U f) + V_L(D f), since neither intermediate leaves the grid.
//! One depth-first walk over the slab's velocity tree computes both.

use std::ops::Range;

use super::halves::Halves;
use super::lookahead::Lookahead;
use super::modes;
use super::plan::SlabPlan;
use super::speed::{Speed, Speeds, direction_of};
use crate::basis::Shape;
use crate::grid::{Grid, PoleNode, SlabBlocks, Tiling};
use crate::operator::derivative::{Derivative, Direction};
use crate::runtime::base::Base;
use crate::runtime::row::{Row, assign, in_parts};
use crate::runtime::simd::vectorized;
use crate::runtime::{parallel, scratch};

/// What all slabs share.
pub struct Plane<'a> {
    pub grid: &'a Grid,
    pub dimensions: [usize; 2],
    pub source: &'a [f64],
    pub block: usize,
    pub is_large: bool,
    pub base: Base<'a>,
    pub factor: f64,
    pub tiling: Tiling,
    pub derivative: Derivative,
    pub speeds: &'static Speeds,
    pub whole_box: Range<f64>,
    /// V⁺ and V⁻ on level 0 alone, which is all that many slabs have.
    pub both_ways: [Speed; 2],
    /// By the halvings of the box, shape and direction.
    pub one_signed: Vec<[[Speed; 2]; 2]>,
    pub halves: Halves,
}

/// One element of a tile: rows by position mode, then velocity mode.
type Square<R, const P: usize, const Q: usize> = [[R; Q]; P];
/// One function of position on one element.
type Line<R, const P: usize> = [[R; 1]; P];

/// Takes `count` arrays of A × B rows off the stack.
#[inline(always)]
fn take<'a, R, const A: usize, const B: usize>(stack: &mut &'a mut [R], count: usize) -> &'a mut [[[R; B]; A]] {
    let (taken, rest) = std::mem::take(stack).split_at_mut(count * A * B);
    *stack = rest;
    taken.as_chunks_mut().0.as_chunks_mut().0
}

/// What an element exchanges with its ancestors.
struct Ancestry<'a, R, const P: usize> {
    /// Σ D(leading · f) over the ancestors, on the host pole.
    from_coarser: &'a [Line<R, P>],
    hosts: &'a [u16],
    /// Σ moment · f₀ over the element and its descendants, on its own pole.
    from_finer: &'a mut [Line<R, P>],
}

pub struct Walk<'a, R: Row, const P: usize, const Q: usize> {
    pub simd: R::Simd,
    pub plane: &'a Plane<'a>,
    pub plan: &'a SlabPlan,
    pub blocks: SlabBlocks<'a>,
    pub lookahead: Lookahead<'a>,
    pub tile: usize,
}

impl<'a, R: Row, const P: usize, const Q: usize> Walk<'a, R, P, Q> {
    #[inline(always)]
    fn pole(&self, branch: usize) -> (&'a [PoleNode], &'a [u16]) {
        let span = &self.plan.branches[branch].pole;
        (&self.plan.nodes[span.clone()], &self.plan.hosts[span.clone()])
    }

    #[inline(never)]
    fn load(&mut self, branch: usize, squares: &mut [Square<R, P, Q>]) {
        let plane = self.plane;
        self.lookahead.note_loaded(self.plan.branches[branch].pole.end);
        vectorized!(
            self.simd,
            for (node, square) in self.pole(branch).0.iter().zip(squares) {
                let block = &plane.source[node.element as usize * plane.block..][..plane.block];
                plane.tiling.gather::<R, P>(self.simd, block, plane.factor, self.tile, square.as_flattened_mut());
            }
        );
    }

    #[inline(never)]
    fn store(&mut self, branch: usize, squares: &[Square<R, P, Q>]) {
        let Plane { ref tiling, base, block, .. } = *self.plane;
        vectorized!(
            self.simd,
            for (node, square) in self.pole(branch).0.iter().zip(squares) {
                let (base, block) = ((base, node.element as usize * block), self.blocks.block(node.element));
                tiling.scatter::<R, P>(self.simd, square.as_flattened(), 1.0, base, self.tile, block);
            }
        );
    }

    pub fn root(&mut self, mut stack: &mut [R]) {
        let pole = self.pole(0).0;
        let squares = take(&mut stack, pole.len());
        self.load(0, squares);
        self.cell(self.plane.whole_box.clone(), 0, self.plan.branches[0].children[1], squares, stack);
        self.store(0, squares);
    }

    /// Transports Legendre coefficients on a velocity cell, and the subtree of `branch` on that
    /// cell if there is one. A cell with v = 0 inside is split until its parts have one sign.
    fn cell(
        &mut self,
        cell: Range<f64>,
        depth: usize,
        branch: usize,
        squares: &mut [Square<R, P, Q>],
        mut stack: &mut [R],
    ) {
        let (simd, plane) = (self.simd, self.plane);
        vectorized!(simd, {
            if let Some(direction) = direction_of(&cell) {
                let speed = plane.one_signed[depth][Shape::Legendre as usize][direction as usize].centred_on(&cell);
                return self.transport(&speed, direction, 0, [branch, 0], squares, None, stack);
            }
            let other = take::<R, P, Q>(&mut stack, squares.len());
            if branch == 0 {
                other.copy_from_slice(squares);
                for (direction, squares) in [(Direction::Rightward, &mut *squares), (Direction::Leftward, &mut *other)]
                {
                    let speed = if depth == 0 {
                        &plane.both_ways[direction as usize]
                    } else {
                        &plane.speeds.one_side_of(&cell, direction)
                    };
                    self.transport(speed, direction, 0, [0; 2], squares, None, stack);
                }
                for (sum, row) in
                    squares.as_flattened_mut().as_flattened_mut().iter_mut().zip(other.as_flattened().as_flattened())
                {
                    *sum = sum.add(*row);
                }
                return;
            }

            let (pole, hosts) = self.pole(branch);
            let wavelets = take::<R, P, Q>(&mut stack, pole.len());
            self.load(branch, wavelets);
            for (left, right) in squares.as_flattened_mut().iter_mut().zip(other.as_flattened_mut()) {
                in_parts!(R, part => plane.halves.split::<R, P, Q, false>(simd, part, *left, left, right));
            }
            for (square, &host) in wavelets.iter().zip(hosts) {
                let (left, right) = (&mut squares[usize::from(host)], &mut other[usize::from(host)]);
                for i in 0..P {
                    in_parts!(R, part => plane.halves.split::<R, P, Q, true>(simd, part, square[i], &mut left[i], &mut right[i]));
                }
            }

            let (middle, children) = ((cell.start + cell.end) / 2.0, self.plan.branches[branch].children);
            let half = |side: usize, half: Range<f64>| {
                if children[side] == 0 { half } else { self.plan.branches[children[side]].support.clone() }
            };
            let halves = [half(0, cell.start..middle), half(1, middle..cell.end)];
            let halves = halves.into_iter().zip(children).zip([&mut *squares, &mut *other]);
            if const { Q < P } && depth == 0 {
                self.share_halves(halves, stack.len());
            } else {
                for ((half, child), squares) in halves {
                    self.cell(half, depth + 1, child, squares, stack);
                }
            }

            for (square, &host) in wavelets.iter_mut().zip(hosts) {
                let (left, right) = (&squares[usize::from(host)], &other[usize::from(host)]);
                for i in 0..P {
                    in_parts!(R, part => assign(&mut square[i], part, plane.halves.join::<R, P, Q, true>(simd, &left[i], &right[i])));
                }
            }
            self.store(branch, wavelets);
            for (left, right) in squares.as_flattened_mut().iter_mut().zip(other.as_flattened()) {
                in_parts!(R, part => assign(left, part, plane.halves.join::<R, P, Q, false>(simd, left, right)));
            }
        })
    }

    /// Gives a thread to each half of the velocity box, for a grid that is one slab.
    fn share_halves<'b>(
        &mut self,
        halves: impl Iterator<Item = ((Range<f64>, usize), &'b mut [Square<R, P, Q>])> + Send,
        stack_size: usize,
    ) {
        let Self { simd, plane, plan, tile, .. } = *self;
        let parts = self.blocks.halves(plane.grid.space().axes()[plane.dimensions[1]].coordinate);
        parallel::for_each(halves.zip(parts), plane.grid.work(), |(((half, child), squares), blocks)| {
            let mut walk =
                Walk { simd, plane, plan, blocks, lookahead: Lookahead::new(&plane.tiling, &[], plane.block), tile };
            scratch::with(|stack| {
                walk.cell(half, 1, child, squares, scratch::at_least(stack, stack_size, R::zero(simd)))
            });
        });
    }

    /// Transports the subtree of an element that lies on one side of v = 0.
    #[inline(always)]
    fn element(
        &mut self,
        branch: usize,
        direction: Direction,
        from_coarser: &[Line<R, P>],
        from_finer: &mut [Line<R, P>],
        mut stack: &mut [R],
    ) {
        let ((pole, hosts), node) = (self.pole(branch), &self.plan.branches[branch]);
        let speed = self.plane.one_signed[node.level - 1][Shape::Wavelet as usize][direction as usize]
            .centred_on(&node.support);
        let squares = take::<R, P, Q>(&mut stack, pole.len());
        self.load(branch, squares);
        for (line, square) in from_finer.iter_mut().zip(&*squares) {
            for i in 0..P {
                line[i][0] = square[i][0].times(speed.moment);
            }
        }
        self.transport(
            &speed,
            direction,
            branch,
            node.children,
            squares,
            Some(Ancestry { from_coarser, hosts, from_finer }),
            stack,
        );
        for (square, &host) in squares.iter_mut().zip(hosts) {
            for i in 0..P {
                modes::add_multiples::<R, P, Q, 1>(
                    self.simd,
                    &mut square[i],
                    &[speed.moment, 0.0, 0.0, 0.0],
                    from_coarser[usize::from(host)][i][0],
                );
            }
        }
        self.store(branch, squares);
    }

    /// Replaces `squares`, on the pole of `branch`, by D(V_U f), and transports the children's subtrees.
    #[allow(clippy::too_many_arguments, reason = "the state of a recursive walk")]
    #[inline(never)]
    fn transport(
        &mut self,
        speed: &Speed,
        direction: Direction,
        branch: usize,
        children: [usize; 2],
        squares: &mut [Square<R, P, Q>],
        mut ancestry: Option<Ancestry<R, P>>,
        mut stack: &mut [R],
    ) {
        let (simd, derivative, pole) = (self.simd, &self.plane.derivative, self.pole(branch).0);
        vectorized!(simd, {
            let mut from_children: [&mut [Line<R, P>]; 2] = [&mut [], &mut []];
            for half in (0..2).filter(|&half| children[half] != 0) {
                from_children[half] = take(&mut stack, self.pole(children[half]).0.len());
                let mut stack = &mut *stack;
                let for_child = take::<R, P, 1>(&mut stack, pole.len());
                for (line, square) in for_child.iter_mut().zip(&*squares) {
                    for i in 0..P {
                        line[i][0] = modes::dot::<R, P, Q>(simd, &speed.leading[half], &square[i]);
                    }
                }
                derivative.apply(simd, direction, pole, for_child, stack, |_| {});
                if let Some(Ancestry { from_coarser, hosts, .. }) = &ancestry {
                    for (line, &host) in for_child.iter_mut().zip(*hosts) {
                        add_line(line, &from_coarser[usize::from(host)]);
                    }
                }
                self.element(children[half], direction, for_child, from_children[half], stack);
            }

            for modes in squares.as_flattened_mut() {
                modes::multiply::<R, P, Q>(simd, &speed.diagonal, modes);
            }
            for half in 0..2 {
                for (line, &host) in from_children[half].iter().zip(self.pole(children[half]).1) {
                    let square = &mut squares[usize::from(host)];
                    for i in 0..P {
                        modes::add_multiples::<R, P, Q, P>(simd, &mut square[i], &speed.leading[half], line[i][0]);
                    }
                    if let Some(ancestry) = &mut ancestry {
                        add_line(&mut ancestry.from_finer[usize::from(host)], line);
                    }
                }
            }
            let (lookahead, is_large) = (&mut self.lookahead, self.plane.is_large);
            derivative.apply(
                simd,
                direction,
                pole,
                squares,
                stack,
                #[inline(always)]
                |part| {
                    if is_large {
                        lookahead.advance::<R, P>(part)
                    }
                },
            );
        })
    }
}

#[inline(always)]
fn add_line<R: Row, const P: usize>(sum: &mut Line<R, P>, line: &Line<R, P>) {
    for i in 0..P {
        sum[i][0] = sum[i][0].add(line[i][0]);
    }
}

//! Computes the upwind DG derivative along a pole, in two passes and without any search for neighbours.
//!
//! The derivative is taken along the flow. So it approximates ∂/∂x for a rightward flow, and −∂/∂x for a leftward one.
//!
//! The rest of the pole affects an element only through the values at the ends and the middle of its support. Each
//! element, with the coefficients c, thus needs two numbers:
//!
//! - Its *outflow* T is the value of the element and its descendants at the end where the flow leaves its support.
//! - Its *inflow jump* J belongs to the end where the flow enters. It is the value of the element's ancestors just
//!   inside that end, less the whole upwind value there.
//!
//! The first pass computes T from fine to coarse, and the second computes J and the result from coarse to fine:
//!
//! ```text
//! T                   = c·exit + T(downstream child)
//! J(upstream child)   = J + c·entry
//! J(downstream child) = c·jump − T(upstream child)
//! result              = diagonal·c + J·entry − T(upstream child)·jump + T(downstream child)·exit
//! ```
//!
//! The constants are those of a [`Stencil`], and T is 0 for an absent child. The root has a single child, which gets
//! J + c·entry and gives the T of a downstream child. The root's own J is −T on a periodic pole, and otherwise 0.

use std::sync::OnceLock;

use ndarray::{Array1, Array2, Axis as ArrayAxis, s};

use crate::basis::{Basis, MAX_DEGREE, Matrix, Modes, Shape, legendre, matrix};
use crate::grid::element::level;
use crate::grid::{Axis, PoleNode};
use crate::runtime::row::{Row, add_dot, dot, in_parts};

/// The direction of a flow along an axis. As a number, it is the side of the upstream child: 0 for left, 1 for right.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// The flow goes towards higher values of the coordinate.
    Rightward,
    /// The flow goes towards lower values of the coordinate.
    Leftward,
}

impl Direction {
    /// Both directions, in the order of their numbers.
    pub const BOTH: [Self; 2] = [Self::Rightward, Self::Leftward];

    /// Returns the sign of the velocity of the flow.
    pub fn sign(self) -> f64 {
        if self == Self::Rightward { 1.0 } else { -1.0 }
    }
}

/// The constants that all elements of one level share, for one direction of the flow.
#[derive(Clone, Copy, Default)]
struct Stencil {
    /// The upwind form between the element's own functions, with nothing flowing into its support.
    diagonal: Matrix,
    /// The value of each function at the end of the support where the flow enters.
    entry: Modes,
    /// The value of each function at the end of the support where the flow leaves.
    exit: Modes,
    /// The value of each function just downstream of the middle of the support, less that just upstream.
    jump: Modes,
}

impl Stencil {
    /// Returns the stencil of the functions of a shape, for a rightward flow on the unit interval.
    fn on_unit_interval(basis: &Basis, shape: Shape) -> Self {
        let modes = basis.modes;
        let legendre_at = |t| Array1::from(legendre::values(modes, t)[..modes].to_vec()).insert_axis(ArrayAxis(1));
        let at_left = legendre_at(0.0);
        let at_right = legendre_at(1.0);

        // On a single cell, the upwind form of the Legendre polynomials is Lᵢ(1)·Lⱼ(1) − ∫ Lᵢ′·Lⱼ dt.
        let slopes = legendre::derivative();
        let one_cell = at_right.dot(&at_right.t()) - Array2::from_shape_fn((modes, modes), |(i, j)| slopes[j][i]);
        let mut stencil = Self {
            diagonal: matrix::padded(one_cell.view()),
            entry: basis.wavelets.values(shape, 0.0),
            exit: basis.wavelets.values(shape, 1.0),
            jump: Modes::default(),
        };

        if shape == Shape::Wavelet {
            // The wavelets span two cells of the width ½, and what leaves the left cell enters the right one.
            let mut two_cells = Array2::zeros((2 * modes, 2 * modes));
            two_cells.slice_mut(s![..modes, ..modes]).assign(&one_cell);
            two_cells.slice_mut(s![modes.., modes..]).assign(&one_cell);
            two_cells.slice_mut(s![modes.., ..modes]).assign(&-at_left.dot(&at_right.t()));
            let wavelets = basis.wavelets.two_scale.slice(s![modes.., ..]);
            stencil.diagonal = matrix::padded((2.0 * wavelets.dot(&two_cells).dot(&wavelets.t())).view());

            stencil.jump = basis.wavelets.values(shape, 0.5);
            matrix::add_scaled(&mut stencil.jump, -1.0, &basis.wavelets.values_on_half(0, 0.5));
        }
        stencil
    }

    /// Returns the stencil of the elements of a level along an axis.
    fn of_level(axis: &Axis, level: usize, direction: Direction) -> Self {
        static BY_DEGREE_AND_SHAPE: OnceLock<Vec<[Stencil; 2]>> = OnceLock::new();
        let of_degree = |degree| {
            [Shape::Legendre, Shape::Wavelet].map(|shape| Self::on_unit_interval(Basis::of_degree(degree), shape))
        };
        let unit_stencils = BY_DEGREE_AND_SHAPE.get_or_init(|| (1..=MAX_DEGREE).map(of_degree).collect());

        // A leftward flow is a rightward one for the mirrored functions, which differ only by their parities.
        let shape = if level == 0 { Shape::Legendre } else { Shape::Wavelet };
        let signs = match direction {
            Direction::Rightward => [1.0; 4],
            Direction::Leftward => std::array::from_fn(|i| axis.basis.wavelets.parity(shape, i)),
        };

        let degree = axis.basis.modes - 1;
        let width = axis.length() / f64::from(1 << level.saturating_sub(1));
        unit_stencils[degree - 1][shape as usize].scaled(width, signs)
    }

    /// Returns this stencil of the unit interval for a support of this width, with function i multiplied by `signs[i]`.
    fn scaled(&self, width: f64, signs: Modes) -> Self {
        let signed = |modes: &Modes, factor: f64| std::array::from_fn(|i| factor * signs[i] * modes[i]);
        let normalisation = 1.0 / width.sqrt();
        Self {
            diagonal: std::array::from_fn(|i| signed(&self.diagonal[i], signs[i] / width)),
            entry: signed(&self.entry, normalisation),
            exit: signed(&self.exit, normalisation),
            jump: signed(&self.jump, normalisation),
        }
    }
}

/// The upwind derivatives along one axis, in both directions.
pub struct Derivative {
    /// The stencils by direction, and then by level.
    stencils: [Vec<Stencil>; 2],
    is_periodic: bool,
}

impl Derivative {
    /// Prepares the derivatives for poles up to `finest_level`. Nothing flows into a pole unless it is periodic.
    pub fn new(axis: &Axis, finest_level: usize, is_periodic: bool) -> Self {
        let by_level = |direction| (0..=finest_level).map(|level| Stencil::of_level(axis, level, direction)).collect();
        Self { stencils: Direction::BOTH.map(by_level), is_periodic }
    }

    /// Replaces Q functions on a pole by their derivatives. `coefficients[place][i][q]` is mode i of function q.
    ///
    /// `work_space` needs 2·Q rows for each node of the pole. `meanwhile(q)` is called once for each node and function,
    /// so that the caller can spread its prefetches over the arithmetic.
    #[inline(always)]
    pub fn apply<R: Row, const P: usize, const Q: usize>(
        &self,
        simd: R::Simd,
        direction: Direction,
        pole: &[PoleNode],
        coefficients: &mut [[[R; Q]; P]],
        work_space: &mut [R],
        mut meanwhile: impl FnMut(usize),
    ) {
        let stencils = &self.stencils[direction as usize];
        let upstream_side = direction as usize;
        let downstream_side = 1 - upstream_side;
        let (outflows, inflow_jumps) = work_space.as_chunks_mut::<Q>().0[..2 * pole.len()].split_at_mut(pole.len());
        let coefficients = &mut coefficients[..pole.len()];

        // The first pass finds the outflows. An absent child has the place 0, so the outflow there is set to 0. The
        // inflow jump that such a child is given later is never read.
        outflows[0] = [R::zero(simd); Q];
        for place in (1..pole.len()).rev() {
            let node = &pole[place];
            let stencil = &stencils[level(node.number)];
            let downstream = usize::from(node.children[downstream_side]);
            for q in 0..Q {
                outflows[place][q] =
                    add_dot(outflows[downstream][q], &stencil.exit, &modes_of(&coefficients[place], q));
            }
        }

        // The second pass starts at the root, whose only child is listed as the right one.
        let stencil = &stencils[0];
        let child = usize::from(pole[0].children[1]);
        for q in 0..Q {
            meanwhile(q);
            in_parts!(R, part => {
                let modes = modes_of(&coefficients[0], q);
                let child_outflow = outflows[child][q];
                let zero = R::zero(simd);
                let inflow_jump =
                    if self.is_periodic { zero.sub(add_dot(child_outflow, &stencil.exit, &modes)) } else { zero };
                inflow_jumps[child][q].assign(part, add_dot(inflow_jump, &stencil.entry, &modes));
                for i in 0..P {
                    let result = dot(&stencil.diagonal[i], &modes).plus(stencil.entry[i], inflow_jump);
                    coefficients[0][i][q].assign(part, result.plus(stencil.exit[i], child_outflow));
                }
            });
        }

        for place in 1..pole.len() {
            let node = &pole[place];
            let stencil = &stencils[level(node.number)];
            let upstream = usize::from(node.children[upstream_side]);
            let downstream = usize::from(node.children[downstream_side]);

            // Many elements have no children, and need only the first two terms of the result.
            if upstream | downstream == 0 {
                for q in 0..Q {
                    meanwhile(q);
                    in_parts!(R, part => {
                        let modes = modes_of(&coefficients[place], q);
                        let inflow_jump = inflow_jumps[place][q];
                        for i in 0..P {
                            coefficients[place][i][q]
                                .assign(part, dot(&stencil.diagonal[i], &modes).plus(stencil.entry[i], inflow_jump));
                        }
                    });
                }
                continue;
            }

            for q in 0..Q {
                meanwhile(q);
                in_parts!(R, part => {
                    let modes = modes_of(&coefficients[place], q);
                    let inflow_jump = inflow_jumps[place][q];
                    let minus_upstream_outflow = R::zero(simd).sub(outflows[upstream][q]);
                    let downstream_outflow = outflows[downstream][q];
                    inflow_jumps[upstream][q].assign(part, add_dot(inflow_jump, &stencil.entry, &modes));

                    let mut jump_at_middle = minus_upstream_outflow;
                    for i in 0..P {
                        let mut result = dot(&stencil.diagonal[i], &modes)
                            .plus(stencil.entry[i], inflow_jump)
                            .plus(stencil.exit[i], downstream_outflow);
                        // Wavelet i has the parity of P + i, and only the odd wavelets jump in the middle.
                        if (P + i) % 2 == 1 {
                            result = result.plus(stencil.jump[i], minus_upstream_outflow);
                            jump_at_middle = jump_at_middle.plus(stencil.jump[i], modes[i]);
                        }
                        coefficients[place][i][q].assign(part, result);
                    }
                    inflow_jumps[downstream][q].assign(part, jump_at_middle);
                });
            }
        }
    }

    /// Replaces one function on a pole by its derivative, with no flux through the downstream end of the pole either.
    ///
    /// The pole must not be periodic. `work_space` needs two rows for each of its nodes.
    #[inline(always)]
    pub fn apply_closed<R: Row, const P: usize>(
        &self,
        simd: R::Simd,
        direction: Direction,
        pole: &[PoleNode],
        coefficients: &mut [[[R; 1]; P]],
        work_space: &mut [R],
    ) {
        // One element on each level touches the downstream end. The root's only child is listed as the right one.
        let next_at_end = |&place: &usize| {
            let side = if place == 0 { 1 } else { 1 - direction as usize };
            let child = usize::from(pole[place].children[side]);
            (child > 0).then_some(child)
        };
        let places_at_end = std::iter::successors(Some(0), next_at_end);

        let stencils = &self.stencils[direction as usize];
        let mut outflow = R::zero(simd);
        for (level, place) in places_at_end.clone().enumerate() {
            outflow = add_dot(outflow, &stencils[level].exit, &modes_of(&coefficients[place], 0));
        }

        // The open derivative has the term outflow · exit in those elements, which is taken back.
        self.apply(simd, direction, pole, coefficients, work_space, |_| {});
        for (level, place) in places_at_end.enumerate() {
            for i in 0..P {
                coefficients[place][i][0] = coefficients[place][i][0].plus(-stencils[level].exit[i], outflow);
            }
        }
    }
}

/// Returns the P modes of function q among the coefficients of one element.
#[inline(always)]
fn modes_of<R: Row, const P: usize, const Q: usize>(coefficients: &[[R; Q]; P], q: usize) -> [R; P] {
    let mut modes = [coefficients[0][q]; P];
    for i in 1..P {
        modes[i] = coefficients[i][q];
    }
    modes
}

//! The upwind DG derivative along a pole, in two passes and without neighbour searches.
//!
//! For an element with coefficients c, let T be the trace of its subtree where the flow leaves the
//! support, and J the jump that everything outside the subtree makes where it enters:
//!
//! ```text
//! T = c·exit + T(downstream child)
//! J(upstream child) = J + c·entry,   J(downstream child) = c·jump − T(upstream child)
//! result = diagonal·c + J·entry − T(upstream child)·jump + T(downstream child)·exit
//! ```

use ndarray::{Array1, Array2, Axis as ArrayAxis, s};

use crate::basis::{Basis, Matrix, Modes, Shape, legendre, matrix};
use crate::grid::element::level;
use crate::grid::{Axis, PoleNode};
use crate::runtime::row::{Row, dot, dot_onto, in_parts};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Rightward,
    Leftward,
}

impl Direction {
    pub fn sign(self) -> f64 {
        if self == Self::Rightward { 1.0 } else { -1.0 }
    }
}

/// The constants of one level, for the derivative along the flow.
#[derive(Clone, Copy, Default)]
struct Stencil {
    /// The upwind form on the element's own support, with no inflow.
    diagonal: Matrix,
    entry: Modes,
    exit: Modes,
    /// Downstream minus upstream, at the midpoint.
    jump: Modes,
}

impl Stencil {
    /// For a rightward flow on the unit interval.
    fn unit(basis: &Basis, shape: Shape) -> Self {
        let modes = basis.modes;
        let column = |t| Array1::from(legendre::values(modes, t)[..modes].to_vec()).insert_axis(ArrayAxis(1));
        let (left, right, slopes) = (column(0.0), column(1.0), legendre::derivative());
        let cell = right.dot(&right.t()) - Array2::from_shape_fn((modes, modes), |(i, j)| slopes[j][i]);
        let values = |t| basis.wavelets.values(shape, t);
        let mut stencil = Self {
            diagonal: matrix::padded(cell.view()),
            entry: values(0.0),
            exit: values(1.0),
            jump: Modes::default(),
        };
        if shape == Shape::Wavelet {
            let mut halves = Array2::zeros((2 * modes, 2 * modes));
            halves.slice_mut(s![..modes, ..modes]).assign(&cell);
            halves.slice_mut(s![modes.., modes..]).assign(&cell);
            halves.slice_mut(s![modes.., ..modes]).assign(&-left.dot(&right.t()));
            let wavelets = basis.wavelets.two_scale.slice(s![modes.., ..]);
            stencil.diagonal = matrix::padded((2.0 * wavelets.dot(&halves).dot(&wavelets.t())).view());
            stencil.jump = values(0.5);
            matrix::add_scaled(&mut stencil.jump, -1.0, &basis.wavelets.values_on_half(0, 0.5));
        }
        stencil
    }

    /// For a support of this width, with function i multiplied by `signs[i]`.
    fn scaled(&self, width: f64, signs: Modes) -> Self {
        let signed = |modes: &Modes, factor: f64| std::array::from_fn(|i| factor * signs[i] * modes[i]);
        let trace = |modes| signed(modes, 1.0 / width.sqrt());
        let diagonal = std::array::from_fn(|i| signed(&self.diagonal[i], signs[i] / width));
        Self { diagonal, entry: trace(&self.entry), exit: trace(&self.exit), jump: trace(&self.jump) }
    }
}

pub struct Derivative {
    /// By direction and level.
    stencils: [Vec<Stencil>; 2],
    is_periodic: bool,
}

impl Derivative {
    pub fn new(axis: &Axis, finest_level: usize, is_periodic: bool) -> Self {
        static UNIT: std::sync::OnceLock<Vec<[Stencil; 2]>> = std::sync::OnceLock::new();
        let of_degree =
            |degree| [Shape::Legendre, Shape::Wavelet].map(|shape| Stencil::unit(Basis::of_degree(degree), shape));
        let unit = &UNIT.get_or_init(|| (1..=crate::basis::MAX_DEGREE).map(of_degree).collect())[axis.basis.modes - 2];
        // A leftward flow is a rightward one for the mirrored functions.
        let stencil = |direction, level: usize| {
            let shape = if level == 0 { Shape::Legendre } else { Shape::Wavelet };
            let signs = std::array::from_fn(|i| {
                if direction == Direction::Leftward { axis.basis.wavelets.parity(shape, i) } else { 1.0 }
            });
            unit[shape as usize].scaled(axis.length() / f64::from(1 << level.saturating_sub(1)), signs)
        };
        let stencils = [Direction::Rightward, Direction::Leftward]
            .map(|direction| (0..=finest_level).map(|level| stencil(direction, level)).collect());
        Self { stencils, is_periodic }
    }

    /// Differentiates `Q` functions on a pole in place; `lines[place][i][q]` is mode i of function q.
    /// `traces` is work space. `meanwhile(q)` is called for each element and function.
    #[inline(always)]
    pub fn apply<R: Row, const P: usize, const Q: usize>(
        &self,
        simd: R::Simd,
        direction: Direction,
        pole: &[PoleNode],
        lines: &mut [[[R; Q]; P]],
        traces: &mut [R],
        mut meanwhile: impl FnMut(usize),
    ) {
        let (stencils, upstream) = (&self.stencils[direction as usize], direction as usize);
        let (outflows, jumps) = traces.as_chunks_mut::<Q>().0[..2 * pole.len()].split_at_mut(pole.len());
        let lines = &mut lines[..pole.len()];
        // Absent children point at place 0: they read zeros there, and what they are sent is ignored.
        outflows[0] = [R::zero(simd); Q];
        for place in (1..pole.len()).rev() {
            let node = &pole[place];
            let (stencil, downstream) = (&stencils[level(node.number)], usize::from(node.children[1 - upstream]));
            for q in 0..Q {
                outflows[place][q] = dot_onto(outflows[downstream][q], &stencil.exit, &column(&lines[place], q));
            }
        }

        let (stencil, child) = (&stencils[0], usize::from(pole[0].children[1]));
        for q in 0..Q {
            meanwhile(q);
            in_parts!(R, part => {
                let (modes, outflow, zero) = (column(&lines[0], q), outflows[child][q], R::zero(simd));
                let jump = if self.is_periodic { zero.sub(dot_onto(outflow, &stencil.exit, &modes)) } else { zero };
                jumps[child][q].assign(part, dot_onto(jump, &stencil.entry, &modes));
                for i in 0..P {
                    let result = dot(&stencil.diagonal[i], &modes).plus(stencil.entry[i], jump);
                    lines[0][i][q].assign(part, result.plus(stencil.exit[i], outflow));
                }
            });
        }

        for place in 1..pole.len() {
            let node = &pole[place];
            let (stencil, first, second) = (
                &stencils[level(node.number)],
                usize::from(node.children[upstream]),
                usize::from(node.children[1 - upstream]),
            );
            if first | second == 0 {
                for q in 0..Q {
                    meanwhile(q);
                    in_parts!(R, part => {
                        let (modes, jump) = (column(&lines[place], q), jumps[place][q]);
                        for i in 0..P {
                            lines[place][i][q].assign(part, dot(&stencil.diagonal[i], &modes).plus(stencil.entry[i], jump));
                        }
                    });
                }
                continue;
            }
            for q in 0..Q {
                meanwhile(q);
                in_parts!(R, part => {
                    let (modes, jump) = (column(&lines[place], q), jumps[place][q]);
                    let (inner, outflow) = (R::zero(simd).sub(outflows[first][q]), outflows[second][q]);
                    jumps[first][q].assign(part, dot_onto(jump, &stencil.entry, &modes));
                    let mut middle = inner;
                    for i in 0..P {
                        let mut result =
                            dot(&stencil.diagonal[i], &modes).plus(stencil.entry[i], jump).plus(stencil.exit[i], outflow);
                        // Only the odd wavelets jump at the midpoint.
                        if (P + i) % 2 == 1 {
                            result = result.plus(stencil.jump[i], inner);
                            middle = middle.plus(stencil.jump[i], modes[i]);
                        }
                        lines[place][i][q].assign(part, result);
                    }
                    jumps[second][q].assign(part, middle);
                });
            }
        }
    }

    /// The same for one function, with nothing leaving through the end of the pole.
    #[inline(always)]
    pub fn apply_closed<R: Row, const P: usize>(
        &self,
        simd: R::Simd,
        direction: Direction,
        pole: &[PoleNode],
        lines: &mut [[[R; 1]; P]],
        traces: &mut [R],
    ) {
        let next = |&place: &usize| {
            let side = if place == 0 { 1 } else { 1 - direction as usize };
            Some(usize::from(pole[place].children[side])).filter(|&child| child > 0)
        };
        let (at_end, mut outflow) = (std::iter::successors(Some(0), next).enumerate(), R::zero(simd));
        let stencils = &self.stencils[direction as usize];
        for (level, place) in at_end.clone() {
            outflow = dot_onto(outflow, &stencils[level].exit, &column(&lines[place], 0));
        }
        self.apply(simd, direction, pole, lines, traces, |_| {});
        for (level, place) in at_end {
            for i in 0..P {
                lines[place][i][0] = lines[place][i][0].plus(-stencils[level].exit[i], outflow);
            }
        }
    }
}

#[inline(always)]
fn column<R: Row, const P: usize, const Q: usize>(modes: &[[R; Q]; P], q: usize) -> [R; P] {
    let mut column = [modes[0][q]; P];
    for i in 1..P {
        column[i] = modes[i][q];
    }
    column
}

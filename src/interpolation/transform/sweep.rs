//! The sweeps between nodal values, surpluses and unit coefficients, along one pole.
//!
//! Values → surpluses reads only ancestors, and surpluses → coefficients only descendants. So in
//! several dimensions all sweeps of the first kind come before all of the second, and neither leaves the grid.

use std::cell::Cell;

use crate::basis::{Nodes, Shape};
use crate::grid::{PoleNode, Tiling};
use crate::runtime::row::{Part, Row, assign, in_parts, product, product_onto};
use crate::runtime::scratch::at_least;
use crate::runtime::simd::vectorized;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sweep {
    ValuesToSurpluses,
    SurplusesToCoefficients,
    CoefficientsToSurpluses,
    SurplusesToValues,
}

impl Sweep {
    pub const INTERPOLATE: [Self; 2] = [Self::ValuesToSurpluses, Self::SurplusesToCoefficients];
    pub const EVALUATE: [Self; 2] = [Self::CoefficientsToSurpluses, Self::SurplusesToValues];
}

/// Where the modes of the swept dimension are: element e has mode i of line l in
/// row `e · rows + lines[l] + i · stride`.
pub struct Layout {
    pub rows: usize,
    pub lines: Vec<usize>,
    pub stride: usize,
}

pub struct SweepSpace<R, const P: usize> {
    /// For each place, the rows that hold the values at the nodes of its support cell, then at its own.
    node_rows: Vec<[usize; 8]>,
    /// For each place and line, the proxy of its subtree.
    proxies: Vec<[R; P]>,
}

impl<R, const P: usize> Default for SweepSpace<R, P> {
    fn default() -> Self {
        Self { node_rows: Vec::new(), proxies: Vec::new() }
    }
}

/// The lines of P modes, which may belong to different elements. All are equally long, so one check of a line serves them.
struct ModeLines<'a, R, const P: usize>([&'a [Cell<R>]; P]);

impl Layout {
    #[inline(always)]
    fn rows_of(&self, node: &PoleNode) -> [usize; 4] {
        let first = node.element as usize * self.rows;
        [first, first + self.stride, first + 2 * self.stride, first + 3 * self.stride]
    }

    /// The modes whose first lines are at these rows.
    #[inline(always)]
    fn modes<'a, R, const P: usize>(&self, rows: &'a [Cell<R>], at: &[usize]) -> ModeLines<'a, R, P> {
        let mut modes = [rows; P];
        for i in 0..P {
            modes[i] = &rows[at[i]..][..self.rows - (P - 1) * self.stride];
        }
        ModeLines(modes)
    }
}

impl<R: Row, const P: usize> ModeLines<'_, R, P> {
    #[inline(always)]
    fn read(&self, line: usize) -> [R; P] {
        let mut modes = [self.0[0][line].get(); P];
        for i in 1..P {
            modes[i] = self.0[i][line].get();
        }
        modes
    }

    #[inline(always)]
    fn write(&self, line: usize, part: Part, modes: [R; P]) {
        for i in 0..P {
            let mut row = self.0[i][line].get();
            row.assign(part, modes[i]);
            self.0[i][line].set(row);
        }
    }
}

/// A pole and the rows of its slab.
#[derive(Clone, Copy)]
pub struct Pole<'a, R> {
    pub nodes: &'a [PoleNode],
    pub layout: &'a Layout,
    pub rows: &'a [Cell<R>],
}

impl<R: Row, const P: usize> SweepSpace<R, P> {
    /// The conversions, which keep the arithmetic units busy, prefetch the elements of `ahead` meanwhile.
    #[inline(never)]
    pub fn apply(&mut self, simd: R::Simd, sweep: Sweep, nodes: &Nodes, pole: Pole<R>, ahead: Option<Ahead>) {
        match sweep {
            Sweep::ValuesToSurpluses | Sweep::SurplusesToValues if pole.nodes.len() == 1 => {}
            Sweep::ValuesToSurpluses => vectorized!(simd, self.hierarchize::<false>(nodes, pole)),
            Sweep::SurplusesToValues => vectorized!(simd, self.hierarchize::<true>(nodes, pole)),
            Sweep::SurplusesToCoefficients => vectorized!(simd, self.convert::<false>(nodes, pole, ahead)),
            Sweep::CoefficientsToSurpluses => vectorized!(simd, self.convert::<true>(nodes, pole, None)),
        }
    }

    /// Subtracts the coarser interpolant from each element's values, or with `INVERSE` adds it back.
    #[inline(always)]
    fn hierarchize<const INVERSE: bool>(&mut self, nodes: &Nodes, Pole { nodes: pole, layout, rows }: Pole<R>) {
        let node_rows = at_least(&mut self.node_rows, pole.len(), [0; 8]);
        for (place, node) in pole.iter().enumerate() {
            let origins = &nodes.origins[usize::from(node.number % 2) + usize::from(node.number == 1)];
            for i in 0..P {
                node_rows[place][i] = node_rows[usize::from(node.parent)][origins[i] % 8];
                node_rows[place][4 + i] = layout.rows_of(node)[i];
            }
        }
        // In place: the ancestors must hold values when an element reads them.
        let stencil = nodes.stencils[usize::from(!INVERSE)];
        for step in 1..pole.len() {
            let at = &node_rows[if INVERSE { step } else { pole.len() - step }];
            let (cell, own) = (layout.modes::<R, P>(rows, &at[..4]), layout.modes::<R, P>(rows, &at[4..]));
            for &line in &layout.lines {
                in_parts!(R, part => own.write(line, part, product_onto(own.read(line), &stencil, &cell.read(line))));
            }
        }
    }

    /// Turns surpluses into unit coefficients, or with `INVERSE` back. An interpolet is its element's
    /// wavelets plus polynomials on its support, which are passed up to the parent as a proxy.
    #[inline(always)]
    fn convert<const INVERSE: bool>(
        &mut self,
        nodes: &Nodes,
        Pole { nodes: pole, layout, rows }: Pole<R>,
        ahead: Option<Ahead>,
    ) {
        const LEGENDRE: usize = Shape::Legendre as usize;
        const WAVELET: usize = Shape::Wavelet as usize;
        let lines = &layout.lines[..];
        let proxies = at_least(&mut self.proxies, pole.len() * lines.len(), [rows[0].get(); P]);
        for (place, node) in pole.iter().enumerate().skip(1).rev() {
            let own = layout.modes::<R, P>(rows, &layout.rows_of(node));
            let (proxy, later) = proxies[place * lines.len()..].split_at_mut(lines.len());
            let of_child = |half: usize| match usize::from(node.children[half]).checked_sub(place + 1) {
                Some(offset) => &later[offset * lines.len()..][..lines.len()],
                None => &[],
            };
            let children = [of_child(0), of_child(1)];
            for (index, &line) in lines.iter().enumerate() {
                if let Some(ahead) = &ahead {
                    ahead.prefetch::<R, P>(node, index);
                }
                // Adds the children's share of one shape.
                macro_rules! with_children {
                    ($modes:expr, $shape:expr) => {{
                        let mut modes = $modes;
                        for half in 0..2 {
                            if let Some(child) = children[half].get(index) {
                                modes = product_onto(modes, &nodes.from_child[$shape][half], child);
                            }
                        }
                        modes
                    }};
                }
                in_parts!(R, part => {
                    let given = own.read(line);
                    let (surpluses, result) = if INVERSE {
                        let surpluses = product(&nodes.to_surplus, &negated(with_children!(negated(given), WAVELET)));
                        (surpluses, surpluses)
                    } else {
                        (given, with_children!(product(&nodes.from_surplus[WAVELET], &given), WAVELET))
                    };
                    own.write(line, part, result);
                    assign(&mut proxy[index], part, with_children!(surpluses, LEGENDRE));
                });
            }
        }
        let own = layout.modes::<R, P>(rows, &layout.rows_of(&pole[0]));
        for (index, &line) in lines.iter().enumerate() {
            if let Some(ahead) = &ahead {
                ahead.prefetch::<R, P>(&pole[0], index);
            }
            in_parts!(R, part => {
                let mut modes = own.read(line);
                modes = if INVERSE { negated(modes) } else { product(&nodes.values_to_legendre, &modes) };
                if pole.len() > 1 {
                    modes = product_onto(modes, &nodes.from_surplus[LEGENDRE], &proxies[lines.len() + index]);
                }
                own.write(line, part, if INVERSE { product(&nodes.legendre_to_values, &negated(modes)) } else { modes });
            });
        }
    }
}

/// One tile of the blocks of a contiguous slab.
#[derive(Clone, Copy)]
pub struct Ahead<'a> {
    pub tiling: &'a Tiling,
    pub tile: usize,
    pub first_block: *const f64,
    pub block: usize,
}

impl Ahead<'_> {
    #[inline(always)]
    fn prefetch<R: Row, const P: usize>(&self, node: &PoleNode, part: usize) {
        self.tiling.prefetch::<R, P>(
            self.first_block.wrapping_add(node.element as usize * self.block),
            self.tile,
            part,
        );
    }
}

#[inline(always)]
fn negated<R: Row, const P: usize>(mut modes: [R; P]) -> [R; P] {
    for mode in &mut modes {
        *mode = mode.times(-1.0);
    }
    modes
}

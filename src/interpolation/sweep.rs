//! The sweeps between nodal values, surpluses and unit coefficients, along one pole.
//!
//! Values → surpluses reads only ancestors, and surpluses → coefficients only descendants. So in
//! several dimensions all sweeps of the first kind come before all of the second, and neither leaves the grid.

use crate::basis::{Nodes, Shape};
use crate::grid::PoleNode;
use crate::runtime::row::{Row, product, product_onto};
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
    /// For each place, the rows that hold the values at the nodes of its support cell.
    cells: Vec<[usize; P]>,
    /// For each place and line, the Legendre part of its subtree.
    passed_up: Vec<[R; P]>,
}

impl<R, const P: usize> Default for SweepSpace<R, P> {
    fn default() -> Self {
        Self { cells: Vec::new(), passed_up: Vec::new() }
    }
}

impl Layout {
    #[inline(always)]
    fn modes_of<const P: usize>(&self, node: &PoleNode) -> [usize; P] {
        let mut rows = [node.element as usize * self.rows; P];
        for i in 0..P {
            rows[i] += i * self.stride;
        }
        rows
    }
}

#[inline(always)]
fn read<R: Row, const P: usize>(rows: &[R], at: &[usize; P], line: usize) -> [R; P] {
    let mut modes = [rows[at[0] + line]; P];
    for i in 1..P {
        modes[i] = rows[at[i] + line];
    }
    modes
}

#[inline(always)]
fn write<R: Row, const P: usize>(rows: &mut [R], at: &[usize; P], line: usize, modes: [R; P]) {
    for i in 0..P {
        rows[at[i] + line] = modes[i];
    }
}

impl<R: Row, const P: usize> SweepSpace<R, P> {
    #[inline(never)]
    pub fn apply(
        &mut self,
        simd: R::Simd,
        sweep: Sweep,
        nodes: &Nodes,
        pole: &[PoleNode],
        layout: &Layout,
        rows: &mut [R],
    ) {
        match sweep {
            Sweep::ValuesToSurpluses | Sweep::SurplusesToValues if pole.len() == 1 => {}
            Sweep::ValuesToSurpluses => vectorized!(simd, self.hierarchize::<false>(nodes, pole, layout, rows)),
            Sweep::SurplusesToValues => vectorized!(simd, self.hierarchize::<true>(nodes, pole, layout, rows)),
            Sweep::SurplusesToCoefficients => vectorized!(simd, self.convert::<false>(nodes, pole, layout, rows)),
            Sweep::CoefficientsToSurpluses => vectorized!(simd, self.convert::<true>(nodes, pole, layout, rows)),
        }
    }

    /// Subtracts the coarser interpolant from each element's values, or with `INVERSE` adds it back.
    #[inline(always)]
    fn hierarchize<const INVERSE: bool>(&mut self, nodes: &Nodes, pole: &[PoleNode], layout: &Layout, rows: &mut [R]) {
        let cells = at_least(&mut self.cells, pole.len(), [0; P]);
        for (place, node) in pole.iter().enumerate().skip(1) {
            let parent = usize::from(node.parent);
            let sources = [cells[parent], layout.modes_of::<P>(&pole[parent])];
            cells[place] = sources[1];
            if parent > 0 {
                for (row, origin) in cells[place].iter_mut().zip(&nodes.halves[usize::from(node.number % 2)]) {
                    *row = sources[usize::from(origin.own)][origin.index];
                }
            }
        }
        // In place: the ancestors must hold values when an element reads them.
        for step in 1..pole.len() {
            let place = if INVERSE { step } else { pole.len() - step };
            let (own, cell) = (layout.modes_of::<P>(&pole[place]), cells[place]);
            let stencil = &nodes.stencils[usize::from(!INVERSE)];
            for &line in &layout.lines {
                let modes = product_onto(read(rows, &own, line), stencil, &read(rows, &cell, line));
                write(rows, &own, line, modes);
            }
        }
    }

    /// Turns surpluses into unit coefficients, or with `INVERSE` back. An interpolet is its element's
    /// wavelets plus polynomials on its support, which are passed up to the parent.
    #[inline(always)]
    fn convert<const INVERSE: bool>(&mut self, nodes: &Nodes, pole: &[PoleNode], layout: &Layout, rows: &mut [R]) {
        const LEGENDRE: usize = Shape::Legendre as usize;
        const WAVELET: usize = Shape::Wavelet as usize;
        let lines = layout.lines.len();
        let passed_up = at_least(&mut self.passed_up, pole.len() * lines, [rows[0]; P]);
        for (place, node) in pole.iter().enumerate().skip(1).rev() {
            let (own, children) = (layout.modes_of::<P>(node), node.children.map(usize::from));
            for (index, &line) in layout.lines.iter().enumerate() {
                // Adds the children's share of one shape.
                macro_rules! with_children {
                    ($modes:expr, $shape:expr) => {{
                        let mut modes = $modes;
                        for half in 0..2 {
                            if children[half] != 0 {
                                modes = product_onto(
                                    modes,
                                    &nodes.from_child[$shape][half],
                                    &passed_up[children[half] * lines + index],
                                );
                            }
                        }
                        modes
                    }};
                }
                let given = read(rows, &own, line);
                let (surpluses, result) = if INVERSE {
                    let surpluses = product(&nodes.to_surplus, &negated(with_children!(negated(given), WAVELET)));
                    (surpluses, surpluses)
                } else {
                    (given, with_children!(product(&nodes.from_surplus[WAVELET], &given), WAVELET))
                };
                write(rows, &own, line, result);
                passed_up[place * lines + index] =
                    with_children!(product(&nodes.from_surplus[LEGENDRE], &surpluses), LEGENDRE);
            }
        }
        let own = layout.modes_of::<P>(&pole[0]);
        for (index, &line) in layout.lines.iter().enumerate() {
            let mut modes = read(rows, &own, line);
            if !INVERSE {
                modes = product(&nodes.values_to_legendre, &modes);
            }
            if pole.len() > 1 {
                for (mode, finer) in modes.iter_mut().zip(passed_up[lines + index]) {
                    *mode = if INVERSE { mode.sub(finer) } else { mode.add(finer) };
                }
            }
            if INVERSE {
                modes = product(&nodes.legendre_to_values, &modes);
            }
            write(rows, &own, line, modes);
        }
    }
}

#[inline(always)]
fn negated<R: Row, const P: usize>(mut modes: [R; P]) -> [R; P] {
    for mode in &mut modes {
        *mode = mode.times(-1.0);
    }
    modes
}

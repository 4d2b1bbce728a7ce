//! Converts between values at the nodes, surpluses and unit coefficients along one pole, in time linear in its length.
//!
//! The *surplus* at a node is the value there minus the interpolant of the coarser levels. The interpolant of a
//! function is the sum of its surpluses times their *interpolets*, the piecewise polynomials that are 1 at one new node
//! of an element and 0 at the other nodes of its two halves. *Unit coefficients* refer to wavelets that are orthonormal
//! on an element's support scaled to [0, 1], so that the same matrices serve all levels.
//!
//! From values to surpluses an element reads only its ancestors, and from surpluses to coefficients only its
//! descendants. In several dimensions, all sweeps of the first kind therefore come before all of the second kind. No
//! intermediate result then needs an element that the grid lacks.

use std::cell::Cell;

use crate::basis::{Nodes, Shape};
use crate::grid::{PoleNode, Tiling};
use crate::runtime::row::{Part, Row, add_product, assign, in_parts, product};
use crate::runtime::scratch::at_least;
use crate::runtime::simd::vectorized;

/// One of the four conversions along a pole.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sweep {
    ValuesToSurpluses,
    SurplusesToCoefficients,
    CoefficientsToSurpluses,
    SurplusesToValues,
}

impl Sweep {
    /// The sweeps that take values to coefficients.
    pub const INTERPOLATE: [Self; 2] = [Self::ValuesToSurpluses, Self::SurplusesToCoefficients];
    /// The sweeps that take coefficients to values.
    pub const EVALUATE: [Self; 2] = [Self::CoefficientsToSurpluses, Self::SurplusesToValues];
}

/// Where the modes of the swept dimension lie among the rows of a slab.
///
/// A *line* is a set of P rows of an element that differ only in the mode of the swept dimension. Mode i of line l of
/// element e is row `e · rows_per_element + lines[l] + i · stride`.
pub struct RowLayout {
    pub rows_per_element: usize,
    /// The first row of each line, counted from the first row of its element.
    pub lines: Vec<usize>,
    pub stride: usize,
}

impl RowLayout {
    /// Returns the layout for dimension `index` of `dimension_count` swept ones, of which the last runs fastest.
    pub fn new(modes: usize, rows_per_element: usize, index: usize, dimension_count: usize) -> Self {
        let stride = modes.pow((dimension_count - 1 - index) as u32);
        let lines = (0..rows_per_element).filter(|row| (row / stride).is_multiple_of(modes)).collect();
        Self { rows_per_element, lines, stride }
    }

    /// Returns the row of each mode in the first line of an element. Only the first P entries have a meaning.
    #[inline(always)]
    fn first_line(&self, node: &PoleNode) -> [usize; 4] {
        let first = node.element as usize * self.rows_per_element;
        [first, first + self.stride, first + 2 * self.stride, first + 3 * self.stride]
    }

    /// Returns a view of all the lines of the P modes whose first line is at the rows `first_line`.
    #[inline(always)]
    fn lines_from<'a, R, const P: usize>(&self, rows: &'a [Cell<R>], first_line: &[usize]) -> ModeLines<'a, R, P> {
        let mut modes = [rows; P];
        for i in 0..P {
            modes[i] = &rows[first_line[i]..][..self.rows_per_element - (P - 1) * self.stride];
        }
        ModeLines { modes }
    }
}

/// A view of the lines of P modes, which may belong to different elements.
struct ModeLines<'a, R, const P: usize> {
    /// The rows of each mode, from its first line on. The slices are equally long, so one bounds check serves them all.
    modes: [&'a [Cell<R>]; P],
}

impl<R: Row, const P: usize> ModeLines<'_, R, P> {
    /// Returns the P rows of a line, which is given by an entry of [`RowLayout::lines`].
    #[inline(always)]
    fn read(&self, line: usize) -> [R; P] {
        let mut rows = [self.modes[0][line].get(); P];
        for i in 1..P {
            rows[i] = self.modes[i][line].get();
        }
        rows
    }

    /// Stores one part of the lanes of `rows` in a line.
    #[inline(always)]
    fn write(&self, line: usize, part: Part, rows: [R; P]) {
        for i in 0..P {
            let mut row = self.modes[i][line].get();
            row.assign(part, rows[i]);
            self.modes[i][line].set(row);
        }
    }
}

/// A pole, with the rows on which a sweep along it works.
#[derive(Clone, Copy)]
pub struct SweptPole<'a, R> {
    /// The elements of the pole, parents first. Their `element` is an index into the slab.
    pub nodes: &'a [PoleNode],
    pub layout: &'a RowLayout,
    /// The rows of the whole slab. They are cells because an element is written while its relatives are read.
    pub rows: &'a [Cell<R>],
}

/// An element has up to four nodes, so this is where its own begin in an entry of [`SweepSpace::node_rows`].
const OWN_NODES: usize = 4;

/// The work space of the sweeps, which a thread keeps from pole to pole.
pub struct SweepSpace<R, const P: usize> {
    /// For each element of the pole, the first rows of the values at the nodes of its support, and from [`OWN_NODES`]
    /// on those at its own nodes. The former belong to its ancestors. [`Nodes::origins`] holds indices into such an
    /// entry.
    node_rows: Vec<[usize; 2 * OWN_NODES]>,
    /// The proxy of each element of the pole, for each line. [`SweepSpace::convert`] defines it.
    proxies: Vec<[R; P]>,
}

impl<R, const P: usize> Default for SweepSpace<R, P> {
    fn default() -> Self {
        Self { node_rows: Vec::new(), proxies: Vec::new() }
    }
}

impl<R: Row, const P: usize> SweepSpace<R, P> {
    /// Applies a sweep to the rows of a pole, in place.
    ///
    /// The sweep from surpluses to coefficients is bound by arithmetic, so it prefetches the blocks of `ahead`
    /// meanwhile.
    #[inline(never)]
    pub fn apply(&mut self, simd: R::Simd, sweep: Sweep, nodes: &Nodes, pole: SweptPole<R>, ahead: Option<Ahead>) {
        match sweep {
            // The surpluses of level 0 are its values.
            Sweep::ValuesToSurpluses | Sweep::SurplusesToValues if pole.nodes.len() == 1 => {}
            Sweep::ValuesToSurpluses => vectorized!(simd, self.hierarchize::<false>(nodes, pole)),
            Sweep::SurplusesToValues => vectorized!(simd, self.hierarchize::<true>(nodes, pole)),
            Sweep::SurplusesToCoefficients => vectorized!(simd, self.convert::<false>(nodes, pole, ahead)),
            Sweep::CoefficientsToSurpluses => vectorized!(simd, self.convert::<true>(nodes, pole, None)),
        }
    }

    /// Turns values into surpluses, or with `INVERSE` surpluses into values. For each element above level 0,
    ///
    /// ```text
    /// surpluses = own values − S · values at the nodes of its support,
    /// ```
    ///
    /// where the stencil S evaluates the polynomial through the latter at the element's own nodes.
    #[inline(always)]
    fn hierarchize<const INVERSE: bool>(&mut self, nodes: &Nodes, pole: SweptPole<R>) {
        let SweptPole { nodes: pole, layout, rows } = pole;

        // The support of an element is a half of its parent's, so it takes its nodes from among the parent's.
        let node_rows = at_least(&mut self.node_rows, pole.len(), [0; 2 * OWN_NODES]);
        for (place, node) in pole.iter().enumerate() {
            // The cases are a left half, a right half, and level 1, whose support is all of its parent's.
            let origins = &nodes.origins[usize::from(node.number % 2) + usize::from(node.number == 1)];
            for i in 0..P {
                // The remainder changes nothing, but saves a bounds check.
                node_rows[place][i] = node_rows[usize::from(node.parent)][origins[i] % (2 * OWN_NODES)];
                node_rows[place][OWN_NODES + i] = layout.first_line(node)[i];
            }
        }

        // The ancestors must hold values when an element reads them. So children come first, and for the inverse last.
        let signed_stencil = if INVERSE { nodes.stencil } else { nodes.negated_stencil };
        for step in 1..pole.len() {
            let place = if INVERSE { step } else { pole.len() - step };
            let first_rows = &node_rows[place];
            let support = layout.lines_from::<R, P>(rows, &first_rows[..OWN_NODES]);
            let own = layout.lines_from::<R, P>(rows, &first_rows[OWN_NODES..]);
            for &line in &layout.lines {
                in_parts!(R, part => {
                    own.write(line, part, add_product(own.read(line), &signed_stencil, &support.read(line)));
                });
            }
        }
    }

    /// Turns surpluses into unit coefficients, or with `INVERSE` unit coefficients into surpluses.
    ///
    /// An interpolet is a sum of its element's wavelets and of polynomials on its support. The polynomial part of a
    /// whole subtree is passed up to the parent as a *proxy*: the surpluses with which the top element of the subtree
    /// alone would have that polynomial part. Children come first, and for each element above level 0,
    ///
    /// ```text
    /// coefficients = from_surplus[WAVELET] · surpluses + Σ from_child[WAVELET][half] · proxy of that child,
    /// proxy        =                         surpluses + Σ from_child[LEGENDRE][half] · proxy of that child.
    /// ```
    ///
    /// At level 0, coefficients = `values_to_legendre` · surpluses + `from_surplus[LEGENDRE]` · proxy of level 1.
    /// The inverse solves the same equations for the surpluses, in the same order.
    #[inline(always)]
    fn convert<const INVERSE: bool>(&mut self, nodes: &Nodes, pole: SweptPole<R>, ahead: Option<Ahead>) {
        const LEGENDRE: usize = Shape::Legendre as usize;
        const WAVELET: usize = Shape::Wavelet as usize;
        let SweptPole { nodes: pole, layout, rows } = pole;
        let lines = &layout.lines[..];
        let proxies = at_least(&mut self.proxies, pole.len() * lines.len(), [rows[0].get(); P]);

        for (place, node) in pole.iter().enumerate().skip(1).rev() {
            let own = layout.lines_from::<R, P>(rows, &layout.first_line(node));
            let (own_proxies, later_proxies) = proxies[place * lines.len()..].split_at_mut(lines.len());
            // A child comes after its parent. One that is absent has place 0, and gets an empty slice.
            let proxies_of_child = |half: usize| match usize::from(node.children[half]).checked_sub(place + 1) {
                Some(offset) => &later_proxies[offset * lines.len()..][..lines.len()],
                None => &[],
            };
            let child_proxies = [proxies_of_child(0), proxies_of_child(1)];

            for (line_index, &line) in lines.iter().enumerate() {
                if let Some(ahead) = &ahead {
                    ahead.prefetch::<R, P>(node, line_index);
                }
                // This gives `$modes` + Σ from_child[`$shape`][half] · proxy of that child.
                macro_rules! plus_children {
                    ($modes:expr, $shape:expr) => {{
                        let mut modes = $modes;
                        for half in 0..2 {
                            if let Some(proxy) = child_proxies[half].get(line_index) {
                                modes = add_product(modes, &nodes.from_child[$shape][half], proxy);
                            }
                        }
                        modes
                    }};
                }
                in_parts!(R, part => {
                    let given = own.read(line);
                    let surpluses = if INVERSE {
                        let without_children = negated(plus_children!(negated(given), WAVELET));
                        product(&nodes.to_surplus, &without_children)
                    } else {
                        given
                    };
                    let result = if INVERSE {
                        surpluses
                    } else {
                        plus_children!(product(&nodes.from_surplus[WAVELET], &surpluses), WAVELET)
                    };
                    own.write(line, part, result);
                    assign(&mut own_proxies[line_index], part, plus_children!(surpluses, LEGENDRE));
                });
            }
        }

        // Level 0 comes last. Its only child, level 1, is at place 1.
        let root = layout.lines_from::<R, P>(rows, &layout.first_line(&pole[0]));
        for (line_index, &line) in lines.iter().enumerate() {
            if let Some(ahead) = &ahead {
                ahead.prefetch::<R, P>(&pole[0], line_index);
            }
            in_parts!(R, part => {
                let given = root.read(line);
                let mut modes = if INVERSE { negated(given) } else { product(&nodes.values_to_legendre, &given) };
                if pole.len() > 1 {
                    modes = add_product(modes, &nodes.from_surplus[LEGENDRE], &proxies[lines.len() + line_index]);
                }
                let result = if INVERSE { product(&nodes.legendre_to_values, &negated(modes)) } else { modes };
                root.write(line, part, result);
            });
        }
    }
}

/// The memory that will be needed right after a sweep: one tile of each block of a contiguous slab.
#[derive(Clone, Copy)]
pub struct Ahead<'a> {
    pub tiling: &'a Tiling,
    pub tile: usize,
    /// The address of the block of the slab's root. It is only prefetched, and never read.
    pub first_block: *const f64,
    pub block_len: usize,
}

impl Ahead<'_> {
    /// Prefetches as much of an element's tile as one line holds. The calls for all lines together cover the tile.
    #[inline(always)]
    fn prefetch<R: Row, const P: usize>(&self, node: &PoleNode, line_index: usize) {
        let block = self.first_block.wrapping_add(node.element as usize * self.block_len);
        self.tiling.prefetch::<R, P>(block, self.tile, line_index);
    }
}

#[inline(always)]
fn negated<R: Row, const P: usize>(mut modes: [R; P]) -> [R; P] {
    for mode in &mut modes {
        *mode = mode.times(-1.0);
    }
    modes
}

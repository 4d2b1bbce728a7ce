//! One position at one level: from the wavelets of the intervals between its cuts to waves, and back.

use anyhow::{Context, Result};

use super::waves::{Amplitudes, Sequences, Waves, add_combination};
use crate::basis::{Basis, Matrix, Shape, legendre, matrix, quadrature};
use crate::grid::Number;
use crate::runtime::memory;

/// Lengths that differ by this share count as equal.
const ROUNDING: f64 = 1e-9;

fn widths(edges: &[f64]) -> impl Iterator<Item = f64> {
    edges.windows(2).map(|ends| ends[1] - ends[0])
}

/// For each interval, how often the widest can be halved and stay as wide. It lags by so many levels.
pub fn shifts(edges: &[f64]) -> Vec<usize> {
    let widest = widths(edges).fold(0.0, f64::max);
    widths(edges).map(|width| (widest / width * (1.0 + ROUNDING)).log2() as usize).collect()
}

pub struct Line {
    pub modes: usize,
    /// The first element of each interval, and then the number of elements. There are as many cells.
    starts: Vec<usize>,
    /// By shape and half: the functions of an element in the polynomials of that half, and the transpose.
    halves: [[[Matrix; 2]; 2]; 2],
    /// Unless the cells are equal: a cell, one of the waves' mesh, the integrals of their products, and the transpose.
    overlaps: Vec<([usize; 2], [Matrix; 2])>,
    pub waves: Waves,
}

#[derive(Default)]
pub struct LineSpace {
    spare: Vec<Amplitudes>,
    sequences: Sequences,
}

impl Line {
    pub fn new(basis: &Basis, edges: &[f64], level: usize) -> Result<Self> {
        let most_cells = 2.0 * (edges.len() - 1) as f64 * (level as f64).exp2();
        memory::check(most_cells * (6 * size_of::<Matrix>()) as f64, most_cells * basis.modes as f64)
            .context("the electric field needs a mesh as fine as the narrowest patch")?;
        let (mut starts, mut cell_edges) = (vec![0], vec![0.0]);
        for (ends, shift) in edges.windows(2).zip(shifts(edges)) {
            let cells = 1usize << level.saturating_sub(shift);
            let edge = |cell| ends[0] - edges[0] + (ends[1] - ends[0]) * cell as f64 / cells as f64;
            cell_edges.extend((1..=cells).map(edge));
            starts.push(cell_edges.len() - 1);
        }
        let (length, widest) = (edges[edges.len() - 1] - edges[0], widths(&cell_edges).fold(0.0, f64::max));
        let is_even = widths(&cell_edges).all(|width| width > widest * (1.0 - ROUNDING));
        let cells =
            if is_even { cell_edges.len() - 1 } else { (2.0 * length / widest * (1.0 - ROUNDING)).ceil() as usize };
        let both_ways = |rows: &Matrix| [*rows, matrix::transposed(rows)];
        Ok(Self {
            modes: basis.modes,
            starts,
            halves: [Shape::Legendre, Shape::Wavelet]
                .map(|shape| [0, 1].map(|half| both_ways(basis.wavelets.on_half(shape, half)))),
            overlaps: if is_even {
                Vec::new()
            } else {
                overlaps(basis.modes, &cell_edges, length / cells as f64, cells)
            },
            waves: Waves::new(basis.modes, cells, length),
        })
    }

    pub fn elements(&self) -> usize {
        self.starts[self.starts.len() - 1]
    }

    /// Where an element of an interval is, unless it is too fine.
    pub fn index_of(&self, (interval, number): (usize, Number)) -> Option<usize> {
        Some(self.starts[interval] + usize::from(number)).filter(|&index| index < self.starts[interval + 1])
    }

    pub fn to_waves(&self, line: &mut Vec<Amplitudes>, work: &mut LineSpace) {
        for ends in self.starts.windows(2) {
            let interval = &mut line[ends[0]..ends[1]];
            for cells in (0..interval.len().ilog2()).map(|level| 1 << level) {
                self.change_level::<false>(&mut interval[..2 * cells], &mut work.spare);
            }
        }
        self.change_mesh(0, self.waves.cells(), line, &mut work.spare);
        self.waves.analyse(line, &mut work.sequences);
    }

    /// The transpose of that.
    pub fn to_wavelets(&self, line: &mut Vec<Amplitudes>, work: &mut LineSpace) {
        self.waves.synthesise(line, &mut work.sequences);
        self.change_mesh(1, self.elements(), line, &mut work.spare);
        for ends in self.starts.windows(2) {
            let interval = &mut line[ends[0]..ends[1]];
            for cells in (0..interval.len().ilog2()).rev().map(|level| 1 << level) {
                self.change_level::<true>(&mut interval[..2 * cells], &mut work.spare);
            }
        }
    }

    /// From the polynomials of some cells and then their wavelets to the polynomials of their halves, or `BACK`.
    fn change_level<const BACK: bool>(&self, line: &mut [Amplitudes], given: &mut Vec<Amplitudes>) {
        given.clear();
        given.extend_from_slice(line);
        let cells = line.len() / 2;
        for cell in 0..cells {
            let (coarse, fine) = ([cell, cells + cell], [2 * cell, 2 * cell + 1]);
            let (sources, targets) = if BACK { (fine, coarse) } else { (coarse, fine) };
            for to in 0..2 {
                let mut sum = Amplitudes::default();
                for from in 0..2 {
                    let rows = if BACK { &self.halves[to][from][1] } else { &self.halves[from][to][0] };
                    add_combination(&mut sum, rows, &given[sources[from]]);
                }
                line[targets[to]] = sum;
            }
        }
    }

    /// The projection onto the mesh of the waves (way 0) or from it (way 1), which gives so many cells.
    fn change_mesh(&self, way: usize, cells: usize, line: &mut Vec<Amplitudes>, given: &mut Vec<Amplitudes>) {
        if !self.overlaps.is_empty() {
            std::mem::swap(line, given);
            line.clear();
            line.resize(cells, Amplitudes::default());
            for (pair, integrals) in &self.overlaps {
                add_combination(&mut line[pair[1 - way]], &integrals[way], &given[pair[way]]);
            }
        }
    }
}

/// Between the cells with these edges, which start at 0, and so many cells of one width.
fn overlaps(modes: usize, edges: &[f64], width: f64, cells: usize) -> Vec<([usize; 2], [Matrix; 2])> {
    let (rule, mut overlaps) = (quadrature::gauss(modes), Vec::new());
    let values = |[lo, hi]: [f64; 2], at: f64| {
        matrix::scaled(&legendre::values(modes, (at - lo) / (hi - lo)), 1.0 / (hi - lo).sqrt())
    };
    for (cell, ends) in edges.windows(2).enumerate() {
        for other in (ends[0] / width) as usize..cells.min((ends[1] / width).ceil() as usize) {
            let others = [other, other + 1].map(|edge| edge as f64 * width);
            let (lo, hi, mut integrals) = (ends[0].max(others[0]), ends[1].min(others[1]), Matrix::default());
            for (at, weight) in rule.iter().map(|&(t, weight)| (lo + t * (hi - lo), weight * (hi - lo))) {
                matrix::add_outer_product(&mut integrals, weight, &values([ends[0], ends[1]], at), &values(others, at));
            }
            overlaps.push(([cell, other], [integrals, matrix::transposed(&integrals)]));
        }
    }
    overlaps
}

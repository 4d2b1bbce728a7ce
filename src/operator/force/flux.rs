//! Computes the term −∂g/∂vₘ of a force, for the flux g = aₘ·f along the velocity vₘ.
//!
//! The flux is split as by Lax and Friedrichs, with a bound α on |aₘ|. Let D⁺ and D⁻ be the upwind derivatives along a
//! rightward and a leftward flow, which approximate ∂/∂vₘ and −∂/∂vₘ. Then
//!
//! ```text
//! −∂g/∂vₘ ≈ −D⁺(αf + g)/2 − D⁻(αf − g)/2
//! ```
//!
//! Nothing passes through the ends of the velocity box, so the term conserves the mass. Each pole along vₘ is treated
//! on its own.

use crate::field::{Field, Target};
use crate::grid::{PoleList, SlabBlocks, Tiling};
use crate::operator::derivative::{Derivative, Direction};
use crate::runtime::base::{Base, BlockBase};
use crate::runtime::row::{self, Kernel, Row};
use crate::runtime::scratch::at_least;
use crate::runtime::simd::vectorized;

/// The flux g = aₘ·f.
#[derive(Clone, Copy)]
pub enum Flux<'a> {
    /// The acceleration is α everywhere, in this direction. So g = ±α·f, and one of the two derivatives drops out.
    OneWay(Direction),
    /// The coefficients of g have been computed.
    Given {
        /// The coefficients, starting with the block of the first element.
        blocks: &'a [f64],
        /// The distance from the start of one element's block to that of the next.
        stride: usize,
    },
}

/// Adds −factor · ∂g/∂vₘ to the target, where m is `component`. `peak` is the bound α, which no |aₘ| may exceed.
pub fn add_divergence(f: &Field, component: usize, flux: Flux, peak: f64, factor: f64, target: Target) {
    let space = f.space();
    let dimension = space.dx() + component;
    let divergence = FluxDivergence {
        f,
        dimension,
        flux,
        peak,
        factor,
        base: target.base,
        tiling: Tiling::new(space, &[dimension]),
        derivative: Derivative::new(&space.axes()[dimension], f.grid().links(dimension).finest_level, false),
    };
    let kernel = DivergenceKernel { divergence: &divergence, data: target.data };
    row::run(space.modes(), divergence.tiling.is_wide(), kernel);
}

/// What the work on all poles shares.
struct FluxDivergence<'a> {
    f: &'a Field,
    /// The dimension of the velocity vₘ.
    dimension: usize,
    flux: Flux<'a>,
    /// The bound α.
    peak: f64,
    factor: f64,
    /// What the result is added to.
    base: Base<'a>,
    tiling: Tiling,
    derivative: Derivative,
}

/// Stores the term, plus its base, in `data`.
struct DivergenceKernel<'a> {
    divergence: &'a FluxDivergence<'a>,
    data: &'a mut [f64],
}

/// The work space of one thread.
struct DivergenceWorkSpace<R> {
    pole: PoleList,
    rows: Vec<R>,
}

impl<R> Default for DivergenceWorkSpace<R> {
    fn default() -> Self {
        Self { pole: PoleList::default(), rows: Vec::new() }
    }
}

impl Kernel for DivergenceKernel<'_> {
    fn run<R: Row, const P: usize>(self, simd: R::Simd) {
        let Self { divergence, data } = self;
        let grid = divergence.f.grid();
        grid.for_each_slab(&[divergence.dimension], data, |work_space: &mut DivergenceWorkSpace<R>, mut blocks| {
            let DivergenceWorkSpace { pole, rows } = work_space;
            pole.clear();
            pole.push(grid.links(divergence.dimension), blocks.root());
            // Each node needs P rows for each of the two parts of the flux, and two for the derivative's work space.
            let rows = at_least(rows, 2 * (P + 1) * pole.len(), R::zero(simd));
            vectorized!(simd, divergence.on_pole::<R, P>(simd, pole, rows, &mut blocks));
        });
    }
}

/// A multiple of an array of coefficients, from which the split flux is formed.
struct FluxTerm<'a> {
    coefficients: &'a [f64],
    /// The distance from the start of one element's block to that of the next.
    stride: usize,
    factor: f64,
}

impl FluxDivergence<'_> {
    /// Returns αf for a flux that goes one way. For any other, returns αf/2 as term 0 and g/2 as term 1.
    #[inline(always)]
    fn term(&self, index: usize, block_size: usize) -> FluxTerm<'_> {
        match self.flux {
            Flux::OneWay(_) => FluxTerm { coefficients: self.f.coefficients(), stride: block_size, factor: self.peak },
            Flux::Given { .. } if index == 0 => {
                FluxTerm { coefficients: self.f.coefficients(), stride: block_size, factor: self.peak / 2.0 }
            }
            Flux::Given { blocks, stride } => FluxTerm { coefficients: blocks, stride, factor: 0.5 },
        }
    }

    /// Computes and stores the term on one pole, tile by tile. `rows` is work space.
    #[inline(always)]
    fn on_pole<R: Row, const P: usize>(&self, simd: R::Simd, pole: &PoleList, rows: &mut [R], blocks: &mut SlabBlocks) {
        let block_size = self.f.space().block_size();
        let (work_space, rows) = rows.split_at_mut(2 * pole.len());
        let (first, second) = rows.as_chunks_mut::<1>().0.as_chunks_mut::<P>().0.split_at_mut(pole.len());

        // A split flux has two terms, which go into `first` and `second`. The functions `gather` and `apply_closed` are
        // long and are inlined, so each is called in only one place, in a loop over the terms.
        let is_split = matches!(self.flux, Flux::Given { .. });
        let term_count = 1 + usize::from(is_split);
        let first_direction = match self.flux {
            Flux::OneWay(direction) => direction,
            Flux::Given { .. } => Direction::Rightward,
        };
        for tile in 0..self.tiling.tiles() {
            for term in 0..term_count {
                let FluxTerm { coefficients, stride, factor } = self.term(term, block_size);
                let destination = if term == 0 { &mut *first } else { &mut *second };
                for (node, modes) in pole.iter().zip(destination) {
                    let block = &coefficients[node.element as usize * stride..][..block_size];
                    self.tiling.gather::<R, P>(simd, block, factor, tile, modes.as_flattened_mut());
                }
            }
            if is_split {
                // Turn αf/2 and g/2 into their sum, which moves to the right, and their difference.
                for ([rightward], [leftward]) in first.as_flattened_mut().iter_mut().zip(second.as_flattened_mut()) {
                    let sum = rightward.add(*leftward);
                    let difference = rightward.sub(*leftward);
                    *rightward = sum;
                    *leftward = difference;
                }
            }

            // Differentiate each term along its flow, and leave the sum ∂g/∂vₘ in `first`.
            for term in 0..term_count {
                let direction = if term == 0 { first_direction } else { Direction::Leftward };
                let coefficients = if term == 0 { &mut *first } else { &mut *second };
                self.derivative.apply_closed(simd, direction, pole, coefficients, work_space);
            }
            if is_split {
                for ([sum], [leftward]) in first.as_flattened_mut().iter_mut().zip(second.as_flattened()) {
                    *sum = sum.add(*leftward);
                }
            }

            for (node, modes) in pole.iter().zip(&*first) {
                let block_start = node.element as usize * block_size;
                let block = blocks.block(node.element);
                let rows = modes.as_flattened();
                let base = BlockBase { base: self.base, block_start };
                self.tiling.scatter::<R, P>(simd, rows, -self.factor, base, tile, block);
            }
        }
    }
}

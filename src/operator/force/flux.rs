//! The term −∂g/∂vₘ of a flux g = aₘ·f along the velocity poles, split as (g + αf)/2 upwards and (g − αf)/2 downwards.

use crate::field::{Field, Target};
use crate::grid::{PoleList, SlabBlocks, Tiling};
use crate::operator::derivative::{Derivative, Direction};
use crate::runtime::base::Base;
use crate::runtime::row::{self, Kernel, Row};
use crate::runtime::scratch::at_least;
use crate::runtime::simd::vectorized;

#[derive(Clone, Copy)]
pub enum Flux<'a> {
    /// ±α·f, all of which goes one way.
    OneWay(Direction),
    /// The coefficients of g, with so many numbers from one element to the next.
    Given { blocks: &'a [f64], stride: usize },
}

/// Adds factor · the term to the target. `peak` is α, which no |aₘ| exceeds.
pub fn add_divergence(f: &Field, component: usize, flux: Flux, peak: f64, factor: f64, target: Target) {
    let (space, dimension) = (f.space(), f.space().dx() + component);
    let poles = Poles {
        f,
        dimension,
        flux,
        peak,
        factor,
        base: target.base,
        tiling: Tiling::new(space, &[dimension]),
        derivative: Derivative::new(&space.axes()[dimension], f.grid().links(dimension).finest_level, false),
    };
    row::run(space.modes(), poles.tiling.is_wide(), (&poles, target.data));
}

struct Poles<'a> {
    f: &'a Field,
    dimension: usize,
    flux: Flux<'a>,
    peak: f64,
    factor: f64,
    base: Base<'a>,
    tiling: Tiling,
    derivative: Derivative,
}

impl Kernel for (&Poles<'_>, &mut [f64]) {
    fn run<R: Row, const P: usize>(self, simd: R::Simd) {
        let (poles, data) = self;
        poles.f.grid().for_each_slab(&[poles.dimension], data, |(pole, rows): &mut (PoleList, Vec<R>), mut blocks| {
            pole.clear();
            pole.push(poles.f.grid().links(poles.dimension), blocks.root());
            let rows = at_least(rows, 2 * (P + 1) * pole.len(), R::zero(simd));
            vectorized!(simd, poles.differentiate::<R, P>(simd, pole, rows, &mut blocks));
        });
    }
}

impl Poles<'_> {
    #[inline(always)]
    fn differentiate<R: Row, const P: usize>(
        &self,
        simd: R::Simd,
        pole: &PoleList,
        rows: &mut [R],
        blocks: &mut SlabBlocks,
    ) {
        let (size, (traces, rows)) = (self.f.space().block(), rows.split_at_mut(2 * pole.len()));
        let (lines, others) = rows.as_chunks_mut::<1>().0.as_chunks_mut::<P>().0.split_at_mut(pole.len());
        let (is_split, first_direction) = match self.flux {
            Flux::OneWay(direction) => (false, direction),
            Flux::Given { .. } => (true, Direction::Rightward),
        };
        // `gather` and `apply_closed` are long and inlined, so each is called once, in a loop over the two sets of lines.
        let sets = 1 + usize::from(is_split);
        for tile in 0..self.tiling.tiles() {
            for set in 0..sets {
                let (source, stride, factor, lines) = match self.flux {
                    Flux::OneWay(_) => (self.f.coefficients(), size, self.peak, &mut *lines),
                    Flux::Given { .. } if set == 0 => (self.f.coefficients(), size, self.peak / 2.0, &mut *lines),
                    Flux::Given { blocks, stride } => (blocks, stride, 0.5, &mut *others),
                };
                for (node, line) in pole.iter().zip(lines) {
                    let block = &source[node.element as usize * stride..][..size];
                    self.tiling.gather::<R, P>(simd, block, factor, tile, line.as_flattened_mut());
                }
            }
            if is_split {
                for ([row], [other]) in lines.as_flattened_mut().iter_mut().zip(others.as_flattened_mut()) {
                    (*row, *other) = (row.add(*other), row.sub(*other));
                }
            }
            for set in 0..sets {
                let direction = if set == 0 { first_direction } else { Direction::Leftward };
                let lines = if set == 0 { &mut *lines } else { &mut *others };
                self.derivative.apply_closed(simd, direction, pole, lines, traces);
            }
            if is_split {
                for ([row], [other]) in lines.as_flattened_mut().iter_mut().zip(others.as_flattened()) {
                    *row = row.add(*other);
                }
            }
            for (node, line) in pole.iter().zip(&*lines) {
                let (base, block) = ((self.base, node.element as usize * size), blocks.block(node.element));
                self.tiling.scatter::<R, P>(simd, line.as_flattened(), -self.factor, base, tile, block);
            }
        }
    }
}

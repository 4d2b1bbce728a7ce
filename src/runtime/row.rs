//! The unit of arithmetic in the tree sweeps: one mode of an element, across many lanes.
//!
//! A sweep acts on the modes of some dimensions. The modes of up to two other dimensions are its
//! lanes: the P modes of one, padded to four, make a *quad*, and the other gives a row P quads.

use fearless_simd::{f64x4, prelude::*};

use super::simd::Level;

pub type Quad<R> = f64x4<<R as Row>::Simd>;

pub trait Row: Copy + Send + 'static {
    type Simd: Simd;
    /// The widest vector that divides the row.
    type Vector: SimdFloat<Self::Simd, Element = f64>;
    const QUADS: usize;

    fn zero(simd: Self::Simd) -> Self;
    fn add(self, other: Self) -> Self;
    fn sub(self, other: Self) -> Self;
    fn times(self, factor: f64) -> Self;
    /// self + factor · other
    fn plus(self, factor: f64, other: Self) -> Self;
    /// max(peak, |self|), lane by lane.
    fn peak(self, peak: Self::Vector) -> Self::Vector;
    fn quad(&self, index: usize) -> Quad<Self>;
    fn set_quad(&mut self, index: usize, quad: Quad<Self>);
    fn lane(&mut self, index: usize) -> &mut f64;
}

#[derive(Clone, Copy)]
struct Vectors<V, const N: usize>([V; N]);

impl<S, V, const N: usize> Row for Vectors<V, N>
where
    S: Simd,
    V: SimdFloat<S, Element = f64> + ExtractToken<S = S>,
{
    type Simd = S;
    type Vector = V;
    const QUADS: usize = N * V::LEN / 4;

    #[inline(always)]
    fn zero(simd: S) -> Self {
        Self([V::splat(simd, 0.0); N])
    }

    #[inline(always)]
    fn add(mut self, other: Self) -> Self {
        for n in 0..N {
            self.0[n] += other.0[n];
        }
        self
    }

    #[inline(always)]
    fn sub(mut self, other: Self) -> Self {
        for n in 0..N {
            self.0[n] -= other.0[n];
        }
        self
    }

    #[inline(always)]
    fn times(mut self, factor: f64) -> Self {
        for n in 0..N {
            self.0[n] *= factor;
        }
        self
    }

    #[inline(always)]
    fn plus(mut self, factor: f64, other: Self) -> Self {
        for n in 0..N {
            self.0[n] = other.0[n].mul_add(factor, self.0[n]);
        }
        self
    }

    #[inline(always)]
    fn peak(self, mut peak: V) -> V {
        for n in 0..N {
            peak = peak.max(self.0[n].abs());
        }
        peak
    }

    #[inline(always)]
    fn quad(&self, index: usize) -> f64x4<S> {
        let vector = &self.0[4 * index / V::LEN];
        f64x4::from_slice(vector.token(), &vector.as_slice()[4 * index % V::LEN..][..4])
    }

    #[inline(always)]
    fn set_quad(&mut self, index: usize, quad: f64x4<S>) {
        let vector = &mut self.0[4 * index / V::LEN];
        quad.store_slice(&mut vector.as_mut_slice()[4 * index % V::LEN..][..4]);
    }

    #[inline(always)]
    fn lane(&mut self, index: usize) -> &mut f64 {
        &mut self.0[index / V::LEN][index % V::LEN]
    }
}

#[inline(always)]
pub fn transpose<R: Row>([a, b, c, d]: [Quad<R>; 4]) -> [Quad<R>; 4] {
    let ((ac_low, ac_high), (bd_low, bd_high)) = (a.interleave(c), b.interleave(d));
    let ((first, second), (third, fourth)) = (ac_low.interleave(bd_low), ac_high.interleave(bd_high));
    [first, second, third, fourth]
}

/// Σ weights[j] · rows[j]
#[inline(always)]
pub fn dot<R: Row, const P: usize>(weights: &[f64; 4], rows: &[R; P]) -> R {
    let mut sum = rows[0].times(weights[0]);
    for j in 1..P {
        sum = sum.plus(weights[j], rows[j]);
    }
    sum
}

/// sum + Σ weights[j] · rows[j]
#[inline(always)]
pub fn dot_onto<R: Row, const P: usize>(mut sum: R, weights: &[f64; 4], rows: &[R; P]) -> R {
    for j in 0..P {
        sum = sum.plus(weights[j], rows[j]);
    }
    sum
}

/// matrix · rows
#[inline(always)]
pub fn product<R: Row, const P: usize>(matrix: &[[f64; 4]; 4], rows: &[R; P]) -> [R; P] {
    let mut result = *rows;
    for i in 0..P {
        result[i] = dot(&matrix[i], rows);
    }
    result
}

/// sum + matrix · rows
#[inline(always)]
pub fn product_onto<R: Row, const P: usize>(mut sum: [R; P], matrix: &[[f64; 4]; 4], rows: &[R; P]) -> [R; P] {
    for i in 0..P {
        sum[i] = dot_onto(sum[i], &matrix[i], rows);
    }
    sum
}

/// An operation that is written once, for any row type and number of modes P.
pub trait Kernel {
    fn run<R: Row, const P: usize>(self, simd: R::Simd);
}

/// Runs `kernel` on rows of `modes` quads if `wide`, else of one.
pub fn run(modes: usize, wide: bool, kernel: impl Kernel) {
    match Level::current() {
        Level::Scalar(simd) => run_with::<_, Vectors<f64x4<_>, 4>>(simd, modes, wide, kernel),
        #[cfg(target_arch = "x86_64")]
        Level::Avx2(simd) => run_with::<_, Vectors<f64x4<_>, 4>>(simd, modes, wide, kernel),
        #[cfg(target_arch = "x86_64")]
        Level::Avx512(simd) => run_with::<_, Vectors<fearless_simd::f64x8<_>, 2>>(simd, modes, wide, kernel),
        #[cfg(target_arch = "aarch64")]
        Level::Neon(simd) => run_with::<_, Vectors<f64x4<_>, 4>>(simd, modes, wide, kernel),
    }
}

fn run_with<S: Simd, FourQuads: Row<Simd = S>>(simd: S, modes: usize, wide: bool, kernel: impl Kernel) {
    match (modes, wide) {
        (2, false) => kernel.run::<Vectors<f64x4<S>, 1>, 2>(simd),
        (2, true) => kernel.run::<Vectors<f64x4<S>, 2>, 2>(simd),
        (3, false) => kernel.run::<Vectors<f64x4<S>, 1>, 3>(simd),
        (3, true) => kernel.run::<Vectors<f64x4<S>, 3>, 3>(simd),
        (4, false) => kernel.run::<Vectors<f64x4<S>, 1>, 4>(simd),
        (4, true) => kernel.run::<FourQuads, 4>(simd),
        _ => unreachable!("degrees are checked when a space is made"),
    }
}

//! Rows of whole vectors.
//!
//! The short operations are wrapped in `vectorized!`, so that the compiler simplifies each of them before it inlines
//! them. Otherwise it fails to drop the lanes that `in_parts!` leaves unused, and degree 3 is a fifth slower on AVX2.

use fearless_simd::{f64x4, prelude::*};

use super::{Part, Row};
use crate::runtime::simd::vectorized;

/// N vectors, of which the first `LANES` numbers count.
#[derive(Clone, Copy)]
pub struct Vectors<V, const N: usize, const LANES: usize>([V; N]);

impl<S, V, const N: usize, const LANES: usize> Row for Vectors<V, N, LANES>
where
    S: Simd,
    V: SimdFloat<S, Element = f64> + ExtractToken<S = S>,
{
    type Simd = S;
    type Vector = V;
    const LANES: usize = LANES;
    const IS_HALVED: bool = N == 4;

    #[inline(always)]
    fn zero(simd: S) -> Self {
        Self([V::splat(simd, 0.0); N])
    }

    #[inline(always)]
    fn add(mut self, other: Self) -> Self {
        vectorized!(self.0[0].token(), {
            for n in 0..N {
                self.0[n] += other.0[n];
            }
            self
        })
    }

    #[inline(always)]
    fn sub(mut self, other: Self) -> Self {
        vectorized!(self.0[0].token(), {
            for n in 0..N {
                self.0[n] -= other.0[n];
            }
            self
        })
    }

    #[inline(always)]
    fn times(mut self, factor: f64) -> Self {
        vectorized!(self.0[0].token(), {
            for n in 0..N {
                self.0[n] *= factor;
            }
            self
        })
    }

    #[inline(always)]
    fn plus(mut self, factor: f64, other: Self) -> Self {
        vectorized!(self.0[0].token(), {
            for n in 0..N {
                self.0[n] = other.0[n].mul_add(factor, self.0[n]);
            }
            self
        })
    }

    #[inline(always)]
    fn peak(self, mut peak: V) -> V {
        vectorized!(self.0[0].token(), {
            for n in 0..N {
                peak = peak.max(self.0[n].abs());
            }
            peak
        })
    }

    #[inline]
    fn assign(&mut self, Part(part): Part, other: Self) {
        for n in 0..N {
            if !Self::IS_HALVED || 2 * n / N == part {
                self.0[n] = other.0[n];
            }
        }
    }

    #[inline(always)]
    fn load(simd: S, values: &[f64]) -> Self {
        vectorized!(simd, {
            let (mut row, values) = (Self::zero(simd), &values[..LANES]);
            for n in 0..N {
                row.0[n].as_mut_slice()[..LANES / N].copy_from_slice(&values[n * V::LEN..][..LANES / N]);
            }
            row
        })
    }

    #[inline(always)]
    fn store(self, values: &mut [f64]) {
        vectorized!(self.0[0].token(), {
            let values = &mut values[..LANES];
            for n in 0..N {
                values[n * V::LEN..][..LANES / N].copy_from_slice(&self.0[n].as_slice()[..LANES / N]);
            }
        })
    }

    #[inline(always)]
    fn lane(self, index: usize) -> f64 {
        self.0[index / V::LEN][index % V::LEN]
    }

    #[inline(always)]
    fn outer<const P: usize>(across: f64x4<S>, along: f64x4<S>) -> Self {
        vectorized!(along.token(), {
            if LANES == P {
                return Self([V::from_slice(along.token(), along.as_slice()); N]);
            }
            let [mut row, mut factors] = [Self::zero(along.token()); 2];
            for n in 0..N {
                for lane in 0..V::LEN {
                    (row.0[n][lane], factors.0[n][lane]) = (along[lane % P], across[(n * V::LEN + lane) / P]);
                }
                row.0[n] *= factors.0[n];
            }
            row
        })
    }

    #[inline(always)]
    fn exchange<const P: usize, const LAST: bool, const BACK: bool>(mut rows: [Self; P]) -> [Self; P] {
        let given = rows;
        if !LAST && V::LEN == P {
            for row in 0..N {
                for n in 0..N {
                    rows[row].0[n] = given[n].0[row];
                }
            }
            return rows;
        }
        if !LAST {
            for pair in 0..N {
                for n in 0..N {
                    let (a, b) = (given[2 * n].0[pair], given[2 * n + 1].0[pair]);
                    // The first halves of both, and the second halves.
                    rows[2 * pair].0[n] = a.slide::<P>(a).slide::<P>(b);
                    rows[2 * pair + 1].0[n] = a.slide::<P>(b.slide::<P>(b));
                }
            }
            return rows;
        }
        if P == 2 {
            let (first, second) = (given[0].0[0], given[1].0[0]);
            for lane in (0..LANES).step_by(2) {
                (rows[0].0[0][lane + 1], rows[1].0[0][lane]) = (second[lane], first[lane + 1]);
            }
            return rows;
        }
        for n in 0..N {
            let mut vectors = [rows[0].0[n]; 4];
            for row in 1..P {
                vectors[row] = rows[row].0[n];
            }
            vectors = if BACK { transpose(vectors) } else { deal(vectors) };
            for row in 0..P {
                rows[row].0[n] = vectors[row];
            }
        }
        rows
    }
}

/// Takes a number from each vector in turn. For vectors of four this transposes them.
#[inline(always)]
pub fn transpose<S: Simd, V: SimdFloat<S>>([a, b, c, d]: [V; 4]) -> [V; 4] {
    let ((ac_low, ac_high), (bd_low, bd_high)) = (a.interleave(c), b.interleave(d));
    let ((first, second), (third, fourth)) = (ac_low.interleave(bd_low), ac_high.interleave(bd_high));
    [first, second, third, fourth]
}

/// The inverse of [`transpose`]: gives a number to each vector in turn.
#[inline(always)]
fn deal<S: Simd, V: SimdFloat<S>>([first, second, third, fourth]: [V; 4]) -> [V; 4] {
    let ((ac_low, bd_low), (ac_high, bd_high)) = (first.deinterleave(second), third.deinterleave(fourth));
    let ((a, c), (b, d)) = (ac_low.deinterleave(ac_high), bd_low.deinterleave(bd_high));
    [a, b, c, d]
}

//! Implements the rows that are made of whole SIMD vectors, which are all but the wide row of degree 2.
//!
//! The short operations are wrapped in `vectorized!`, so that the compiler simplifies each of them before it inlines
//! them. Otherwise it fails to drop the lanes that `in_parts!` leaves unused, and degree 3 is a fifth slower on AVX2.

use fearless_simd::{f64x4, prelude::*};

use super::{Part, Row};
use crate::runtime::simd::vectorized;

/// A row of N vectors. Its lanes are the first `LANES` numbers in them, and any others are padding.
#[derive(Clone, Copy)]
pub struct Vectors<V, const N: usize, const LANES: usize> {
    vectors: [V; N],
}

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
        Self { vectors: [V::splat(simd, 0.0); N] }
    }

    #[inline(always)]
    fn add(mut self, other: Self) -> Self {
        vectorized!(self.vectors[0].token(), {
            for n in 0..N {
                self.vectors[n] += other.vectors[n];
            }
            self
        })
    }

    #[inline(always)]
    fn sub(mut self, other: Self) -> Self {
        vectorized!(self.vectors[0].token(), {
            for n in 0..N {
                self.vectors[n] -= other.vectors[n];
            }
            self
        })
    }

    #[inline(always)]
    fn times(mut self, factor: f64) -> Self {
        vectorized!(self.vectors[0].token(), {
            for n in 0..N {
                self.vectors[n] *= factor;
            }
            self
        })
    }

    #[inline(always)]
    fn plus(mut self, factor: f64, other: Self) -> Self {
        vectorized!(self.vectors[0].token(), {
            for n in 0..N {
                self.vectors[n] = other.vectors[n].mul_add(factor, self.vectors[n]);
            }
            self
        })
    }

    #[inline(always)]
    fn peak(self, mut peak: V) -> V {
        vectorized!(self.vectors[0].token(), {
            for n in 0..N {
                peak = peak.max(self.vectors[n].abs());
            }
            peak
        })
    }

    #[inline]
    fn assign(&mut self, part: Part, other: Self) {
        for n in 0..N {
            if !Self::IS_HALVED || 2 * n / N == part.index {
                self.vectors[n] = other.vectors[n];
            }
        }
    }

    #[inline(always)]
    fn load(simd: S, values: &[f64]) -> Self {
        vectorized!(simd, {
            let mut row = Self::zero(simd);
            let values = &values[..LANES];
            for n in 0..N {
                row.vectors[n].as_mut_slice()[..LANES / N].copy_from_slice(&values[n * V::LEN..][..LANES / N]);
            }
            row
        })
    }

    #[inline(always)]
    fn store(self, values: &mut [f64]) {
        vectorized!(self.vectors[0].token(), {
            let values = &mut values[..LANES];
            for n in 0..N {
                values[n * V::LEN..][..LANES / N].copy_from_slice(&self.vectors[n].as_slice()[..LANES / N]);
            }
        })
    }

    #[inline(always)]
    fn lane(self, index: usize) -> f64 {
        self.vectors[index / V::LEN][index % V::LEN]
    }

    #[inline(always)]
    fn outer<const P: usize>(across: f64x4<S>, along: f64x4<S>) -> Self {
        vectorized!(along.token(), {
            if LANES == P {
                return Self { vectors: [V::from_slice(along.token(), along.as_slice()); N] };
            }
            let mut row = Self::zero(along.token());
            let mut factors = row;
            for n in 0..N {
                for lane in 0..V::LEN {
                    row.vectors[n][lane] = along[lane % P];
                    factors.vectors[n][lane] = across[(n * V::LEN + lane) / P];
                }
                row.vectors[n] *= factors.vectors[n];
            }
            row
        })
    }

    #[inline(always)]
    fn exchange<const P: usize, const LAST: bool, const BACK: bool>(mut rows: [Self; P]) -> [Self; P] {
        let given = rows;

        // If each vector holds one value of the first index, whole vectors change places.
        if !LAST && V::LEN == P {
            for row in 0..N {
                for n in 0..N {
                    rows[row].vectors[n] = given[n].vectors[row];
                }
            }
            return rows;
        }

        // Otherwise each vector holds two values of the first index, and halves of vectors change places. For P = 2
        // that is one vector of four lanes, and for P = 4 two of eight.
        if !LAST {
            for pair in 0..N {
                for n in 0..N {
                    let a = given[2 * n].vectors[pair];
                    let b = given[2 * n + 1].vectors[pair];
                    // The even row gets the first halves of a and b, and the odd row their second halves.
                    rows[2 * pair].vectors[n] = a.slide::<P>(a).slide::<P>(b);
                    rows[2 * pair + 1].vectors[n] = a.slide::<P>(b.slide::<P>(b));
                }
            }
            return rows;
        }

        // With two modes, the last index is exchanged by transposing each 2 × 2 block.
        if P == 2 {
            let first = given[0].vectors[0];
            let second = given[1].vectors[0];
            for lane in (0..LANES).step_by(2) {
                rows[0].vectors[0][lane + 1] = second[lane];
                rows[1].vectors[0][lane] = first[lane + 1];
            }
            return rows;
        }

        // With three or four modes, it is a transposition of four vectors, of which the last is padding for P = 3.
        for n in 0..N {
            let mut vectors = [rows[0].vectors[n]; 4];
            for row in 1..P {
                vectors[row] = rows[row].vectors[n];
            }
            vectors = if BACK { transpose(vectors) } else { deal(vectors) };
            for row in 0..P {
                rows[row].vectors[n] = vectors[row];
            }
        }
        rows
    }
}

/// Takes a number from each of four vectors in turn, and fills four vectors with that sequence.
///
/// If the vectors have four lanes, this transposes them.
#[inline(always)]
pub fn transpose<S: Simd, V: SimdFloat<S>>([a, b, c, d]: [V; 4]) -> [V; 4] {
    let (ac_low, ac_high) = a.interleave(c);
    let (bd_low, bd_high) = b.interleave(d);
    let (first, second) = ac_low.interleave(bd_low);
    let (third, fourth) = ac_high.interleave(bd_high);
    [first, second, third, fourth]
}

/// Deals the numbers of four vectors out to four vectors in turn, which is the inverse of [`transpose`].
#[inline(always)]
fn deal<S: Simd, V: SimdFloat<S>>([first, second, third, fourth]: [V; 4]) -> [V; 4] {
    let (ac_low, bd_low) = first.deinterleave(second);
    let (ac_high, bd_high) = third.deinterleave(fourth);
    let (a, c) = ac_low.deinterleave(ac_high);
    let (b, d) = bd_low.deinterleave(bd_high);
    [a, b, c, d]
}

//! Vectorised `exp` and `erfc`, accurate to a few ulps.

use fearless_simd::prelude::*;

/// 1/n! for n = 13 down to 0.
const TAYLOR: [f64; 14] = {
    let mut coefficients = [1.0; 14];
    let mut n = 1;
    while n < 14 {
        coefficients[13 - n] = coefficients[14 - n] / n as f64;
        n += 1;
    }
    coefficients
};

/// (x + 4)·exp(x²)·erfc(x) for 0 ≤ x ≤ 28 as a polynomial in (x − 4)/(x + 4), highest power first:
/// its interpolant at 22 Chebyshev points, computed with 50 digits.
const SCALED_ERFC: [f64; 22] = [
    -3.227131784144005e-09,
    -1.490396715699329e-08,
    1.0296397494415425e-08,
    1.2738540695049036e-07,
    -8.667466799943592e-08,
    -8.522279909356253e-07,
    1.4314173217233973e-06,
    4.699262077965546e-06,
    -1.88636825726794e-05,
    -3.637368094617784e-06,
    0.00017681347792436317,
    -0.0004550520850287462,
    -0.0002809589581115879,
    0.006112055557500744,
    -0.026370053333114825,
    0.07638151491851647,
    -0.17401093724020053,
    0.3308515878775732,
    -0.540853831313232,
    0.7732087022652453,
    -0.976548729080882,
    1.095995661000491,
];

/// Adding this rounds a small number to an integer, which lands in the low bits of the sum.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;

#[inline(always)]
fn horner<S: Simd, V: SimdFloat<S, Element = f64>>(coefficients: &[f64], x: V) -> V {
    let mut sum = V::splat(x.token(), coefficients[0]);
    for &coefficient in &coefficients[1..] {
        sum = sum.mul_add(x, coefficient);
    }
    sum
}

/// 2ⁿ, from n + ROUNDER.
#[inline(always)]
fn power_of_two<S: Simd, V: SimdFloat<S, Element = f64>>(rounded: V) -> V {
    V::from_bits((rounded + 1023.0).to_bits() << 52u32)
}

#[inline(always)]
pub fn exp<S: Simd, V: SimdFloat<S, Element = f64>>(x: V) -> V {
    // ln 2 in two parts, the first so short that n times it is exact.
    const LN_2_HIGH: f64 = 0.693_147_180_369_123_8;
    const LN_2_LOW: f64 = 1.908_214_929_270_587_7e-10;
    let simd = x.token();
    let x = x.simd_lt(-750.0).select(V::splat(simd, -750.0), x);
    let x = x.simd_gt(710.0).select(V::splat(simd, 710.0), x);
    let n = x.mul_add(std::f64::consts::LOG2_E, ROUNDER) - ROUNDER;
    let remainder = n.mul_add(-LN_2_LOW, n.mul_add(-LN_2_HIGH, x));
    // Two factors, so that the result overflows and underflows as it should.
    let half = n.mul_add(0.5, ROUNDER);
    let rest = (n - (half - ROUNDER)) + ROUNDER;
    horner(&TAYLOR, remainder) * power_of_two(half) * power_of_two(rest)
}

/// exp(x²)·erfc(x) for 0 ≤ x ≤ 28; merely finite beyond.
#[inline(always)]
pub fn scaled_erfc<S: Simd, V: SimdFloat<S, Element = f64>>(x: V) -> V {
    let reciprocal = V::splat(x.token(), 1.0) / (x + 4.0);
    horner(&SCALED_ERFC, (x - 4.0) * reciprocal) * reciprocal
}

#[inline(always)]
pub fn erfc<S: Simd, V: SimdFloat<S, Element = f64>>(x: V) -> V {
    let size = x.abs();
    let size = size.simd_gt(28.0).select(V::splat(x.token(), 28.0), size);
    // The square of the leading bits is exact, which keeps the tail's relative error small.
    let leading = V::from_bits(size.to_bits() & (u64::MAX << 32));
    let tail = exp((leading - size) * (leading + size)) * scaled_erfc(size) * exp(-(leading * leading));
    x.simd_lt(0.0).select(-tail + 2.0, tail)
}

#[cfg(test)]
mod tests {
    use fearless_simd::f64x4;

    use super::*;
    use crate::runtime::simd::{dispatch, testing::at_each_level};

    #[test]
    fn exp_and_erfc_match_the_scalar_library() {
        at_each_level(|| {
            let special = [f64::INFINITY, f64::NEG_INFINITY, 0.0, 709.7, 709.9, -745.0, 1e300];
            let sweep = (-30_000..30_000).map(|i| f64::from(i) * 0.000_931_7);
            for x in sweep.flat_map(|x| [x, 27.0 * x]).chain(special) {
                let values = dispatch!(simd => {
                    let x = f64x4::splat(simd, x);
                    [exp(x)[0], erfc(x)[0]]
                });
                for (actual, expected) in values.into_iter().zip([x.exp(), libm::erfc(x)]) {
                    let close = (actual - expected).abs() <= 1.5e-15 * expected + 1e-322;
                    assert!(actual == expected || close, "{x}: {actual:e} against {expected:e}");
                }
            }
            let nan = dispatch!(simd => {
                let x = f64x4::splat(simd, f64::NAN);
                [exp(x)[0], erfc(x)[0]]
            });
            assert!(nan.iter().all(|value| value.is_nan()));
        });
    }
}

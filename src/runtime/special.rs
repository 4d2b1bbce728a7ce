//! Computes `exp` and `erfc` on SIMD vectors, without branches and with an error of a few ulps.
//!
//! ```text
//! exp(x)  = 2ⁿ · exp(r),   where x = n·ln 2 + r, n is an integer and |r| ≤ ln(2)/2
//! erfc(x) = exp(−x²) · p((x − 4)/(x + 4)) / (x + 4)   for x ≥ 0,   and   erfc(−x) = 2 − erfc(x)
//! ```
//!
//! Here exp(r) is a Taylor polynomial, and p is a polynomial that has been fitted beforehand.

use fearless_simd::prelude::*;

/// The Taylor coefficients 1/n! of exp, from n = 13 down to 0. For |r| ≤ ln(2)/2 the later terms are below rounding.
const TAYLOR: [f64; 14] = {
    let mut coefficients = [1.0; 14];
    let mut n = 1;
    while n < 14 {
        coefficients[13 - n] = coefficients[14 - n] / n as f64;
        n += 1;
    }
    coefficients
};

/// From this argument on, erfc underflows to 0.
const ERFC_UNDERFLOW: f64 = 28.0;

/// The coefficients, highest power first, of (x + 4)·exp(x²)·erfc(x) as a polynomial in (x − 4)/(x + 4).
///
/// The polynomial is the interpolant at 22 Chebyshev points for 0 ≤ x ≤ 28, and was computed with 50 digits.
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

/// The number of bits of an `f64` below its exponent.
const MANTISSA_BITS: u32 = 52;

/// The amount by which the exponent in the bits of an `f64` exceeds the true one.
const EXPONENT_BIAS: f64 = 1023.0;

/// The numbers around this one are 1 apart. So adding it rounds a small number to an integer, which then stands in the
/// lowest bits of the sum.
const ROUNDER: f64 = 1.5 * (1u64 << MANTISSA_BITS) as f64;

/// Evaluates the polynomial with these coefficients, highest power first, by Horner's rule.
#[inline(always)]
fn horner<S: Simd, V: SimdFloat<S, Element = f64>>(coefficients: &[f64], x: V) -> V {
    let mut sum = V::splat(x.token(), coefficients[0]);
    for &coefficient in &coefficients[1..] {
        sum = sum.mul_add(x, coefficient);
    }
    sum
}

/// Returns 2ⁿ for an integer n, given `rounded` = n + [`ROUNDER`]. It shifts n into the bits of the exponent.
#[inline(always)]
fn power_of_two<S: Simd, V: SimdFloat<S, Element = f64>>(rounded: V) -> V {
    V::from_bits((rounded + EXPONENT_BIAS).to_bits() << MANTISSA_BITS)
}

/// Returns exp(x) in each lane.
#[inline(always)]
pub fn exp<S: Simd, V: SimdFloat<S, Element = f64>>(x: V) -> V {
    // These two parts add up to ln 2. The first has so few bits that n times it is exact.
    const LN_2_HIGH: f64 = 0.693_147_180_369_123_8;
    const LN_2_LOW: f64 = 1.908_214_929_270_587_7e-10;
    // Beyond these arguments the result is 0 or infinite anyway.
    const LOWEST: f64 = -750.0;
    const HIGHEST: f64 = 710.0;

    // Unlike `min` and `max`, a comparison lets NaN pass.
    let simd = x.token();
    let x = x.simd_lt(LOWEST).select(V::splat(simd, LOWEST), x);
    let x = x.simd_gt(HIGHEST).select(V::splat(simd, HIGHEST), x);

    let n = x.mul_add(std::f64::consts::LOG2_E, ROUNDER) - ROUNDER;
    let remainder = n.mul_add(-LN_2_LOW, n.mul_add(-LN_2_HIGH, x));

    // The power 2ⁿ may be out of range, so it is applied in two factors. The result then overflows and underflows as
    // it should.
    let half_of_n = n.mul_add(0.5, ROUNDER);
    let rest_of_n = (n - (half_of_n - ROUNDER)) + ROUNDER;
    horner(&TAYLOR, remainder) * power_of_two(half_of_n) * power_of_two(rest_of_n)
}

/// Returns exp(x²)·erfc(x) for 0 ≤ x ≤ 28. For a larger x the result is finite, but not accurate.
#[inline(always)]
pub fn scaled_erfc<S: Simd, V: SimdFloat<S, Element = f64>>(x: V) -> V {
    let reciprocal = V::splat(x.token(), 1.0) / (x + 4.0);
    horner(&SCALED_ERFC, (x - 4.0) * reciprocal) * reciprocal
}

/// Returns erfc(x) in each lane. The relative error is small even far out in the tail.
#[inline(always)]
pub fn erfc<S: Simd, V: SimdFloat<S, Element = f64>>(x: V) -> V {
    let size = x.abs();
    let size = size.simd_gt(ERFC_UNDERFLOW).select(V::splat(x.token(), ERFC_UNDERFLOW), size);

    // The rounding error of x² would be magnified by exp. So x is cut down to its leading bits a, whose square is
    // exact, and exp(−x²) is taken as exp((a − x)(a + x)) · exp(−a²).
    let leading = V::from_bits(size.to_bits() & (u64::MAX << 32));
    let tail = exp((leading - size) * (leading + size)) * scaled_erfc(size) * exp(-(leading * leading));
    x.simd_lt(0.0).select(-tail + 2.0, tail)
}

#[cfg(test)]
mod tests {
    use fearless_simd::f64x4;

    use super::*;
    use crate::runtime::simd::{dispatch, testing::with_each_instruction_set};

    #[test]
    fn exp_and_erfc_match_the_scalar_library() {
        with_each_instruction_set(|| {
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

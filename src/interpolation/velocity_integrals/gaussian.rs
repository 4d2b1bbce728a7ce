//! Integrals of a unit Gaussian against the velocity basis, and their derivatives by its mean.
//!
//! With z = (v − u)/√θ, an element's support is z_m + δ·s for s in [−1, 1]. Wide elements (δ > 1)
//! use a recurrence from `erfc` at the edges of their halves. That cancels on narrow ones, which
//! use the Taylor series of the Gaussian about z_m instead. The lanes are position nodes.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_SQRT_PI};

use fearless_simd::prelude::*;

use crate::basis::{Basis, MOMENTS, Matrix, Modes, Shape, legendre, matrix};
use crate::grid::{Axis, PoleNode};
use crate::runtime::scratch::at_least;
use crate::runtime::simd::vectorized;
use crate::runtime::special::{exp, scaled_erfc};

/// Beyond this the Gaussian counts as 0, which keeps slow subnormal numbers out of the sweeps.
const CUTOFF: f64 = 20.0;

/// The constants of one degree.
pub struct Tables {
    legendre: Matrix,
    halves: [Matrix; 2],
    /// Entry n: ∫₋₁¹ sⁿ g ds / n! for each wavelet g.
    series: [Modes; MOMENTS],
}

impl Tables {
    pub fn new(basis: &Basis) -> Self {
        let mut factor = 2.0;
        let series = std::array::from_fn(|n| {
            factor /= n.max(1) as f64;
            matrix::scaled(&basis.wavelets.moments(Shape::Wavelet)[n], factor)
        });
        Self { legendre: legendre::monomials(), halves: [0, 1].map(|half| basis.wavelets.monomials(half)), series }
    }
}

/// The Gaussian at a cell edge. Its integral up to there is `step + tail`, kept apart so that tails do not cancel.
#[derive(Clone, Copy)]
pub struct Edge<V> {
    z: V,
    density: V,
    step: V,
    tail: V,
}

/// A vector of Gaussians on one axis.
pub struct Gaussians<'a, V> {
    tables: &'a Tables,
    axis: &'a Axis,
    mean: V,
    theta: V,
    /// 1/√θ with θ raised to the floor, and its range over the lanes.
    sharpness: V,
    sharpness_range: [f64; 2],
}

/// For some consecutive orders of the derivative by the mean, an integral per mode.
pub type Integrals<V, const P: usize, const ORDERS: usize> = [[V; P]; ORDERS];

impl<'a, S: Simd, V: SimdFloat<S, Element = f64> + ExtractToken<S = S>> Gaussians<'a, V> {
    #[inline(always)]
    pub fn new(tables: &'a Tables, axis: &'a Axis, mean: V, theta: V, theta_floor: f64) -> Self {
        let sharpness = V::splat(mean.token(), 1.0) / theta.max(theta_floor).sqrt();
        Self { tables, axis, mean, theta, sharpness, sharpness_range: [sharpness.reduce_min(), sharpness.reduce_max()] }
    }

    #[inline(always)]
    fn splat(&self, value: f64) -> V {
        V::splat(self.mean.token(), value)
    }

    /// Passes the integrals of each element of a velocity pole to `store`, with its place.
    /// Their orders start at `first`.
    #[inline(always)]
    pub fn integrate_pole<const P: usize, const ORDERS: usize>(
        &self,
        pole: &[PoleNode],
        first: usize,
        edges: &mut Vec<[Edge<V>; 3]>,
        mut store: impl FnMut(usize, Integrals<V, P, ORDERS>),
    ) {
        store(0, self.whole_line(first));
        if pole.len() == 1 {
            return;
        }
        let ends = [self.edge(self.axis.lo), self.edge(self.axis.hi)];
        let edges = at_least(edges, pole.len(), [ends[0]; 3]);
        // Level 1 is the right child of level 0, yet has its whole support.
        edges[0] = [ends[0], ends[0], ends[1]];
        // `series` and `store` are long and inlined, so the loop has one call of each.
        for (place, node) in pole.iter().enumerate().skip(1) {
            let support = self.axis.support(node.number);
            let (middle, half) = ((support.start + support.end) / 2.0, (support.end - support.start) / 2.0);
            let [narrowest, widest] = self.sharpness_range.map(|sharpness| half * sharpness);
            let are_all_narrow = widest <= 1.0;
            let is_any_narrow = are_all_narrow || narrowest <= 1.0;
            let mut integrals = [[self.splat(0.0); P]; ORDERS];
            if is_any_narrow {
                integrals = self.series(first, middle, half, widest.min(1.0));
            }
            if !are_all_narrow {
                let (outer, side) = (&edges[usize::from(node.parent)], usize::from(node.number % 2));
                edges[place] = [outer[side], self.edge(middle), outer[side + 1]];
                let narrow = integrals;
                integrals = self.recurrence::<P, ORDERS>(first, &edges[place], half);
                if is_any_narrow {
                    let is_wide = (self.sharpness * half).simd_gt(1.0);
                    for (wide, narrow) in integrals.as_flattened_mut().iter_mut().zip(narrow.as_flattened()) {
                        *wide = is_wide.select(*wide, *narrow);
                    }
                }
            }
            store(place, integrals);
        }
    }

    /// Level 0 over the whole real line: polynomials in u and the true θ.
    #[inline(always)]
    fn whole_line<const P: usize, const ORDERS: usize>(&self, first: usize) -> Integrals<V, P, ORDERS> {
        let inverse = 1.0 / self.axis.length();
        let (mean, variance) = ((self.mean - self.axis.lo) * inverse, self.theta * (inverse * inverse));
        let mut powers = [self.splat(inverse.sqrt()); P];
        powers[1] = powers[0] * mean;
        for n in 2..P {
            powers[n] = mean.mul_add(powers[n - 1], variance * powers[n - 2] * (n - 1) as f64);
        }
        let mut integrals = [[self.splat(0.0); P]; ORDERS];
        // These polynomials have no derivative of the fourth order, which is the least `first` but 0.
        for integrals in integrals.iter_mut().filter(|_| first == 0) {
            accumulate(integrals, &self.tables.legendre, &powers);
            for n in (0..P).rev() {
                powers[n] = powers[n.saturating_sub(1)] * (n as f64 * inverse);
            }
        }
        integrals
    }

    #[inline(always)]
    fn standardised(&self, velocity: f64) -> (V, V) {
        let z = (self.splat(velocity) - self.mean) * self.sharpness;
        let size = z.abs().min(CUTOFF);
        let bell = size.simd_lt(CUTOFF).select(exp(size * size * -0.5), self.splat(0.0));
        (z, bell * (FRAC_2_SQRT_PI * FRAC_1_SQRT_2 / 2.0))
    }

    /// Evaluates the Gaussians at an edge. This is long enough to be worth a call, so the compiler need not inline it.
    #[inline(always)]
    fn edge(&self, velocity: f64) -> Edge<V> {
        vectorized!(self.mean.token(), {
            let (z, density) = self.standardised(velocity);
            let tail = density * scaled_erfc(z.abs() * FRAC_1_SQRT_2) * (1.0 / (FRAC_2_SQRT_PI * FRAC_1_SQRT_2));
            let is_past = z.simd_gt(0.0);
            Edge {
                z,
                density,
                step: is_past.select(self.splat(1.0), self.splat(0.0)),
                tail: is_past.select(-tail, tail),
            }
        })
    }

    /// From Iₙ = ∫ sⁿ φ dz on each half: Iₙ₊₁ = (n·Iₙ₋₁/δ − z_m·Iₙ − [sⁿφ]) / δ.
    #[inline(always)]
    fn recurrence<const P: usize, const ORDERS: usize>(
        &self,
        first: usize,
        edges: &[Edge<V>; 3],
        half: f64,
    ) -> Integrals<V, P, ORDERS> {
        let (middle, reciprocal) = (edges[1].z, self.splat(1.0) / (self.sharpness * half));
        let mut integrals = [[self.splat(0.0); P]; ORDERS];
        for side in 0..2 {
            let (left, right) = (&edges[side], &edges[side + 1]);
            let mut powers = [(right.step - left.step) + (right.tail - left.tail); P];
            for n in 0..P - 1 {
                let lower = powers[n.saturating_sub(1)] * reciprocal * n as f64;
                powers[n + 1] =
                    (lower - middle.mul_add(powers[n], bracket(side, n, left.density, right.density))) * reciprocal;
            }
            let (mut lower, mut ends) =
                ([self.splat(0.0); 2], [left.density * self.sharpness, right.density * self.sharpness]);
            // To the next order, by parts, since the derivative by the mean is minus that by the velocity.
            macro_rules! differentiate {
                ($order:expr) => {
                    for n in (0..P).rev() {
                        powers[n] =
                            powers[n.saturating_sub(1)] * (n as f64 / half) - bracket(side, n, ends[0], ends[1]);
                    }
                    for (end, z) in [left.z, right.z].into_iter().enumerate() {
                        let next = (z * ends[end] - lower[end] * self.sharpness * $order as f64) * self.sharpness;
                        lower[end] = std::mem::replace(&mut ends[end], next);
                    }
                };
            }
            for order in 0..first {
                differentiate!(order);
            }
            for order in 0..ORDERS {
                accumulate(&mut integrals[order], &self.tables.halves[side], &powers);
                differentiate!(first + order);
            }
        }
        let norm = 1.0 / (2.0 * half).sqrt();
        for integral in integrals.as_flattened_mut() {
            *integral *= norm;
        }
        integrals
    }

    /// From φ(z_m + δs) = Σ tₙ sⁿ/n!, where tₙ = (−δ)ⁿ Heₙ(z_m) φ(z_m). `widest` bounds δ.
    #[inline(always)]
    fn series<const P: usize, const ORDERS: usize>(
        &self,
        first: usize,
        middle: f64,
        half: f64,
        widest: f64,
    ) -> Integrals<V, P, ORDERS> {
        // |tₙ|/n! is below δⁿ/√n!, which these many pairs of terms bring under 1e-16.
        let pairs = [(0.125, 7), (0.25, 8), (0.5, 10), (0.75, 12)]
            .into_iter()
            .find(|&(bound, _)| widest <= bound)
            .map_or(15, |(_, pairs)| pairs);
        let ((z, density), delta) = (self.standardised(middle), self.sharpness * half);
        let (slope, curvature) = (-(delta * z), -(delta * delta));
        // The terms first + n to first + n + ORDERS, for an even n.
        let mut terms = [density * delta; 5];
        terms[1] = terms[0] * slope;
        for n in 1..ORDERS {
            terms[n + 1] = terms[n].mul_add(slope, terms[n - 1] * (curvature * n as f64));
        }
        let (mut integrals, mut damping) = ([[self.splat(0.0); P]; ORDERS], curvature * ORDERS as f64);
        macro_rules! advance {
            () => {
                let next = terms[ORDERS].mul_add(slope, terms[ORDERS - 1] * damping);
                for n in 0..ORDERS {
                    terms[n] = terms[n + 1];
                }
                (terms[ORDERS], damping) = (next, damping + curvature);
            };
        }
        let mut factor = 1.0 / (2.0 * half).sqrt();
        for _ in 0..first {
            advance!();
            factor /= -half;
        }
        for moments in self.tables.series.as_chunks::<2>().0.iter().take(pairs + first + ORDERS - 1) {
            for (order, integrals) in integrals.iter_mut().enumerate() {
                for i in 0..P {
                    let odd = (P + i) % 2;
                    integrals[i] = terms[odd + order].mul_add(moments[odd][i], integrals[i]);
                }
            }
            advance!();
            advance!();
        }
        for integrals in &mut integrals {
            for integral in integrals {
                *integral *= factor;
            }
            factor /= -half;
        }
        integrals
    }
}

/// [sⁿ g] over the left (s from −1 to 0) or right half, from g at the half's ends.
#[inline(always)]
fn bracket<S: Simd, V: SimdFloat<S, Element = f64>>(side: usize, n: usize, left: V, right: V) -> V {
    match (side, n) {
        (_, 0) => right - left,
        (1, _) => right,
        _ if n % 2 == 1 => left,
        _ => -left,
    }
}

#[inline(always)]
fn accumulate<S: Simd, V: SimdFloat<S, Element = f64>, const P: usize>(
    sums: &mut [V; P],
    matrix: &Matrix,
    powers: &[V; P],
) {
    for i in 0..P {
        for n in 0..P {
            sums[i] = powers[n].mul_add(matrix[i][n], sums[i]);
        }
    }
}

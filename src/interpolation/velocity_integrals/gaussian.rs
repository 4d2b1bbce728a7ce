//! Integrates a Gaussian of one velocity, and its derivatives by its mean, against the basis of a velocity pole.
//!
//! The Gaussian is G(v) = φ(z)/√θ, where z = (v − u)/√θ and φ is the standard normal density. For each basis function g
//! and each order k, the result is ∫ g · ∂ᵤᵏG dv. The lanes of the SIMD vectors are position nodes, each with its own u
//! and θ.
//!
//! The support of an element is z = z_m + δ·s for s in [−1, 1]. There are three methods:
//!
//! - Level 0 is integrated over the whole real line, which gives polynomials in u and θ.
//! - A *wide* element, with δ > 1, uses a recurrence that starts from `erfc` at the edges of its two halves.
//! - That recurrence cancels badly on a *narrow* element, which uses the Taylor series of φ about z_m instead.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_SQRT_PI};

use fearless_simd::prelude::*;

use crate::basis::{Basis, Matrix, Modes, Shape, TABULATED_MOMENTS, legendre, matrix};
use crate::grid::{Axis, PoleNode};
use crate::runtime::scratch::at_least;
use crate::runtime::simd::vectorized;
use crate::runtime::special::{exp, scaled_erfc};

/// From this |z| on, φ counts as 0. That keeps subnormal numbers, which are slow, out of the sweeps.
const CUTOFF: f64 = 20.0;
const FRAC_1_SQRT_2PI: f64 = FRAC_2_SQRT_PI * FRAC_1_SQRT_2 / 2.0;
const SQRT_HALF_PI: f64 = 1.0 / (FRAC_2_SQRT_PI * FRAC_1_SQRT_2);

/// The most orders of the derivative that can be integrated at a time.
pub const MAX_ORDERS: usize = 4;

/// The properties of the basis of one degree that the integrals need.
pub struct BasisTables {
    /// Row i holds the coefficients of 1, t, t² and t³ in Legendre polynomial i, for t in [0, 1].
    legendre_monomials: Matrix,
    /// For each half of the support, row i holds the coefficients of 1, s, s² and s³ in wavelet i.
    wavelet_monomials: [Matrix; 2],
    /// Entry n holds ∫₋₁¹ sⁿ g ds / n! for each wavelet g.
    taylor_moments: [Modes; TABULATED_MOMENTS],
}

impl BasisTables {
    pub fn new(basis: &Basis) -> Self {
        // The basis has the means over [−1, 1], so the factor is 2/n!.
        let mut factor = 2.0;
        let taylor_moments = std::array::from_fn(|n| {
            factor /= n.max(1) as f64;
            matrix::scaled(&basis.wavelets.moments(Shape::Wavelet)[n], factor)
        });
        let wavelet_monomials = [0, 1].map(|half| basis.wavelets.monomials(half));
        Self { legendre_monomials: legendre::monomials(), wavelet_monomials, taylor_moments }
    }
}

/// The standardised velocity z, and the density φ(z).
#[derive(Clone, Copy)]
struct Standardised<V> {
    z: V,
    density: V,
}

/// The Gaussian at the edge of a cell.
///
/// Its integral up to the edge is `step + tail`. The two are kept apart, so that a difference of small tails is not
/// lost against 1.
#[derive(Clone, Copy)]
pub struct GaussianEdge<V> {
    z: V,
    /// The density φ(z).
    density: V,
    /// This is 1 if z > 0, and else 0.
    step: V,
    /// This is erfc(|z|/√2)/2, with a minus sign if z > 0.
    tail: V,
}

/// The three edges of an element's halves, from left to right. Half h lies between edges h and h + 1.
pub type ElementEdges<V> = [GaussianEdge<V>; 3];

/// The integrals of one element, for each of some consecutive orders of the derivative and for each mode.
pub type Integrals<V, const P: usize, const ORDERS: usize> = [[V; P]; ORDERS];

/// One Gaussian for each lane, all along the same velocity axis.
pub struct Gaussians<'a, V> {
    tables: &'a BasisTables,
    axis: &'a Axis,
    mean: V,
    /// The true θ, which level 0 uses.
    theta: V,
    /// The inverse width 1/√max(θ, floor), which the wavelets use.
    sharpness: V,
    /// The least and the greatest sharpness among the lanes.
    least_sharpness: f64,
    greatest_sharpness: f64,
}

impl<'a, S: Simd, V: SimdFloat<S, Element = f64> + ExtractToken<S = S>> Gaussians<'a, V> {
    #[inline(always)]
    pub fn new(tables: &'a BasisTables, axis: &'a Axis, mean: V, theta: V, theta_floor: f64) -> Self {
        let sharpness = V::splat(mean.token(), 1.0) / theta.max(theta_floor).sqrt();
        let least_sharpness = sharpness.reduce_min();
        let greatest_sharpness = sharpness.reduce_max();
        Self { tables, axis, mean, theta, sharpness, least_sharpness, greatest_sharpness }
    }

    #[inline(always)]
    fn splat(&self, value: f64) -> V {
        V::splat(self.mean.token(), value)
    }

    /// Calls `store(place, integrals)` for each element of a velocity pole, with `ORDERS` orders from `first_order` on.
    ///
    /// `first_order` must be a multiple of [`MAX_ORDERS`]. `edges` is work space.
    #[inline(always)]
    pub fn integrate_pole<const P: usize, const ORDERS: usize>(
        &self,
        pole: &[PoleNode],
        first_order: usize,
        edges: &mut Vec<ElementEdges<V>>,
        mut store: impl FnMut(usize, Integrals<V, P, ORDERS>),
    ) {
        store(0, self.over_whole_line(first_order));
        if pole.len() == 1 {
            return;
        }

        // Level 1 counts as the right child of level 0, so the "right half" of level 0 is the whole axis.
        let lower_end = self.edge(self.axis.lo);
        let upper_end = self.edge(self.axis.hi);
        let edges = at_least(edges, pole.len(), [lower_end; 3]);
        edges[0] = [lower_end, lower_end, upper_end];

        // `by_series` and `store` are long and inlined, so the loop has one call of each.
        for (place, node) in pole.iter().enumerate().skip(1) {
            let support = self.axis.support(node.number);
            let middle = (support.start + support.end) / 2.0;
            let half_width = (support.end - support.start) / 2.0;

            // The element may be wide for some lanes and narrow for others.
            let least_delta = half_width * self.least_sharpness;
            let greatest_delta = half_width * self.greatest_sharpness;
            let are_all_narrow = greatest_delta <= 1.0;
            let is_any_narrow = are_all_narrow || least_delta <= 1.0;

            let mut integrals = [[self.splat(0.0); P]; ORDERS];
            if is_any_narrow {
                integrals = self.by_series(first_order, middle, half_width, greatest_delta.min(1.0));
            }
            if !are_all_narrow {
                // The parent of a wide element is wide too, so its edges are known. Only the middle one is new.
                let parent_edges = &edges[usize::from(node.parent)];
                let half = usize::from(node.number % 2);
                edges[place] = [parent_edges[half], self.edge(middle), parent_edges[half + 1]];

                let series = integrals;
                integrals = self.by_recurrence::<P, ORDERS>(first_order, &edges[place], half_width);
                if is_any_narrow {
                    let is_wide = (self.sharpness * half_width).simd_gt(1.0);
                    for (wide, narrow) in integrals.as_flattened_mut().iter_mut().zip(series.as_flattened()) {
                        *wide = is_wide.select(*wide, *narrow);
                    }
                }
            }
            store(place, integrals);
        }
    }

    /// Integrates the Legendre polynomials of level 0 over the whole real line, with the true θ.
    ///
    /// In t = (v − lo)/length the Gaussian has a mean μ and a variance σ². Its moments are
    /// Eₙ = μ·Eₙ₋₁ + (n − 1)·σ²·Eₙ₋₂, and their derivatives are ∂ᵤEₙ = n·Eₙ₋₁/length.
    #[inline(always)]
    fn over_whole_line<const P: usize, const ORDERS: usize>(&self, first_order: usize) -> Integrals<V, P, ORDERS> {
        let inverse_length = 1.0 / self.axis.length();
        let mean = (self.mean - self.axis.lo) * inverse_length;
        let variance = self.theta * (inverse_length * inverse_length);

        // The moments carry the factor 1/√length, which normalises the polynomials on the axis.
        let mut moments = [self.splat(inverse_length.sqrt()); P];
        moments[1] = moments[0] * mean;
        for n in 2..P {
            moments[n] = mean.mul_add(moments[n - 1], variance * moments[n - 2] * (n - 1) as f64);
        }

        // The moments are at most cubic in u, so the derivatives from the fourth order on vanish.
        let mut integrals = [[self.splat(0.0); P]; ORDERS];
        if first_order == 0 {
            for of_order in &mut integrals {
                add_product(of_order, &self.tables.legendre_monomials, &moments);
                for n in (0..P).rev() {
                    moments[n] = moments[n.saturating_sub(1)] * (n as f64 * inverse_length);
                }
            }
        }
        integrals
    }

    #[inline(always)]
    fn standardised(&self, velocity: f64) -> Standardised<V> {
        let z = (self.splat(velocity) - self.mean) * self.sharpness;
        let distance = z.abs().min(CUTOFF);
        let bell = distance.simd_lt(CUTOFF).select(exp(distance * distance * -0.5), self.splat(0.0));
        Standardised { z, density: bell * FRAC_1_SQRT_2PI }
    }

    /// Evaluates the Gaussians at an edge. This is long enough to be worth a call, so the compiler need not inline it.
    #[inline(always)]
    fn edge(&self, velocity: f64) -> GaussianEdge<V> {
        vectorized!(self.mean.token(), {
            let Standardised { z, density } = self.standardised(velocity);
            // The scaled function is exp(x²)·erfc(x), so the exponential in the density serves the tail too.
            let tail = density * scaled_erfc(z.abs() * FRAC_1_SQRT_2) * SQRT_HALF_PI;
            let is_past_mean = z.simd_gt(0.0);
            let step = is_past_mean.select(self.splat(1.0), self.splat(0.0));
            GaussianEdge { z, density, step, tail: is_past_mean.select(-tail, tail) }
        })
    }

    /// Integrates the wavelets of a wide element, from the moments Iₙᵏ = ∫ sⁿ ∂ᵤᵏG dv over each of its halves.
    ///
    /// Integration by parts gives them all from I₀⁰, since φ′ = −zφ and ∂ᵤG = −∂ᵥG. With h for `half_width`, and
    /// brackets for the difference between the ends of the half,
    ///
    /// ```text
    /// Iₙ₊₁⁰  = (n·Iₙ₋₁⁰/δ − z_m·Iₙ⁰ − [sⁿ φ]) / δ,
    /// Iₙᵏ⁺¹  = n·Iₙ₋₁ᵏ/h − [sⁿ ∂ᵤᵏG],
    /// ∂ᵤᵏ⁺¹G = (z·∂ᵤᵏG − k·∂ᵤᵏ⁻¹G/√θ) / √θ.
    /// ```
    #[inline(always)]
    fn by_recurrence<const P: usize, const ORDERS: usize>(
        &self,
        first_order: usize,
        edges: &ElementEdges<V>,
        half_width: f64,
    ) -> Integrals<V, P, ORDERS> {
        let z_middle = edges[1].z;
        let inverse_delta = self.splat(1.0) / (self.sharpness * half_width);
        let mut integrals = [[self.splat(0.0); P]; ORDERS];
        for half in 0..2 {
            let left = &edges[half];
            let right = &edges[half + 1];
            let mut moments = [(right.step - left.step) + (right.tail - left.tail); P];
            for n in 0..P - 1 {
                let from_lower = moments[n.saturating_sub(1)] * inverse_delta * n as f64;
                let from_ends = bracket(half, n, left.density, right.density);
                moments[n + 1] = (from_lower - z_middle.mul_add(moments[n], from_ends)) * inverse_delta;
            }

            // These are ∂ᵤᵏG and ∂ᵤᵏ⁻¹G at the two ends of the half, for the present order k.
            let mut at_ends = [left.density * self.sharpness, right.density * self.sharpness];
            let mut previous_at_ends = [self.splat(0.0); 2];
            // This takes `moments` and the values at the ends from `$order` to the next order.
            macro_rules! differentiate {
                ($order:expr) => {
                    for n in (0..P).rev() {
                        let from_ends = bracket(half, n, at_ends[0], at_ends[1]);
                        moments[n] = moments[n.saturating_sub(1)] * (n as f64 / half_width) - from_ends;
                    }
                    for (end, z) in [left.z, right.z].into_iter().enumerate() {
                        let from_previous = previous_at_ends[end] * self.sharpness * $order as f64;
                        let next = (z * at_ends[end] - from_previous) * self.sharpness;
                        previous_at_ends[end] = at_ends[end];
                        at_ends[end] = next;
                    }
                };
            }
            for order in 0..first_order {
                differentiate!(order);
            }
            for order in 0..ORDERS {
                add_product(&mut integrals[order], &self.tables.wavelet_monomials[half], &moments);
                differentiate!(first_order + order);
            }
        }

        let normalisation = 1.0 / (2.0 * half_width).sqrt();
        for integral in integrals.as_flattened_mut() {
            *integral *= normalisation;
        }
        integrals
    }

    /// Integrates the wavelets of a narrow element term by term. The result holds for the lanes with δ ≤ `delta_bound`.
    ///
    /// The Taylor series is δ·φ(z_m + δs) = Σ tₙ sⁿ/n!, with tₙ = δ·(−δ)ⁿ Heₙ(z_m) φ(z_m). With h for `half_width`, and
    /// wavelets g that are orthonormal on the unit interval,
    ///
    /// ```text
    /// tₙ₊₁ = −δ·z_m·tₙ − n·δ²·tₙ₋₁,
    /// integral of order k = (−h)⁻ᵏ/√(2h) · Σₙ tₙ₊ₖ ∫₋₁¹ sⁿ g ds / n!.
    /// ```
    #[inline(always)]
    fn by_series<const P: usize, const ORDERS: usize>(
        &self,
        first_order: usize,
        middle: f64,
        half_width: f64,
        delta_bound: f64,
    ) -> Integrals<V, P, ORDERS> {
        let pairs = pairs_of_terms(delta_bound);
        let Standardised { z, density } = self.standardised(middle);
        let delta = self.sharpness * half_width;
        let slope = -(delta * z);
        let curvature = -(delta * delta);

        // This is a window of ORDERS + 1 consecutive terms, which starts at t₀ and slides along the series.
        let mut terms = [density * delta; MAX_ORDERS + 1];
        terms[1] = terms[0] * slope;
        for n in 1..ORDERS {
            terms[n + 1] = terms[n].mul_add(slope, terms[n - 1] * (curvature * n as f64));
        }
        // This is −n·δ², where tₙ is the last term in the window.
        let mut damping = curvature * ORDERS as f64;
        macro_rules! slide_window {
            () => {
                let next = terms[ORDERS].mul_add(slope, terms[ORDERS - 1] * damping);
                for n in 0..ORDERS {
                    terms[n] = terms[n + 1];
                }
                terms[ORDERS] = next;
                damping += curvature;
            };
        }

        let mut factor = 1.0 / (2.0 * half_width).sqrt();
        for _ in 0..first_order {
            slide_window!();
            factor /= -half_width;
        }

        // A wavelet is even or odd, so it has a moment for only one power in each pair of an even and an odd power.
        let mut integrals = [[self.splat(0.0); P]; ORDERS];
        for moments in self.tables.taylor_moments.as_chunks::<2>().0.iter().take(pairs + first_order + ORDERS - 1) {
            for (order, of_order) in integrals.iter_mut().enumerate() {
                for i in 0..P {
                    let parity = (P + i) % 2;
                    of_order[i] = terms[parity + order].mul_add(moments[parity][i], of_order[i]);
                }
            }
            slide_window!();
            slide_window!();
        }

        for of_order in &mut integrals {
            for integral in of_order {
                *integral *= factor;
            }
            factor /= -half_width;
        }
        integrals
    }
}

/// Returns how many pairs of terms the series needs for δ ≤ `delta_bound` ≤ 1.
///
/// Term n is below δⁿ/√n!, and these counts bring that to about 1e-15 or less.
#[inline(always)]
fn pairs_of_terms(delta_bound: f64) -> usize {
    match delta_bound {
        ..=0.125 => 7,
        ..=0.25 => 8,
        ..=0.5 => 10,
        ..=0.75 => 12,
        _ => 15,
    }
}

/// Returns the difference of sⁿ·g between the ends of a half, given g at its `left` and `right` end.
/// In half 0, s runs from −1 to 0. In half 1, it runs from 0 to 1.
#[inline(always)]
fn bracket<S: Simd, V: SimdFloat<S, Element = f64>>(half: usize, n: usize, left: V, right: V) -> V {
    match (half, n) {
        (_, 0) => right - left,
        (1, _) => right,
        _ if n % 2 == 1 => left,
        _ => -left,
    }
}

/// Adds matrix · moments to `sums`.
#[inline(always)]
fn add_product<S: Simd, V: SimdFloat<S, Element = f64>, const P: usize>(
    sums: &mut [V; P],
    matrix: &Matrix,
    moments: &[V; P],
) {
    for i in 0..P {
        for n in 0..P {
            sums[i] = moments[n].mul_add(matrix[i][n], sums[i]);
        }
    }
}

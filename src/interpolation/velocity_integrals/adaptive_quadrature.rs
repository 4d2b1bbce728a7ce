//! Computes the L2 projection of functions of one coordinate onto a pole, by adaptive Gauss quadrature.
//!
//! The result is cᵢ = ∫ g φᵢ over the axis, for each function g and each basis function φᵢ of the pole's elements.
//!
//! The elements of a pole divide the axis into *leaf cells*, on which all φᵢ are polynomials. Each leaf cell is covered
//! by intervals, which are bisected until a Gauss rule resolves g on them. That gives the Legendre coefficients of g on
//! the leaf cells, and the wavelet transform turns those into the cᵢ.

use std::sync::LazyLock;

use crate::basis::matrix::{add_scaled, apply};
use crate::basis::{Modes, Shape, legendre, quadrature};
use crate::grid::element::{UnitSupport, unit_support};
use crate::grid::{Axis, PoleNode};

const GAUSS_POINTS: usize = 16;
/// The number of points at which an interval is sampled: its Gauss points, and then one just inside each end.
pub const POINTS_PER_INTERVAL: usize = GAUSS_POINTS + 2;

/// The shortest interval that is bisected, in units of [`Axis::few_ulps`]. Rounding would blur the points of a shorter
/// one.
const SHORTEST_INTERVAL: f64 = 16.0;
/// The least distance of a split from the ends of its interval, in units of [`Axis::few_ulps`].
const SPLIT_MARGIN: f64 = 4.0;

/// The effort that the quadrature spends on finding narrow features.
#[derive(Clone, Copy)]
pub struct Effort {
    /// The least number of intervals into which the axis is divided at first. It must be a power of two.
    pub first_intervals: usize,
    /// The most bisections for one function. This limit ends the work on a function that is noisy everywhere.
    pub max_bisections: usize,
}

/// The Gauss rule on [0, 1], with the weights that the quadrature derives from it.
struct GaussRule {
    points: Vec<f64>,
    /// For each point t, its weight times 1, s, s² and s³, where s = 2t − 1.
    moment_weights: Vec<Modes>,
    /// The Lagrange polynomial of each point at t = 0. By symmetry, the reversed list holds their values at t = 1.
    extrapolation_weights: Vec<f64>,
}

static GAUSS_RULE: LazyLock<GaussRule> = LazyLock::new(|| {
    let (points, weights): (Vec<f64>, Vec<f64>) =
        quadrature::gauss(GAUSS_POINTS).into_iter().map(|node| (node.point, node.weight)).unzip();
    let mut moment_weights = Vec::new();
    let mut extrapolation_weights = Vec::new();
    for (&t, weight) in points.iter().zip(weights) {
        moment_weights.push(std::array::from_fn(|n| weight * (2.0 * t - 1.0).powi(n as i32)));
        let others = points.iter().filter(|&&other| other != t);
        extrapolation_weights.push(others.map(|other| other / (other - t)).product());
    }
    GaussRule { points, moment_weights, extrapolation_weights }
});

/// A part of the axis, in the coordinate that runs from 0 to 1 along it.
#[derive(Clone, Copy)]
struct UnitSpan {
    start: f64,
    width: f64,
}

/// A half of an element's support that has no child element in the pole.
#[derive(Clone, Copy)]
struct LeafCell {
    /// The index of the element in the pole.
    place: usize,
    /// The half of its support: 0 for the left, and 1 for the right.
    half: usize,
}

impl LeafCell {
    fn span(self, pole: &[PoleNode]) -> UnitSpan {
        let number = pole[self.place].number;
        let UnitSupport { start, width } = unit_support(number);
        if number == 0 {
            // Level 1 counts as the right child of level 0, so the "right half" of level 0 is the whole axis.
            UnitSpan { start, width }
        } else {
            UnitSpan { start: start + self.half as f64 * width / 2.0, width: width / 2.0 }
        }
    }
}

/// A part of a leaf cell over which one function is still to be integrated.
#[derive(Clone, Copy)]
struct QuadratureInterval {
    function: usize,
    cell: LeafCell,
    span: UnitSpan,
}

impl QuadratureInterval {
    fn bisected(self) -> [Self; 2] {
        let UnitSpan { start, width } = self.span;
        [start, start + width / 2.0].map(|start| Self { span: UnitSpan { start, width: width / 2.0 }, ..self })
    }
}

/// Returns the coefficients of several functions on the elements of a pole, indexed by function and then by place.
///
/// `spikes` has an entry for each function, which lists the coordinates of its known narrow peaks.
/// `evaluate(functions, points)` is given the function of each interval, and [`POINTS_PER_INTERVAL`] coordinates for
/// each interval. It must return the values at those coordinates. Its first call covers all the functions, in order.
///
/// An interval is bisected while the polynomial through its Gauss points misses the function at its ends. That test
/// finds jumps and kinks wherever they lie.
pub fn project_on_pole(
    axis: &Axis,
    pole: &[PoleNode],
    spikes: &[Vec<f64>],
    effort: Effort,
    mut evaluate: impl FnMut(&[usize], &[f64]) -> Vec<f64>,
) -> Vec<Vec<Modes>> {
    let function_count = spikes.len();
    let resolution = SHORTEST_INTERVAL * axis.few_ulps() / axis.length();

    // The Legendre coefficients are indexed by function, place and half.
    let mut legendre_coefficients = vec![vec![[Modes::default(); 2]; pole.len()]; function_count];
    let mut peaks = vec![0.0f64; function_count];
    let mut bisections_left = vec![effort.max_bisections; function_count];

    let mut intervals = first_intervals(axis, pole, spikes, effort);
    let mut is_first_round = true;
    while !intervals.is_empty() {
        let functions: Vec<_> = intervals.iter().map(|interval| interval.function).collect();
        let values = evaluate(&functions, &sample_points(axis, &intervals));
        let values = values.as_chunks::<POINTS_PER_INTERVAL>().0;

        // The tolerance is relative to the peak of each function. A peak that bisection finds counts by its area,
        // so that a singularity does not loosen the tolerance.
        for (&QuadratureInterval { function, span, .. }, values) in intervals.iter().zip(values) {
            let share = if is_first_round { 1.0 } else { span.width * effort.first_intervals as f64 };
            let highest = values[..GAUSS_POINTS].iter().fold(0.0, |peak: f64, value| peak.max(value.abs()));
            peaks[function] = peaks[function].max(share * highest);
        }

        let mut unresolved = Vec::new();
        for (interval, values) in intervals.into_iter().zip(values) {
            let QuadratureInterval { function, cell, span } = interval;
            let is_inaccurate = extrapolation_error(values) * span.width > 0.5 * resolution * peaks[function];
            if is_inaccurate && span.width > resolution && bisections_left[function] > 0 {
                unresolved.extend(interval.bisected());
                bisections_left[function] -= 1;
            } else {
                // This factor turns a mean into an integral, and normalises the polynomials on the physical cell.
                let cell_span = cell.span(pole);
                let factor = span.width * (axis.length() / cell_span.width).sqrt();
                let sums = &mut legendre_coefficients[function][cell.place][cell.half];
                add_scaled(sums, factor, &legendre_means(cell_span, span, values));
            }
        }
        intervals = unresolved;
        is_first_round = false;
    }

    legendre_coefficients.into_iter().map(|on_halves| wavelet_transform(axis, pole, on_halves)).collect()
}

/// Returns the intervals of the first round, function by function. They end at the spikes of their function, and at 0.
fn first_intervals(axis: &Axis, pole: &[PoleNode], spikes: &[Vec<f64>], effort: Effort) -> Vec<QuadratureInterval> {
    let uniform = divide_leaf_cells(pole, effort.first_intervals);
    let mut intervals = Vec::with_capacity(spikes.len() * (uniform.len() + 1));
    for (function, spikes) in spikes.iter().enumerate() {
        let first = intervals.len();
        intervals.extend(uniform.iter().map(|&interval| QuadratureInterval { function, ..interval }));
        for &spike in spikes {
            split_at(axis, &mut intervals, first, spike);
        }
        // A factor such as |v| has its kink at 0.
        split_at(axis, &mut intervals, first, 0.0);
    }
    intervals
}

/// Divides each leaf cell into equal intervals, none wider than 1/`least_count` of the axis, for function 0.
fn divide_leaf_cells(pole: &[PoleNode], least_count: usize) -> Vec<QuadratureInterval> {
    let mut intervals = Vec::new();
    for (place, node) in pole.iter().enumerate() {
        // Level 0 has a right half only.
        let first_half = usize::from(place == 0);
        for half in first_half..2 {
            let has_child = node.children[half] != 0;
            if has_child {
                continue;
            }
            let cell = LeafCell { place, half };
            let whole = cell.span(pole);
            let width = whole.width.min(1.0 / least_count as f64);
            for part in 0..(whole.width / width) as usize {
                let span = UnitSpan { start: whole.start + part as f64 * width, width };
                intervals.push(QuadratureInterval { function: 0, cell, span });
            }
        }
    }
    intervals
}

/// Splits the interval of `intervals[first..]` that has `coordinate` well inside it, if there is one.
fn split_at(axis: &Axis, intervals: &mut Vec<QuadratureInterval>, first: usize, coordinate: f64) {
    let at = (coordinate - axis.lo) / axis.length();
    let margin = SPLIT_MARGIN * axis.few_ulps() / axis.length();
    let is_inside = |span: UnitSpan| span.start + margin < at && at < span.start + span.width - margin;
    let Some(left) = intervals[first..].iter_mut().find(|interval| is_inside(interval.span)) else { return };

    let end = left.span.start + left.span.width;
    let right = QuadratureInterval { span: UnitSpan { start: at, width: end - at }, ..*left };
    left.span.width = at - left.span.start;
    intervals.push(right);
}

/// Returns [`POINTS_PER_INTERVAL`] physical coordinates for each interval.
fn sample_points(axis: &Axis, intervals: &[QuadratureInterval]) -> Vec<f64> {
    let gauss_points = &GAUSS_RULE.points;
    let mut points = Vec::with_capacity(intervals.len() * POINTS_PER_INTERVAL);
    for interval in intervals {
        let UnitSpan { start, width } = interval.span;
        points.extend(gauss_points.iter().map(|t| axis.at(start + width * t)));
        points.extend([axis.at(start) + axis.few_ulps(), axis.at(start + width) - axis.few_ulps()]);
    }
    points
}

/// Returns by how much the polynomial through the Gauss points misses the values at the two ends, in sum.
fn extrapolation_error(values: &[f64; POINTS_PER_INTERVAL]) -> f64 {
    let inner = &values[..GAUSS_POINTS];
    let weights = &GAUSS_RULE.extrapolation_weights;
    let at_start: f64 = inner.iter().zip(weights).map(|(value, weight)| value * weight).sum();
    let at_end: f64 = inner.iter().rev().zip(weights).map(|(value, weight)| value * weight).sum();
    (at_start - values[GAUSS_POINTS]).abs() + (at_end - values[GAUSS_POINTS + 1]).abs()
}

/// Returns the means over `span` of the function times √(2n + 1) Pₙ(y), where y runs from −1 to 1 across `cell`.
fn legendre_means(cell: UnitSpan, span: UnitSpan, values: &[f64; POINTS_PER_INTERVAL]) -> Modes {
    // Entry n is the mean of the function times sⁿ, where s runs from −1 to 1 across the span.
    let mut moments = Modes::default();
    for (weights, &value) in GAUSS_RULE.moment_weights.iter().zip(values) {
        add_scaled(&mut moments, value, weights);
    }

    // With y = a + b·s, the binomial theorem gives the means of the function times y, y² and y³.
    let b = span.width / cell.width;
    let a = 2.0 * (span.start - cell.start) / cell.width + b - 1.0;
    let m0 = moments[0];
    let m1 = b * moments[1];
    let m2 = b * b * moments[2];
    let m3 = b * b * b * moments[3];
    let linear = a * m0 + m1;
    let quadratic = a * (a * m0 + 2.0 * m1) + m2;
    let cubic = a * (a * (a * m0 + 3.0 * m1) + 3.0 * m2) + m3;

    // The Legendre polynomials are 1, y, (3y² − 1)/2 and (5y³ − 3y)/2.
    let classical = [m0, linear, 1.5 * quadratic - 0.5 * m0, 2.5 * cubic - 1.5 * linear];
    std::array::from_fn(|n| legendre::normalisation(n) * classical[n])
}

/// Returns the coefficients of the pole's elements, given the Legendre coefficients of its leaf cells by place and
/// half.
///
/// Children come first. Each element keeps its wavelet part, and hands its Legendre part to its half of the parent.
fn wavelet_transform(axis: &Axis, pole: &[PoleNode], mut on_halves: Vec<[Modes; 2]>) -> Vec<Modes> {
    let wavelets = &axis.basis.wavelets;
    let mut coefficients = vec![Modes::default(); pole.len()];
    for (place, node) in pole.iter().enumerate().skip(1).rev() {
        let [left, right] = on_halves[place];
        let part = |shape: Shape| {
            let mut sum = apply(wavelets.on_half(shape, 0), &left);
            add_scaled(&mut sum, 1.0, &apply(wavelets.on_half(shape, 1), &right));
            sum
        };
        coefficients[place] = part(Shape::Wavelet);
        on_halves[usize::from(node.parent)][usize::from(node.number % 2)] = part(Shape::Legendre);
    }

    let modes = axis.basis.modes;
    coefficients[0][..modes].copy_from_slice(&on_halves[0][1][..modes]);
    coefficients
}

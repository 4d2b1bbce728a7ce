//! L2 projection in one dimension, by adaptive Gauss quadrature.

use std::sync::LazyLock;

use crate::basis::matrix::{add_scaled, apply};
use crate::basis::{Modes, Shape, legendre, quadrature};
use crate::grid::element::unit_support;
use crate::grid::{Axis, PoleNode};

const INNER_POINTS: usize = 16;
/// An interval is sampled at its Gauss points, then just inside its two ends.
pub const POINTS: usize = INNER_POINTS + 2;

/// How hard to look for narrow features.
#[derive(Clone, Copy)]
pub struct Effort {
    /// The axis starts in at least this many intervals, a power of two.
    pub intervals: usize,
    /// Bisection ends here even if a function is noisy everywhere.
    pub bisections: usize,
}

struct CellQuadrature {
    points: Vec<f64>,
    /// For each point, its weight times the powers of s = 2t − 1.
    moments: Vec<Modes>,
    /// The Lagrange polynomials of the points at 0.
    extrapolation: Vec<f64>,
}

static RULE: LazyLock<CellQuadrature> = LazyLock::new(|| {
    let (points, weights): (Vec<_>, Vec<f64>) = quadrature::gauss(INNER_POINTS).into_iter().unzip();
    let lagrange = |&t: &f64| points.iter().filter(|&&other| other != t).map(|other| other / (other - t)).product();
    let moments = |(t, weight): (&f64, f64)| std::array::from_fn(|n| weight * (2.0 * t - 1.0).powi(n as i32));
    CellQuadrature {
        moments: points.iter().zip(weights).map(moments).collect(),
        extrapolation: points.iter().map(lagrange).collect(),
        points,
    }
});

/// A part of the unit interval.
#[derive(Clone, Copy)]
struct Span {
    start: f64,
    width: f64,
}

/// A part of a cell that the pole does not divide, for one function.
#[derive(Clone, Copy)]
struct Interval {
    function: usize,
    /// The place of the element of which the cell is a half, and which half.
    cell: (usize, usize),
    span: Span,
}

/// The coefficients of some functions on the elements of a pole. `spikes` lists for each function the coordinates
/// of its known narrow peaks. `evaluate(functions, points)` gives each listed function at its [`POINTS`] points.
///
/// An interval is bisected while the polynomial through its Gauss points misses the function at its
/// ends, which finds jumps and kinks wherever they lie.
pub fn project_on_pole(
    axis: &Axis,
    pole: &[PoleNode],
    spikes: &[Vec<f64>],
    effort: Effort,
    mut evaluate: impl FnMut(&[usize], &[f64]) -> Vec<f64>,
) -> Vec<Vec<Modes>> {
    let (first, resolution) = (first_intervals(pole, effort.intervals), 16.0 * axis.few_ulps() / axis.length());
    let (count, mut intervals) = (spikes.len(), Vec::with_capacity(spikes.len() * (first.len() + 1)));
    for (function, spikes) in spikes.iter().enumerate() {
        let start = intervals.len();
        intervals.extend(first.iter().map(|&first| Interval { function, ..first }));
        // |v| has its kink at 0.
        spikes.iter().chain(&[0.0]).for_each(|&coordinate| cut(axis, &mut intervals, start, coordinate));
    }
    let mut cells = vec![vec![[Modes::default(); 2]; pole.len()]; count];
    let (mut peaks, mut spares) = (vec![0.0f64; count], vec![effort.bisections; count]);
    let mut is_first_round = true;
    while !intervals.is_empty() {
        let functions: Vec<_> = intervals.iter().map(|interval| interval.function).collect();
        let values = evaluate(&functions, &sample_points(axis, &intervals));
        let values = values.as_chunks::<POINTS>().0;
        for (&Interval { function, span, .. }, values) in intervals.iter().zip(values) {
            // A peak that bisection finds counts by its area, so that a singularity does not loosen the tolerance.
            let share = if is_first_round { 1.0 } else { span.width * effort.intervals as f64 };
            let highest = values[..INNER_POINTS].iter().fold(0.0, |peak: f64, value| peak.max(value.abs()));
            peaks[function] = peaks[function].max(share * highest);
        }
        let mut halves = Vec::new();
        for (interval, values) in intervals.into_iter().zip(values) {
            let Interval { function, cell: (place, half), span: Span { start, width } } = interval;
            if miss(values) * width > 0.5 * resolution * peaks[function] && width > resolution && spares[function] > 0 {
                let spans = [start, start + width / 2.0].map(|start| Span { start, width: width / 2.0 });
                halves.extend(spans.map(|span| Interval { span, ..interval }));
                spares[function] -= 1;
            } else {
                let cell = cell_span(&pole[place], half);
                let norm = width * (axis.length() / cell.width).sqrt();
                add_scaled(&mut cells[function][place][half], norm, &legendre_means(cell, interval.span, values));
            }
        }
        (intervals, is_first_round) = (halves, false);
    }
    cells.into_iter().map(|cells| wavelet_transform(axis, pole, cells)).collect()
}

/// Level 1 is the right child of level 0, yet has its whole support.
fn cell_span(node: &PoleNode, half: usize) -> Span {
    let (start, width) = unit_support(node.number);
    if node.number == 0 {
        Span { start, width }
    } else {
        Span { start: start + half as f64 * width / 2.0, width: width / 2.0 }
    }
}

/// The cells, in equal parts.
fn first_intervals(pole: &[PoleNode], at_least: usize) -> Vec<Interval> {
    let mut intervals = Vec::new();
    for (place, node) in pole.iter().enumerate() {
        for half in (usize::from(place == 0)..2).filter(|&half| node.children[half] == 0) {
            let cell = cell_span(node, half);
            let width = cell.width.min(1.0 / at_least as f64);
            let spans =
                (0..(cell.width / width) as usize).map(|part| Span { start: cell.start + part as f64 * width, width });
            intervals.extend(spans.map(|span| Interval { function: 0, cell: (place, half), span }));
        }
    }
    intervals
}

/// Divides the one of the intervals from `first` on that has the coordinate well inside.
fn cut(axis: &Axis, intervals: &mut Vec<Interval>, first: usize, coordinate: f64) {
    let (at, margin) = ((coordinate - axis.lo) / axis.length(), 4.0 * axis.few_ulps() / axis.length());
    let holds =
        |Interval { span, .. }: &&mut Interval| span.start + margin < at && at < span.start + span.width - margin;
    if let Some(left) = intervals[first..].iter_mut().find(holds) {
        let right = Interval { span: Span { start: at, width: left.span.start + left.span.width - at }, ..*left };
        left.span.width = at - left.span.start;
        intervals.push(right);
    }
}

fn sample_points(axis: &Axis, intervals: &[Interval]) -> Vec<f64> {
    let (mut points, inner) = (Vec::with_capacity(intervals.len() * POINTS), &RULE.points);
    for &Interval { span: Span { start, width }, .. } in intervals {
        points.extend(inner.iter().map(|t| axis.at(start + width * t)));
        points.extend([axis.at(start) + axis.few_ulps(), axis.at(start + width) - axis.few_ulps()]);
    }
    points
}

/// By how much the polynomial through the Gauss points misses the values at the ends.
fn miss(values: &[f64; POINTS]) -> f64 {
    let (inner, weights) = (&values[..INNER_POINTS], &RULE.extrapolation);
    let at_start: f64 = inner.iter().zip(weights).map(|(value, weight)| value * weight).sum();
    let at_end: f64 = inner.iter().rev().zip(weights).map(|(value, weight)| value * weight).sum();
    (at_start - values[INNER_POINTS]).abs() + (at_end - values[INNER_POINTS + 1]).abs()
}

/// The means over `span` of the function times the orthonormal polynomials of the cell.
fn legendre_means(cell: Span, span: Span, values: &[f64; POINTS]) -> Modes {
    let mut own = Modes::default();
    RULE.moments.iter().zip(values).for_each(|(moments, &value)| add_scaled(&mut own, value, moments));
    // From −1 to 1, the cell's coordinate is a + b·s.
    let b = span.width / cell.width;
    let a = 2.0 * (span.start - cell.start) / cell.width + b - 1.0;
    let [m0, m1, m2, m3] = [own[0], b * own[1], b * b * own[2], b * b * b * own[3]];
    let (first, second) = (a * m0 + m1, a * (a * m0 + 2.0 * m1) + m2);
    let third = a * (a * (a * m0 + 3.0 * m1) + 3.0 * m2) + m3;
    let classical = [m0, first, 1.5 * second - 0.5 * m0, 2.5 * third - 1.5 * first];
    std::array::from_fn(|n| legendre::norm(n) * classical[n])
}

/// From the Legendre coefficients of the halves that have no element of their own.
fn wavelet_transform(axis: &Axis, pole: &[PoleNode], mut cells: Vec<[Modes; 2]>) -> Vec<Modes> {
    let mut elements = vec![Modes::default(); pole.len()];
    for (place, node) in pole.iter().enumerate().skip(1).rev() {
        let [legendre, wavelets] = [Shape::Legendre, Shape::Wavelet].map(|shape| {
            let mut sum = apply(axis.basis.wavelets.on_half(shape, 0), &cells[place][0]);
            add_scaled(&mut sum, 1.0, &apply(axis.basis.wavelets.on_half(shape, 1), &cells[place][1]));
            sum
        });
        (cells[usize::from(node.parent)][usize::from(node.number % 2)], elements[place]) = (legendre, wavelets);
    }
    elements[0][..axis.basis.modes].copy_from_slice(&cells[0][1][..axis.basis.modes]);
    elements
}

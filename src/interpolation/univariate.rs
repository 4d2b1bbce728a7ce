//! L2 projection in one dimension, by adaptive Gauss quadrature.

use std::sync::LazyLock;

use anyhow::Result;

use crate::basis::matrix::{add_scaled, apply};
use crate::basis::{Modes, Shape, legendre, quadrature};
use crate::field::Profile;
use crate::grid::Axis;

const POINTS: usize = 16;
/// The axis starts in at least this many intervals, so that a narrow peak is not missed.
const MIN_INTERVALS: usize = 256;
/// Bisection ends here even if a function is noisy everywhere.
const MAX_EXTRA_INTERVALS: usize = 20_000;

struct Rule {
    points: Vec<(f64, f64)>,
    /// The Lagrange polynomials of the points at 0.
    extrapolation: Vec<f64>,
}

static RULE: LazyLock<Rule> = LazyLock::new(|| {
    let points = quadrature::gauss(POINTS);
    let lagrange = |&(t, _): &(f64, f64)| {
        points.iter().filter(|other| other.0 != t).map(|other| other.0 / (other.0 - t)).product()
    };
    Rule { extrapolation: points.iter().map(lagrange).collect(), points }
});

/// A part of one of the finest cells, in the unit interval.
#[derive(Clone, Copy)]
struct Interval {
    cell: usize,
    start: f64,
    end: f64,
}

/// The coefficients down to the cap of a function that `evaluate` gives at many points at once.
///
/// An interval is bisected while the polynomial through its Gauss points misses the function at its
/// ends, which finds jumps and kinks wherever they lie.
pub fn project_univariate(axis: &Axis, mut evaluate: impl FnMut(Vec<f64>) -> Result<Vec<f64>>) -> Result<Profile> {
    let cells = 1usize << axis.cap;
    let mut legendre_coefficients = vec![Modes::default(); cells];
    let mut intervals = first_intervals(axis, cells);
    let (resolution, mut peak, mut spare) = (16.0 * axis.few_ulps() / axis.length(), 0.0f64, MAX_EXTRA_INTERVALS);
    while !intervals.is_empty() {
        let points = intervals.iter().flat_map(|&Interval { start, end, .. }| {
            let inner = RULE.points.iter().map(move |&(t, _)| axis.at(start + (end - start) * t));
            inner.chain([axis.at(start) + axis.few_ulps(), axis.at(end) - axis.few_ulps()])
        });
        let values = evaluate(points.collect())?;
        let values = values.as_chunks::<{ POINTS + 2 }>().0;
        if spare == MAX_EXTRA_INTERVALS {
            peak = values.iter().flat_map(|values| &values[..POINTS]).fold(peak, |peak, value| peak.max(value.abs()));
        }
        let mut halves = Vec::new();
        for (interval, values) in intervals.into_iter().zip(values) {
            let (width, inner) = (interval.end - interval.start, &values[..POINTS]);
            let at_start: f64 = inner.iter().zip(&RULE.extrapolation).map(|(value, weight)| value * weight).sum();
            let at_end: f64 = inner.iter().rev().zip(&RULE.extrapolation).map(|(value, weight)| value * weight).sum();
            let miss = (at_start - values[POINTS]).abs() + (at_end - values[POINTS + 1]).abs();
            if miss * width > 0.5 * resolution * peak && width > resolution && spare > 0 {
                let middle = interval.start + width / 2.0;
                halves.extend([Interval { end: middle, ..interval }, Interval { start: middle, ..interval }]);
                spare -= 1;
                continue;
            }
            for (&(t, weight), value) in RULE.points.iter().zip(inner) {
                let local = (interval.start * cells as f64 - interval.cell as f64) + width * cells as f64 * t;
                let factor = value * weight * width * (axis.length() * cells as f64).sqrt();
                add_scaled(
                    &mut legendre_coefficients[interval.cell],
                    factor,
                    &legendre::values(axis.basis.modes, local),
                );
            }
        }
        intervals = halves;
    }
    Ok(wavelet_transform(axis, legendre_coefficients))
}

/// Equal intervals, with a cut at 0 too, where |v| has its kink.
fn first_intervals(axis: &Axis, cells: usize) -> Vec<Interval> {
    let (count, zero, margin) =
        (cells.max(MIN_INTERVALS), -axis.lo / axis.length(), 4.0 * axis.few_ulps() / axis.length());
    let mut intervals = Vec::with_capacity(count + 1);
    for index in 0..count {
        let interval = Interval {
            cell: index * cells / count,
            start: index as f64 / count as f64,
            end: (index + 1) as f64 / count as f64,
        };
        if interval.start + margin < zero && zero < interval.end - margin {
            intervals.extend([Interval { end: zero, ..interval }, Interval { start: zero, ..interval }]);
        } else {
            intervals.push(interval);
        }
    }
    intervals
}

fn wavelet_transform(axis: &Axis, mut cells: Vec<Modes>) -> Profile {
    let mut elements = vec![Modes::default(); cells.len()];
    while cells.len() > 1 {
        let part = |shape, halves: &[Modes]| {
            let mut sum = apply(axis.basis.wavelets.on_half(shape, 0), &halves[0]);
            add_scaled(&mut sum, 1.0, &apply(axis.basis.wavelets.on_half(shape, 1), &halves[1]));
            sum
        };
        for (element, halves) in elements[cells.len() / 2..].iter_mut().zip(cells.chunks_exact(2)) {
            *element = part(Shape::Wavelet, halves);
        }
        cells = cells.chunks_exact(2).map(|halves| part(Shape::Legendre, halves)).collect();
    }
    elements[0] = cells[0];
    Profile::new(elements)
}

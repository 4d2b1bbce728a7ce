//! Chooses points at which a constituent's features in space show, wherever they lie.
//!
//! A search halves the cells on which the bounds leave room for a feature, and so closes in on even the narrowest. A
//! function without bounds is sampled on a lattice instead.

use super::constituent::{Constituent, ROUNDING, corner_of};
use crate::formula::{Bounds, Dependencies, Interval, Region, Samples, SearchCell, Variable};
use crate::grid::Axis;

/// A cell is halved if the function may leave a plane on it by this share of its range...
const SUSPICIOUS_BEND: f64 = 0.05;
/// ...and that could add this share to the integral of its excursion.
const SUSPICIOUS_INTEGRAL: f64 = 3e-3;
/// The number of halvings that the search may take.
const BUDGET: usize = 1500;

/// The lattice is this many levels finer than the caps, if it then has no more than 2 to the power of the second.
const LATTICE_EXTRA_LEVELS: usize = 2;
const LATTICE_LEVEL_SUM: usize = 14;

/// The value of a constituent at one point, which stands for a cell.
pub(super) struct Probe {
    /// The value of each position along which the constituent varies.
    pub position: Vec<f64>,
    /// The level of the cell along each of those.
    pub levels: Vec<usize>,
    pub value: f64,
}

/// Returns probes of a constituent in a region at one time. `axes` are those of the positions along which it varies.
pub(super) fn probes(constituent: &Constituent, region: Region, axes: &[Axis]) -> Vec<Probe> {
    let mut probes = match constituent.bounds() {
        Some(bounds) => by_search(bounds, ROUNDING * constituent.background, region, axes),
        None => on_lattice(constituent, region, axes),
    };
    probes.retain(|probe| probe.value.is_finite());
    probes
}

fn by_search(bounds: &Bounds, rounding: f64, mut region: Region, axes: &[Axis]) -> Vec<Probe> {
    let variables: Vec<_> = axes.iter().map(|axis| Variable::Coordinate(axis.coordinate)).collect();
    let uncertainty = |cell: &Region| {
        // A jump on the edge of a cell is no feature within it.
        let mut inner = *cell;
        for (axis, &variable) in axes.iter().zip(&variables) {
            let Interval { lo, hi } = cell.side(variable);
            inner = inner.with(variable, Interval::between(lo + axis.few_ulps(), hi - axis.few_ulps()));
        }
        let mut bend = 0.0;
        let mut range = 0.0;
        for &variable in &variables {
            let jet = bounds.jet(&inner, variable, Dependencies::default());
            bend += jet.bend(cell.side(variable).width()) + jet.jump;
            range = jet.value.width();
        }
        f64::min(bend, range)
    };
    for (axis, &variable) in axes.iter().zip(&variables) {
        region = region.with(variable, Interval::between(axis.lo, axis.hi));
    }

    let mut probes: Vec<Probe> = Vec::new();
    let mut seen: Option<Interval> = None;
    // This is the largest integral of the excursion that any one cell has shown, which is a lower bound of the whole.
    let mut excursion = 0.0f64;
    region.search(&variables, BUDGET, &uncertainty, &mut |cell: &SearchCell| {
        let volume = 0.5f64.powi(cell.depth as i32);
        let point = cell.region.sampled(&variables);
        let value = bounds.value(&point);
        if value.is_finite() {
            let first = probes.first().map_or(value, |probe| probe.value);
            excursion = excursion.max(volume * (value - first).abs());
            seen = Some(seen.map_or(Interval::point(value), |seen| seen.hull(Interval::point(value))));
            let count = variables.len();
            probes.push(Probe {
                position: variables.iter().map(|&variable| point.side(variable).lo).collect(),
                levels: (0..count).map(|index| (cell.depth + count - 1 - index) / count).collect(),
                value,
            });
        }
        let range = seen.unwrap_or_default().width();
        cell.bound > rounding.max(SUSPICIOUS_BEND * range) && cell.bound * volume > SUSPICIOUS_INTEGRAL * excursion
    });
    probes
}

fn on_lattice(constituent: &Constituent, region: Region, axes: &[Axis]) -> Vec<Probe> {
    let mut levels: Vec<_> = axes.iter().map(|axis| axis.cap + LATTICE_EXTRA_LEVELS).collect();
    while levels.iter().sum::<usize>() > LATTICE_LEVEL_SUM
        && let Some(finest) = levels.iter_mut().max()
    {
        *finest -= 1;
    }

    let count = 1 << levels.iter().sum::<usize>();
    let mut samples = Samples::around(corner_of(&region), count);
    let mut positions = vec![Vec::new(); count];
    let mut shift = 0;
    for (axis, &level) in axes.iter().zip(&levels) {
        let variable = Variable::Coordinate(axis.coordinate);
        let cells = 1 << level;
        let mut column = Vec::with_capacity(count);
        for (index, position) in positions.iter_mut().enumerate() {
            let cell = ((index >> shift) % cells) as f64;
            let side = Interval::between(axis.at(cell / cells as f64), axis.at((cell + 1.0) / cells as f64));
            let coordinate = region.with(variable, side).sampled(&[variable]).side(variable).lo;
            position.push(coordinate);
            column.push(coordinate);
        }
        samples.set(variable, column);
        shift += level;
    }
    let probe = |(position, value)| Probe { position, levels: levels.clone(), value };
    positions.into_iter().zip(constituent.values(&samples)).map(probe).collect()
}

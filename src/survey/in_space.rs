//! Expands a constituent in the hierarchical basis of one patch or face, as deeply as it needs and past the caps.
//!
//! The expansion grows wherever its surpluses matter. Once it has come to rest, it is compared with the probes. Where
//! it misses one, it has stepped over a feature, and is given the element that holds the probe to grow on from.

use std::collections::BTreeSet;
use std::sync::Arc;

use anyhow::Result;

use super::constituent::{Constituent, ROUNDING, corner_of};
use super::features::{Feature, LocalFeatures};
use super::probes::{Probe, probes};
use crate::basis::Shape;
use crate::field::Field;
use crate::formula::{Interval, Region, Samples, Variable};
use crate::grid::element::{shape, unit_support};
use crate::grid::{Axis, Element, Grid, MAX_LEVEL, Space, volume};
use crate::interpolation::{PositionNodes, phase_space_surpluses, position_interpolant};

/// An element is refined if its surplus could add this share to the integral of the excursion...
const NOTABLE_INTEGRAL: f64 = 5e-4;
/// ...or this share to its norm.
const NOTABLE_NORM: f64 = 5e-3;
/// The expansion has stepped over a feature if it misses a probe by this share of the range.
const NOTABLE_MISS: f64 = 0.05;
/// The number of missed probes that seed the expansion at a time, and how often that is done.
const SEEDS_PER_ROUND: usize = 8;
const SEEDING_ROUNDS: usize = 6;
/// The expansion stops growing at this many nodes, or at the second number if each has to call the user's code.
const MAX_NODES: usize = 400_000;
const MAX_SAMPLED_NODES: usize = 20_000;

/// A constituent's interpolant on some grid over the positions.
struct Interpolant {
    field: Field,
    surpluses: Vec<f64>,
    /// The range of the values at the nodes.
    range: Interval,
}

/// Returns the features of a constituent in a region of a patch at one time.
///
/// `space` has the positions of the patch along which the constituent varies.
pub(super) fn expand(constituent: &Constituent, patch: usize, space: &Space, region: Region) -> Result<LocalFeatures> {
    let probes = probes(constituent, region, space.axes());
    let deep_caps: Vec<_> = space.axes().iter().map(deepest_level).collect();
    let roots = Grid::from_elements(space.resized(space.degree(), &deep_caps)?, vec![Element::ROOT])?;
    let mut interpolant = grown(constituent, roots, &region)?;

    let mut misses = missed_probes(constituent, &interpolant, &probes)?;
    for _ in 0..SEEDING_ROUNDS {
        let grid = interpolant.field.grid();
        let mut elements: BTreeSet<_> = grid.elements().iter().copied().collect();
        let mut seeds = 0;
        for miss in &misses {
            if seeds < SEEDS_PER_ROUND && add_with_ancestors(&mut elements, grid.space(), element_of(miss.probe, grid)?)
            {
                seeds += 1;
            }
        }
        if seeds == 0 {
            break;
        }
        interpolant =
            grown(constituent, Grid::from_elements(grid.space().clone(), Vec::from_iter(elements))?, &region)?;
        misses = missed_probes(constituent, &interpolant, &probes)?;
    }

    // A feature that is narrower than the deepest level shows only in a probe.
    let mut features = features_of(&interpolant, patch, space);
    let is_too_deep = |miss: &&Miss| miss.probe.levels.iter().zip(&deep_caps).any(|(level, cap)| level > cap);
    if let Some(miss) = misses.iter().find(is_too_deep) {
        let cell = features.volume * miss.share_of_volume();
        features.out_of_reach =
            Feature { element: Element::ROOT, squared_norm: miss.error.powi(2) * cell, integral: miss.error * cell };
        features.range = features.range.hull(Interval::point(miss.probe.value));
    }
    Ok(features)
}

/// Returns the highest level whose cells double precision can tell apart on an axis.
fn deepest_level(axis: &Axis) -> usize {
    let is_distinct = |&level: &usize| axis.length() / f64::from(1 << level) > axis.resolution();
    (axis.cap..=MAX_LEVEL).rev().find(is_distinct).unwrap_or(axis.cap)
}

/// Refines a grid until the constituent's surpluses on its finest elements no longer matter.
fn grown(constituent: &Constituent, mut grid: Arc<Grid>, region: &Region) -> Result<Interpolant> {
    let max_nodes = if constituent.bounds().is_some() { MAX_NODES } else { MAX_SAMPLED_NODES };
    loop {
        let interpolant = Interpolant::new(constituent, grid.clone(), region)?;
        if grid.dofs() > max_nodes {
            return Ok(interpolant);
        }
        match grid.refined(&interpolant.marks(constituent), true)? {
            Some(refinement) => grid = refinement.grid,
            None => return Ok(interpolant),
        }
    }
}

impl Interpolant {
    fn new(constituent: &Constituent, grid: Arc<Grid>, region: &Region) -> Result<Self> {
        let nodes = PositionNodes::new(&grid, 0.0).samples;
        let mut samples = Samples::around(corner_of(region), nodes.len());
        for axis in grid.space().axes() {
            let position = Variable::Coordinate(axis.coordinate);
            samples.set(position, nodes.column(position)?.to_vec());
        }

        let mut values = constituent.values(&samples);
        let stand_in = values.iter().copied().find(|value| value.is_finite()).unwrap_or(0.0);
        let mut range = Interval::point(stand_in);
        for value in &mut values {
            if !value.is_finite() {
                *value = stand_in;
            }
            range = range.hull(Interval::point(*value));
        }
        let field = position_interpolant(grid, &values)?;
        phase_space_surpluses(field.grid(), &mut values);
        Ok(Self { field, surpluses: values, range })
    }

    fn rounding(&self, constituent: &Constituent) -> f64 {
        ROUNDING * constituent.background.max(self.range.magnitude())
    }

    /// Returns the mean of the square of the deviation from the mean.
    fn variance(&self) -> f64 {
        let squares: f64 = self.field.coefficients()[1..].iter().map(|coefficient| coefficient * coefficient).sum();
        squares / volume(self.field.space().axes())
    }

    /// Returns whether each element is to be refined.
    fn marks(&self, constituent: &Constituent) -> Vec<bool> {
        let space = self.field.space();
        let variance = self.variance();
        let excursion = variance / self.range.width();
        let rounding = self.rounding(constituent);

        let mut marks = Vec::new();
        for (element, surpluses) in self.field.grid().elements().iter().zip(self.surpluses.chunks(space.block_size())) {
            let peak = surpluses.iter().fold(0.0, |peak, surplus| surplus.abs().max(peak));
            let share = share_of_volume(*element, space);
            let is_notable =
                peak * share > NOTABLE_INTEGRAL * excursion || peak * peak * share > NOTABLE_NORM.powi(2) * variance;
            // The root's surpluses are plain values, which say nothing of what lies between them.
            marks.push(*element == Element::ROOT || (is_notable && peak > rounding));
        }
        marks
    }
}

fn share_of_volume(element: Element, space: &Space) -> f64 {
    space.axes().iter().map(|axis| unit_support(element.number(axis.coordinate)).width).product()
}

/// A probe, and by how much its value exceeds that of an interpolant.
struct Miss<'a> {
    probe: &'a Probe,
    error: f64,
}

impl Miss<'_> {
    fn share_of_volume(&self) -> f64 {
        0.5f64.powi(self.probe.levels.iter().sum::<usize>() as i32)
    }
}

/// Returns the probes that an interpolant misses, from the one that stands for the largest integral down.
fn missed_probes<'a>(
    constituent: &Constituent,
    interpolant: &Interpolant,
    probes: &'a [Probe],
) -> Result<Vec<Miss<'a>>> {
    let range = probes.iter().fold(interpolant.range, |range, probe| range.hull(Interval::point(probe.value)));
    let tolerated = interpolant.rounding(constituent).max(NOTABLE_MISS * range.width());
    let negligible_integral = NOTABLE_INTEGRAL * interpolant.variance() / range.width();
    let positions: Vec<_> = probes.iter().map(|probe| &probe.position[..]).collect();

    let mut misses = Vec::new();
    for (probe, held) in probes.iter().zip(interpolant.field.at_each(&positions)?) {
        let miss = Miss { probe, error: probe.value - held };
        if miss.error.abs() > tolerated && miss.error.abs() * miss.share_of_volume() > negligible_integral {
            misses.push(miss);
        }
    }
    // The finest cell of a feature is the surest to have a node on it, so larger errors come first.
    misses.sort_by(|a, b| b.error.abs().total_cmp(&a.error.abs()));
    Ok(misses)
}

/// Returns an element that holds a probe, and whose nodes lie closer together than the ends of the probe's cell.
fn element_of(probe: &Probe, grid: &Grid) -> Result<Element> {
    let mut element = Element::ROOT;
    for ((axis, &position), &level) in grid.space().axes().iter().zip(&probe.position).zip(&probe.levels) {
        let numbers: Vec<_> = axis.elements_at(axis.locate(position)?).collect();
        // If the grid has that element and still misses the probe, the feature is narrower than the cell.
        let finest_held =
            numbers.iter().rposition(|&number| grid.find(Element::ROOT.with(axis.coordinate, number)).is_some());
        let level = (level + 1).max(finest_held.unwrap_or(0) + 1).min(axis.cap);
        element = element.with(axis.coordinate, numbers[level]);
    }
    Ok(element)
}

/// Adds an element and its ancestors to a set, and returns whether the element was new to it.
fn add_with_ancestors(elements: &mut BTreeSet<Element>, space: &Space, element: Element) -> bool {
    let is_new = !elements.contains(&element);
    let mut pending = vec![element];
    while let Some(element) = pending.pop() {
        if elements.insert(element) {
            pending.extend(space.axes().iter().map(|axis| element.parent(axis.coordinate)));
        }
    }
    is_new
}

/// Lists what each element of an interpolant adds to its norm and to its integral. `space` has the patch's own caps.
fn features_of(interpolant: &Interpolant, patch: usize, space: &Space) -> LocalFeatures {
    let field = &interpolant.field;
    let volume = volume(space.axes());
    let nodes = &space.basis().nodes;
    // The first Legendre coefficient of an interpolet is its integral over the unit interval.
    let weights = |shape| match shape {
        Shape::Legendre => nodes.values_to_legendre[0],
        Shape::Wavelet => nodes.from_surplus[Shape::Legendre as usize][0],
    };

    let mut features = Vec::new();
    let blocks = interpolant.surpluses.chunks(space.block_size()).zip(field.squared_norms());
    for (&element, (surpluses, &squared_norm)) in field.grid().elements().iter().zip(blocks).skip(1) {
        let mut sums = surpluses.to_vec();
        for axis in space.axes().iter().rev() {
            let weights = weights(shape(element.number(axis.coordinate)));
            let integrate = |line: &[f64]| line.iter().zip(weights).map(|(value, weight)| value * weight).sum();
            sums = sums.chunks(space.modes()).map(integrate).collect();
        }
        features.push(Feature { element, squared_norm, integral: sums[0] * volume * share_of_volume(element, space) });
    }
    LocalFeatures {
        patch,
        velocity_element: Element::ROOT,
        caps: space.axes().iter().map(|axis| (axis.coordinate.component(), axis.cap)).collect(),
        volume,
        mean: field.integral() / volume,
        variance: interpolant.variance(),
        range: interpolant.range,
        features,
        out_of_reach: Feature::default(),
    }
}

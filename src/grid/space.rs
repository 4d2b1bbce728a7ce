//! The box, the degree and the level caps.

use std::fmt;
use std::ops::Range;

use anyhow::{Context, Result, ensure};

use super::element::{Coordinate, Element, Number, shape, unit_support};
use crate::basis::{Basis, MAX_DEGREE, Modes, matrix};
use crate::fault::Fault;

pub const MAX_LEVEL: usize = 14;

/// Shows a coordinate on an axis of this length without the few ulps by which nodes are moved into their cells.
pub struct Tidy(pub f64, pub f64);

impl fmt::Display for Tidy {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let &Self(value, length) = self;
        let rounded = format!("{value:.12e}").parse().unwrap_or(value);
        if value.abs() < 1e-14 * length { 0.0 } else { rounded }.fmt(formatter)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Axis {
    pub coordinate: Coordinate,
    pub lo: f64,
    pub hi: f64,
    /// The finest level that an element may have.
    pub cap: usize,
    pub basis: &'static Basis,
}

pub fn volume(axes: &[Axis]) -> f64 {
    axes.iter().map(Axis::length).product()
}

impl Axis {
    pub fn length(&self) -> f64 {
        self.hi - self.lo
    }

    /// The point that `unit` in [0, 1] stands for.
    #[inline]
    pub fn at(&self, unit: f64) -> f64 {
        self.lo + self.length() * unit
    }

    #[inline]
    pub fn support(&self, number: Number) -> Range<f64> {
        let (start, width) = unit_support(number);
        self.at(start)..self.at(start + width)
    }

    /// A distance that rounding in a coordinate cannot cover.
    pub fn few_ulps(&self) -> f64 {
        4.0 * f64::EPSILON * self.lo.abs().max(self.hi.abs())
    }

    /// An element's nodes, moved just inside their cells so that a jump on an edge is seen from the right side.
    pub fn nodes(&self, number: Number) -> Modes {
        let (start, width) = unit_support(number);
        let mut nodes = Modes::default();
        for (slot, node) in nodes.iter_mut().zip(self.basis.nodes.points(shape(number))) {
            let nudge = if node.from_right { self.few_ulps() } else { -self.few_ulps() };
            *slot = self.at(start + width * node.position()) + nudge;
        }
        nodes
    }

    /// An element's functions at the point of its support that `unit` in [0, 1] stands for.
    pub fn values(&self, number: Number, unit: f64) -> Modes {
        let (start, width) = unit_support(number);
        let values = self.basis.wavelets.values(shape(number), (unit - start) / width);
        matrix::scaled(&values, 1.0 / (width * self.length()).sqrt())
    }

    /// The elements whose supports hold `unit`, from the root to the cap. An edge belongs to the cell on its right.
    pub fn chain(&self, unit: f64) -> impl Iterator<Item = Number> {
        let below_root = (0..self.cap).map(move |depth| {
            let count: Number = 1 << depth;
            count + ((unit * f64::from(count)) as Number).min(count - 1)
        });
        std::iter::once(0).chain(below_root)
    }

    /// Where a coordinate lies in [0, 1], snapped to a cell edge that it misses only by rounding.
    /// A node stays in its cell.
    pub fn locate(&self, value: f64) -> Result<f64> {
        let Self { lo, hi, .. } = *self;
        ensure!(
            (lo - self.few_ulps()..=hi + self.few_ulps()).contains(&value),
            "{} = {} is outside the box [{lo}, {hi}]",
            self.coordinate.name(),
            Tidy(value, self.length())
        );
        let (unit, cells) = ((value - lo) / self.length(), f64::from(1 << MAX_LEVEL));
        let edge = (unit * cells).round() / cells;
        Ok(if (self.at(edge) - value).abs() <= 0.75 * self.few_ulps() { edge } else { unit }.clamp(0.0, 1.0))
    }

    pub fn max_speed(&self) -> f64 {
        self.lo.abs().max(self.hi.abs())
    }
}

/// Position axes, then velocity axes. A *dimension* is an index into them.
///
/// Users make phase spaces. Moments live in the space of the positions alone, and boundary data
/// in a space that lacks one position.
#[derive(Clone, Debug, PartialEq)]
pub struct Space {
    axes: Vec<Axis>,
    dx: usize,
    basis: &'static Basis,
}

impl Space {
    /// A phase space.
    pub fn new(x: &[[f64; 2]], v: &[[f64; 2]], degree: usize, caps: &[usize]) -> Result<Self> {
        let (dx, dv) = (x.len(), v.len());
        ensure!(
            1 <= dx && dx <= dv && dv <= 3,
            "a grid needs 1 ≤ dx ≤ dv ≤ 3, but `x` has {dx} position and `v` has {dv} velocity dimensions"
        );
        let coordinates = (0..dx).map(Coordinate::position).chain((0..dv).map(Coordinate::velocity));
        Self::of_coordinates(&coordinates.collect::<Vec<_>>(), &[x, v].concat(), degree, caps)
    }

    /// A space of any coordinates, in rising order, each with its interval.
    pub fn of_coordinates(
        coordinates: &[Coordinate],
        intervals: &[[f64; 2]],
        degree: usize,
        caps: &[usize],
    ) -> Result<Self> {
        ensure!((1..=MAX_DEGREE).contains(&degree), "the degree must be 1, 2 or 3, not {degree}");
        let dimensions = coordinates.len();
        ensure!(
            dimensions > 0 && coordinates.is_sorted_by(|a, b| a < b),
            "the coordinates must be distinct and in order"
        );
        ensure!(
            caps.len() == dimensions,
            "`levels` needs one number, or one for each of the {dimensions} dimensions, not {}",
            caps.len()
        );
        let basis = Basis::of_degree(degree);
        let mut axes = Vec::new();
        for ((&coordinate, &[lo, hi]), &cap) in coordinates.iter().zip(intervals).zip(caps) {
            let (axis, name) = (Axis { coordinate, lo, hi, cap, basis }, coordinate.name());
            ensure!(axis.length().is_finite(), "the box of {name} must be finite, not [{lo}, {hi}]");
            ensure!(lo < hi, "the box of {name} is empty or reversed: [{lo}, {hi}] needs lo < hi");
            ensure!(cap <= MAX_LEVEL, "the level of {name} must be from 0 to {MAX_LEVEL}, not {cap}");
            ensure!(
                axis.length() / f64::from(1 << cap) > 1e3 * axis.few_ulps() && (1e-40..1e40).contains(&axis.length()),
                Fault::UnresolvedBox(coordinate.index())
                    .error(format!("the box of {name}, [{lo:?}, {hi:?}], cannot be resolved in double precision"))
            );
            axes.push(axis);
        }
        Ok(Self { axes, dx: coordinates.iter().filter(|coordinate| !coordinate.is_velocity()).count(), basis })
    }

    /// The space of the axes that `keep` accepts.
    pub fn subspace(&self, keep: impl Fn(Coordinate) -> bool) -> Self {
        let axes: Vec<_> = self.axes.iter().filter(|axis| keep(axis.coordinate)).cloned().collect();
        let dx = axes.iter().filter(|axis| !axis.coordinate.is_velocity()).count();
        Self { axes, dx, basis: self.basis }
    }

    pub fn position_space(&self) -> Self {
        self.subspace(|coordinate| !coordinate.is_velocity())
    }

    /// The same box with another degree and other caps.
    pub fn resized(&self, degree: usize, caps: &[usize]) -> Result<Self> {
        Self::of_coordinates(&self.coordinates(), &self.intervals(), degree, caps)
    }

    pub fn intervals(&self) -> Vec<[f64; 2]> {
        self.axes.iter().map(|axis| [axis.lo, axis.hi]).collect()
    }

    pub fn has_box_of(&self, other: &Self) -> bool {
        let extent = |axis: &Axis| (axis.coordinate, axis.lo, axis.hi);
        self.axes.iter().map(extent).eq(other.axes.iter().map(extent))
    }

    /// The space with the larger of each cap. The box and the degree must agree.
    pub fn union(&self, other: &Self) -> Result<Self> {
        ensure!(
            self.basis == other.basis,
            "the fields have different degrees, {} and {}",
            self.degree(),
            other.degree()
        );
        ensure!(self.has_box_of(other), "the fields are on different boxes: {self} and {other}");
        let mut union = self.clone();
        for (axis, other) in union.axes.iter_mut().zip(&other.axes) {
            axis.cap = axis.cap.max(other.cap);
        }
        Ok(union)
    }

    #[inline]
    pub fn axes(&self) -> &[Axis] {
        &self.axes
    }

    pub fn positions(&self) -> &[Axis] {
        &self.axes[..self.dx]
    }

    pub fn velocities(&self) -> &[Axis] {
        &self.axes[self.dx..]
    }

    #[inline]
    pub fn dimensions(&self) -> usize {
        self.axes.len()
    }

    #[inline]
    pub fn dx(&self) -> usize {
        self.dx
    }

    #[inline]
    pub fn dv(&self) -> usize {
        self.axes.len() - self.dx
    }

    pub fn position_dimensions(&self) -> Vec<usize> {
        (0..self.dx).collect()
    }

    pub fn velocity_dimensions(&self) -> Vec<usize> {
        (self.dx..self.axes.len()).collect()
    }

    pub fn coordinates(&self) -> Vec<Coordinate> {
        self.axes.iter().map(|axis| axis.coordinate).collect()
    }

    /// Whether a field here has moments: its velocities start with vx, and none is skipped.
    pub fn has_moments(&self) -> bool {
        self.velocities().last().is_some_and(|last| last.coordinate.component() + 1 == self.dv())
    }

    pub fn require_moments(&self) -> Result<()> {
        ensure!(
            self.has_moments(),
            "a distribution over position and velocity is needed, but this field is over {self}"
        );
        Ok(())
    }

    pub fn require_phase_space(&self) -> Result<()> {
        let has_positions = self.positions().last().is_some_and(|last| last.coordinate.component() + 1 == self.dx);
        ensure!(
            has_positions && self.dx <= self.dv(),
            "a distribution over position and velocity is needed, but this field is over {self}"
        );
        self.require_moments()
    }

    #[inline]
    pub fn basis(&self) -> &'static Basis {
        self.basis
    }

    pub fn degree(&self) -> usize {
        self.basis.modes - 1
    }

    /// P, the functions per element and dimension.
    #[inline]
    pub fn modes(&self) -> usize {
        self.basis.modes
    }

    /// The coefficients of one element: P^D, with the last dimension's mode running fastest.
    #[inline]
    pub fn block(&self) -> usize {
        self.modes().pow(self.dimensions() as u32)
    }

    /// P^dx, the nodes of a position element.
    #[inline]
    pub fn position_block(&self) -> usize {
        self.modes().pow(self.dx as u32)
    }

    /// P^dv.
    #[inline]
    pub fn velocity_block(&self) -> usize {
        self.modes().pow(self.dv() as u32)
    }

    /// The distance in a block between consecutive modes of a dimension.
    #[inline]
    pub fn stride(&self, dimension: usize) -> usize {
        self.modes().pow((self.dimensions() - 1 - dimension) as u32)
    }

    /// The offsets in a block of all combinations of the modes of these dimensions, the last fastest.
    pub fn mode_offsets(&self, dimensions: &[usize]) -> Vec<usize> {
        dimensions.iter().fold(vec![0], |outer, &dimension| {
            let stride = self.stride(dimension);
            outer.iter().flat_map(|offset| (0..self.modes()).map(move |mode| offset + mode * stride)).collect()
        })
    }

    /// Where each line of modes along a dimension starts in a block.
    pub fn line_offsets(&self, dimension: usize) -> Vec<usize> {
        self.mode_offsets(&(0..self.dimensions()).filter(|&other| other != dimension).collect::<Vec<_>>())
    }

    pub fn dimension_of(&self, coordinate: Coordinate) -> Result<usize> {
        let found = self.axes.iter().position(|axis| axis.coordinate == coordinate);
        found.with_context(|| format!("there is no coordinate {} in {self}", coordinate.name()))
    }

    /// The centre of an element's support in position.
    pub fn position_centre(&self, element: Element) -> Vec<f64> {
        let supports = self.positions().iter().map(|axis| axis.support(element.number(axis.coordinate)));
        supports.map(|support| (support.start + support.end) / 2.0).collect()
    }

    pub fn caps(&self) -> Vec<usize> {
        self.axes.iter().map(|axis| axis.cap).collect()
    }

    pub fn full_dofs(&self) -> f64 {
        self.block() as f64 * 2f64.powi(self.caps().iter().sum::<usize>() as i32)
    }

    /// Σₘ (2k + 1) · max|vₘ| / hₘ, with these position levels.
    pub fn advection_rate(&self, levels: &[usize]) -> f64 {
        let dimensions = self.positions().iter().zip(self.velocities()).zip(levels);
        let crossings = dimensions
            .map(|((position, velocity), &level)| velocity.max_speed() * f64::from(1 << level) / position.length());
        (2 * self.degree() + 1) as f64 * crossings.sum::<f64>()
    }

    /// Σₘ (2k + 1) · peaks[m] / hₘ over the velocities, with these levels of all dimensions.
    pub fn acceleration_rate(&self, levels: &[usize], peaks: [f64; 3]) -> f64 {
        let dimensions = self.velocities().iter().zip(&levels[self.dx..]).zip(peaks);
        let crossings = dimensions.map(|((axis, &level), peak)| peak * f64::from(1 << level) / axis.length());
        (2 * self.degree() + 1) as f64 * crossings.sum::<f64>()
    }

    /// The nominal explicit step, h / (dx · max|v| · (2k + 1)), with these position levels.
    pub fn nominal_step(&self, levels: &[usize]) -> f64 {
        let cells = self.positions().iter().zip(levels).map(|(axis, &level)| axis.length() / f64::from(1 << level));
        self.nominal_step_on(cells.fold(f64::INFINITY, f64::min))
    }

    /// The same for cells of this width.
    pub fn nominal_step_on(&self, width: f64) -> f64 {
        let speed = self.velocities().iter().take(self.dx).map(Axis::max_speed).fold(0.0, f64::max);
        width / (self.dx as f64 * speed * (2 * self.degree() + 1) as f64)
    }
}

impl fmt::Display for Space {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let describe = |axis: &Axis| format!("{} ∈ [{}, {}]", axis.coordinate.name(), axis.lo, axis.hi);
        formatter.write_str(&self.axes.iter().map(describe).collect::<Vec<_>>().join(", "))
    }
}

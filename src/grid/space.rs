//! A [`Space`] is a box with a polynomial degree and a level cap for each dimension. A grid picks elements from it.
//!
//! The space also fixes the layout of a block. With P modes and D dimensions, the coefficient of the modes
//! (i₀, i₁, …) is at the offset Σₘ iₘ·P^(D−1−m), so the mode of the last dimension runs fastest.

use std::fmt;
use std::ops::Range;

use anyhow::{Context, Result, ensure};

use super::axis::{Axis, MAX_LEVEL};
use super::element::{Coordinate, Element};
use crate::basis::{Basis, MAX_DEGREE};
use crate::fault::Fault;

/// The lengths that an axis may have. With these, the volume of a box of six dimensions is within the range of `f64`.
const ALLOWED_LENGTHS: Range<f64> = 1e-40..1e40;

/// A list of axes of the same degree, the positions before the velocities. A *dimension* is an index into that list.
///
/// A user makes phase spaces, which have dx positions and dv velocities. Other spaces derive from those: the moments
/// live in the space of the positions alone, and boundary data in a space that lacks one position.
#[derive(Clone, Debug, PartialEq)]
pub struct Space {
    axes: Vec<Axis>,
    /// The number of axes that are positions.
    dx: usize,
    basis: &'static Basis,
}

impl Space {
    /// Makes a phase space from the intervals `[lo, hi]` of its positions `x` and its velocities `v`.
    pub fn new(x: &[[f64; 2]], v: &[[f64; 2]], degree: usize, caps: &[usize]) -> Result<Self> {
        let dx = x.len();
        let dv = v.len();
        ensure!(
            1 <= dx && dx <= dv && dv <= 3,
            "a grid needs 1 ≤ dx ≤ dv ≤ 3, but `x` has {dx} position and `v` has {dv} velocity dimensions"
        );
        let coordinates: Vec<_> = (0..dx).map(Coordinate::position).chain((0..dv).map(Coordinate::velocity)).collect();
        Self::of_coordinates(&coordinates, &[x, v].concat(), degree, caps)
    }

    /// Makes a space of any coordinates, which must be in rising order. Each has an interval `[lo, hi]` and a cap.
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
            let axis = Axis { coordinate, lo, hi, cap, basis };
            check_axis(&axis)?;
            axes.push(axis);
        }
        Ok(Self::of_axes(axes, basis))
    }

    fn of_axes(axes: Vec<Axis>, basis: &'static Basis) -> Self {
        let dx = axes.iter().filter(|axis| !axis.coordinate.is_velocity()).count();
        Self { axes, dx, basis }
    }

    /// Returns the space of those axes whose coordinates `keep` accepts.
    pub fn subspace(&self, keep: impl Fn(Coordinate) -> bool) -> Self {
        let axes = self.axes.iter().filter(|axis| keep(axis.coordinate)).cloned().collect();
        Self::of_axes(axes, self.basis)
    }

    /// Returns the space of the positions alone.
    pub fn position_space(&self) -> Self {
        self.subspace(|coordinate| !coordinate.is_velocity())
    }

    /// Returns the space of the same box with another degree and other caps.
    pub fn resized(&self, degree: usize, caps: &[usize]) -> Result<Self> {
        Self::of_coordinates(&self.coordinates(), &self.intervals(), degree, caps)
    }

    /// Returns the interval `[lo, hi]` of each dimension.
    pub fn intervals(&self) -> Vec<[f64; 2]> {
        self.axes.iter().map(|axis| [axis.lo, axis.hi]).collect()
    }

    /// Returns whether both spaces have the same coordinates and intervals, whatever their degrees and caps.
    pub fn has_box_of(&self, other: &Self) -> bool {
        let agree = |(a, b): (&Axis, &Axis)| a.coordinate == b.coordinate && a.lo == b.lo && a.hi == b.hi;
        self.dimensions() == other.dimensions() && self.axes.iter().zip(&other.axes).all(agree)
    }

    /// Returns the space that has the larger of the two caps in each dimension. Fails if the boxes or degrees differ.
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

    /// Returns the axes of the positions.
    pub fn positions(&self) -> &[Axis] {
        &self.axes[..self.dx]
    }

    /// Returns the axes of the velocities.
    pub fn velocities(&self) -> &[Axis] {
        &self.axes[self.dx..]
    }

    /// Returns the number D = dx + dv of dimensions.
    #[inline]
    pub fn dimensions(&self) -> usize {
        self.axes.len()
    }

    /// Returns the number of position dimensions.
    #[inline]
    pub fn dx(&self) -> usize {
        self.dx
    }

    /// Returns the number of velocity dimensions.
    #[inline]
    pub fn dv(&self) -> usize {
        self.axes.len() - self.dx
    }

    /// Lists the dimensions that are positions.
    pub fn position_dimensions(&self) -> Vec<usize> {
        (0..self.dx).collect()
    }

    /// Lists the dimensions that are velocities.
    pub fn velocity_dimensions(&self) -> Vec<usize> {
        (self.dx..self.axes.len()).collect()
    }

    pub fn coordinates(&self) -> Vec<Coordinate> {
        self.axes.iter().map(|axis| axis.coordinate).collect()
    }

    /// Returns the dimension of a coordinate, or fails if the space lacks it.
    pub fn dimension_of(&self, coordinate: Coordinate) -> Result<usize> {
        let found = self.axes.iter().position(|axis| axis.coordinate == coordinate);
        found.with_context(|| format!("there is no coordinate {} in {self}", coordinate.name()))
    }

    /// Returns the level cap of each dimension.
    pub fn caps(&self) -> Vec<usize> {
        self.axes.iter().map(|axis| axis.cap).collect()
    }

    /// Returns whether a field in this space has velocity moments. Its velocities must start with vx and skip none.
    pub fn has_moments(&self) -> bool {
        has_leading_components(self.velocities())
    }

    /// Fails unless a field in this space has velocity moments.
    pub fn require_moments(&self) -> Result<()> {
        ensure!(
            self.has_moments(),
            "a distribution over position and velocity is needed, but this field is over {self}"
        );
        Ok(())
    }

    /// Fails unless this is a phase space, such as [`Space::new`] makes.
    pub fn require_phase_space(&self) -> Result<()> {
        ensure!(
            has_leading_components(self.positions()) && self.dx <= self.dv(),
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

    /// Returns the number P = degree + 1 of functions that an element has in each dimension.
    #[inline]
    pub fn modes(&self) -> usize {
        self.basis.modes
    }

    /// Returns the number P^D of coefficients in the block of one element.
    #[inline]
    pub fn block_size(&self) -> usize {
        self.modes().pow(self.dimensions() as u32)
    }

    /// Returns the number P^dx of coefficients, or of nodes, that an element has in the positions alone.
    #[inline]
    pub fn position_block_size(&self) -> usize {
        self.modes().pow(self.dx as u32)
    }

    /// Returns the number P^dv of coefficients that an element has in the velocities alone.
    #[inline]
    pub fn velocity_block_size(&self) -> usize {
        self.modes().pow(self.dv() as u32)
    }

    /// Returns the distance in a block between consecutive modes of a dimension.
    #[inline]
    pub fn stride(&self, dimension: usize) -> usize {
        self.modes().pow((self.dimensions() - 1 - dimension) as u32)
    }

    /// Returns the offset in a block of each combination of the modes of `dimensions`, with mode 0 in all others.
    ///
    /// The mode of the last of `dimensions` runs fastest.
    pub fn mode_offsets(&self, dimensions: &[usize]) -> Vec<usize> {
        self.offsets_of_first_modes(dimensions, self.modes())
    }

    /// Returns those of the offsets of [`Space::mode_offsets`] at which each dimension has one of its first `modes`.
    pub fn offsets_of_first_modes(&self, dimensions: &[usize], modes: usize) -> Vec<usize> {
        let mut offsets = vec![0];
        for &dimension in dimensions {
            let stride = self.stride(dimension);
            let mut extended = Vec::with_capacity(offsets.len() * modes);
            for offset in offsets {
                extended.extend((0..modes).map(|mode| offset + mode * stride));
            }
            offsets = extended;
        }
        offsets
    }

    /// Returns the offset in a block at which each *line* along a dimension starts. A line is the P coefficients that
    /// differ only in their mode of that dimension.
    pub fn line_offsets(&self, dimension: usize) -> Vec<usize> {
        let others: Vec<_> = (0..self.dimensions()).filter(|&other| other != dimension).collect();
        self.mode_offsets(&others)
    }

    /// Returns the centre of an element's support in each position.
    pub fn position_centre(&self, element: Element) -> Vec<f64> {
        let supports = self.positions().iter().map(|axis| axis.support(element.number(axis.coordinate)));
        supports.map(|support| (support.start + support.end) / 2.0).collect()
    }

    /// Returns the number of DoFs of the full grid. It is a float, since it may not fit an integer.
    pub fn full_dofs(&self) -> f64 {
        let sum_of_caps: usize = self.caps().iter().sum();
        self.block_size() as f64 * 2f64.powi(sum_of_caps as i32)
    }
}

/// Fails unless an axis has a finite interval and an allowed cap, and double precision can resolve its finest cells.
fn check_axis(axis: &Axis) -> Result<()> {
    let Axis { coordinate, lo, hi, cap, .. } = *axis;
    let name = coordinate.name();
    ensure!(axis.length().is_finite(), "the box of {name} must be finite, not [{lo}, {hi}]");
    ensure!(lo < hi, "the box of {name} is empty or reversed: [{lo}, {hi}] needs lo < hi");
    ensure!(cap <= MAX_LEVEL, "the level of {name} must be from 0 to {MAX_LEVEL}, not {cap}");

    let finest_width = axis.length() / f64::from(1 << cap);
    ensure!(
        finest_width > axis.resolution() && ALLOWED_LENGTHS.contains(&axis.length()),
        Fault::UnresolvedBox(coordinate.index())
            .error(format!("the box of {name}, [{lo:?}, {hi:?}], cannot be resolved in double precision"))
    );
    Ok(())
}

/// Returns whether these positions, or these velocities, are the first one, two or three components.
fn has_leading_components(axes: &[Axis]) -> bool {
    axes.last().is_some_and(|last| last.coordinate.component() + 1 == axes.len())
}

impl fmt::Display for Space {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let describe = |axis: &Axis| format!("{} ∈ [{}, {}]", axis.coordinate.name(), axis.lo, axis.hi);
        formatter.write_str(&self.axes.iter().map(describe).collect::<Vec<_>>().join(", "))
    }
}

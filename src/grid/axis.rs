//! An [`Axis`] carries the basis from the unit interval to the interval [lo, hi] of one coordinate.
//!
//! The *unit position* t stands for the point lo + t·(hi − lo). The functions are scaled so that they are orthonormal
//! on [lo, hi].

use std::fmt;
use std::ops::Range;

use anyhow::{Result, ensure};

use super::element::{Coordinate, Number, UnitSupport, shape, unit_support};
use crate::basis::{Basis, Modes, matrix};

/// The highest level cap that an axis may have.
pub const MAX_LEVEL: usize = 14;

/// One dimension of a space.
#[derive(Clone, Debug, PartialEq)]
pub struct Axis {
    pub coordinate: Coordinate,
    /// The lower end of the box.
    pub lo: f64,
    /// The upper end of the box.
    pub hi: f64,
    /// The finest level that an element may have.
    pub cap: usize,
    pub basis: &'static Basis,
}

/// Returns the volume of the box that these axes span.
pub fn volume(axes: &[Axis]) -> f64 {
    axes.iter().map(Axis::length).product()
}

impl Axis {
    pub fn length(&self) -> f64 {
        self.hi - self.lo
    }

    /// Returns the point at a unit position.
    #[inline]
    pub fn at(&self, unit: f64) -> f64 {
        self.lo + self.length() * unit
    }

    /// Returns the interval outside which the functions of an element are zero.
    #[inline]
    pub fn support(&self, number: Number) -> Range<f64> {
        let UnitSupport { start, width } = unit_support(number);
        self.at(start)..self.at(start + width)
    }

    /// Returns a distance of a few units in the last place, which exceeds the rounding error of any point of the axis.
    pub fn few_ulps(&self) -> f64 {
        4.0 * f64::EPSILON * self.lo.abs().max(self.hi.abs())
    }

    /// Returns the width that a cell must exceed, so that rounding moves its nodes by a negligible share of it.
    pub fn resolution(&self) -> f64 {
        1e3 * self.few_ulps()
    }

    /// Returns the interpolation nodes of an element.
    ///
    /// Each is moved a few ulps to the side from which its limit is taken. So a formula that jumps on the edge of a
    /// cell is evaluated on the correct side of the jump.
    pub fn nodes(&self, number: Number) -> Modes {
        let UnitSupport { start, width } = unit_support(number);
        let mut nodes = Modes::default();
        for (slot, node) in nodes.iter_mut().zip(self.basis.nodes.points(shape(number))) {
            let nudge = if node.from_right { self.few_ulps() } else { -self.few_ulps() };
            *slot = self.at(start + width * node.position()) + nudge;
        }
        nodes
    }

    /// Returns the values of an element's functions at a unit position, which must lie in the element's support.
    pub fn values(&self, number: Number, unit: f64) -> Modes {
        let UnitSupport { start, width } = unit_support(number);
        let values = self.basis.wavelets.values(shape(number), (unit - start) / width);
        matrix::scaled(&values, 1.0 / (width * self.length()).sqrt())
    }

    /// Returns the element of each level, from 0 to the cap, whose support holds a unit position.
    ///
    /// An edge belongs to the support on its right, except for the upper end of the box.
    pub fn elements_at(&self, unit: f64) -> impl Iterator<Item = Number> {
        let wavelet_elements = (0..self.cap).map(move |level_of_parent| {
            // The number of elements in a level is also the number of its first element.
            let count: Number = 1 << level_of_parent;
            let index_in_level = ((unit * f64::from(count)) as Number).min(count - 1);
            count + index_in_level
        });
        std::iter::once(0).chain(wavelet_elements)
    }

    /// Returns the unit position of a point, or fails if the point lies outside the box.
    ///
    /// A point that misses the edge of a cell only by rounding is put on that edge.
    pub fn locate(&self, value: f64) -> Result<f64> {
        /// The share of [`Axis::few_ulps`] within which a point counts as on an edge. It is below 1, so that the
        /// points of [`Axis::nodes`] stay inside their cells.
        const SNAP: f64 = 0.75;

        let Self { lo, hi, .. } = *self;
        ensure!(
            (lo - self.few_ulps()..=hi + self.few_ulps()).contains(&value),
            "{} = {} is outside the box [{lo}, {hi}]",
            self.coordinate.name(),
            Tidy { value, length: self.length() }
        );

        let unit = (value - lo) / self.length();
        let finest_cells = f64::from(1 << MAX_LEVEL);
        let nearest_edge = (unit * finest_cells).round() / finest_cells;
        let is_on_edge = (self.at(nearest_edge) - value).abs() <= SNAP * self.few_ulps();
        let snapped = if is_on_edge { nearest_edge } else { unit };
        Ok(snapped.clamp(0.0, 1.0))
    }

    /// Returns the largest magnitude of the coordinate, which on a velocity axis is the highest speed.
    pub fn max_speed(&self) -> f64 {
        self.lo.abs().max(self.hi.abs())
    }
}

/// A point of an axis, which is displayed without the few ulps by which nodes are moved.
pub struct Tidy {
    pub value: f64,
    /// The length of the axis.
    pub length: f64,
}

impl fmt::Display for Tidy {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        /// A point within this share of the length from 0 is shown as 0, which rounding its digits would not achieve.
        const NEGLIGIBLE: f64 = 1e-14;

        let &Self { value, length } = self;
        let rounded = format!("{value:.12e}").parse().unwrap_or(value);
        let shown = if value.abs() < NEGLIGIBLE * length { 0.0 } else { rounded };
        shown.fmt(formatter)
    }
}

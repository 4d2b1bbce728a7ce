//! Describes a box of the variables of a formula, and searches it for the place where some measure is largest.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use super::interval::Interval;
use crate::formula::{Point, Variable};
use crate::grid::{Axis, Coordinate};

/// A region has a side for each coordinate, for the time and for `p.f`. These variables have the lowest indices.
pub(super) const SIDES: usize = Coordinate::COUNT + 2;

/// A region is sampled at this share of each side. It is irrational, so no symmetry or round number is met by chance.
const SAMPLED_SHARE: f64 = 0.447_213_595_499_957_9;

/// A search halves a side at most this often, which nears the rounding of its ends.
const MAX_HALVINGS: usize = 44;

/// A box of the coordinates, the time and `p.f`. A side that has not been set is the point 0.
#[derive(Clone, Copy, Default)]
pub struct Region {
    pub(super) sides: [Interval; SIDES],
}

/// A part of the region that is being searched.
pub struct SearchCell {
    pub region: Region,
    /// The measure on the cell, which bounds that on its parts from above.
    pub bound: f64,
    /// The number of halvings that have led to the cell, along all variables together.
    pub depth: usize,
}

impl Region {
    /// Returns the box of these axes.
    pub fn of_axes(axes: &[Axis]) -> Self {
        let with_axis = |region: Self, axis: &Axis| {
            region.with(Variable::Coordinate(axis.coordinate), Interval::between(axis.lo, axis.hi))
        };
        axes.iter().fold(Self::default(), with_axis)
    }

    pub fn with(mut self, variable: Variable, side: Interval) -> Self {
        self.sides[variable.index()] = side;
        self
    }

    pub fn side(&self, variable: Variable) -> Interval {
        self.sides[variable.index()]
    }

    /// Returns the smallest box that holds both.
    pub fn hull(&self, other: &Self) -> Self {
        Self { sides: std::array::from_fn(|index| self.sides[index].hull(other.sides[index])) }
    }

    /// Returns the region with each of these variables fixed at a value near the middle of its side.
    pub fn sampled(self, variables: &[Variable]) -> Self {
        let fix = |region: Self, &variable: &Variable| {
            region.with(variable, Interval::point(region.side(variable).at(SAMPLED_SHARE)))
        };
        variables.iter().fold(self, fix)
    }

    /// Returns `point` with the lower end of the side of each of these variables.
    pub fn corner(&self, variables: &[Variable], point: Point) -> Point {
        variables.iter().fold(point, |point, &variable| point.with(variable, self.side(variable).lo))
    }

    /// Searches by branch and bound. Cells are halved along each of `variables` in turn, at most `budget` times in all.
    ///
    /// `bound` gives the measure of a cell. `visit` looks at a cell, and returns whether it is worth halving. The
    /// search dives into the half with the larger bound until that is no longer so, and then goes on with the best cell
    /// left.
    pub fn search(
        self,
        variables: &[Variable],
        mut budget: usize,
        bound: &dyn Fn(&Self) -> f64,
        visit: &mut dyn FnMut(&SearchCell) -> bool,
    ) {
        let cell_of = |region, depth| SearchCell { bound: bound(&region), region, depth };
        let mut waiting = BinaryHeap::from([cell_of(self, 0)]);
        while let Some(mut cell) = waiting.pop() {
            while visit(&cell) && budget > 0 && cell.depth < MAX_HALVINGS * variables.len() {
                budget -= 1;
                let variable = variables[cell.depth % variables.len()];
                let halves = cell.region.side(variable).halves();
                let [lower, upper] = halves.map(|half| cell_of(cell.region.with(variable, half), cell.depth + 1));
                let [better, worse] = if lower >= upper { [lower, upper] } else { [upper, lower] };
                waiting.push(worse);
                cell = better;
            }
        }
    }
}

impl Ord for SearchCell {
    fn cmp(&self, other: &Self) -> Ordering {
        // Of two cells with the same bound the larger comes first, so that the search spreads.
        self.bound.total_cmp(&other.bound).then(other.depth.cmp(&self.depth))
    }
}

impl PartialOrd for SearchCell {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for SearchCell {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for SearchCell {}

//! Describes the geometry of the patches: where each lies, and what lies beyond each of its faces.
//!
//! The *edges* of a position divide it into intervals, and the products of those intervals are the *cells* of the
//! cutting. So neighbouring cells share whole faces. A cell is either inside a solid, or holds gas and is a *patch*.

use std::collections::HashMap;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use anyhow::{Result, ensure};

use super::outline::{self, Cuts, Solid};
use crate::grid::{Axis, Space};

/// A cell of a cutting, given by the index of its interval in each position. A position that the box lacks has 0.
pub type CellIndex = [usize; 3];

/// A box of cells, given by the range of its intervals in each position.
pub(super) type CellRanges = [Range<usize>; 3];

/// The entry of the table of patches for a cell inside a solid.
const SOLID: u32 = u32::MAX;

/// A box of positions that has been cut into patches and solids.
///
/// The patches are numbered along a Z-order curve, so that those with consecutive numbers lie close together.
#[derive(Clone, Debug)]
pub struct Cutting {
    /// For each position, the ends of the box and the cuts between them, in rising order.
    edges: Vec<Vec<f64>>,
    /// The edges that the user asked for, if the engine has added more of its own.
    pub(super) given_edges: Option<Vec<Vec<f64>>>,
    /// The solids, whose sides have been moved exactly onto edges.
    solids: Vec<Solid>,
    /// The cell of each patch.
    cells: Vec<CellIndex>,
    /// The patch in each cell, or [`SOLID`]. The interval of the last position runs fastest.
    patches: Vec<u32>,
    /// The indices of the solids that cover a face, for each face that is on the surface of a solid's box.
    covering_solids: HashMap<CellFace, Vec<usize>>,
}

/// A face of a cell, named in the same way from both of its sides.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct CellFace {
    /// The position to which the face is normal.
    dimension: usize,
    /// The cell whose lower face it is. For a face on the upper side of the box, that cell lies just past the end.
    cell_above: CellIndex,
}

/// What lies beyond a face of a patch.
#[derive(Clone, Copy, PartialEq)]
pub enum Beyond<'a> {
    /// The gas continues in the patch with this index.
    Patch(usize),
    /// The face lies on a side of the box that is not periodic.
    Side,
    /// The solids with these indices cover the face. It belongs to the first of them, which is flat if any of them is.
    Solids(&'a [usize]),
}

/// Returns each cell of a box of cells, with the interval of the last position running fastest.
pub(super) fn cells_in([xs, ys, zs]: CellRanges) -> impl Iterator<Item = CellIndex> {
    let columns = xs.flat_map(move |x| ys.clone().map(move |y| [x, y]));
    columns.flat_map(move |[x, y]| zs.clone().map(move |z| [x, y, z]))
}

/// Visits each cell of a box of cells along a Z-order curve, which it gets by halving the longest side again and again.
fn visit_along_curve(ranges: CellRanges, visit: &mut impl FnMut(CellIndex)) {
    // If several sides are equally long, the first is halved.
    let longest = (0..3).rev().max_by_key(|&dimension| ranges[dimension].len()).unwrap_or(0);
    let Range { start, end } = ranges[longest];
    if end - start == 1 {
        visit(ranges.map(|range| range.start));
        return;
    }
    let middle = start.midpoint(end);
    for half in [start..middle, middle..end] {
        let mut part = ranges.clone();
        part[longest] = half;
        visit_along_curve(part, visit);
    }
}

impl Cutting {
    /// Cuts the box of the position `axes` at the `cuts` of each, and at every side of the `solids`.
    pub fn new(axes: &[Axis], cuts: &[Cuts], mut solids: Vec<Solid>) -> Result<Arc<Self>> {
        ensure!(
            cuts.len() == axes.len(),
            "`patches` needs one number, or an entry for each of the {} positions, not {}",
            axes.len(),
            cuts.len()
        );
        for solid in &solids {
            solid.check(axes)?;
        }

        let mut edges = Vec::new();
        for (dimension, (axis, cuts)) in axes.iter().zip(cuts).enumerate() {
            let boxes = solids.iter().flat_map(|solid| &solid.boxes);
            let sides = boxes.flat_map(|intervals| intervals[dimension]);
            edges.push(outline::edges(axis, cuts, sides)?);
        }
        outline::check_count(edges.iter().map(|edges| (edges.len() - 1) as f64).product())?;

        let mut cutting = Self {
            edges,
            given_edges: None,
            solids: Vec::new(),
            cells: Vec::new(),
            patches: Vec::new(),
            covering_solids: HashMap::new(),
        };
        cutting.patches = vec![0; cutting.counts().iter().product()];
        for (index, Solid { name, boxes }) in solids.iter_mut().enumerate() {
            for intervals in boxes {
                cutting.add_solid_box(index, name, intervals)?;
            }
        }
        cutting.solids = solids;

        cutting.number_patches();
        ensure!(!cutting.cells.is_empty(), "the solids fill the whole box, and leave no gas");
        Ok(Arc::new(cutting))
    }

    /// Cuts the box at the `edges` of each position. They include the two ends, as those of [`Cutting::edges`] do.
    pub fn with_edges(axes: &[Axis], edges: &[Vec<f64>], solids: Vec<Solid>) -> Result<Arc<Self>> {
        let inner_cuts = |edges: &Vec<f64>| match &edges[..] {
            [_, inner @ .., _] => Cuts::At(inner.to_vec()),
            _ => Cuts::At(Vec::new()),
        };
        let cuts: Vec<_> = edges.iter().map(inner_cuts).collect();
        Self::new(axes, &cuts, solids)
    }

    /// Enters one box of the solid with this index and name, and moves the box's `intervals` exactly onto the edges.
    fn add_solid_box(&mut self, solid: usize, name: &str, intervals: &mut [[f64; 2]]) -> Result<()> {
        let mut ranges = [0..1, 0..1, 0..1];
        for (dimension, (interval, edges)) in intervals.iter_mut().zip(&self.edges).enumerate() {
            let [start, end] = interval.map(|place| outline::nearest_edge(edges, place));
            ranges[dimension] = start..end;
            *interval = [edges[start], edges[end]];
        }
        ensure!(
            ranges.iter().filter(|range| range.is_empty()).count() <= 1,
            "the solid `{name}` is flat in more than one dimension, so it has no surface: {intervals:?}"
        );

        for cell in cells_in(ranges.clone()) {
            let index = self.flat_index(cell);
            self.patches[index] = SOLID;
        }
        for dimension in 0..intervals.len() {
            self.cover_faces(solid, &ranges, dimension);
        }
        Ok(())
    }

    /// Records that a solid covers the faces on the lower and the upper side, in one dimension, of a box of cells.
    fn cover_faces(&mut self, solid: usize, ranges: &CellRanges, dimension: usize) {
        let is_flat = ranges[dimension].is_empty();
        for edge in [ranges[dimension].start, ranges[dimension].end] {
            let mut cells_above = ranges.clone();
            cells_above[dimension] = edge..edge + 1;
            for cell_above in cells_in(cells_above) {
                let solids = self.covering_solids.entry(CellFace { dimension, cell_above }).or_default();
                if !solids.contains(&solid) {
                    // A flat solid goes first, so that it can name a part of the surface of another.
                    let rank = if is_flat { 0 } else { solids.len() };
                    solids.insert(rank, solid);
                }
            }
        }
    }

    /// Makes a patch of each cell that is not inside a solid.
    fn number_patches(&mut self) {
        let all_cells = self.counts().map(|count| 0..count);
        visit_along_curve(all_cells, &mut |cell| {
            let index = self.flat_index(cell);
            if self.patches[index] != SOLID {
                self.patches[index] = self.cells.len() as u32;
                self.cells.push(cell);
            }
        });
    }

    /// Returns the number of patches.
    pub fn len(&self) -> usize {
        self.cells.len()
    }

    /// Returns, for each position, the ends of the box and the cuts between them, in rising order.
    pub fn edges(&self) -> &[Vec<f64>] {
        &self.edges
    }

    /// Returns the edges that follow from the user's cuts and solids, without those that the engine has added.
    pub fn given_edges(&self) -> &[Vec<f64>] {
        self.given_edges.as_ref().unwrap_or(&self.edges)
    }

    pub fn solids(&self) -> &[Solid] {
        &self.solids
    }

    /// Returns whether the whole box is one patch, without any solid.
    pub fn is_plain(&self) -> bool {
        self.len() == 1 && self.solids.is_empty()
    }

    /// Returns the number of intervals of each position. A position that the box lacks has 1.
    pub fn counts(&self) -> [usize; 3] {
        std::array::from_fn(|dimension| self.edges.get(dimension).map_or(1, |edges| edges.len() - 1))
    }

    /// Returns the index of a cell in the table of patches.
    fn flat_index(&self, [x, y, z]: CellIndex) -> usize {
        let [_, y_count, z_count] = self.counts();
        (x * y_count + y) * z_count + z
    }

    /// Returns the cell that a patch fills.
    pub fn cell(&self, patch: usize) -> CellIndex {
        self.cells[patch]
    }

    /// Returns the patch that fills a cell, or `None` if the cell is inside a solid.
    pub fn patch_in(&self, cell: CellIndex) -> Option<usize> {
        match self.patches[self.flat_index(cell)] {
            SOLID => None,
            patch => Some(patch as usize),
        }
    }

    /// Returns the interval `[lo, hi]` of a patch in one position.
    pub fn interval(&self, patch: usize, dimension: usize) -> [f64; 2] {
        let edges = &self.edges[dimension];
        let index = self.cells[patch][dimension];
        [edges[index], edges[index + 1]]
    }

    /// Returns whether the lower or the upper face of a patch lies on a side of the box.
    pub fn is_on_side(&self, patch: usize, dimension: usize, is_upper: bool) -> bool {
        let outermost = if is_upper { self.counts()[dimension] - 1 } else { 0 };
        self.cells[patch][dimension] == outermost
    }

    /// Returns what lies beyond the lower or the upper face of a patch. `is_periodic` refers to that dimension.
    pub fn beyond(&self, patch: usize, dimension: usize, is_upper: bool, is_periodic: bool) -> Beyond<'_> {
        let own_cell = self.cells[patch];
        let cell_at = |index: usize| {
            let mut cell = own_cell;
            cell[dimension] = index;
            cell
        };
        let solids_on = |edge: usize| self.covering_solids.get(&CellFace { dimension, cell_above: cell_at(edge) });

        let edge = own_cell[dimension] + usize::from(is_upper);
        if let Some(solids) = solids_on(edge) {
            return Beyond::Solids(solids);
        }

        let count = self.counts()[dimension];
        if self.is_on_side(patch, dimension, is_upper) {
            if !is_periodic {
                return Beyond::Side;
            }
            // The two sides of a periodic box are one surface, so a solid on the opposite side covers this face too.
            if let Some(solids) = solids_on(count - edge) {
                return Beyond::Solids(solids);
            }
        }

        let step = if is_upper { 1 } else { count - 1 };
        let neighbour = cell_at((own_cell[dimension] + step) % count);
        self.patch_in(neighbour).map_or(Beyond::Side, Beyond::Patch)
    }

    /// Returns whether the cell beyond a face lies within the box and holds gas.
    ///
    /// If it does, then any solid that covers the face is a thin plate.
    pub fn has_gas_beyond(&self, patch: usize, dimension: usize, is_upper: bool) -> bool {
        if self.is_on_side(patch, dimension, is_upper) {
            return false;
        }
        let mut cell = self.cells[patch];
        cell[dimension] = if is_upper { cell[dimension] + 1 } else { cell[dimension] - 1 };
        self.patch_in(cell).is_some()
    }

    /// Returns the solids to which no face of a patch belongs, even if all sides of the box are periodic.
    pub fn hidden_solids(&self) -> impl Iterator<Item = &Solid> {
        let mut is_hidden = vec![true; self.solids.len()];
        for patch in 0..self.len() {
            for dimension in 0..self.edges.len() {
                for is_upper in [false, true] {
                    if let Beyond::Solids(solids) = self.beyond(patch, dimension, is_upper, true) {
                        is_hidden[solids[0]] = false;
                    }
                }
            }
        }
        self.solids.iter().zip(is_hidden).filter_map(|(solid, is_hidden)| is_hidden.then_some(solid))
    }

    /// Returns a patch's part of the `whole` space, with the lowest caps that resolve it as finely as the whole.
    pub fn space_of(&self, patch: usize, whole: &Space) -> Result<Space> {
        let mut intervals = whole.intervals();
        let mut caps = whole.caps();
        for (dimension, axis) in whole.positions().iter().enumerate() {
            intervals[dimension] = self.interval(patch, dimension);
            caps[dimension] = cap_on(axis, intervals[dimension]);
        }
        Space::of_coordinates(&whole.coordinates(), &intervals, whole.degree(), &caps)
    }
}

/// Returns the lowest cap l ≥ 0 for an interval of an axis with which (hi − lo)/2^l ≤ length/2^cap, up to rounding.
pub(super) fn cap_on(axis: &Axis, [lo, hi]: [f64; 2]) -> usize {
    /// This allowance keeps a level that is a whole number but for rounding from being raised to the next.
    const ROUNDING: f64 = 1e-9;

    let share_of_axis = (hi - lo - 2.0 * axis.few_ulps()) / axis.length();
    let level = axis.cap as f64 + share_of_axis.log2() - ROUNDING;
    level.ceil().max(0.0) as usize
}

impl PartialEq for Cutting {
    /// Compares the geometry alone. It does not matter whether the user or the engine chose an edge.
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other) || (self.edges == other.edges && self.solids == other.solids)
    }
}

impl fmt::Display for Cutting {
    /// Writes a summary such as "8 patches of 3 × 3 around block".
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{} {}", self.len(), if self.len() == 1 { "patch" } else { "patches" })?;
        if self.edges.len() > 1 && self.patches.len() > 1 {
            let counts: Vec<_> = self.edges.iter().map(|edges| (edges.len() - 1).to_string()).collect();
            write!(formatter, " of {}", counts.join(" × "))?;
        }
        if !self.solids.is_empty() {
            let names: Vec<_> = self.solids.iter().map(|solid| solid.name.as_str()).collect();
            write!(formatter, " around {}", names.join(", "))?;
        }
        Ok(())
    }
}

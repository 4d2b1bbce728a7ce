//! The geometry of the patches: where they lie, and what lies beyond their faces.

use std::collections::HashMap;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use anyhow::{Result, ensure};

use super::outline::{self, Cuts, Solid};
use crate::grid::{Axis, Space};

/// The index of an interval of each position, and 0 for those that there are not.
pub type Cell = [usize; 3];
pub(super) type Cells = [Range<usize>; 3];

const SOLID: u32 = u32::MAX;

/// The cuts form a tensor product of cells. Those that hold gas are the patches, numbered along a Z-order curve.
#[derive(Clone, Debug)]
pub struct Cutting {
    /// For each position, the ends of the box and the cuts between them.
    edges: Vec<Vec<f64>>,
    /// Those that the user asked for, if the engine has added some.
    pub(super) given_edges: Option<Vec<Vec<f64>>>,
    /// Their sides lie on edges exactly.
    solids: Vec<Solid>,
    cells: Vec<Cell>,
    /// The patch of each cell, the last position running fastest.
    patches: Vec<u32>,
    /// The solids that cover the lower face of a cell in a dimension. That cell may lie past the end.
    covers: HashMap<(usize, Cell), Vec<usize>>,
}

/// What a face of a patch meets.
#[derive(Clone, Copy, PartialEq)]
pub enum Beyond<'a> {
    Patch(usize),
    /// A side of the box that is not periodic.
    Side,
    /// Several, if they overlap. The face belongs to the first, which is a flat one if any is.
    Solids(&'a [usize]),
}

pub(super) fn cells_in([xs, ys, zs]: Cells) -> impl Iterator<Item = Cell> {
    xs.flat_map(move |x| ys.clone().map(move |y| [x, y])).flat_map(move |[x, y]| zs.clone().map(move |z| [x, y, z]))
}

/// Halves the longest side again and again, so that any run of cells is compact.
fn along_curve(cells: Cells, visit: &mut impl FnMut(Cell)) {
    let longest = (0..3).rev().max_by_key(|&dimension| cells[dimension].len()).unwrap_or(0);
    let Range { start, end } = cells[longest];
    if end - start == 1 {
        return visit(cells.map(|range| range.start));
    }
    for half in [start..start.midpoint(end), start.midpoint(end)..end] {
        let mut part = cells.clone();
        part[longest] = half;
        along_curve(part, visit);
    }
}

impl Cutting {
    pub fn new(axes: &[Axis], cuts: &[Cuts], mut solids: Vec<Solid>) -> Result<Arc<Self>> {
        ensure!(
            cuts.len() == axes.len(),
            "`patches` needs one number, or an entry for each of the {} positions, not {}",
            axes.len(),
            cuts.len()
        );
        solids.iter().try_for_each(|solid| solid.check(axes))?;
        let edges_of = |dimension: usize| {
            let sides = solids.iter().flat_map(|solid| &solid.boxes).flat_map(|sides| sides[dimension]);
            outline::edges(&axes[dimension], &cuts[dimension], sides)
        };
        let edges = (0..axes.len()).map(edges_of).collect::<Result<Vec<_>>>()?;
        outline::check_count(edges.iter().map(|edges| (edges.len() - 1) as f64).product())?;

        let mut cutting = Self {
            edges,
            given_edges: None,
            solids: Vec::new(),
            cells: Vec::new(),
            patches: Vec::new(),
            covers: HashMap::new(),
        };
        cutting.patches = vec![0; cutting.counts().iter().product()];
        for (index, Solid { name, boxes }) in solids.iter_mut().enumerate() {
            boxes.iter_mut().try_for_each(|sides| cutting.add_box(index, name, sides))?;
        }
        cutting.solids = solids;
        along_curve(cutting.counts().map(|count| 0..count), &mut |cell| {
            let slot = cutting.slot(cell);
            if cutting.patches[slot] != SOLID {
                cutting.patches[slot] = cutting.cells.len() as u32;
                cutting.cells.push(cell);
            }
        });
        ensure!(!cutting.cells.is_empty(), "the solids fill the whole box, and leave no gas");
        Ok(Arc::new(cutting))
    }

    /// With these edges, which include the ends.
    pub fn with_edges(axes: &[Axis], edges: &[Vec<f64>], solids: Vec<Solid>) -> Result<Arc<Self>> {
        let inner =
            |edges: &Vec<f64>| Cuts::At(edges.get(1..edges.len().saturating_sub(1)).unwrap_or_default().to_vec());
        Self::new(axes, &edges.iter().map(inner).collect::<Vec<_>>(), solids)
    }

    /// Moves the sides onto the edges.
    fn add_box(&mut self, solid: usize, name: &str, sides: &mut [[f64; 2]]) -> Result<()> {
        let mut cells = [0..1, 0..1, 0..1];
        for ((range, side), edges) in cells.iter_mut().zip(&mut *sides).zip(&self.edges) {
            let [start, end] = side.map(|place| outline::nearest_edge(edges, place));
            (*range, *side) = (start..end, [edges[start], edges[end]]);
        }
        ensure!(
            cells.iter().filter(|range| range.is_empty()).count() <= 1,
            "the solid `{name}` is flat in more than one dimension, so it has no surface: {sides:?}"
        );
        for cell in cells_in(cells.clone()) {
            let slot = self.slot(cell);
            self.patches[slot] = SOLID;
        }
        for dimension in 0..sides.len() {
            for edge in [cells[dimension].start, cells[dimension].end] {
                let mut surface = cells.clone();
                surface[dimension] = edge..edge + 1;
                for cell in cells_in(surface) {
                    let solids = self.covers.entry((dimension, cell)).or_default();
                    if !solids.contains(&solid) {
                        solids.insert(if cells[dimension].is_empty() { 0 } else { solids.len() }, solid);
                    }
                }
            }
        }
        Ok(())
    }

    /// The number of patches.
    pub fn len(&self) -> usize {
        self.cells.len()
    }

    pub fn edges(&self) -> &[Vec<f64>] {
        &self.edges
    }

    pub fn given_edges(&self) -> &[Vec<f64>] {
        self.given_edges.as_ref().unwrap_or(&self.edges)
    }

    pub fn solids(&self) -> &[Solid] {
        &self.solids
    }

    /// Whether it is the box and no more.
    pub fn is_plain(&self) -> bool {
        self.len() == 1 && self.solids.is_empty()
    }

    /// The number of intervals of each position.
    pub fn counts(&self) -> Cell {
        std::array::from_fn(|dimension| self.edges.get(dimension).map_or(1, |edges| edges.len() - 1))
    }

    fn slot(&self, cell: Cell) -> usize {
        cell.into_iter().zip(self.counts()).fold(0, |slot, (index, count)| slot * count + index)
    }

    pub fn cell(&self, patch: usize) -> Cell {
        self.cells[patch]
    }

    pub fn patch_in(&self, cell: Cell) -> Option<usize> {
        Some(self.patches[self.slot(cell)]).filter(|&patch| patch != SOLID).map(|patch| patch as usize)
    }

    pub fn interval(&self, patch: usize, dimension: usize) -> [f64; 2] {
        [0, 1].map(|end| self.edges[dimension][self.cells[patch][dimension] + end])
    }

    pub fn is_on_side(&self, patch: usize, dimension: usize, is_upper: bool) -> bool {
        self.cells[patch][dimension] == if is_upper { self.edges[dimension].len() - 2 } else { 0 }
    }

    pub fn beyond(&self, patch: usize, dimension: usize, is_upper: bool, is_periodic: bool) -> Beyond<'_> {
        let (own, count) = (self.cells[patch], self.counts()[dimension]);
        let at = |index| std::array::from_fn(|other| if other == dimension { index } else { own[other] });
        let cover = |edge| self.covers.get(&(dimension, at(edge))).map(|solids| Beyond::Solids(solids));
        let (edge, is_outer) = (own[dimension] + usize::from(is_upper), self.is_on_side(patch, dimension, is_upper));
        let next = (own[dimension] + if is_upper { 1 } else { count - 1 }) % count;
        let across = || cover(count - edge).filter(|_| is_outer);
        let open = || across().or_else(|| self.patch_in(at(next)).map(Beyond::Patch));
        cover(edge).or_else(|| (is_periodic || !is_outer).then(open)?).unwrap_or(Beyond::Side)
    }

    /// Whether the next cell within the box holds gas. Only a thin plate can then cover the face.
    pub fn has_gas_beyond(&self, patch: usize, dimension: usize, is_upper: bool) -> bool {
        let mut cell = self.cells[patch];
        cell[dimension] = if is_upper { cell[dimension] + 1 } else { cell[dimension].wrapping_sub(1) };
        !self.is_on_side(patch, dimension, is_upper) && self.patch_in(cell).is_some()
    }

    /// Those that no face belongs to, whichever sides are periodic.
    pub fn hidden_solids(&self) -> impl Iterator<Item = &Solid> {
        let mut is_seen = vec![false; self.solids.len()];
        for (patch, face) in (0..self.len()).flat_map(|patch| (0..2 * self.edges.len()).map(move |face| (patch, face)))
        {
            if let Beyond::Solids(solids) = self.beyond(patch, face / 2, face % 2 == 1, true) {
                is_seen[solids[0]] = true;
            }
        }
        self.solids.iter().zip(is_seen).filter(|(_, is_seen)| !is_seen).map(|(solid, _)| solid)
    }

    /// A patch's part of a space. Its caps are the lowest that make its cells no wider than those of the whole.
    pub fn space_of(&self, patch: usize, whole: &Space) -> Result<Space> {
        let (mut intervals, mut caps) = (whole.intervals(), whole.caps());
        for (dimension, axis) in whole.positions().iter().enumerate() {
            intervals[dimension] = self.interval(patch, dimension);
            caps[dimension] = cap_on(axis, intervals[dimension]);
        }
        Space::of_coordinates(&whole.coordinates(), &intervals, whole.degree(), &caps)
    }
}

pub(super) fn cap_on(axis: &Axis, [lo, hi]: [f64; 2]) -> usize {
    (axis.cap as f64 + ((hi - lo - 2.0 * axis.few_ulps()) / axis.length()).log2() - 1e-9).ceil().max(0.0) as usize
}

impl PartialEq for Cutting {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other) || (self.edges == other.edges && self.solids == other.solids)
    }
}

impl fmt::Display for Cutting {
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

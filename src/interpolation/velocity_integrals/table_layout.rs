//! Lays out the table of one-dimensional velocity integrals for a sum of products, Σₜ wₜ · aₜ(vx) · bₜ(vy) · cₜ(vz).
//!
//! The table has a *column* for each distinct function b of vy, and for each distinct function c of vz. Terms that have
//! the same b and the same c share a column of vx, which holds A = Σ wₜ·aₜ over those terms. The sum then reads
//!
//! ```text
//! Σⱼ Aⱼ(vx) · b_y(j)(vy) · c_z(j)(vz),
//! ```
//!
//! where y(j) and z(j) are the *partners* of column j.
//!
//! The table is one array of [`Modes`]. Its slowest index is the node of the grid's velocity poles, which stands for a
//! position element, a velocity, and an element along that velocity. Then comes the column of that velocity, and last
//! the position node within the position element.

use std::ops::Range;

use crate::basis::Modes;
use crate::grid::Grid;
use crate::runtime::parallel;

/// The columns of a table of velocity integrals, and where they are stored.
pub struct TableLayout {
    /// The number of columns of each velocity.
    pub widths: [usize; 3],
    /// The partners of each column of vx. They are sorted, so that the columns with the same partner in vz are
    /// adjacent.
    pub partners: Vec<PartnerColumns>,
    /// The column of vx to which each term adds.
    columns_of_terms: Vec<usize>,
    /// The number of columns before each node of the poles, and then their total. It is empty if all widths are equal.
    starts: Vec<usize>,
}

/// The columns of vz and vy that a column of vx multiplies. The order of the fields is the order of sorting.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct PartnerColumns {
    pub z: usize,
    pub y: usize,
}

/// The part of a table that belongs to some consecutive position elements.
pub struct TablePart<'a> {
    pub positions: Range<usize>,
    pub entries: &'a mut [Modes],
}

impl TableLayout {
    /// Lays out the table for `terms`, which holds for each term and each velocity the index of the term's function.
    pub fn new(grid: &Grid, terms: &[[usize; 3]]) -> Self {
        let partners_of = |&[_, y, z]: &[usize; 3]| PartnerColumns { z, y };
        let mut partners: Vec<_> = terms.iter().map(partners_of).collect();
        partners.sort_unstable();
        partners.dedup();
        let column_of = |term| partners.partition_point(|&other| other < partners_of(term));
        let columns_of_terms = terms.iter().map(column_of).collect();

        let function_count = |component: usize| terms.iter().map(|term| term[component] + 1).max().unwrap_or(1);
        let widths = [partners.len(), function_count(1), function_count(2)];
        let widths_in_use = &widths[..grid.space().dv()];
        let are_equal = widths_in_use.iter().all(|&width| width == widths[0]);
        let starts = if are_equal { Vec::new() } else { column_starts(grid, widths_in_use) };

        Self { widths, partners, columns_of_terms, starts }
    }

    /// Returns the column of vx to which a term adds.
    pub fn column_of(&self, term: usize) -> usize {
        self.columns_of_terms[term]
    }

    /// Returns the number of columns that are stored before those of a node of the velocity poles.
    #[inline(always)]
    pub fn start(&self, pole_node: usize) -> usize {
        self.starts.get(pole_node).copied().unwrap_or(pole_node * self.widths[0])
    }

    /// Splits the table into batches of position elements, which threads can fill independently.
    pub fn parts<'a>(
        &'a self,
        grid: &'a Grid,
        mut table: &'a mut [Modes],
    ) -> impl Iterator<Item = TablePart<'a>> + Send {
        parallel::growing_batches(grid.position_elements().len()).map(move |positions| {
            let pole_nodes = grid.velocity_poles().span(&positions);
            let columns = self.start(pole_nodes.end) - self.start(pole_nodes.start);
            let entries = table.split_off_mut(..columns * grid.space().position_block_size()).unwrap_or_default();
            TablePart { positions, entries }
        })
    }
}

/// Returns the number of columns before each node of the velocity poles, and then their total.
fn column_starts(grid: &Grid, widths: &[usize]) -> Vec<usize> {
    let mut starts = Vec::new();
    let mut start = 0;
    for position in 0..grid.position_elements().len() {
        for (component, width) in widths.iter().enumerate() {
            for _ in grid.velocity_poles().pole(position, component) {
                starts.push(start);
                start += width;
            }
        }
    }
    starts.push(start);
    starts
}

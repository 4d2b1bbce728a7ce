//! How a sum of products of functions of one velocity each is tabulated.
//!
//! Terms with the same functions of the later velocities share a column of the first, which holds their weighted
//! sum. So the sum is Σⱼ Aⱼ(vx)·B(vy)·C(vz), with a choice of B and C for each column j.

use std::ops::Range;

use crate::basis::Modes;
use crate::grid::Grid;
use crate::runtime::parallel;

/// For each node of the velocity poles, the table has its velocity's columns, each with a `Modes` per position node.
pub struct TableLayout {
    /// How many columns each velocity has.
    pub widths: [usize; 3],
    /// For each column of vx, the columns of vz and vy that it multiplies, in rising order.
    pub partners: Vec<[usize; 2]>,
    columns_of_terms: Vec<usize>,
    /// The columns before each node of the poles. Empty if all widths are equal.
    starts: Vec<usize>,
}

impl TableLayout {
    /// `terms` says which function of each velocity each term has.
    pub fn new(grid: &Grid, terms: &[[usize; 3]]) -> Self {
        let mut partners: Vec<_> = terms.iter().map(|&[_, y, z]| [z, y]).collect();
        partners.sort_unstable();
        partners.dedup();
        let columns_of_terms =
            terms.iter().map(|&[_, y, z]| partners.partition_point(|&other| other < [z, y])).collect();
        let width = |component: usize| terms.iter().map(|term| term[component] + 1).max().unwrap_or(1);
        let (widths, dv, mut starts) = ([partners.len(), width(1), width(2)], grid.space().dv(), Vec::new());
        if widths[..dv].iter().any(|&width| width != widths[0]) {
            let mut start = 0;
            for pole in 0..grid.position_elements().len() * dv {
                for _ in grid.velocity_poles().pole(pole / dv, pole % dv) {
                    starts.push(start);
                    start += widths[pole % dv];
                }
            }
            starts.push(start);
        }
        Self { widths, partners, columns_of_terms, starts }
    }

    /// The column of vx to which a term adds.
    pub fn column_of(&self, term: usize) -> usize {
        self.columns_of_terms[term]
    }

    /// How many columns come before those of a node of the poles.
    #[inline(always)]
    pub fn start(&self, entry: usize) -> usize {
        self.starts.get(entry).copied().unwrap_or(entry * self.widths[0])
    }

    /// Batches of position elements, each with its part of the table.
    pub fn parts<'a>(
        &'a self,
        grid: &'a Grid,
        mut table: &'a mut [Modes],
    ) -> impl Iterator<Item = (Range<usize>, &'a mut [Modes])> + Send {
        parallel::growing_batches(grid.position_elements().len()).map(move |positions| {
            let entries = grid.velocity_poles().span(&positions);
            let len = (self.start(entries.end) - self.start(entries.start)) * grid.space().position_block();
            (positions, table.split_off_mut(..len).unwrap_or_default())
        })
    }
}

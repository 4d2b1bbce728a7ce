//! Counts the elements that each criterion of a rule marks, which shows why a grid is as large as it is.

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::rule::Rule;
use crate::grid::Grid;
use crate::state::State;

/// The numbers of elements that one criterion marks.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct MarkCount {
    /// The number of all elements that the criterion marks.
    pub all: i64,
    /// The number of those that no other criterion marks.
    pub alone: i64,
}

/// Counts the marks in one patch, indexed by position element and then by criterion.
///
/// `marks` is indexed by criterion and then by element.
fn count_marks_in_patch(grid: &Grid, marks: &[Vec<bool>]) -> Vec<Vec<MarkCount>> {
    let mut counts = vec![vec![MarkCount::default(); marks.len()]; grid.position_elements().len()];
    for (index, &element) in grid.elements().iter().enumerate() {
        let marking_criteria = (0..marks.len()).filter(|&criterion| marks[criterion][index]);
        let is_marked_once = marking_criteria.clone().count() == 1;
        for criterion in marking_criteria {
            let count = &mut counts[grid.position_element_of(element)][criterion];
            count.all += 1;
            count.alone += i64::from(is_marked_once);
        }
    }
    counts
}

impl Rule {
    /// Counts the marks in the patches of all ranks, indexed by position element and then by criterion.
    pub fn count_marks(&self, state: &State) -> Result<Vec<Vec<MarkCount>>> {
        let own_patches = self.explain(state, |part, marks| Ok(count_marks_in_patch(part.grid(), &marks)))?;
        state.field().layout().joined(own_patches.concat())
    }
}

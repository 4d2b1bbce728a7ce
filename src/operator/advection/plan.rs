//! Lists the elements of a slab in the plane of one position and its velocity, for the transport to walk over.
//!
//! The slab is a tree of velocity elements, which are called its *branches*. Each branch has a pole along the position.
//! A grid holds the ancestors of all its elements, so the position numbers of a branch's pole are among those of its
//! parent's pole.
//!
//! The walk exchanges values between the pole of a branch and its *enclosing pole*. That is the parent's pole if the
//! parent holds wavelets on one side of v = 0, and otherwise the pole of the root.

use std::ops::Range;

use super::speed::direction_of;
use crate::grid::element::level;
use crate::grid::{ABSENT, Grid, Number, PoleList};

/// The index of the branch of velocity level 0.
pub const ROOT_BRANCH: usize = 0;

/// The index that stands for an absent child. The root is no branch's child, so its index is free for that.
pub const NO_BRANCH: usize = ROOT_BRANCH;

/// One velocity element of a slab, with its position pole.
#[derive(Clone)]
pub struct Branch {
    /// The level along the velocity.
    pub level: usize,
    /// The interval of velocities on which the element's functions live.
    pub support: Range<f64>,
    /// The range of its position pole in [`SlabPlan::nodes`].
    pub pole: Range<usize>,
    /// The indices of the left and the right child, or [`NO_BRANCH`]. The root's only child is the second.
    pub children: [usize; 2],
}

/// The structure of one slab.
#[derive(Clone, Default)]
pub struct SlabPlan {
    /// The branches, depth first.
    pub branches: Vec<Branch>,
    /// The position poles of all branches, one after another.
    pub nodes: PoleList,
    /// For each of the `nodes`, the place of the node with the same position number in the enclosing pole.
    pub enclosing_places: Vec<u16>,
    /// The largest sum of the lengths of the poles on a path down the tree, which bounds the work space of the walk.
    /// A branch that has v = 0 inside counts with the root's pole, on which the walk expands it.
    pub most_nodes_on_path: usize,
}

impl SlabPlan {
    /// Makes this the plan of the slab with this `root`, along the dimension `position` and its velocity.
    pub fn rebuild(&mut self, grid: &Grid, position: usize, root: u32) {
        self.branches.clear();
        self.nodes.clear();
        self.enclosing_places.clear();
        self.most_nodes_on_path = 0;
        self.add_subtree(grid, position, root, 0, ROOT_BRANCH, 0);
    }

    /// Appends the branch whose pole starts at `element`, and then its descendants. Returns the index of the branch.
    ///
    /// The element has this `number` along the velocity. `enclosing` is the branch that has its enclosing pole, and
    /// `nodes_above` is the sum of the lengths of the poles on the path to it.
    fn add_subtree(
        &mut self,
        grid: &Grid,
        position: usize,
        element: u32,
        number: Number,
        enclosing: usize,
        nodes_above: usize,
    ) -> usize {
        let velocity = grid.space().dx() + position;
        let index = self.branches.len();
        let support = grid.space().axes()[velocity].support(number);
        let is_one_signed = number > 0 && direction_of(&support).is_some();
        let pole = self.nodes.push(grid.links(position), element);
        let pole_start = pole.start;
        self.branches.push(Branch { level: level(number), support, pole, children: [NO_BRANCH; 2] });

        // The two poles both start at place 0. Any other node is the same child of its parent in both.
        let enclosing_pole = &self.nodes[self.branches[enclosing].pole.clone()];
        self.enclosing_places.push(0);
        for node in &self.nodes[pole_start + 1..] {
            let parent_place = self.enclosing_places[pole_start + usize::from(node.parent)];
            let side = usize::from(node.number % 2);
            self.enclosing_places.push(enclosing_pole[usize::from(parent_place)].children[side]);
        }

        let encloses_children = if is_one_signed { index } else { ROOT_BRANCH };
        let nodes_on_path = nodes_above + self.branches[encloses_children].pole.len();
        self.most_nodes_on_path = self.most_nodes_on_path.max(nodes_on_path);

        for (side, child) in grid.links(velocity).children[element as usize].into_iter().enumerate() {
            if child != ABSENT {
                let child_number = 2 * number + side as Number;
                self.branches[index].children[side] =
                    self.add_subtree(grid, position, child, child_number, encloses_children, nodes_on_path);
            }
        }
        index
    }
}

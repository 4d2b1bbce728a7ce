//! The structure of an (x, v) slab: a tree of velocity elements, each with its position pole.

use std::ops::Range;

use super::speed::direction_of;
use crate::grid::element::level;
use crate::grid::{ABSENT, Grid, Number, PoleList};

/// One velocity element of a slab.
#[derive(Clone)]
pub struct Branch {
    pub level: usize,
    pub support: Range<f64>,
    /// Its position pole, in `SlabPlan::nodes`.
    pub pole: Range<usize>,
    /// Indices of branches; 0 where absent.
    pub children: [usize; 2],
}

#[derive(Clone, Default)]
pub struct SlabPlan {
    pub branches: Vec<Branch>,
    pub nodes: PoleList,
    /// For each node, the place with the same position number in the *host* pole. That is the
    /// parent's pole below an element that lies on one side of v = 0, and otherwise the root's.
    pub hosts: Vec<u16>,
    /// The largest sum of pole lengths on a path down the tree, counting the root's wherever it is the host.
    pub path_load: usize,
}

impl SlabPlan {
    pub fn load(&mut self, grid: &Grid, dimension: usize, root: u32) {
        self.branches.clear();
        self.nodes.clear();
        self.hosts.clear();
        self.path_load = 0;
        self.add_branch(grid, dimension, (root, 0), 0, 0);
    }

    /// `host` is the branch whose pole hosts this one's.
    fn add_branch(
        &mut self,
        grid: &Grid,
        dimension: usize,
        (element, number): (u32, Number),
        host: usize,
        load: usize,
    ) -> usize {
        let velocity = grid.space().dx() + dimension;
        let (index, start, support) =
            (self.branches.len(), self.nodes.len(), grid.space().axes()[velocity].support(number));
        self.nodes.push(grid.links(dimension), element);
        let next_host = if number > 0 && direction_of(&support).is_some() { index } else { 0 };
        self.branches.push(Branch { level: level(number), support, pole: start..self.nodes.len(), children: [0; 2] });

        let host_pole = &self.nodes[self.branches[host].pole.clone()];
        self.hosts.push(0);
        for node in &self.nodes[start + 1..] {
            let parent = self.hosts[start + usize::from(node.parent)];
            self.hosts.push(host_pole[usize::from(parent)].children[usize::from(node.number % 2)]);
        }
        let load = load + self.branches[next_host].pole.len();
        self.path_load = self.path_load.max(load);

        for (side, child) in grid.links(velocity).children[element as usize].into_iter().enumerate() {
            if child != ABSENT {
                self.branches[index].children[side] =
                    self.add_branch(grid, dimension, (child, 2 * number + side as Number), next_host, load);
            }
        }
        index
    }
}

//! Lists the elements of a slab, and its poles along each of the dimensions that are swept.

use std::ops::Range;

use crate::grid::element::level;
use crate::grid::{Grid, PoleList};

/// A slab is swept along the positions or along the velocities, so along at most three dimensions.
const MAX_SWEPT: usize = 3;

/// An element of a slab.
#[derive(Clone, Copy)]
pub struct SlabElement {
    /// Its index in the grid.
    pub element: u32,
    /// The factor from its unit coefficients to its true ones: the square root of its volume in the swept dimensions.
    pub scale: f64,
}

/// All the poles of a slab along one dimension.
#[derive(Clone, Default)]
pub struct SlabPoles {
    /// The nodes of all the poles. Their `element` is an index into [`SlabStructure::members`], not into the grid.
    pub nodes: PoleList,
    /// The range of `nodes` that each pole takes up.
    pub spans: Vec<Range<usize>>,
}

/// The elements and the poles of one slab.
#[derive(Clone, Default)]
pub struct SlabStructure {
    /// The elements, in the order of the grid.
    pub members: Vec<SlabElement>,
    /// The poles along each swept dimension.
    pub poles: [SlabPoles; MAX_SWEPT],
}

/// Returns the [`SlabElement::scale`] of an element for each number of times that the box is halved to give its
/// support.
pub fn scales_by_halvings(grid: &Grid, dimensions: &[usize]) -> Vec<f64> {
    let volume: f64 = dimensions.iter().map(|&dimension| grid.space().axes()[dimension].length()).product();
    let most_halvings: usize = dimensions.iter().map(|&dimension| grid.links(dimension).finest_level).sum();
    (0..=most_halvings).map(|halvings| (volume / (1u64 << halvings) as f64).sqrt()).collect()
}

impl SlabStructure {
    /// Makes this the structure of the slab along `dimensions` that has this root, and reuses its memory.
    /// `scales` must come from [`scales_by_halvings`].
    pub fn load(&mut self, grid: &Grid, dimensions: &[usize], scales: &[f64], root: u32) {
        // Only a slab along all the positions is a contiguous range of the grid's elements.
        let is_contiguous = dimensions.iter().copied().eq(0..grid.space().dx());
        self.list_members(grid, dimensions, scales, root, is_contiguous);
        self.list_poles(grid, dimensions, root, is_contiguous);

        // With nothing to sweep, as on the face of a one-dimensional box, the root is a pole by itself.
        if dimensions.is_empty() {
            let SlabPoles { nodes, spans } = &mut self.poles[0];
            nodes.clear();
            nodes.push(grid.links(0), root);
            nodes[0].element = 0;
            spans.clear();
            spans.push(0..1);
        }
    }

    fn list_members(&mut self, grid: &Grid, dimensions: &[usize], scales: &[f64], root: u32, is_contiguous: bool) {
        let axes = grid.space().axes();
        let coordinates: [_; MAX_SWEPT] =
            std::array::from_fn(|index| dimensions.get(index).map(|&dimension| axes[dimension].coordinate));
        let member = |element: u32| {
            // An element's support is the axis halved as many times as the level of its parent.
            let parent_level = |&coordinate| level(grid.elements()[element as usize].number(coordinate) / 2);
            let halvings: usize = coordinates.iter().flatten().map(parent_level).sum();
            SlabElement { element, scale: scales[halvings] }
        };

        let members = &mut self.members;
        members.clear();
        if is_contiguous {
            members.extend(grid.position_slab(root as usize).map(|index| member(index as u32)));
            return;
        }

        // The slab grows from its root: for each dimension in turn, every member is replaced by its pole.
        let work_space = &mut self.poles[0].nodes;
        members.push(member(root));
        for &dimension in dimensions {
            work_space.clear();
            for member in members.drain(..) {
                work_space.push(grid.links(dimension), member.element);
            }
            members.extend(work_space.iter().map(|node| member(node.element)));
        }
        members.sort_unstable_by_key(|member| member.element);
    }

    fn list_poles(&mut self, grid: &Grid, dimensions: &[usize], root: u32, is_contiguous: bool) {
        let members = &self.members;
        for (SlabPoles { nodes, spans }, &dimension) in self.poles.iter_mut().zip(dimensions) {
            let coordinate = grid.space().axes()[dimension].coordinate;
            let links = grid.links(dimension);
            nodes.clear();
            spans.clear();
            for member in members {
                let is_root_of_pole = grid.elements()[member.element as usize].number(coordinate) == 0;
                if is_root_of_pole {
                    spans.push(nodes.push(links, member.element));
                }
            }

            // The indices into the grid become indices into the slab.
            for node in nodes.iter_mut() {
                node.element = if is_contiguous {
                    node.element - root
                } else {
                    members.partition_point(|member| member.element < node.element) as u32
                };
            }
        }
    }
}

//! Lists the poles along the velocities that start at the elements of the position grid.
//!
//! At a fixed position, a Maxwellian is a product of one function of each velocity. So its coefficients on any element
//! are products of one-dimensional integrals, its *factors*. Each factor depends only on the element's position numbers
//! and its number in one velocity, so it belongs to a node of one of these poles, and is tabulated there.

use std::ops::Range;

use super::{Element, Links, PoleList, PoleNode, Space};

/// The pole of each element of the position grid along each velocity.
#[derive(Debug)]
pub struct VelocityPoles {
    /// The nodes of all poles, ordered by the position element and then by the velocity.
    nodes: PoleList,
    /// The index of the first node of each pole, followed by the number of nodes.
    starts: Vec<usize>,
    /// The index of the position element to which each node belongs.
    positions: Vec<u32>,
    /// For each element of the grid and each velocity, the index of the node that holds its factor.
    factors: Vec<[u32; 3]>,
    /// The number of velocities.
    dv: usize,
}

impl VelocityPoles {
    /// Builds the tables from a grid's elements, its links along each dimension, and its position slabs.
    pub(super) fn new(
        space: &Space,
        elements: &[Element],
        links: &[Links],
        mut position_slabs: impl Iterator<Item = Range<usize>>,
    ) -> Self {
        let dv = space.dv();
        let velocity_links = &links[space.dx()..];
        let mut nodes = PoleList::default();
        let mut starts = vec![0];
        let mut positions = Vec::new();
        let mut factors = vec![[0; 3]; elements.len()];

        // An element that lies on a pole along a velocity has its factor for that velocity at its own node.
        let position_grid = position_slabs.next().unwrap_or_default();
        for position in position_grid {
            for (component, links) in velocity_links.iter().enumerate() {
                for node in nodes.push(links, position as u32) {
                    factors[nodes[node].element as usize][component] = node as u32;
                }
                starts.push(nodes.len());
            }
            positions.resize(nodes.len(), position as u32);
        }

        // Any other element is refined in another velocity, and shares the factor with its parent along that one.
        // The parent lies in an earlier slab, so its factor is known.
        for slab in position_slabs {
            let is_refined = |velocity: usize| elements[slab.start].number(space.velocities()[velocity].coordinate) > 0;
            for component in 0..dv {
                let Some(other) = (0..dv).find(|&other| other != component && is_refined(other)) else { continue };
                let parents = &velocity_links[other].parents;
                for element in slab.clone() {
                    factors[element][component] = factors[parents[element] as usize][component];
                }
            }
        }
        Self { nodes, starts, positions, factors, dv }
    }

    /// Returns the nodes of all poles, ordered by the position element and then by the velocity.
    #[inline]
    pub fn nodes(&self) -> &[PoleNode] {
        &self.nodes
    }

    /// Returns the range of the nodes of one position element's pole along one velocity.
    #[inline]
    pub fn pole(&self, position: usize, component: usize) -> Range<usize> {
        let pole = position * self.dv + component;
        self.starts[pole]..self.starts[pole + 1]
    }

    /// Returns the range of the nodes of all poles of these position elements.
    pub fn span(&self, positions: &Range<usize>) -> Range<usize> {
        self.starts[positions.start * self.dv]..self.starts[positions.end * self.dv]
    }

    /// Returns the index of the position element that has the same position numbers as an element of the grid.
    #[inline]
    pub fn position(&self, element: usize) -> usize {
        self.positions[self.factors[element][0] as usize] as usize
    }

    /// Returns, for each velocity, the node that has an element's position numbers and its number in that velocity.
    #[inline]
    pub fn factors(&self, element: usize) -> [u32; 3] {
        self.factors[element]
    }
}

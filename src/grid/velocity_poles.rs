//! The velocity poles of the position grid, on which one-dimensional velocity integrals are tabulated.

use std::ops::Range;

use super::{Element, Links, PoleList, PoleNode, Space};

#[derive(Debug)]
pub struct VelocityPoles {
    /// For each position element in turn, its pole along each velocity.
    nodes: PoleList,
    starts: Vec<usize>,
    /// The position element of each node.
    positions: Vec<u32>,
    /// For each element and velocity, the node with its position numbers and that velocity's number.
    factors: Vec<[u32; 3]>,
    dv: usize,
}

impl VelocityPoles {
    pub(super) fn new(
        space: &Space,
        elements: &[Element],
        links: &[Links],
        mut slabs: impl Iterator<Item = Range<usize>>,
    ) -> Self {
        let (dx, dv) = (space.dx(), space.dv());
        let (mut nodes, mut starts) = (PoleList::default(), vec![0]);
        let mut positions = Vec::new();
        let mut factors = vec![[0; 3]; elements.len()];
        for position in 0..slabs.next().map_or(0, |slab| slab.end as u32) {
            for component in 0..dv {
                for index in nodes.push(&links[dx + component], position) {
                    factors[nodes[index].element as usize][component] = index as u32;
                }
                starts.push(nodes.len());
            }
            positions.resize(nodes.len(), position);
        }
        // Any other element shares a factor with its parent along another velocity.
        for slab in slabs {
            let is_refined = |other: usize| elements[slab.start].number(space.velocities()[other].coordinate) > 0;
            for component in 0..dv {
                if let Some(other) = (0..dv).find(|&other| other != component && is_refined(other)) {
                    let parents = &links[dx + other].parents;
                    for index in slab.clone() {
                        factors[index][component] = factors[parents[index] as usize][component];
                    }
                }
            }
        }
        Self { nodes, starts, positions, factors, dv }
    }

    #[inline]
    pub fn nodes(&self) -> &[PoleNode] {
        &self.nodes
    }

    /// The nodes of one position element's pole along one velocity.
    #[inline]
    pub fn pole(&self, position: usize, component: usize) -> Range<usize> {
        let pole = position * self.dv + component;
        self.starts[pole]..self.starts[pole + 1]
    }

    /// The nodes of all poles of these position elements.
    pub fn span(&self, positions: &Range<usize>) -> Range<usize> {
        self.starts[positions.start * self.dv]..self.starts[positions.end * self.dv]
    }

    /// The position element with the same position numbers.
    #[inline]
    pub fn position(&self, element: usize) -> usize {
        self.positions[self.factors[element][0] as usize] as usize
    }

    #[inline]
    pub fn factors(&self, element: usize) -> [u32; 3] {
        self.factors[element]
    }
}

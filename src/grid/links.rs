//! Tabulates each element's parent and children along one dimension, so that a walk over the grid needs no search.

use super::element::{Coordinate, Element, level};

/// The entry of a table of children for a child that the grid lacks. It is the index of the root, which is no child.
pub const ABSENT: u32 = 0;

/// The parents and children of a grid's elements along one dimension, as indices into the list of the elements.
#[derive(Debug, Default)]
pub struct Links {
    /// The parent of each element. An element of level 0 is its own parent.
    pub parents: Vec<u32>,
    /// The children numbered 2n and 2n + 1 of each element numbered n, or [`ABSENT`]. So the only child of an element
    /// of level 0 is in the second slot.
    pub children: Vec<[u32; 2]>,
    /// The highest level that any element has in this dimension.
    pub finest_level: usize,
}

impl Links {
    /// Derives the tables from the `parents` of the sorted `elements` along a coordinate.
    pub(super) fn new(coordinate: Coordinate, elements: &[Element], parents: Vec<u32>) -> Self {
        let mut children = vec![[ABSENT; 2]; elements.len()];
        // The highest bit that is set in any number gives the finest level.
        let mut bits_in_use = 0;
        for (index, (element, &parent)) in elements.iter().zip(&parents).enumerate() {
            let number = element.number(coordinate);
            children[parent as usize][usize::from(number % 2)] = if number == 0 { ABSENT } else { index as u32 };
            bits_in_use |= number;
        }
        Self { parents, children, finest_level: level(bits_in_use) }
    }
}

//! Who is whose parent along one dimension.

use super::element::{Coordinate, Element, level};

/// In a table of children: no such element. Index 0 is the root, which is nobody's child.
pub const ABSENT: u32 = 0;

/// The tree structure of one dimension, as indices of elements.
#[derive(Debug, Default)]
pub struct Links {
    /// An element of level 0 is its own parent.
    pub parents: Vec<u32>,
    /// The elements numbered 2n and 2n + 1, so level 0 has its one child second.
    pub children: Vec<[u32; 2]>,
    pub finest_level: usize,
}

impl Links {
    pub(super) fn new(coordinate: Coordinate, elements: &[Element], parents: Vec<u32>) -> Self {
        let mut children = vec![[ABSENT; 2]; elements.len()];
        let mut all_numbers = 0;
        for (index, (element, &parent)) in elements.iter().zip(&parents).enumerate() {
            let number = element.number(coordinate);
            children[parent as usize][usize::from(number % 2)] = if number == 0 { ABSENT } else { index as u32 };
            all_numbers |= number;
        }
        Self { parents, children, finest_level: level(all_numbers) }
    }
}

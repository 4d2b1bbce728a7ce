//! Lists the elements of a pole, the tree of those that differ in one dimension only, for a kernel to walk over.

use std::ops::{Deref, DerefMut, Range};

use super::element::Number;
use super::links::{ABSENT, Links};

/// An element in the list of a pole. It refers to its relatives by their *places*, which are indices into that list.
#[derive(Clone, Copy, Debug, Default)]
pub struct PoleNode {
    /// The index of the element in the grid.
    pub element: u32,
    /// The element's number along the pole.
    pub number: Number,
    /// The place of the parent. The root, at place 0, is its own parent.
    pub parent: u16,
    /// The places of the left and the right child, or 0 for one that is absent. The root's only child is the second.
    pub children: [u16; 2],
}

/// The nodes of one or more poles, one pole after another. It dereferences to a slice of them.
#[derive(Debug, Default)]
pub struct PoleList {
    /// The nodes, followed by spare room into which [`PoleList::push`] can write without a check at each node.
    store: Vec<PoleNode>,
    /// The number of nodes in use.
    len: usize,
}

impl PoleList {
    pub fn clear(&mut self) {
        self.len = 0;
    }

    /// Appends the pole that starts at the element `root` and follows `links`, and returns its range in the list.
    ///
    /// The nodes come level by level, so their numbers rise. Their places count from the start of their own pole.
    #[inline]
    pub fn push(&mut self, links: &Links, root: u32) -> Range<usize> {
        // There must be room for a complete pole, and for an absent child that is written past its end.
        let start = self.len;
        let room = start + (1 << links.finest_level) + 1;
        if self.store.len() < room {
            self.store.resize(room + start / 2, PoleNode::default());
        }

        // The search is breadth first, and the part of the pole from `place` to `end` is its queue.
        let pole = &mut self.store[start..];
        let children_in_grid = &links.children[..];
        pole[0] = PoleNode { element: root, ..PoleNode::default() };
        let mut place = 0;
        let mut end = 1;
        while place < end {
            let PoleNode { element, number, .. } = pole[place];
            let mut children = [0; 2];
            // A branch on whether a child exists would be unpredictable. So both children are written, and the end
            // moves on only past one that exists.
            for (side, child) in children_in_grid[element as usize].into_iter().enumerate() {
                pole[end] = PoleNode {
                    element: child,
                    number: 2 * number + side as Number,
                    parent: place as u16,
                    children: [0; 2],
                };
                let exists = child != ABSENT;
                children[side] = end as u16 * u16::from(exists);
                end += usize::from(exists);
            }
            pole[place].children = children;
            place += 1;
        }
        self.len += end;
        start..self.len
    }
}

impl Clone for PoleList {
    /// Copies the nodes, but not the spare room.
    fn clone(&self) -> Self {
        Self { store: self.to_vec(), len: self.len }
    }
}

impl Deref for PoleList {
    type Target = [PoleNode];

    #[inline]
    fn deref(&self) -> &[PoleNode] {
        &self.store[..self.len]
    }
}

impl DerefMut for PoleList {
    #[inline]
    fn deref_mut(&mut self) -> &mut [PoleNode] {
        &mut self.store[..self.len]
    }
}

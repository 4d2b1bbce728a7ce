//! Poles: the elements that differ in one dimension only.

use super::element::Number;
use super::links::{ABSENT, Links};

/// An element of a pole. Its relatives are *places*, that is, indices into the pole.
#[derive(Clone, Copy, Debug, Default)]
pub struct PoleNode {
    pub element: u32,
    pub number: Number,
    pub parent: u16,
    /// 0 where absent, since the root is nobody's child.
    pub children: [u16; 2],
}

/// Poles, one after another.
#[derive(Debug, Default)]
pub struct PoleList {
    /// Longer than `len`, so that a walk can write ahead without checking for room.
    store: Vec<PoleNode>,
    len: usize,
}

impl PoleList {
    pub fn clear(&mut self) {
        self.len = 0;
    }

    /// Appends the pole of `root` along the dimension of `links`, parents first, and returns its span.
    #[inline]
    pub fn push(&mut self, links: &Links, root: u32) -> std::ops::Range<usize> {
        let start = self.len;
        let room = start + (1 << links.finest_level) + 1;
        if self.store.len() < room {
            self.store.resize(room + start / 2, PoleNode::default());
        }
        let (pole, table) = (&mut self.store[start..], &links.children[..]);
        pole[0] = PoleNode { element: root, ..PoleNode::default() };
        let (mut place, mut end) = (0, 1);
        while place < end {
            let (element, number, mut children) = (pole[place].element, pole[place].number, [0; 2]);
            // Which children exist is unpredictable, so write both, and count only those that do.
            for (side, child) in table[element as usize].into_iter().enumerate() {
                pole[end] = PoleNode {
                    element: child,
                    number: 2 * number + side as Number,
                    parent: place as u16,
                    children: [0; 2],
                };
                children[side] = end as u16 * u16::from(child != ABSENT);
                end += usize::from(child != ABSENT);
            }
            pole[place].children = children;
            place += 1;
        }
        self.len += end;
        start..self.len
    }
}

impl Clone for PoleList {
    fn clone(&self) -> Self {
        Self { store: self.to_vec(), len: self.len }
    }
}

impl std::ops::Deref for PoleList {
    type Target = [PoleNode];

    #[inline]
    fn deref(&self) -> &[PoleNode] {
        &self.store[..self.len]
    }
}

impl std::ops::DerefMut for PoleList {
    #[inline]
    fn deref_mut(&mut self) -> &mut [PoleNode] {
        &mut self.store[..self.len]
    }
}

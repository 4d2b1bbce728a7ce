//! Poles: the elements that differ in one dimension only.

use super::{ABSENT, Grid, Number};

/// An element of a pole. Its relatives are *places*, that is, indices into the pole.
#[derive(Clone, Copy, Debug, Default)]
pub struct PoleNode {
    pub element: u32,
    pub number: Number,
    pub parent: u16,
    /// 0 where absent, since the root is nobody's child.
    pub children: [u16; 2],
}

impl Grid {
    /// Appends the pole of `root` along `dimension` to `nodes`, parents first.
    #[inline]
    pub fn append_pole(&self, dimension: usize, root: u32, nodes: &mut Vec<PoleNode>) {
        let (start, table) = (nodes.len(), &self.links[dimension].children);
        nodes.push(PoleNode { element: root, ..PoleNode::default() });
        let mut next = start;
        while let Some(&PoleNode { element, number, .. }) = nodes.get(next) {
            // Which children exist is unpredictable, so push both and take back the absent ones.
            for (side, child) in table[element as usize].into_iter().enumerate() {
                let (end, present) = (nodes.len(), child != ABSENT);
                nodes[next].children[side] = (end - start) as u16 * u16::from(present);
                nodes.push(PoleNode {
                    element: child,
                    number: 2 * number + side as Number,
                    parent: (next - start) as u16,
                    children: [0; 2],
                });
                nodes.truncate(end + usize::from(present));
            }
            next += 1;
        }
    }
}

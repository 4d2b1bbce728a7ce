//! Ancestor-complete sets of elements, and the ways to walk them.

mod construct;
pub mod element;
mod links;
mod memo;
mod pole;
mod refine;
mod slab;
mod space;
mod tiling;
mod velocity_poles;

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use anyhow::{Result, ensure};

use crate::runtime::memory::Reservation;
use crate::runtime::parallel;
pub use construct::Halvings;
pub use element::{Coordinate, Element, Number};
pub use links::{ABSENT, Links};
pub use memo::Memo;
use memo::MemoSlot;
pub use pole::{PoleList, PoleNode};
pub use refine::{NEW, Refinement};
pub use slab::SlabBlocks;
pub use space::{Axis, MAX_LEVEL, Space, Tidy, volume};
pub use tiling::Tiling;
pub use velocity_poles::VelocityPoles;

/// The elements are sorted, so parents precede children, position slabs are contiguous, and the
/// position grid comes first.
#[derive(Debug)]
pub struct Grid {
    space: Space,
    elements: Vec<Element>,
    links: Vec<Links>,
    /// The first element of each position slab, then the number of elements.
    slab_starts: Vec<u32>,
    velocity_poles: OnceLock<VelocityPoles>,
    /// By the set of dimensions that they span.
    slabs: [OnceLock<Box<Slabs>>; 1 << Coordinate::COUNT],
    _tables: Reservation,
}

/// The slabs along one set of dimensions.
#[derive(Debug)]
struct Slabs {
    roots: Vec<u32>,
    /// The grid of the roots.
    section: OnceLock<Arc<Grid>>,
    memo: MemoSlot,
}

impl Grid {
    /// `parents(dimension)` gives the parent table of the sorted `elements`.
    fn assemble(
        space: Space,
        elements: Vec<Element>,
        parents: impl Fn(usize, &[Element]) -> Vec<u32> + Sync,
    ) -> Result<Arc<Self>> {
        let count = elements.len();
        check_indexable(count as f64)?;
        let tables = Reservation::new(size_of::<Self>() + count * table_bytes(&space), count * space.block())?;
        let mut links: Vec<Links> = space.axes().iter().map(|_| Links::default()).collect();
        parallel::for_each(links.iter_mut().enumerate(), 16 * count, |(dimension, links)| {
            *links = Links::new(space.axes()[dimension].coordinate, &elements, parents(dimension, &elements));
        });
        let starts_slab = |&index: &usize| index == count || elements[index].position_part() == Element::ROOT;
        let slab_starts = (0..=count).filter(starts_slab).map(|index| index as u32).collect();
        Ok(Arc::new(Self {
            space,
            elements,
            links,
            slab_starts,
            velocity_poles: OnceLock::new(),
            slabs: std::array::from_fn(|_| OnceLock::new()),
            _tables: tables,
        }))
    }

    #[inline]
    pub fn space(&self) -> &Space {
        &self.space
    }

    #[inline]
    pub fn elements(&self) -> &[Element] {
        &self.elements
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.elements.len()
    }

    pub fn dofs(&self) -> usize {
        self.len() * self.space.block()
    }

    /// The cost of a sweep in numbers. Visiting an element costs as much as several dozen of them.
    pub fn work(&self) -> usize {
        self.dofs() + 64 * self.len()
    }

    #[inline]
    pub fn links(&self, dimension: usize) -> &Links {
        &self.links[dimension]
    }

    pub fn find(&self, element: Element) -> Option<usize> {
        self.elements.binary_search(&element).ok()
    }

    /// The elements whose velocity numbers are all 0.
    pub fn position_elements(&self) -> &[Element] {
        &self.elements[..self.slab_starts[1] as usize]
    }

    /// The index of the position element with the same position numbers.
    pub fn position_of(&self, element: Element) -> usize {
        self.position_elements().partition_point(|&position| position < element.position_part())
    }

    /// The runs of elements with the same velocity numbers.
    pub fn position_slabs(&self) -> impl Iterator<Item = Range<usize>> {
        self.slab_starts.windows(2).map(|pair| pair[0] as usize..pair[1] as usize)
    }

    /// The position slab that starts at `root`.
    pub fn position_slab(&self, root: usize) -> Range<usize> {
        root..self.slab_starts[self.slab_starts.partition_point(|&start| start as usize <= root)] as usize
    }

    pub fn finest_levels(&self) -> Vec<usize> {
        self.links.iter().map(|links| links.finest_level).collect()
    }

    pub fn velocity_poles(&self) -> &VelocityPoles {
        self.velocity_poles
            .get_or_init(|| VelocityPoles::new(&self.space, &self.elements, &self.links, self.position_slabs()))
    }
}

impl PartialEq for Grid {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other) || (self.space == other.space && self.elements == other.elements)
    }
}

fn check_indexable(elements: f64) -> Result<()> {
    ensure!(elements < f64::from(u32::MAX), "a grid cannot hold {elements:.3e} elements: the limit is 2³² − 2");
    Ok(())
}

/// An element's share of the tables of a grid.
fn table_bytes(space: &Space) -> usize {
    32 + 16 * space.dimensions()
}

//! A [`Grid`] is a set of elements that is *ancestor complete*: with each element, it holds all of its parents.
//!
//! This module builds grids, and provides the ways in which the kernels walk them.
//!
//! - A *block* is the P^D coefficients of one element, where P is the number of modes and D that of the dimensions.
//! - A *pole* is the tree of the elements that differ in one dimension only.
//! - A *slab* is the set of the elements that differ in certain dimensions only. Its *root* has level 0 in those.
//! - A *position slab* is a slab along all positions. The first is the *position grid*, whose velocity levels are 0.

mod axis;
mod construct;
pub mod element;
mod links;
mod memo;
mod pole;
mod refine;
mod slab;
mod space;
mod step_limits;
mod tiling;
mod velocity_poles;

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use anyhow::{Result, ensure};

use crate::runtime::memory::Reservation;
use crate::runtime::parallel;
pub use axis::{Axis, MAX_LEVEL, Tidy, volume};
pub use construct::Halvings;
pub use element::{Coordinate, Element, Number};
pub use links::{ABSENT, Links};
pub use memo::Memo;
use memo::MemoSlot;
pub use pole::{PoleList, PoleNode};
pub use refine::{NEW_ELEMENT, Refinement};
pub use slab::SlabBlocks;
pub use space::Space;
pub use tiling::Tiling;
pub use velocity_poles::VelocityPoles;

/// The work of handling one element in a pass over the tables of all dimensions, in the units of `parallel`.
const TABLE_WORK_PER_ELEMENT: usize = 16;

/// The work of visiting one element in a sweep, apart from that on its coefficients, in the units of `parallel`.
const SWEEP_WORK_PER_ELEMENT: usize = 64;

/// An ancestor-complete set of elements of a space. It never changes: adapting makes a new one.
#[derive(Debug)]
pub struct Grid {
    space: Space,
    /// The elements in rising order. So parents precede their children, each position slab is contiguous, and the
    /// position grid comes first. All tables refer to an element by its index in this list.
    elements: Vec<Element>,
    /// The parents and children along each dimension.
    links: Vec<Links>,
    /// The index of the first element of each position slab, followed by the number of elements.
    position_slab_starts: Vec<u32>,
    velocity_poles: OnceLock<VelocityPoles>,
    /// The slabs along each set of dimensions, found at first use. Bit d of the index says whether the set has d.
    slabs: [OnceLock<Box<Slabs>>; 1 << Coordinate::COUNT],
    /// The share of the memory budget that the tables take.
    _tables: Reservation,
}

/// What a grid keeps about its slabs along one set of dimensions.
#[derive(Debug)]
struct Slabs {
    /// The index of each slab's root, in rising order.
    roots: Vec<u32>,
    /// The grid that the roots form in the other dimensions.
    section: OnceLock<Arc<Grid>>,
    memo: MemoSlot,
}

impl Grid {
    /// Builds the tables of a grid from its sorted `elements`.
    ///
    /// `parents(dimension, elements)` must return the index of each element's parent along that dimension.
    fn assemble(
        space: Space,
        elements: Vec<Element>,
        parents: impl Fn(usize, &[Element]) -> Vec<u32> + Sync,
    ) -> Result<Arc<Self>> {
        let count = elements.len();
        check_indexable(count as f64)?;
        let tables = Reservation::new(size_of::<Self>() + count * table_bytes(&space), count * space.block_size())?;

        let mut links: Vec<Links> = space.axes().iter().map(|_| Links::default()).collect();
        parallel::for_each(links.iter_mut().enumerate(), TABLE_WORK_PER_ELEMENT * count, |(dimension, links)| {
            *links = Links::new(space.axes()[dimension].coordinate, &elements, parents(dimension, &elements));
        });

        let mut position_slab_starts = Vec::new();
        for (index, element) in elements.iter().enumerate() {
            if element.position_part() == Element::ROOT {
                position_slab_starts.push(index as u32);
            }
        }
        position_slab_starts.push(count as u32);

        Ok(Arc::new(Self {
            space,
            elements,
            links,
            position_slab_starts,
            velocity_poles: OnceLock::new(),
            slabs: std::array::from_fn(|_| OnceLock::new()),
            _tables: tables,
        }))
    }

    #[inline]
    pub fn space(&self) -> &Space {
        &self.space
    }

    /// Returns the elements in rising order, which is also the order of their blocks in a field.
    #[inline]
    pub fn elements(&self) -> &[Element] {
        &self.elements
    }

    /// Returns the number of elements.
    #[inline]
    pub fn len(&self) -> usize {
        self.elements.len()
    }

    /// Returns the number of degrees of freedom, that is, of the coefficients of a field on this grid.
    pub fn dofs(&self) -> usize {
        self.len() * self.space.block_size()
    }

    /// Estimates the work of one sweep over the grid, from which a parallel loop chooses its number of threads.
    pub fn work(&self) -> usize {
        self.dofs() + SWEEP_WORK_PER_ELEMENT * self.len()
    }

    /// Returns the tables of the parents and children along a dimension.
    #[inline]
    pub fn links(&self, dimension: usize) -> &Links {
        &self.links[dimension]
    }

    /// Returns the index of an element, or `None` if the grid lacks it.
    pub fn find(&self, element: Element) -> Option<usize> {
        self.elements.binary_search(&element).ok()
    }

    /// Returns the elements of the position grid, whose velocity numbers are all 0.
    pub fn position_elements(&self) -> &[Element] {
        &self.elements[..self.position_slab_starts[1] as usize]
    }

    /// Returns the index of the element of the position grid that has the same position numbers as `element`.
    pub fn position_element_of(&self, element: Element) -> usize {
        self.position_elements().partition_point(|&position| position < element.position_part())
    }

    /// Returns the range of the indices of each position slab, whose elements have the same velocity numbers.
    pub fn position_slabs(&self) -> impl Iterator<Item = Range<usize>> {
        self.position_slab_starts.windows(2).map(|pair| pair[0] as usize..pair[1] as usize)
    }

    /// Returns the range of the indices of the position slab that starts at `root`.
    pub fn position_slab(&self, root: usize) -> Range<usize> {
        let next_slab = self.position_slab_starts.partition_point(|&start| start as usize <= root);
        root..self.position_slab_starts[next_slab] as usize
    }

    /// Returns the highest level that is in use in each dimension.
    pub fn finest_levels(&self) -> Vec<usize> {
        self.links.iter().map(|links| links.finest_level).collect()
    }

    /// Returns the poles along the velocities that start in the position grid. They are found at first use.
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

/// Fails if a grid with this many elements could not index them with 32 bits.
fn check_indexable(elements: f64) -> Result<()> {
    ensure!(elements < f64::from(u32::MAX), "a grid cannot hold {elements:.3e} elements: the limit is 2³² − 2");
    Ok(())
}

/// Estimates the bytes that one element takes in the tables of a grid.
fn table_bytes(space: &Space) -> usize {
    /// This covers the element itself and its entry in the velocity poles.
    const FIXED: usize = 32;
    /// This covers the indices of its parent and its two children, and one in a list of the roots of slabs.
    const PER_DIMENSION: usize = 16;
    FIXED + PER_DIMENSION * space.dimensions()
}

/// Estimates the bytes that one element takes in a grid and in one field on it.
fn bytes_per_element(space: &Space) -> usize {
    space.block_size() * size_of::<f64>() + table_bytes(space)
}

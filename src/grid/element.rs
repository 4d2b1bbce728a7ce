//! Names the coordinates, and numbers the elements.
//!
//! The elements of one dimension form a tree. Each has a *number*, from which its level and its support follow:
//!
//! ```text
//! level 0   |               0               |   Legendre polynomials
//! level 1   |               1               |   wavelets
//! level 2   |       2       |       3       |
//! level 3   |   4   |   5   |   6   |   7   |
//! ```
//!
//! An element of a grid is a product of such elements, so it has one number for each coordinate.

use serde::{Deserialize, Serialize};

use crate::basis::Shape;

/// One of the coordinates x, y, z, vx, vy and vz, which are indexed in that order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Coordinate(u8);

impl Coordinate {
    pub const COUNT: usize = 6;

    /// Returns x, y or z for the component 0, 1 or 2.
    pub const fn position(component: usize) -> Self {
        Self(component as u8)
    }

    /// Returns vx, vy or vz for the component 0, 1 or 2.
    pub const fn velocity(component: usize) -> Self {
        Self(3 + component as u8)
    }

    pub fn all() -> impl Iterator<Item = Self> {
        (0..Self::COUNT as u8).map(Self)
    }

    /// Returns the index among all six coordinates, whether or not a space has those before it.
    pub const fn index(self) -> usize {
        self.0 as usize
    }

    /// Returns 0 for x and vx, 1 for y and vy, and 2 for z and vz.
    pub const fn component(self) -> usize {
        self.index() % 3
    }

    pub const fn is_velocity(self) -> bool {
        self.0 >= 3
    }

    pub const fn name(self) -> &'static str {
        ["x", "y", "z", "vx", "vy", "vz"][self.index()]
    }

    /// Returns the index of the word of an [`Element`] that holds this coordinate's number.
    #[inline]
    const fn word(self) -> usize {
        !self.is_velocity() as usize
    }

    /// Returns the lowest bit of this coordinate's number in its word. The first component is the most significant.
    #[inline]
    const fn shift(self) -> usize {
        Number::BITS as usize * (2 - self.component())
    }
}

/// The number of an element in one dimension. The only child of 0 is 1, and those of any other n are 2n and 2n + 1.
pub type Number = u16;

/// Returns the level of an element. Level l ≥ 1 has the numbers from 2^(l−1) to 2^l − 1.
#[inline]
pub fn level(number: Number) -> usize {
    (Number::BITS - number.leading_zeros()) as usize
}

/// Returns the kind of function that an element holds.
#[inline]
pub fn shape(number: Number) -> Shape {
    if number == 0 { Shape::Legendre } else { Shape::Wavelet }
}

/// Returns an element's own number, and then those of its ancestors from its parent to the root.
pub fn ancestry(number: Number) -> impl Iterator<Item = Number> {
    std::iter::successors(Some(number), |&number| if number == 0 { None } else { Some(number / 2) })
}

/// The part of the unit interval on which the functions of an element are not zero.
pub struct UnitSupport {
    pub start: f64,
    pub width: f64,
}

/// Returns an element's support in the unit interval.
#[inline]
pub fn unit_support(number: Number) -> UnitSupport {
    // The elements 0 and 1 both cover the whole interval.
    let number = number.max(1);
    let elements_of_level = 1u32 << (level(number) - 1);
    let width = 1.0 / f64::from(elements_of_level);
    let index_in_level = u32::from(number) - elements_of_level;
    UnitSupport { start: f64::from(index_in_level) * width, width }
}

/// An element of a grid, given by its number in each coordinate. A coordinate that the grid lacks has the number 0.
///
/// The numbers are packed into two words, the first for the velocities and the second for the positions. So elements
/// sort by their velocity numbers and then by their position numbers, and a parent comes before its children.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Element {
    words: [u64; 2],
}

impl Element {
    /// The element of level 0 in every coordinate, which every grid holds.
    pub const ROOT: Self = Self { words: [0; 2] };

    #[inline]
    pub fn number(&self, coordinate: Coordinate) -> Number {
        (self.words[coordinate.word()] >> coordinate.shift()) as Number
    }

    /// Returns this element with its number in one coordinate replaced.
    #[inline]
    pub fn with(mut self, coordinate: Coordinate, number: Number) -> Self {
        let word = &mut self.words[coordinate.word()];
        *word &= !(u64::from(Number::MAX) << coordinate.shift());
        *word |= u64::from(number) << coordinate.shift();
        self
    }

    /// Returns the parent along a coordinate. An element whose level there is 0 is its own parent.
    #[inline]
    pub fn parent(self, coordinate: Coordinate) -> Self {
        self.with(coordinate, self.number(coordinate) / 2)
    }

    /// Keeps the numbers in the coordinates where `mask` has `Number::MAX`, and clears those where it has 0.
    #[inline]
    pub fn masked(self, mask: Self) -> Self {
        Self { words: [self.words[0] & mask.words[0], self.words[1] & mask.words[1]] }
    }

    /// Returns the element of the position grid that has the same position numbers.
    #[inline]
    pub fn position_part(self) -> Self {
        let [_velocities, positions] = self.words;
        Self { words: [0, positions] }
    }
}

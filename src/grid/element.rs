//! Coordinates, and the numbering of elements.

use serde::{Deserialize, Serialize};

use crate::basis::Shape;

/// One of x, y, z, vx, vy, vz.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Coordinate(u8);

impl Coordinate {
    pub const COUNT: usize = 6;

    pub const fn position(component: usize) -> Self {
        Self(component as u8)
    }

    pub const fn velocity(component: usize) -> Self {
        Self(3 + component as u8)
    }

    pub fn all() -> impl Iterator<Item = Self> {
        (0..Self::COUNT as u8).map(Self)
    }

    pub const fn index(self) -> usize {
        self.0 as usize
    }

    pub const fn component(self) -> usize {
        self.index() % 3
    }

    pub const fn is_velocity(self) -> bool {
        self.0 >= 3
    }

    pub const fn name(self) -> &'static str {
        ["x", "y", "z", "vx", "vy", "vz"][self.index()]
    }
}

/// An element of one dimension: 0 is level 0, and the children of n are 2n and 2n + 1.
pub type Number = u16;

#[inline]
pub fn level(number: Number) -> usize {
    (Number::BITS - number.leading_zeros()) as usize
}

#[inline]
pub fn shape(number: Number) -> Shape {
    if number == 0 { Shape::Legendre } else { Shape::Wavelet }
}

/// An element, then each of its ancestors.
pub fn ancestry(number: Number) -> impl Iterator<Item = Number> {
    std::iter::successors(Some(number), |&number| (number > 0).then_some(number / 2))
}

/// The start and width of an element's support in the unit interval.
#[inline]
pub fn unit_support(number: Number) -> (f64, f64) {
    let number = number.max(1);
    let count = 1u32 << (level(number) - 1);
    let width = 1.0 / f64::from(count);
    (f64::from(u32::from(number) - count) * width, width)
}

/// A number for each coordinate, 16 bits each: the velocities' in the first word, the positions' in
/// the second. So elements sort by their velocity numbers, then their position numbers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Element([u64; 2]);

impl Coordinate {
    /// The word and the shift of its number in an element.
    #[inline]
    const fn field(self) -> (usize, usize) {
        (!self.is_velocity() as usize, 16 * (2 - self.component()))
    }
}

impl Element {
    pub const ROOT: Self = Self([0; 2]);

    #[inline]
    pub fn number(&self, coordinate: Coordinate) -> Number {
        let (word, shift) = coordinate.field();
        (self.0[word] >> shift) as Number
    }

    #[inline]
    pub fn with(mut self, coordinate: Coordinate, number: Number) -> Self {
        let (word, shift) = coordinate.field();
        self.0[word] = self.0[word] & !(u64::from(Number::MAX) << shift) | u64::from(number) << shift;
        self
    }

    #[inline]
    pub fn parent(self, coordinate: Coordinate) -> Self {
        self.with(coordinate, self.number(coordinate) / 2)
    }

    /// The bits that this element shares with `mask`.
    #[inline]
    pub fn masked(self, mask: Self) -> Self {
        Self([self.0[0] & mask.0[0], self.0[1] & mask.0[1]])
    }

    /// The element with the same position numbers, in the position grid.
    #[inline]
    pub fn position_part(self) -> Self {
        Self([0, self.0[1]])
    }
}

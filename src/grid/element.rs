//! Coordinates, and the numbering of elements.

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

/// The start and width of an element's support in the unit interval.
#[inline]
pub fn unit_support(number: Number) -> (f64, f64) {
    let number = number.max(1);
    let count = 1u32 << (level(number) - 1);
    let width = 1.0 / f64::from(count);
    (f64::from(u32::from(number) - count) * width, width)
}

/// A number for each coordinate. Elements sort by their velocity numbers, then their position numbers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Element([Number; Coordinate::COUNT]);

impl Element {
    pub const ROOT: Self = Self([0; Coordinate::COUNT]);

    #[inline]
    pub fn number(&self, coordinate: Coordinate) -> Number {
        self.0[coordinate.index()]
    }

    #[inline]
    pub fn with(mut self, coordinate: Coordinate, number: Number) -> Self {
        self.0[coordinate.index()] = number;
        self
    }

    #[inline]
    pub fn parent(self, coordinate: Coordinate) -> Self {
        self.with(coordinate, self.number(coordinate) / 2)
    }

    /// The bits that this element shares with `mask`.
    #[inline]
    pub fn masked(self, mask: Self) -> Self {
        Self(std::array::from_fn(|index| self.0[index] & mask.0[index]))
    }

    /// The element with the same position numbers, in the position grid.
    #[inline]
    pub fn position_part(self) -> Self {
        Self([self.0[0], self.0[1], self.0[2], 0, 0, 0])
    }

    /// How often the box is halved to give the support.
    #[inline]
    pub fn halvings(self) -> usize {
        self.0.iter().map(|&number| level(number / 2)).sum()
    }

    #[inline]
    fn key(self) -> (u64, u64) {
        let [x, y, z, vx, vy, vz] = self.0.map(u64::from);
        (vx << 32 | vy << 16 | vz, x << 32 | y << 16 | z)
    }
}

impl Ord for Element {
    #[inline]
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        self.key().cmp(&other.key())
    }
}

impl PartialOrd for Element {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

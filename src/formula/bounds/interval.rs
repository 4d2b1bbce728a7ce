//! Does arithmetic on intervals: each result holds every value that the operation gives on its operands.
//!
//! The ends are rounded to the nearest number and not outwards. The bounds only steer a search, so an error in the
//! last digit does no harm, and an interval of one point gives the plain value.

use std::f64::consts::{PI, TAU};
use std::ops::{Add, Mul, Neg, Sub};

use serde::{Deserialize, Serialize};

/// The numbers from `lo` to `hi`. Either end may be infinite.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Interval {
    pub lo: f64,
    pub hi: f64,
}

impl Interval {
    pub const ZERO: Self = Self { lo: 0.0, hi: 0.0 };
    pub const ONE: Self = Self { lo: 1.0, hi: 1.0 };
    pub const ALL: Self = Self { lo: f64::NEG_INFINITY, hi: f64::INFINITY };

    /// Returns the interval between two numbers in either order. If one is NaN, nothing is known.
    pub fn between(a: f64, b: f64) -> Self {
        if a.is_nan() || b.is_nan() { Self::ALL } else { Self { lo: a.min(b), hi: a.max(b) } }
    }

    pub fn point(value: f64) -> Self {
        Self::between(value, value)
    }

    pub fn width(self) -> f64 {
        if self.lo == self.hi { 0.0 } else { self.hi - self.lo }
    }

    /// Returns the largest absolute value.
    pub fn magnitude(self) -> f64 {
        self.lo.abs().max(self.hi.abs())
    }

    /// Returns the number that lies this share of the way from `lo` to `hi`.
    pub fn at(self, share: f64) -> f64 {
        self.lo + share * self.width()
    }

    pub fn contains(self, value: f64) -> bool {
        self.lo <= value && value <= self.hi
    }

    /// Returns the lower and the upper half.
    pub fn halves(self) -> [Self; 2] {
        let middle = self.at(0.5);
        [Self { hi: middle, ..self }, Self { lo: middle, ..self }]
    }

    /// Returns the smallest interval that holds both.
    pub fn hull(self, other: Self) -> Self {
        Self { lo: self.lo.min(other.lo), hi: self.hi.max(other.hi) }
    }

    /// Moves both ends into the domain of a function.
    pub(super) fn clamped(self, lo: f64, hi: f64) -> Self {
        Self { lo: self.lo.clamp(lo, hi), hi: self.hi.clamp(lo, hi) }
    }

    /// Returns the values of a function that rises or falls throughout the interval.
    pub(super) fn monotone(self, function: impl Fn(f64) -> f64) -> Self {
        if self.lo == self.hi {
            Self::point(function(self.lo))
        } else {
            Self::between(function(self.lo), function(self.hi))
        }
    }

    pub(super) fn scaled(self, factor: f64) -> Self {
        self * Self::point(factor)
    }

    pub(super) fn abs(self) -> Self {
        let nearest = if self.contains(0.0) { 0.0 } else { self.lo.abs().min(self.hi.abs()) };
        Self { lo: nearest, hi: self.magnitude() }
    }

    pub(super) fn squared(self) -> Self {
        self.abs().monotone(|x| x * x)
    }

    pub(super) fn sqrt(self) -> Self {
        self.clamped(0.0, f64::INFINITY).monotone(f64::sqrt)
    }

    pub(super) fn reciprocal(self) -> Self {
        if self.lo >= 0.0 {
            self.abs().monotone(f64::recip)
        } else if self.hi <= 0.0 {
            -self.abs().monotone(f64::recip)
        } else {
            Self::ALL
        }
    }

    pub(super) fn sin(self) -> Self {
        self.wave(f64::sin, PI / 2.0)
    }

    pub(super) fn cos(self) -> Self {
        self.wave(f64::cos, 0.0)
    }

    /// Returns the values of the sine or the cosine, which has a crest at the phase `crest`.
    fn wave(self, function: fn(f64) -> f64, crest: f64) -> Self {
        if self.width() >= TAU {
            return Self { lo: -1.0, hi: 1.0 };
        }
        let at_ends = self.monotone(function);
        Self {
            lo: if self.meets_lattice(crest + PI, TAU) { -1.0 } else { at_ends.lo },
            hi: if self.meets_lattice(crest, TAU) { 1.0 } else { at_ends.hi },
        }
    }

    /// Returns whether the interval reaches across one of the numbers offset + k·period.
    pub(super) fn meets_lattice(self, offset: f64, period: f64) -> bool {
        ((self.lo - offset) / period).floor() != ((self.hi - offset) / period).floor()
    }
}

impl Neg for Interval {
    type Output = Self;

    fn neg(self) -> Self {
        Self { lo: -self.hi, hi: -self.lo }
    }
}

impl Add for Interval {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::between(self.lo + other.lo, self.hi + other.hi)
    }
}

impl Sub for Interval {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self::between(self.lo - other.hi, self.hi - other.lo)
    }
}

impl Mul for Interval {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let with_lo = Self::between(product(self.lo, other.lo), product(self.lo, other.hi));
        let with_hi = Self::between(product(self.hi, other.lo), product(self.hi, other.hi));
        with_lo.hull(with_hi)
    }
}

/// Multiplies two bounds. An infinite one stands for some finite number, so its product with 0 is 0.
pub(super) fn product(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 { 0.0 } else { a * b }
}

//! Bounds a function together with its first two derivatives along one variable, by the rules of differentiation.

use super::interval::{Interval, product};

/// What is known of a function on a region. The derivatives are along one variable, which is called the *focus*.
///
/// A piecewise function has the slopes of its pieces. Its curvature is unbounded wherever two pieces may meet.
#[derive(Clone, Copy, Debug, Default)]
pub struct Jet {
    pub value: Interval,
    pub slope: Interval,
    pub curvature: Interval,
    /// The most by which the function may jump along the focus.
    pub jump: f64,
    /// The largest share of the region that a moving edge crosses per unit of the focus. Such an edge is no jump.
    pub sweep: f64,
    /// For a sum of squares, a bound on the slope of its root. The chain rule gives none where the sum vanishes.
    pub(super) root_slope: Option<f64>,
}

/// The bounds of a function of one argument, and of its first two derivatives.
pub(super) struct Derivatives {
    pub value: Interval,
    pub first: Interval,
    pub second: Interval,
}

impl Jet {
    /// Returns the jet of a function that does not change along the focus.
    pub(super) fn flat(value: Interval) -> Self {
        Self { value, ..Self::default() }
    }

    pub(super) fn is_flat(&self) -> bool {
        self.slope == Interval::ZERO && self.curvature == Interval::ZERO && self.jump == 0.0 && self.sweep == 0.0
    }

    /// Returns the most by which the function changes along a focus of this length, at any fixed other variables.
    pub fn change(&self, length: f64) -> f64 {
        self.value.width().min(product(self.slope.magnitude(), length) + self.jump)
    }

    /// Returns the most by which the function leaves the straight line between the ends of a focus of this length.
    ///
    /// Jumps are not counted. The bound may far exceed the function's range, or be infinite.
    pub fn bend(&self, length: f64) -> f64 {
        let by_curvature = product(self.curvature.magnitude(), length * length / 8.0);
        by_curvature.min(product(self.slope.width(), length / 4.0))
    }

    /// Returns the jet of g(self), by the chain rule.
    pub(super) fn chained(self, Derivatives { value, first, second }: Derivatives) -> Self {
        Self {
            value,
            slope: first * self.slope,
            curvature: second * self.slope.squared() + first * self.curvature,
            jump: product(first.magnitude(), self.jump).min(value.width()),
            sweep: self.sweep,
            root_slope: None,
        }
    }

    pub(super) fn plus(self, other: Self) -> Self {
        Self {
            value: self.value + other.value,
            slope: self.slope + other.slope,
            curvature: self.curvature + other.curvature,
            jump: self.jump + other.jump,
            root_slope: self.slope_of_root().zip(other.slope_of_root()).map(|(a, b)| (a * a + b * b).sqrt()),
            sweep: self.sweep.max(other.sweep),
        }
    }

    pub(super) fn negated(self) -> Self {
        Self { value: -self.value, slope: -self.slope, curvature: -self.curvature, root_slope: None, ..self }
    }

    pub(super) fn minus(self, other: Self) -> Self {
        self.plus(other.negated())
    }

    pub(super) fn times(self, other: Self) -> Self {
        let value = self.value * other.value;
        if value == Interval::ZERO || (self.is_flat() && other.is_flat()) {
            return Self::flat(value);
        }
        let scaled_root_slope = |sum: Self, factor: Self| {
            sum.root_slope.filter(|_| factor.slope_of_root() == Some(0.0)).map(|slope| slope * factor.value.hi.sqrt())
        };
        let cross_term = (self.slope * other.slope).scaled(2.0);
        Self {
            value,
            slope: self.slope * other.value + self.value * other.slope,
            curvature: self.curvature * other.value + cross_term + self.value * other.curvature,
            jump: product(self.jump, other.value.magnitude()) + product(self.value.magnitude(), other.jump),
            sweep: self.sweep.max(other.sweep),
            root_slope: scaled_root_slope(self, other).or_else(|| scaled_root_slope(other, self)),
        }
    }

    /// Returns the square, which unlike a general product is known not to be negative.
    pub(super) fn squared(self) -> Self {
        let a = self.value;
        let square =
            self.chained(Derivatives { value: a.squared(), first: a.scaled(2.0), second: Interval::point(2.0) });
        Self { root_slope: Some(self.slope.magnitude()), ..square }
    }

    /// Returns [`Self::root_slope`], which is 0 for a constant that is not negative.
    fn slope_of_root(&self) -> Option<f64> {
        if self.is_flat() && self.value.lo >= 0.0 { Some(0.0) } else { self.root_slope }
    }

    pub(super) fn reciprocal(self) -> Self {
        let value = self.value.reciprocal();
        let square = value.squared();
        self.chained(Derivatives { value, first: -square, second: (square * value).scaled(2.0) })
    }

    /// Returns the jet of a function that is one or the other at each point, and does not change over along the focus.
    pub(super) fn either(self, other: Self) -> Self {
        Self {
            value: self.value.hull(other.value),
            slope: self.slope.hull(other.slope),
            curvature: self.curvature.hull(other.curvature),
            jump: self.jump.max(other.jump),
            root_slope: None,
            sweep: self.sweep.max(other.sweep),
        }
    }
}

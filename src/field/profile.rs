//! A [`Profile`] is a function of one coordinate, given by its coefficients in the basis of that axis.
//!
//! Profiles are the weights of contractions and the factors of outer products. Most are zero on nearly all elements,
//! so a profile marks the subtrees that a walk can skip.

use std::sync::Arc;

use crate::basis::{Modes, TABULATED_MOMENTS, matrix};
use crate::grid::element::shape;
use crate::grid::{Axis, Number};

/// The coefficients of a function on the elements of one axis. Clones share them.
#[derive(Clone, Debug)]
pub struct Profile {
    /// The coefficients of each element, by its number. An element is `None`, or past the end, only if the function is
    /// zero on its whole subtree.
    elements: Arc<[Option<Modes>]>,
}

impl Profile {
    /// The highest power that [`Profile::power`] accepts.
    pub const MAX_POWER: usize = TABULATED_MOMENTS - 1;

    /// Makes a profile from the coefficients of the elements 0, 1, 2 and so on.
    pub fn new(coefficients: impl IntoIterator<Item = Modes>) -> Self {
        let unless_zero = |modes: Modes| (modes != Modes::default()).then_some(modes);
        let mut elements: Vec<_> = coefficients.into_iter().map(unless_zero).collect();

        // A walk must be able to reach each nonzero element, so its ancestors are present even if they are zero.
        for number in (1..elements.len()).rev() {
            if elements[number].is_some() {
                elements[number / 2].get_or_insert_default();
            }
        }
        Self { elements: elements.into() }
    }

    /// Returns the constant function with this value.
    pub fn constant(axis: &Axis, value: f64) -> Self {
        // The first basis function is the constant 1/√length.
        Self::new([[value * axis.length().sqrt(), 0.0, 0.0, 0.0]])
    }

    /// Returns the L2 projection of the coordinate to a `power`, onto the elements up to a `level`.
    pub fn power(axis: &Axis, power: usize, level: usize) -> Self {
        // All wavelets are orthogonal to a power up to the degree.
        let elements = if power < axis.basis.modes { 1 } else { 1 << level };
        Self::new((0..elements).map(|number| power_coefficients(axis, power, number)))
    }

    /// Returns the projection of a Dirac delta at a unit position, onto the elements up to a `level`.
    ///
    /// Its coefficients are the values of the basis functions there, so a contraction with it evaluates a field.
    pub fn point(axis: &Axis, unit: f64, level: usize) -> Self {
        let mut elements = vec![None; 1 << level];
        for number in axis.elements_at(unit).take(level + 1) {
            elements[usize::from(number)] = Some(axis.values(number, unit));
        }
        Self { elements: elements.into() }
    }

    /// Returns the coefficients of an element. `None` means that they are zero, and those of all its descendants too.
    #[inline]
    pub fn get(&self, number: Number) -> Option<&Modes> {
        self.elements.get(usize::from(number))?.as_ref()
    }

    /// Returns this function times a factor.
    pub fn scaled(&self, factor: f64) -> Self {
        let scale = |modes: Modes| matrix::scaled(&modes, factor);
        Self { elements: self.elements.iter().map(|modes| modes.map(scale)).collect() }
    }

    /// Returns this profile without the elements that `keep` refuses. With an element, it must refuse the children too.
    pub fn pruned(&self, keep: impl Fn(Number) -> bool) -> Self {
        let mut elements = self.elements.to_vec();
        for (modes, number) in elements.iter_mut().zip(0..) {
            if modes.is_some() && !keep(number) {
                *modes = None;
            }
        }
        Self { elements: elements.into() }
    }
}

/// Returns ∫ xᵖ·g(x) dx for each function g of an element, where p is the `power`.
///
/// On a support with the centre c and the half-width h, x = c + h·s for s in [−1, 1]. By the binomial theorem, the
/// integral is √(2h)·Σₙ C(p, n)·hⁿ·c^(p−n)·mₙ, where mₙ is the tabulated moment of sⁿ on the unit interval.
fn power_coefficients(axis: &Axis, power: usize, number: Number) -> Modes {
    let support = axis.support(number);
    let centre = (support.start + support.end) / 2.0;
    let half_width = (support.end - support.start) / 2.0;
    let moments = axis.basis.wavelets.moments(shape(number));

    let mut sum = Modes::default();
    // In term n, this factor is √(2h)·C(p, n)·hⁿ.
    let mut factor = (2.0 * half_width).sqrt();
    for n in 0..=power {
        matrix::add_scaled(&mut sum, factor * centre.powi((power - n) as i32), &moments[n]);
        factor *= half_width * (power - n) as f64 / (n + 1) as f64;
    }
    sum
}

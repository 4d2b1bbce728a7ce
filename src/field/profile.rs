//! Coefficients in one dimension.

use std::sync::Arc;

use crate::basis::{MOMENTS, Modes, matrix};
use crate::grid::element::shape;
use crate::grid::{Axis, Number};

/// The coefficients of each element of an axis. An element is absent if its whole subtree is zero.
#[derive(Clone, Debug)]
pub struct Profile(Arc<[Option<Modes>]>);

impl Profile {
    pub const MAX_POWER: usize = MOMENTS - 1;

    /// From the coefficients of the elements 0, 1, 2, …
    pub fn new(coefficients: impl IntoIterator<Item = Modes>) -> Self {
        let mut elements: Vec<_> = coefficients.into_iter().map(|modes| (modes != [0.0; 4]).then_some(modes)).collect();
        for number in (1..elements.len()).rev() {
            if elements[number].is_some() {
                elements[number / 2].get_or_insert_default();
            }
        }
        Self(elements.into())
    }

    pub fn constant(axis: &Axis, value: f64) -> Self {
        Self::new([[value * axis.length().sqrt(), 0.0, 0.0, 0.0]])
    }

    /// The projection of the coordinate to a power, down to `level`.
    pub fn power(axis: &Axis, power: usize, level: usize) -> Self {
        let count = if power < axis.basis.modes { 1 } else { 1 << level };
        Self::new((0..count).map(|number| {
            let support = axis.support(number);
            let (centre, half) = ((support.start + support.end) / 2.0, (support.end - support.start) / 2.0);
            // The binomial expansion of (centre + half · s)^power.
            let (mut sum, mut binomial) = (Modes::default(), (2.0 * half).sqrt());
            for (n, moments) in axis.basis.wavelets.moments(shape(number))[..=power].iter().enumerate() {
                matrix::add_scaled(&mut sum, binomial * centre.powi((power - n) as i32), moments);
                binomial *= half * (power - n) as f64 / (n + 1) as f64;
            }
            sum
        }))
    }

    /// The basis functions down to `level` at the point that `unit` in [0, 1] stands for.
    pub fn point(axis: &Axis, unit: f64, level: usize) -> Self {
        let mut elements = vec![None; 1 << level];
        for number in axis.chain(unit).take(level + 1) {
            elements[usize::from(number)] = Some(axis.values(number, unit));
        }
        Self(elements.into())
    }

    #[inline]
    pub fn get(&self, number: Number) -> Option<&Modes> {
        self.0.get(usize::from(number))?.as_ref()
    }

    pub fn scaled(&self, factor: f64) -> Self {
        Self(self.0.iter().map(|modes| modes.map(|modes| matrix::scaled(&modes, factor))).collect())
    }

    /// Without the subtrees of the elements that `keep` refuses, which must refuse their children too.
    pub fn pruned(&self, keep: impl Fn(Number) -> bool) -> Self {
        Self(self.0.iter().zip(0..).map(|(modes, number)| modes.filter(|_| keep(number))).collect())
    }
}

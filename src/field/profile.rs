//! Coefficients in one dimension.

use crate::basis::{MOMENTS, Modes, matrix};
use crate::grid::element::shape;
use crate::grid::{Axis, Number};

/// The coefficients of each element of an axis. An element is absent if its whole subtree is zero.
#[derive(Clone, Debug)]
pub struct Profile(Vec<Option<Modes>>);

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
        Self(elements)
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
        Self(elements)
    }

    #[inline]
    pub fn get(&self, number: Number) -> Option<&Modes> {
        self.0.get(usize::from(number))?.as_ref()
    }

    pub fn scaled(mut self, factor: f64) -> Self {
        self.0.iter_mut().flatten().for_each(|modes| *modes = matrix::scaled(modes, factor));
        self
    }

    /// Without the subtrees of the elements that `keep` refuses, which must refuse their children too.
    pub fn pruned(mut self, keep: impl Fn(Number) -> bool) -> Self {
        self.0.iter_mut().zip(0..).for_each(|(modes, number)| *modes = modes.filter(|_| keep(number)));
        self
    }

    pub fn is_zero(&self) -> bool {
        self.get(0).is_none()
    }
}

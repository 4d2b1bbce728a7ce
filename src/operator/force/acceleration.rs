//! Adds the term −a·∇ᵥf, once the acceleration a is known at the position nodes.

use anyhow::Result;

use super::flux::{Flux, add_divergence};
use crate::field::Target;
use crate::interpolation::form_products;
use crate::operator::derivative::Direction;
use crate::operator::term::{Contribution, Patch};
use crate::patches::Layout;
use crate::runtime::buffer::Buffer;
use crate::runtime::timings::{self, Phase};

/// The values of each component of the acceleration at the position nodes of one patch. One value may stand for all.
pub(super) type NodalComponents = Vec<Vec<f64>>;

/// The acceleration of one field at one time.
pub(super) struct Acceleration {
    /// The values in each of this rank's patches.
    by_patch: Vec<NodalComponents>,
    first_patch: usize,
    /// The largest magnitude of each component in any patch of any rank.
    pub peaks: [f64; 3],
}

impl Acceleration {
    pub fn new(layout: &Layout, by_patch: Vec<NodalComponents>) -> Result<Self> {
        let mut own_peaks = [0.0f64; 3];
        for components in &by_patch {
            for (peak, values) in own_peaks.iter_mut().zip(components) {
                *peak = values.iter().fold(*peak, |peak, a| a.abs().max(peak));
            }
        }
        let all_peaks = layout.joined(vec![own_peaks])?;
        let peaks = std::array::from_fn(|component| all_peaks.iter().map(|peaks| peaks[component]).fold(0.0, f64::max));
        Ok(Self { by_patch, first_patch: layout.own_patches().start, peaks })
    }

    /// Returns the values of all components at the nodes of all this rank's patches.
    pub fn values(&self) -> impl Iterator<Item = f64> {
        self.by_patch.iter().flatten().flatten().copied()
    }
}

impl Contribution for Acceleration {
    fn add_to(&self, Patch { index, f, .. }: Patch, factor: f64, target: &mut Target) -> Result<()> {
        let _timer = timings::enter(Phase::Forces);
        let components = &self.by_patch[index - self.first_patch];

        // Where a component equals its peak throughout, the flux is upwind, and needs no product a·f.
        let mut varying = Vec::new();
        for (component, values) in components.iter().enumerate() {
            let peak = self.peaks[component];
            if peak == 0.0 {
                continue;
            }
            if values[0].abs() == peak && values.iter().all(|&value| value == values[0]) {
                let direction = if values[0] > 0.0 { Direction::Rightward } else { Direction::Leftward };
                add_divergence(f, component, Flux::OneWay(direction), peak, factor, target.next());
            } else {
                varying.push(component);
            }
        }
        if varying.is_empty() {
            return Ok(());
        }

        // For each element, `products` holds a block of a·f for each varying component in turn.
        let block = f.space().block_size();
        let weights: Vec<_> = varying.iter().map(|&component| &components[component][..]).collect();
        let mut products = Buffer::with_arbitrary_contents(varying.len() * f.grid().dofs())?;
        form_products(f, &weights, &mut products);
        for (slot, &component) in varying.iter().enumerate() {
            let flux = Flux::Given { blocks: &products[slot * block..], stride: varying.len() * block };
            add_divergence(f, component, flux, self.peaks[component], factor, target.next());
        }
        Ok(())
    }
}

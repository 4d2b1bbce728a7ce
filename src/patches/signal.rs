//! Computes the *signal* of a field: the norm of the part that varies with the position, ‖f − its mean over those‖.
//!
//! The mean is subtracted coefficient by coefficient. A difference of squared norms would lose a weak signal to
//! rounding.

use std::collections::BTreeMap;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::field::PatchedField;
use crate::field::Field;
use crate::grid::{Element, volume};

/// The mean of a field over the positions of one patch.
#[derive(Serialize, Deserialize)]
struct PatchMean {
    volume: f64,
    /// The coefficients of the mean on each element of the velocities.
    blocks: BTreeMap<Element, Vec<f64>>,
}

impl PatchedField {
    /// Returns the signal, which is 0 for a gas that is the same everywhere.
    pub fn signal(&self) -> Result<f64> {
        let within_patches = self.sum(|_, part| Ok(squared_signal(part)))?;
        if self.cutting().len() == 1 {
            return Ok(within_patches.sqrt());
        }

        let means = self.gathered(|_, part| Ok(PatchMean::of(part)))?;
        let total_volume: f64 = means.iter().map(|mean| mean.volume).sum();
        let mut overall: BTreeMap<Element, Vec<f64>> = BTreeMap::new();
        for mean in &means {
            for (&element, block) in &mean.blocks {
                let sums = overall.entry(element).or_insert_with(|| vec![0.0; block.len()]);
                for (sum, value) in sums.iter_mut().zip(block) {
                    *sum += mean.volume / total_volume * value;
                }
            }
        }

        let mut between_patches = 0.0;
        for mean in &means {
            for (element, overall) in &overall {
                let own = mean.blocks.get(element);
                let deviation = |mode: usize| own.map_or(0.0, |own| own[mode]) - overall[mode];
                between_patches += mean.volume * (0..overall.len()).map(|mode| deviation(mode).powi(2)).sum::<f64>();
            }
        }
        Ok((within_patches + between_patches).sqrt())
    }
}

/// Returns the squared norm of all that is not constant in the positions within one patch.
fn squared_signal(part: &Field) -> f64 {
    let space = part.space();
    let mut sum = 0.0;
    for slab in part.grid().position_slabs() {
        // The constant is the first position mode of the slab's root.
        let root = &part.coefficients()[slab.start * space.block_size()..][..space.block_size()];
        sum += root[space.velocity_block_size()..].iter().map(|value| value * value).sum::<f64>();
        sum += part.squared_norms()[slab.start + 1..slab.end].iter().sum::<f64>();
    }
    sum
}

impl PatchMean {
    fn of(part: &Field) -> Self {
        let space = part.space();
        let volume = volume(space.positions());
        let mut blocks = BTreeMap::new();
        for slab in part.grid().position_slabs() {
            let constant = &part.coefficients()[slab.start * space.block_size()..][..space.velocity_block_size()];
            let mean = constant.iter().map(|value| value / volume.sqrt()).collect();
            blocks.insert(part.grid().elements()[slab.start], mean);
        }
        Self { volume, blocks }
    }
}

//! How much of the whole field a collision has skipped.

use std::collections::BTreeMap;
use std::sync::Mutex;

use anyhow::Result;

use crate::formula::{Site, Warning};
use crate::interpolation::PositionNodes;
use crate::patches::Layout;
use crate::runtime::lock::locked;

/// Beside a vacuum or a resolved front, the skipped nodes hold less than this share of the gas.
const NOTICEABLE_GAS: f64 = 0.05;

/// For each patch: the skipped nodes, all nodes, and the gas at each of those.
#[derive(Default)]
pub struct Skipped(Mutex<BTreeMap<usize, [f64; 4]>>);

impl Skipped {
    /// What records the nodes of one patch.
    pub fn of(&self, patch: usize) -> impl Fn(&PositionNodes) {
        move |nodes| {
            let counts = [nodes.skipped.len() as f64, nodes.samples.len() as f64, nodes.gas[0], nodes.gas[1]];
            locked(&self.0).insert(patch, counts);
        }
    }

    pub fn report(self, site: &dyn Site, layout: &Layout, time: f64) -> Result<()> {
        let patches = layout.joined(locked(&self.0).values().copied().collect())?;
        let [skipped, nodes, skipped_gas, gas] =
            [0, 1, 2, 3].map(|index| patches.iter().map(|counts| counts[index]).sum::<f64>());
        site.note_skipped(skipped / nodes);
        if skipped_gas / gas > NOTICEABLE_GAS {
            site.warn(Warning::GasSkipped { share: skipped_gas / gas, time });
        }
        Ok(())
    }
}

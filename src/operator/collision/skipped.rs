//! Counts the position nodes that a collision term skips because their moments are not those of a gas.

use std::collections::BTreeMap;
use std::sync::Mutex;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::formula::{Site, Warning};
use crate::interpolation::PositionNodes;
use crate::patches::Layout;
use crate::runtime::lock::locked;

/// Beside a vacuum or a resolved front, the skipped nodes hold less than this share of the gas.
const NOTICEABLE_GAS: f64 = 0.05;

/// The counts of one stage, by patch.
#[derive(Default)]
pub struct SkippedNodes(Mutex<BTreeMap<usize, NodeCounts>>);

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct NodeCounts {
    skipped_nodes: usize,
    all_nodes: usize,
    /// The sum of |n| over the skipped nodes.
    skipped_gas: f64,
    /// The sum of |n| over all nodes.
    all_gas: f64,
}

impl SkippedNodes {
    pub fn count(&self, patch: usize, nodes: &PositionNodes) {
        let counts = NodeCounts {
            skipped_nodes: nodes.skipped.len(),
            all_nodes: nodes.samples.len(),
            skipped_gas: nodes.skipped_gas,
            all_gas: nodes.all_gas,
        };
        locked(&self.0).insert(patch, counts);
    }

    /// Tells the site what share of the nodes was skipped in all patches, and warns if those hold much of the gas.
    pub fn report(self, site: &dyn Site, layout: &Layout, time: f64) -> Result<()> {
        let mut total = NodeCounts::default();
        for counts in layout.joined(locked(&self.0).values().copied().collect())? {
            total.skipped_nodes += counts.skipped_nodes;
            total.all_nodes += counts.all_nodes;
            total.skipped_gas += counts.skipped_gas;
            total.all_gas += counts.all_gas;
        }
        site.note_skipped(total.skipped_nodes as f64 / total.all_nodes as f64);
        let share = total.skipped_gas / total.all_gas;
        if share > NOTICEABLE_GAS {
            site.warn(Warning::GasSkipped { share, time });
        }
        Ok(())
    }
}

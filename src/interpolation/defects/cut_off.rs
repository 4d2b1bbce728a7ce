//! Measures how much of a gas's Maxwellian lies outside the velocity box.
//!
//! At a position node that share is 1 − Πₘ (erf((hiₘ − uₘ)/√(2θ)) + erf((uₘ − loₘ)/√(2θ)))/2.

use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::grid::{Axis, volume};
use crate::interpolation::transform::nodes::PositionNodes;
use crate::interpolation::velocity_integrals::maxwellians::Maxwellians;
use crate::patches::PatchedField;
use crate::runtime::tasks::Threads;

/// The share of a node whose density is this many times below the peak, or more, is scaled down with the density.
/// Near a vacuum, θ is mostly noise.
const THIN_GAS: f64 = 10.0;

/// A field whose density is below this share of what its norm suggests has no mass but for rounding, and so no
/// Maxwellian. A perturbation such as vy·M is one.
const MASSLESS: f64 = 1e-10;

/// The share of the Maxwellian that the velocity box cuts off at one position node.
#[derive(Serialize, Deserialize)]
pub struct CutOff {
    pub share: f64,
    /// The node, in words.
    pub place: String,
}

/// The position nodes of one patch, and the Maxwellian at each.
struct NodalGas {
    nodes: PositionNodes,
    maxwellians: Maxwellians,
}

/// Returns the cut-off at the position node where it is largest, or `None` if the field has no Maxwellian.
pub fn largest_cut_off(field: &PatchedField, time: f64) -> Result<Option<CutOff>> {
    let space = field.space();
    let mut patches = field.each(|_, part| {
        let nodes = PositionNodes::with_fluid(part, time, Some(Default::default()))?;
        Ok(NodalGas { maxwellians: Maxwellians::of_fluid(&nodes, space.dv(), None)?, nodes })
    })?;

    let largest = |values: &[f64]| values.iter().copied().fold(0.0, f64::max);
    let peaks = field.layout().joined(patches.iter().map(|gas| largest(gas.maxwellians.mass())).collect())?;
    let thin_density = largest(&peaks) / THIN_GAS;
    if thin_density < MASSLESS * field.norm()? * (volume(space.velocities()) / volume(space.positions())).sqrt() {
        return Ok(None);
    }

    let by_patch = field.grid().each_with(Threads::Any, &mut patches, |_, gas| {
        let shares = (0..gas.nodes.samples.len()).filter_map(|node| {
            let share = gas.share_outside(space.velocities(), node, thin_density)?;
            Some(NodeShare { node, share })
        });
        Ok(shares.max_by(|a, b| a.share.total_cmp(&b.share)))
    })?;
    let found = by_patch.into_iter().zip(&patches).filter_map(|(worst, gas)| worst.zip(Some(gas)));
    let own = found
        .max_by(|(a, _), (b, _)| a.share.total_cmp(&b.share))
        .map(|(worst, gas)| CutOff { share: worst.share, place: gas.nodes.samples.point(worst.node).to_string() });
    Ok(field.layout().joined(Vec::from_iter(own))?.into_iter().max_by(|a, b| a.share.total_cmp(&b.share)))
}

struct NodeShare {
    node: usize,
    share: f64,
}

impl NodalGas {
    /// Returns the share of a node's Maxwellian outside the box, or `None` if the node has no Maxwellian.
    fn share_outside(&self, velocities: &[Axis], node: usize, thin_density: f64) -> Option<f64> {
        let density = self.maxwellians.mass()[node];
        let theta = self.maxwellians.theta[node];
        if !(density > 0.0 && theta > 0.0) {
            return None;
        }
        let width = (2.0 * theta).sqrt();
        let mut inside = 1.0;
        for (axis, means) in velocities.iter().zip(&self.maxwellians.velocity) {
            inside *= (libm::erf((axis.hi - means[node]) / width) + libm::erf((means[node] - axis.lo) / width)) / 2.0;
        }
        Some((1.0 - inside) * (density / thin_density).min(1.0))
    }
}

//! Computes how much of the Maxwellian of a field lies outside the velocity box.
//!
//! At a position node with the fluid variables u and θ, the share outside is
//!
//! ```text
//! 1 − Πₘ (erf((hiₘ − uₘ)/√(2θ)) + erf((uₘ − loₘ)/√(2θ))) / 2.
//! ```

use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::formula::{Dependencies, Point};
use crate::grid::{Axis, volume};
use crate::interpolation::transform::position_nodes::PositionNodes;
use crate::interpolation::velocity_integrals::maxwellians::Maxwellians;
use crate::patches::PatchedField;
use crate::runtime::tasks::Threads;

/// Below the peak density divided by this, the share of a node is scaled down in proportion to its density.
/// Near a vacuum, θ is mostly noise.
const THIN_GAS_RATIO: f64 = 10.0;
/// A node counts only if its density is this many times the errors that the nodes without a Maxwellian show.
const NOISE_MARGIN: f64 = 10.0;
/// A density counts as rounding error below this share of the largest mean density that the field's norm allows.
const ROUNDING_SHARE: f64 = 1e-10;

/// The share of the Maxwellian that the velocity box cuts off at one position node.
#[derive(Serialize, Deserialize)]
pub struct CutOff {
    pub share: f64,
    /// The node, in words.
    pub place: String,
}

/// Returns the cut-off at the position node where it is largest, or `None` if the field has no Maxwellian anywhere.
pub fn largest_cut_off(field: &PatchedField, time: f64) -> Result<Option<CutOff>> {
    let space = field.space();
    let mut patches = field.each(|_, part| {
        let nodes = PositionNodes::with_fluid(part, time, Some(Dependencies::default()))?;
        Ok(NodalGas { maxwellians: Maxwellians::of_fluid(&nodes, space.dv(), None)?, nodes })
    })?;

    let largest = |values: &[f64]| values.iter().copied().fold(0.0, f64::max);
    let own_peaks = patches.iter().map(|gas| largest(gas.maxwellians.mass())).collect();
    let thin_density = largest(&field.layout().joined(own_peaks)?) / THIN_GAS_RATIO;
    // A perturbation such as vy·M has no mass but for rounding, and so no Maxwellian.
    let volume_ratio = volume(space.velocities()) / volume(space.positions());
    if thin_density < ROUNDING_SHARE * field.norm()? * volume_ratio.sqrt() {
        return Ok(None);
    }

    let own_noise = patches.iter().map(NodalGas::noise).collect();
    let least_density = NOISE_MARGIN * largest(&field.layout().joined(own_noise)?);

    // The worst node is found in each patch, then on each rank, and then among the ranks.
    let of_patches = field.grid().each_with(Threads::Any, &mut patches, |_, gas| {
        Ok(gas.worst_node(space.velocities(), least_density, thin_density))
    })?;
    let of_rank = of_patches.into_iter().flatten().max_by(|a, b| a.share.total_cmp(&b.share));
    let in_words = of_rank.map(|node| CutOff { share: node.share, place: node.point.to_string() });
    let of_ranks = field.layout().joined(in_words.into_iter().collect())?;
    Ok(of_ranks.into_iter().max_by(|a, b| a.share.total_cmp(&b.share)))
}

/// The position nodes of one patch, and the Maxwellians there.
struct NodalGas {
    nodes: PositionNodes,
    maxwellians: Maxwellians,
}

/// A position node, and the share of its Maxwellian that lies outside the box.
struct NodeShare {
    share: f64,
    point: Point,
}

impl NodalGas {
    /// Returns the largest |n| at a node that has no Maxwellian, which shows how large the errors of the density are.
    fn noise(&self) -> f64 {
        let nodes = self.maxwellians.mass().iter().zip(&self.maxwellians.theta);
        nodes.filter(|&(&n, &theta)| n <= 0.0 || theta <= 0.0).fold(0.0, |noise, (n, _)| n.abs().max(noise))
    }

    /// Returns the node with the largest share outside the box, among those with n > `least_density` and θ > 0.
    fn worst_node(&self, axes: &[Axis], least_density: f64, thin_density: f64) -> Option<NodeShare> {
        let density = self.maxwellians.mass();
        let physical =
            (0..density.len()).filter(|&node| density[node] > least_density && self.maxwellians.theta[node] > 0.0);
        let scaled_share = |node: usize| self.share_outside(axes, node) * (density[node] / thin_density).min(1.0);
        let (node, share) = physical.map(|node| (node, scaled_share(node))).max_by(|(_, a), (_, b)| a.total_cmp(b))?;
        Some(NodeShare { share, point: self.nodes.samples.point(node) })
    }

    fn share_outside(&self, axes: &[Axis], node: usize) -> f64 {
        let width = (2.0 * self.maxwellians.theta[node]).sqrt();
        let mut inside = 1.0;
        for (axis, mean) in axes.iter().zip(&self.maxwellians.velocity) {
            inside *= (libm::erf((axis.hi - mean[node]) / width) + libm::erf((mean[node] - axis.lo) / width)) / 2.0;
        }
        1.0 - inside
    }
}

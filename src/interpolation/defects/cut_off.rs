//! How much of a field's Maxwellian lies outside the velocity box.

use anyhow::Result;

use crate::grid::volume;
use crate::interpolation::transform::nodes::PositionNodes;
use crate::interpolation::velocity_integrals::maxwellians::Maxwellians;
use crate::patches::PatchedField;

/// The share at the position node where it is largest, and that node in words. The share of a node with less
/// than a tenth of the peak density is scaled down, since θ is mostly noise near a vacuum.
pub fn cut_off_share(field: &PatchedField) -> Result<Option<(f64, String)>> {
    let space = field.space();
    let mut patches = field.each(|_, part| {
        let nodes = PositionNodes::with_fluid(part, Some(Default::default()))?;
        Ok((Maxwellians::of_fluid(&nodes, space.dv(), None)?, nodes))
    })?;
    let largest = |values: &[f64]| values.iter().copied().fold(0.0, f64::max);
    let dense =
        largest(&field.layout().joined(patches.iter().map(|(maxwellians, _)| largest(maxwellians.mass())).collect())?)
            / 10.0;
    // A perturbation such as vy·M has no mass but for rounding, and so no Maxwellian.
    if dense < 1e-10 * field.norm()? * (volume(space.velocities()) / volume(space.positions())).sqrt() {
        return Ok(None);
    }
    let worst = field.grid().each_with(&mut patches, |_, (maxwellians, nodes)| {
        let (mass, Maxwellians { velocity, theta, .. }) = (maxwellians.mass(), &*maxwellians);
        let share = |node: usize| {
            let width = (2.0 * theta[node]).sqrt();
            let inside = space.velocities().iter().zip(velocity).map(|(axis, mean)| {
                (libm::erf((axis.hi - mean[node]) / width) + libm::erf((mean[node] - axis.lo) / width)) / 2.0
            });
            (1.0 - inside.product::<f64>()) * (mass[node] / dense).min(1.0)
        };
        let shares =
            (0..mass.len()).filter(|&node| mass[node] > 0.0 && theta[node] > 0.0).map(|node| (share(node), node));
        Ok(shares.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(share, node)| (share, nodes.samples.point(node))))
    })?;
    let own = worst.into_iter().flatten().max_by(|a, b| a.0.total_cmp(&b.0));
    let all = field.layout().joined(own.into_iter().map(|(share, point)| (share, point.to_string())).collect())?;
    Ok(all.into_iter().max_by(|a, b| a.0.total_cmp(&b.0)))
}

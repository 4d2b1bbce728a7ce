//! How much of a field's Maxwellian lies outside the velocity box.

use anyhow::Result;

use super::maxwellians::Maxwellians;
use super::nodes::PositionNodes;
use crate::field::Field;
use crate::formula::Point;
use crate::grid::Axis;

/// The share at the position node where it is largest, and that node. The share of a node with less
/// than a tenth of the peak density is scaled down, since θ is mostly noise near a vacuum.
pub fn cut_off_share(field: &Field) -> Result<Option<(f64, Point)>> {
    let nodes = PositionNodes::with_fluid(field, Some(Default::default()))?;
    let maxwellians = Maxwellians::of_fluid(&nodes, field.space().dv(), None)?;
    let (mass, Maxwellians { velocity, theta, .. }) = (maxwellians.mass(), &maxwellians);
    let dense = mass.iter().fold(0.0, |peak: f64, &density| peak.max(density)) / 10.0;
    // A perturbation such as vy·M has no mass but for rounding, and so no Maxwellian.
    let volume = |axes: &[Axis]| axes.iter().map(Axis::length).product::<f64>();
    if dense < 1e-10 * field.norm() * (volume(field.space().velocities()) / volume(field.space().positions())).sqrt() {
        return Ok(None);
    }
    let share = |node: usize| {
        let width = (2.0 * theta[node]).sqrt();
        let inside = field.space().velocities().iter().zip(velocity).map(|(axis, mean)| {
            (libm::erf((axis.hi - mean[node]) / width) + libm::erf((mean[node] - axis.lo) / width)) / 2.0
        });
        (1.0 - inside.product::<f64>()) * (mass[node] / dense).min(1.0)
    };
    let shares = (0..mass.len()).filter(|&node| mass[node] > 0.0 && theta[node] > 0.0).map(|node| (share(node), node));
    Ok(shares.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(share, node)| (share, nodes.samples.point(node))))
}

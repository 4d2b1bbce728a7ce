//! Groups the velocity nodes into bundles, which pass over the position cells together as the lanes of a vector.

use super::grad::GradBasis;
use super::tensor::{LANES, Lanes, Tensor};
use crate::basis::quadrature;
use crate::grid::Space;

/// Up to eight velocity nodes whose components have the same signs.
pub(super) struct Bundle {
    /// Bit m says whether the particles move forwards along position m.
    pub octant: usize,
    /// The place of each node in the tensor of the velocities.
    pub nodes: Vec<usize>,
    /// The speed along each position. A spare lane has the speed 1.
    pub speeds: [Lanes; 3],
    /// Each test function of the moments, times the weight that integrates over the velocities.
    pub tests: Vec<Lanes>,
}

/// Groups the velocity nodes by the signs of their components.
pub(super) fn bundles(space: &Space, velocities: &Tensor, basis: &GradBasis) -> Vec<Bundle> {
    let modes = space.modes();
    let rule = quadrature::gauss(modes);
    let mut bundles: Vec<Bundle> = Vec::new();
    let mut open = vec![None; 1 << space.dx()];
    for node in 0..velocities.len() {
        let mut velocity = [0.0; 3];
        let mut weight = 1.0;
        for (component, axis) in space.velocities().iter().enumerate() {
            let cells = velocities.cells(component);
            let entry = node / velocities.stride(component) % (modes * cells);
            velocity[component] = axis.at(((entry / modes) as f64 + rule[entry % modes].point) / cells as f64);
            weight *= (rule[entry % modes].weight * axis.length() / cells as f64).sqrt();
        }

        let octant: usize = (0..space.dx()).map(|dimension| usize::from(velocity[dimension] > 0.0) << dimension).sum();
        let index = *open[octant].get_or_insert_with(|| {
            bundles.push(Bundle {
                octant,
                nodes: Vec::new(),
                speeds: [[1.0; LANES]; 3],
                tests: vec![[0.0; LANES]; basis.len()],
            });
            bundles.len() - 1
        });
        let bundle = &mut bundles[index];
        let lane = bundle.nodes.len();
        bundle.nodes.push(node);
        for (dimension, axis) in space.velocities().iter().enumerate().take(space.dx()) {
            // A node at v = 0 stands for a cell whose particles do move, in both directions.
            let least = 0.02 * axis.length() / velocities.cells(dimension) as f64;
            bundle.speeds[dimension][lane] = velocity[dimension].abs().max(least);
        }
        for (test, value) in bundle.tests.iter_mut().zip(basis.tests_at(velocity)) {
            test[lane] = weight * value;
        }
        open[octant].take_if(|_| lane + 1 == LANES);
    }
    bundles
}

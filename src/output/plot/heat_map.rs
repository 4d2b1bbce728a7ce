//! Holds the data of a heat map, and interpolates them to the pixels of its image.

use crate::output::mesh::Mesh;

/// Values on a mesh with two axes, which are shown as colours.
#[derive(Clone, Debug)]
pub struct HeatMap {
    pub mesh: Mesh,
    /// Whether the colours diverge from white at zero. By default they do if the values have both signs.
    pub diverging: Option<bool>,
    /// The values at the two ends of the colour bar. They default to the range of the data.
    pub range: Option<[f64; 2]>,
}

impl HeatMap {
    /// Interpolates bilinearly between the four mesh points around `point`. Returns NaN outside the mesh.
    pub(super) fn value_at(&self, point: [f64; 2]) -> f64 {
        let axes = self.mesh.axes();
        let x = Bracket::around(point[0], &axes[0].points);
        let y = Bracket::around(point[1], &axes[1].points);
        if !x.is_inside() || !y.is_inside() {
            return f64::NAN;
        }

        let row_length = axes[0].points.len();
        let has_solids = !self.mesh.solids.is_empty();
        let mut weighted_sum = 0.0;
        let mut total_weight = 0.0;
        for (row, y_weight) in (y.index..).zip(y.weights()) {
            for (column, x_weight) in (x.index..).zip(x.weights()) {
                let value = self.mesh.values()[row * row_length + column];
                // A mesh point in a solid is NaN. Leaving it out extends the colours of the gas up to the solid,
                // which is drawn over the image afterwards.
                if has_solids && value.is_nan() {
                    continue;
                }
                let weight = x_weight * y_weight;
                weighted_sum += weight * value;
                total_weight += weight;
            }
        }
        weighted_sum / total_weight
    }
}

/// The place of a coordinate between two neighbouring points of a mesh axis.
struct Bracket {
    /// The index of the lower of the two points.
    index: usize,
    /// The relative position, which is 0 at the lower point and 1 at the upper point.
    fraction: f64,
}

impl Bracket {
    /// Finds the interval that holds `coordinate`, or else the nearest one. The `points` must rise.
    fn around(coordinate: f64, points: &[f64]) -> Self {
        let upper = points.partition_point(|&point| point <= coordinate).clamp(1, points.len() - 1);
        let lower = upper - 1;
        Self { index: lower, fraction: (coordinate - points[lower]) / (points[upper] - points[lower]) }
    }

    fn is_inside(&self) -> bool {
        (0.0..=1.0).contains(&self.fraction)
    }

    /// Returns the weight of each of the two points in a linear interpolation.
    fn weights(&self) -> [f64; 2] {
        [1.0 - self.fraction, self.fraction]
    }
}

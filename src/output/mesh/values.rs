//! Holds one value for each point of the tensor product of some axes.
//!
//! The first axis runs fastest: with n₀ points on it, the point (i₀, i₁) has the index i₀ + n₀·i₁.

use anyhow::{Result, ensure};

use crate::runtime::memory;

/// A generous estimate of the memory that it takes to sample one point, including its coordinates.
const BYTES_PER_POINT: f64 = 256.0;

#[derive(Clone, Debug, PartialEq)]
pub struct MeshAxis {
    pub name: String,
    /// The coordinates along the axis, in rising order.
    pub points: Vec<f64>,
}

/// The values of one quantity on a rectangular mesh.
#[derive(Clone, Debug)]
pub struct Mesh {
    axes: Vec<MeshAxis>,
    /// The value at each point, with the first axis running fastest.
    values: Vec<f64>,
    /// The time of the field from which the values were taken.
    pub time: f64,
    /// The boxes that hold no gas. Each is given by its interval `[lo, hi]` along each axis.
    pub solids: Vec<Vec<[f64; 2]>>,
}

impl Mesh {
    /// Returns a mesh without solids. This fails unless the axes are valid and there is one value for each point.
    pub fn new(axes: Vec<MeshAxis>, values: Vec<f64>, time: f64) -> Result<Self> {
        let count = Self::checked_point_count(&axes)?;
        ensure!(values.len() == count, "the mesh has {count} points, but {} values", values.len());
        Ok(Self { axes, values, time, solids: Vec::new() })
    }

    /// Returns the number of points of a mesh with these axes, after checking the axes and the memory budget.
    pub fn checked_point_count(axes: &[MeshAxis]) -> Result<usize> {
        ensure!(!axes.is_empty(), "a mesh needs an array of values for at least one coordinate");
        for MeshAxis { name, points } in axes {
            let is_rising = points.is_sorted_by(|a, b| a < b);
            let is_finite = points.iter().all(|point| point.is_finite());
            ensure!(
                points.len() >= 2 && is_rising && is_finite,
                "the values of {name} must be two or more finite numbers in rising order"
            );
        }

        // A product of integers could overflow.
        let count: f64 = axes.iter().map(|axis| axis.points.len() as f64).product();
        memory::check(BYTES_PER_POINT * count, count)?;
        Ok(count as usize)
    }

    /// Returns the coordinate along each axis of the point with this index.
    pub fn coordinates_of(axes: &[MeshAxis], mut index: usize) -> impl Iterator<Item = f64> {
        axes.iter().map(move |axis| {
            let coordinate = axis.points[index % axis.points.len()];
            index /= axis.points.len();
            coordinate
        })
    }

    pub fn axes(&self) -> &[MeshAxis] {
        &self.axes
    }

    pub fn values(&self) -> &[f64] {
        &self.values
    }
}

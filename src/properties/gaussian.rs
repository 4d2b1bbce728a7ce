//! Tests the integrals of a Gaussian times the wavelets against plain quadrature, on every level.

use std::f64::consts::TAU;
use std::sync::Arc;

use crate::basis::Shape;
use crate::basis::matrix::add_scaled;
use crate::basis::quadrature::{QuadraturePoint, gauss};
use crate::field::{Field, Target};
use crate::grid::element::{UnitSupport, unit_support};
use crate::grid::{Axis, Coordinate, Element, Grid, MAX_LEVEL, Number, Space};
use crate::interpolation::{DerivativeWeights, Maxwellians, NodalProducts};
use crate::runtime::buffer::Buffer;
use crate::runtime::simd::testing::with_each_instruction_set;

/// A Gaussian of unit mass, and the place at which it is tested.
struct GaussianCase {
    mean: f64,
    theta: f64,
    /// The point of the unit interval towards which the grid is refined, down to the finest level.
    refined_towards: f64,
}

/// The velocity box is [−5, 8]. These Gaussians are ordinary, narrow, wider than it, very narrow, and cut off by it.
const CASES: [GaussianCase; 5] = [
    GaussianCase { mean: 0.3, theta: 1.0, refined_towards: 0.47 },
    GaussianCase { mean: -2.0, theta: 0.01, refined_towards: 0.24 },
    GaussianCase { mean: 1.0, theta: 9.0, refined_towards: 0.99 },
    GaussianCase { mean: 0.4, theta: 1e-5, refined_towards: 0.4155 },
    GaussianCase { mean: 7.9, theta: 0.3, refined_towards: 0.1 },
];

impl GaussianCase {
    /// Returns the Gaussian as the kernel projects it onto a grid with one position element.
    fn projected(&self, grid: &Arc<Grid>) -> Field {
        let at_each_node = |value| vec![value; grid.space().degree() + 1];
        let maxwellians = Maxwellians {
            weights: vec![DerivativeWeights { orders: [0; 3], values: at_each_node(1.0) }],
            velocity: vec![at_each_node(self.mean)],
            theta: at_each_node(self.theta),
            theta_floor: 0.0,
        };
        let mut data = Buffer::with_arbitrary_contents(grid.dofs()).unwrap();
        NodalProducts::of_maxwellians(grid, &maxwellians).unwrap().add_to(1.0, Target::overwrite(&mut data));
        Field::new(grid.clone(), data)
    }

    /// Returns the integrals of the Gaussian times each wavelet of one element, by a composite Gauss rule.
    fn integrals_by_quadrature(&self, axis: &Axis, number: Number) -> [f64; 4] {
        let Self { mean, theta, .. } = *self;
        let UnitSupport { start: unit_start, width: unit_width } = unit_support(number);
        let width = unit_width * axis.length();

        // A piece spans at most half a standard deviation. Their number is even, since a wavelet jumps in its middle.
        let pieces = 2 * (width / theta.sqrt()).ceil() as u32;
        let rule = gauss(12);
        let mut integrals = [0.0; 4];
        for piece in 0..pieces {
            for &QuadraturePoint { point: t, weight } in &rule {
                let local = (f64::from(piece) + t) / f64::from(pieces);
                let distance = axis.at(unit_start) - mean + width * local;
                let gaussian = (-distance.powi(2) / (2.0 * theta)).exp() / (TAU * theta).sqrt();
                let factor = weight / f64::from(pieces) * width.sqrt() * gaussian;
                add_scaled(&mut integrals, factor, &axis.basis.wavelets.values(Shape::Wavelet, local));
            }
        }
        integrals
    }

    fn check(&self, degree: usize) {
        let space = Space::new(&[[0.0, 1.0]], &[[-5.0, 8.0]], degree, &[0, MAX_LEVEL]).unwrap();
        let axis = space.axes()[1].clone();
        let numbers: Vec<_> = axis.elements_at(self.refined_towards).collect();
        let elements = numbers.iter().map(|&number| Element::ROOT.with(Coordinate::velocity(0), number)).collect();
        let grid = Grid::from_elements(space, elements).unwrap();
        let fields = with_each_instruction_set(|| self.projected(&grid));

        // The Gaussian's own norm is of the order θ^(−1/4).
        let theta = self.theta;
        let tolerance = 2e-13 * theta.powf(-0.25);
        let modes = degree + 1;

        for (level, &number) in numbers.iter().enumerate().skip(1) {
            let expected = self.integrals_by_quadrature(&axis, number);
            for field in &fields {
                let block = &field.coefficients()[level * modes * modes..];
                for (actual, expected) in block.iter().zip(&expected[..modes]) {
                    assert!(
                        (actual - expected).abs() < tolerance,
                        "k = {degree}, θ = {theta}, level {level}: {actual:e} against {expected:e}"
                    );
                }
            }
        }
    }
}

#[test]
fn are_right_on_every_level() {
    for degree in 1..=3 {
        for case in &CASES {
            case.check(degree);
        }
    }
}

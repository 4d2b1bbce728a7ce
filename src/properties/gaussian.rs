//! The Gaussian integrals against plain quadrature, on every level.

use std::f64::consts::TAU;

use crate::basis::quadrature::gauss;
use crate::field::{Field, Target};
use crate::grid::element::unit_support;
use crate::grid::{Coordinate, Element, Grid, MAX_LEVEL, Space};
use crate::interpolation::{Maxwellians, NodalProducts};
use crate::runtime::buffer::Buffer;
use crate::runtime::simd::testing::at_each_level;

#[test]
fn are_right_on_every_level() {
    let rule = gauss(12);
    for (degree, mean, theta, towards) in (1..=3).flat_map(|k| {
        [(k, 0.3, 1.0, 0.47), (k, -2.0, 0.01, 0.24), (k, 1.0, 9.0, 0.99), (k, 0.4, 1e-5, 0.4155), (k, 7.9, 0.3, 0.1)]
    }) {
        let space = Space::new(&[[0.0, 1.0]], &[[-5.0, 8.0]], degree, &[0, MAX_LEVEL]).unwrap();
        let axis = space.axes()[1].clone();
        let grid = Grid::from_elements(
            space,
            axis.chain(towards).map(|number| Element::ROOT.with(Coordinate::velocity(0), number)).collect(),
        )
        .unwrap();
        let nodes = |value| vec![value; degree + 1];
        let maxwellians = Maxwellians {
            weights: vec![([0; 3], nodes(1.0))],
            velocity: vec![nodes(mean)],
            theta: nodes(theta),
            theta_floor: 0.0,
        };
        let fields = at_each_level(|| {
            let mut data = Buffer::stale(grid.dofs()).unwrap();
            NodalProducts::of_maxwellians(&grid, &maxwellians).unwrap().add_to(1.0, Target::overwrite(&mut data));
            Field::new(grid.clone(), data)
        });
        for (level, number) in axis.chain(towards).enumerate().skip(1) {
            let ((start, width), mut expected) = (unit_support(number), [0.0; 4]);
            let pieces = 2 * (width * axis.length() / f64::sqrt(theta)).ceil() as u32;
            for (piece, &(t, weight)) in (0..pieces).flat_map(|piece| rule.iter().map(move |point| (piece, point))) {
                let local = (f64::from(piece) + t) / f64::from(pieces);
                let bell = (-(axis.at(start) - mean + width * axis.length() * local).powi(2) / (2.0 * theta)).exp()
                    / (TAU * theta).sqrt();
                let factor = weight / f64::from(pieces) * (width * axis.length()).sqrt() * bell;
                crate::basis::matrix::add_scaled(
                    &mut expected,
                    factor,
                    &axis.basis.wavelets.values(crate::basis::Shape::Wavelet, local),
                );
            }
            // The Gaussian's own norm is of the order θ^(−1/4).
            for (field, mode) in fields.iter().flat_map(|field| (0..=degree).map(move |mode| (field, mode))) {
                let actual = field.coefficients()[level * (degree + 1).pow(2) + mode];
                assert!(
                    (actual - expected[mode]).abs() < 2e-13 * f64::powf(theta, -0.25),
                    "k = {degree}, θ = {theta}, level {level}: {actual:e} against {:e}",
                    expected[mode]
                );
            }
        }
    }
}

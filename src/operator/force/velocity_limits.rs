//! Finds gas that a force has pushed against an end of the velocity box, through which nothing can leave.

use anyhow::Result;

use crate::basis::quadrature::{self, QuadraturePoint};
use crate::basis::{Modes, matrix};
use crate::field::{Profile, WeightedDimension};
use crate::finding::Finding;
use crate::grid::Axis;
use crate::operator::term::Operand;

/// The gas is weighed in the outermost cell of this level, which is a sixteenth of the velocity's interval.
const OUTER_CELL_LEVEL: usize = 4;

/// A share of the gas above this is more than the errors of the grid would put into that cell.
const NOTICEABLE_SHARE: f64 = 5e-3;

/// Below this level the polynomials of even a harmless gas reach far into the cell, so a larger share is needed.
const FINE_LEVEL: usize = 2;
const NOTICEABLE_SHARE_WHEN_COARSE: f64 = 0.1;

/// Returns the fullest outermost cell of the velocity components that are pushed, if it holds a noticeable share.
pub(super) fn gas_at_velocity_limits(operand: Operand, is_pushed: impl Fn(usize) -> bool) -> Result<Option<Finding>> {
    let field = operand.field();
    let space = field.space();
    let mass = field.integral()?;
    let velocity_levels = field.grid().finest_levels().split_off(space.dx());

    let mut fullest = None;
    let mut largest_share = 0.0;
    for (component, axis) in space.velocities().iter().enumerate().filter(|&(component, _)| is_pushed(component)) {
        let is_fine = velocity_levels[component] >= FINE_LEVEL;
        let noticeable = if is_fine { NOTICEABLE_SHARE } else { NOTICEABLE_SHARE_WHEN_COARSE };
        for is_upper in [false, true] {
            let mut profiles: Vec<_> = space.velocities().iter().map(|axis| Profile::constant(axis, 1.0)).collect();
            profiles[component] = outermost_cell(axis, is_upper);
            let weights = WeightedDimension::velocities(space, &profiles);
            let share = field.sum(|_, part| Ok(part.contracted(&weights)?.integral()))? / mass;

            if share.is_finite() && share > noticeable && share >= largest_share {
                let limit = if is_upper { axis.hi } else { axis.lo };
                largest_share = share;
                fullest =
                    Some(Finding::GasAtVelocityLimit { velocity: axis.coordinate, limit, share, time: operand.time() });
            }
        }
    }
    Ok(fullest)
}

/// Returns the integrals of the basis functions over the outermost cell at one end of an axis.
fn outermost_cell(axis: &Axis, is_upper: bool) -> Profile {
    let width = 1.0 / f64::from(1 << OUTER_CELL_LEVEL);
    let mut integrals = [Modes::default(); 1 << OUTER_CELL_LEVEL];
    for QuadraturePoint { point: node, weight } in quadrature::gauss(axis.basis.modes) {
        let unit = if is_upper { 1.0 - node * width } else { node * width };
        let basis_at_node = Profile::point(axis, unit, OUTER_CELL_LEVEL);
        for (integral, number) in integrals.iter_mut().zip(0..) {
            if let Some(values) = basis_at_node.get(number) {
                matrix::add_scaled(integral, weight * width * axis.length(), values);
            }
        }
    }
    Profile::new(integrals)
}

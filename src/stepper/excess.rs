//! Judges a step that exceeds the stable one element by element.
//!
//! The stable step assumes that the fastest particles meet the finest cells of all positions at once. An adapted grid
//! seldom has such elements. A step that is a little too long for the fastest particles is harmless while there are
//! hardly any, and if it does make them grow, a later check finds that.

use anyhow::Result;

use super::limit::Limit;
use super::stages::Stepper;
use crate::field::{Field, FixedCoordinate};
use crate::grid::element::level;
use crate::operator::Rates;
use crate::operator::term::Operand;
use crate::state::State;

/// No element may have more than this many times the rate of advection that the step is stable for...
const TOLERATED_EXCESS: f64 = 1.1;
/// ...and if any has more than that rate, the fastest particles may hold this share of the signal on the finest levels.
const TOLERATED_SHARE: f64 = 1e-4;

impl Stepper {
    /// Returns whether a step of length `dt` is short enough for all elements that matter.
    pub fn suits_elements(&self, state: &State, dt: f64) -> Result<bool> {
        let Some(operator) = &self.explicit else { return Ok(true) };
        let mut suits = true;
        for operand in Operand::all(state) {
            let field = operand.field();
            let mut squared_norms = Vec::new();
            for (patch, rates) in field.layout().own_patches().zip(operator.rates(operand)?) {
                let part = field.part(patch);
                let space = part.space();
                let levels = part.grid().finest_levels();

                // The inverse of the stable step is linear in the rate of advection.
                let inverse_step =
                    |rates: &Rates| Limit::new(&self.scheme.stability, rates, space, &levels).stable.recip();
                let at_rest = inverse_step(&Rates { advection: 0.0, ..rates.clone() });
                let stable_rate =
                    space.advection_rate(&levels) * (dt.recip() - at_rest) / (inverse_step(&rates) - at_rest);

                let fastest =
                    part.grid().elements().iter().map(|&element| space.advection_rate_of(element)).fold(0.0, f64::max);
                squared_norms.push(if fastest <= stable_rate {
                    0.0
                } else if fastest <= TOLERATED_EXCESS * stable_rate {
                    squared_norm_at_risk(part)?
                } else {
                    f64::INFINITY
                });
            }
            let norm = field.layout().joined(squared_norms)?.into_iter().sum::<f64>().sqrt();
            suits &= norm <= TOLERATED_SHARE * field.signal()?;
        }
        Ok(suits)
    }
}

/// Estimates the squared norm that the finest position levels hold in the outermost velocities, from the box's edges.
fn squared_norm_at_risk(part: &Field) -> Result<f64> {
    let space = part.space();
    let mut sum = 0.0;
    for ((position, velocity), finest) in
        space.positions().iter().zip(space.velocities()).zip(part.grid().finest_levels())
    {
        let band = (TOLERATED_EXCESS - 1.0) * velocity.max_speed();
        for value in [velocity.lo, velocity.hi] {
            let at_edge = part.slice(&[FixedCoordinate { coordinate: velocity.coordinate, value }])?;
            for (element, squared_norm) in at_edge.grid().elements().iter().zip(at_edge.squared_norms()) {
                if level(element.number(position.coordinate)) == finest {
                    sum += band * squared_norm;
                }
            }
        }
    }
    Ok(sum)
}

//! Anderson's acceleration of a fixed-point iteration x ← G(x).
//!
//! The next x is a combination of the last few results G(x). Its weights sum to 1, and are those with which the
//! residuals G(x) − x cancel best. So it keeps every linear total that G keeps, such as the mass.

use std::collections::VecDeque;

use anyhow::Result;

use crate::runtime::memory;
use crate::runtime::weighted::Weighted;
use crate::state::State;

/// The number of differences that are remembered, if the memory allows.
const DEPTH: usize = 30;
/// A difference is left out if the newer ones span all of it but a share whose square is below this.
const DEPENDENT: f64 = 1e-13;
/// The number of arrays of a state's size that must stay free, for a step and for the next difference.
const RESERVED_ARRAYS: usize = 14;

/// One application of G.
struct Iterate {
    /// The residual G(x) − x.
    residual: State,
    /// The result G(x).
    result: State,
}

/// The difference between two successive iterates.
struct Difference {
    residual: State,
    result: State,
    /// The L2 products of `residual` with itself and with the residual of each older difference.
    products: Vec<f64>,
}

#[derive(Default)]
pub struct Anderson {
    last: Option<Iterate>,
    /// The newest difference comes first.
    differences: VecDeque<Difference>,
}

impl Anderson {
    /// Returns the next x, given that `start` has led to `result` on the same grid, or `None` if there is nothing to
    /// mix.
    pub fn mix(&mut self, start: State, result: &State) -> Result<Option<State>> {
        while !has_room_for_step(result) {
            if self.differences.pop_back().is_none() {
                self.last = None;
                return Ok(None);
            }
        }

        let residual = result.clone().plus(-1.0, start)?;
        let Some(last) = self.last.replace(Iterate { residual: residual.clone(), result: result.clone() }) else {
            return Ok(None);
        };
        self.differences.truncate(DEPTH - 1);
        let change = residual.clone().plus(-1.0, last.residual)?;
        let mut products = vec![change.dot(&change)?];
        for older in &self.differences {
            products.push(change.dot(&older.residual)?);
        }
        let difference = Difference { residual: change, result: result.clone().plus(-1.0, last.result)?, products };
        self.differences.push_front(difference);

        // The weights γ minimise ‖residual − Σ γ·Δresidual‖, and the next x is result − Σ γ·Δresult.
        let right_side = self.differences.iter().map(|difference| difference.residual.dot(&residual));
        let weights = self.least_squares(right_side.collect::<Result<_>>()?);
        let mut terms = Vec::new();
        for (weight, difference) in weights.into_iter().zip(&self.differences) {
            terms.push(Weighted { weight: -weight, value: &difference.result });
        }
        terms.push(Weighted { weight: 1.0, value: result });
        result.combination(&terms).map(Some)
    }

    /// Solves the normal equations by Gaussian elimination. A difference that depends on newer ones gets the weight 0.
    fn least_squares(&self, mut right_side: Vec<f64>) -> Vec<f64> {
        let count = right_side.len();
        // The matrix is symmetric, so row i holds only its entries from the diagonal on.
        let mut rows: Vec<_> = (0..count).map(|i| self.differences[i].products[..count - i].to_vec()).collect();

        let mut independent = Vec::new();
        for i in 0..count {
            let pivot_row = rows[i].clone();
            if pivot_row[0] > DEPENDENT * self.differences[i].products[0] {
                independent.push(i);
                for j in i + 1..count {
                    let factor = pivot_row[j - i] / pivot_row[0];
                    for (entry, above) in rows[j].iter_mut().zip(&pivot_row[j - i..]) {
                        *entry -= factor * above;
                    }
                    right_side[j] -= factor * right_side[i];
                }
            }
        }

        let mut weights = vec![0.0; count];
        for i in independent.into_iter().rev() {
            let known: f64 = (i + 1..count).map(|j| rows[i][j - i] * weights[j]).sum();
            weights[i] = (right_side[i] - known) / rows[i][0];
        }
        weights
    }
}

/// Returns whether every rank has the memory for the reserved arrays.
fn has_room_for_step(state: &State) -> bool {
    let dofs: usize = state.fields().iter().map(|field| field.grid().own_dofs()).sum();
    let bytes = RESERVED_ARRAYS * dofs * size_of::<f64>();
    state.field().communicator().agree(memory::check(bytes as f64, dofs as f64)).is_ok()
}

//! Anderson's acceleration of a fixed-point iteration x ← G(x).
//!
//! The next x is the combination of the last few G(x), with weights that sum to 1, whose residuals G(x) − x cancel
//! best. It keeps whatever linear total G keeps.

use std::collections::VecDeque;

use anyhow::Result;

use crate::patches::PatchedField;
use crate::runtime::memory;

const DEPTH: usize = 30;
/// A difference is left out if the square of the share of it that newer ones do not span is below this.
const DEPENDENT: f64 = 1e-13;
/// The arrays that a step and the next difference may need.
const RESERVE: usize = 14;

/// Of successive residuals and of successive results.
struct Difference {
    residual: PatchedField,
    result: PatchedField,
    /// Of its residual with itself and with each older one.
    products: Vec<f64>,
}

#[derive(Default)]
pub struct Anderson {
    /// The last residual and result.
    last: Option<(PatchedField, PatchedField)>,
    /// Newest first.
    differences: VecDeque<Difference>,
}

impl Anderson {
    /// The next x, after `start` has given `result` on the same grid, if there is a history to mix.
    pub fn mix(&mut self, start: PatchedField, result: &PatchedField) -> Result<Option<PatchedField>> {
        let dofs = result.grid().own_dofs();
        while result
            .communicator()
            .agree(memory::check((RESERVE * dofs * size_of::<f64>()) as f64, dofs as f64))
            .is_err()
        {
            if self.differences.pop_back().is_none() {
                self.last = None;
                return Ok(None);
            }
        }
        let residual = result.clone().plus(-1.0, start)?;
        let Some((last_residual, last_result)) = self.last.replace((residual.clone(), result.clone())) else {
            return Ok(None);
        };
        self.differences.truncate(DEPTH - 1);
        let change = residual.clone().plus(-1.0, last_residual)?;
        let older = self.differences.iter().map(|older| &older.residual);
        let products = [&change].into_iter().chain(older).map(|other| change.dot(other)).collect::<Result<_>>()?;
        self.differences.push_front(Difference {
            residual: change,
            result: result.clone().plus(-1.0, last_result)?,
            products,
        });

        let products = self.differences.iter().map(|difference| difference.residual.dot(&residual));
        let weights = self.least_squares(products.collect::<Result<_>>()?);
        let corrections =
            weights.iter().zip(&self.differences).map(|(weight, difference)| (-weight, &difference.result));
        result.combination(&corrections.chain([(1.0, result)]).collect::<Vec<_>>()).map(Some)
    }

    /// Solves the normal equations with this right-hand side by elimination.
    fn least_squares(&self, mut right: Vec<f64>) -> Vec<f64> {
        let count = right.len();
        // Row i holds the entries from the diagonal on.
        let mut rows: Vec<_> =
            self.differences.iter().zip(0..).map(|(difference, i)| difference.products[..count - i].to_vec()).collect();
        let mut used = Vec::new();
        for i in 0..count {
            let row = rows[i].clone();
            if row[0] > DEPENDENT * self.differences[i].products[0] {
                used.push(i);
                for j in i + 1..count {
                    let factor = row[j - i] / row[0];
                    rows[j].iter_mut().zip(&row[j - i..]).for_each(|(entry, above)| *entry -= factor * above);
                    right[j] -= factor * right[i];
                }
            }
        }
        let mut weights = vec![0.0; count];
        for i in used.into_iter().rev() {
            weights[i] = (right[i] - (i + 1..count).map(|j| rows[i][j - i] * weights[j]).sum::<f64>()) / rows[i][0];
        }
        weights
    }
}

//! Solves a linear system by GMRES, the method of Saad and Schultz (1986), without restarts.

use anyhow::Result;

use crate::patches::PatchedField;
use crate::runtime::weighted::Weighted;

/// A new direction that is left with less than this share of its length holds nothing but rounding errors.
const EXHAUSTED: f64 = 1e-12;
/// The number of power iterations with which the norm of the inverse is estimated.
const POWER_ITERATIONS: usize = 8;

/// The best solution in a Krylov space.
pub(super) struct KrylovSolution {
    pub solution: PatchedField,
    /// The norm of the residual over that of the right-hand side.
    pub reduction: f64,
    /// The most by which the inverse of the matrix lengthens a vector of the Krylov space.
    pub amplification: f64,
}

/// The least-squares problem for the weights of the basis, which Givens rotations keep triangular.
struct Triangle {
    columns: Vec<Vec<f64>>,
    /// The cosine and the sine of each rotation.
    rotations: Vec<[f64; 2]>,
    /// The rotated right-hand side. Its last entry is the residual.
    right: Vec<f64>,
}

/// Solves A·x = `right`, where `excess(v)` returns A·v − v. A preconditioned matrix is close to the identity, and
/// leaving that out keeps the basis orthogonal with a single pass of Gram and Schmidt.
///
/// It takes at most `max_iterations`, and ends sooner if `is_enough(reduction, amplification)`.
pub(super) fn solve(
    right: PatchedField,
    max_iterations: usize,
    is_enough: &dyn Fn(f64, f64) -> bool,
    excess: &mut dyn FnMut(&PatchedField) -> Result<PatchedField>,
) -> Result<KrylovSolution> {
    let length = right.norm()?;
    let mut basis = vec![right.scaled(1.0 / length)?];
    let mut triangle = Triangle { columns: Vec::new(), rotations: Vec::new(), right: vec![1.0] };
    loop {
        let last = basis.len() - 1;
        let direction = excess(&basis[last])?;
        let mut column = direction.dots(&basis)?;
        let mut terms = vec![Weighted { weight: 1.0, value: &direction }];
        terms.extend(basis.iter().zip(&column).map(|(value, product)| Weighted { weight: -product, value }));
        let orthogonal = direction.combination(&terms)?;
        let new_length = orthogonal.norm()?;
        column[last] += 1.0;
        triangle.push(column, new_length);

        let reduction = triangle.right[last + 1].abs();
        let amplification = triangle.norm_of_inverse();
        let can_go_on = new_length > EXHAUSTED && reduction.is_finite() && basis.len() < max_iterations;
        if !can_go_on || is_enough(reduction, amplification) {
            let weights = triangle.solved(&triangle.right[..=last]);
            let terms: Vec<_> =
                basis.iter().zip(weights).map(|(value, weight)| Weighted { weight: length * weight, value }).collect();
            return Ok(KrylovSolution { solution: direction.combination(&terms)?, reduction, amplification });
        }
        basis.push(orthogonal.scaled(1.0 / new_length)?);
    }
}

impl Triangle {
    /// Appends a column of the Hessenberg matrix, which has the entry `below` under its diagonal.
    fn push(&mut self, mut column: Vec<f64>, below: f64) {
        for (row, [cosine, sine]) in self.rotations.iter().enumerate() {
            let upper = column[row];
            column[row] = cosine * upper + sine * column[row + 1];
            column[row + 1] = cosine * column[row + 1] - sine * upper;
        }
        let last = column.len() - 1;
        let diagonal = column[last].hypot(below);
        let [cosine, sine] = [column[last] / diagonal, below / diagonal];
        column[last] = diagonal;
        self.right.push(-sine * self.right[last]);
        self.right[last] *= cosine;
        self.rotations.push([cosine, sine]);
        self.columns.push(column);
    }

    /// Multiplies a vector by the inverse of the triangle.
    fn solved(&self, right: &[f64]) -> Vec<f64> {
        let mut solution = right.to_vec();
        for (index, column) in self.columns.iter().enumerate().rev() {
            solution[index] /= column[index];
            for row in 0..index {
                solution[row] -= column[row] * solution[index];
            }
        }
        solution
    }

    fn norm_of_inverse(&self) -> f64 {
        let length = |vector: &[f64]| vector.iter().map(|entry| entry * entry).sum::<f64>().sqrt();
        let mut vector = vec![1.0; self.columns.len()];
        let mut norm = 1.0;
        for _ in 0..POWER_ITERATIONS {
            // This multiplies by the transpose of the inverse.
            for (index, column) in self.columns.iter().enumerate() {
                let known: f64 = (0..index).map(|row| column[row] * vector[row]).sum();
                vector[index] = (vector[index] - known) / column[index];
            }
            let before = length(&vector);
            vector = self.solved(&vector.iter().map(|entry| entry / before).collect::<Vec<_>>());
            norm = length(&vector);
        }
        norm
    }
}

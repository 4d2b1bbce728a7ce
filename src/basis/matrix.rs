//! Small dense matrices, in the fixed size that the kernels read.

use ndarray::{Array2, ArrayView2};

/// One number per mode, padded with zeros.
pub type Modes = [f64; 4];
/// A P × P matrix, padded with zeros.
pub type Matrix = [Modes; 4];

pub fn padded(matrix: ArrayView2<f64>) -> Matrix {
    let mut result = Matrix::default();
    for ((i, j), &entry) in matrix.indexed_iter() {
        result[i][j] = entry;
    }
    result
}

pub fn transposed(matrix: &Matrix) -> Matrix {
    std::array::from_fn(|i| std::array::from_fn(|j| matrix[j][i]))
}

pub fn scaled(modes: &Modes, factor: f64) -> Modes {
    modes.map(|value| factor * value)
}

pub fn apply(matrix: &Matrix, modes: &Modes) -> Modes {
    matrix.map(|row| row.iter().zip(modes).map(|(a, b)| a * b).sum())
}

/// sum += factor · modes
#[inline]
pub fn add_scaled(sum: &mut Modes, factor: f64, modes: &Modes) {
    for (sum, value) in sum.iter_mut().zip(modes) {
        *sum += factor * value;
    }
}

/// Gauss–Jordan elimination with partial pivoting, and one Newton step for the last bits.
pub fn inverse(matrix: ArrayView2<f64>) -> Array2<f64> {
    let size = matrix.nrows();
    let (mut left, mut right) = (matrix.to_owned(), Array2::<f64>::eye(size));
    for column in 0..size {
        let magnitude = |row: &usize| left[[*row, column]].abs();
        let pivot = (column..size).max_by(|a, b| magnitude(a).total_cmp(&magnitude(b))).unwrap_or(column);
        let (factors, divisor) = (left.column(column).to_owned(), left[[pivot, column]]);
        for side in [&mut left, &mut right] {
            let pivot_row = &side.row(pivot) / divisor;
            for row in 0..size {
                side.row_mut(row).scaled_add(-factors[row], &pivot_row);
            }
            let displaced = side.row(column).to_owned();
            side.row_mut(pivot).assign(&displaced);
            side.row_mut(column).assign(&pivot_row);
        }
    }
    &right + &right.dot(&(Array2::<f64>::eye(size) - matrix.dot(&right)))
}

/// The eigenvalues of a symmetric matrix, and its eigenvectors as rows, by Jacobi's rotations. They keep uncoupled modes in place.
pub fn symmetric_eigen(mut matrix: Matrix) -> (Modes, Matrix) {
    const SWEEPS: usize = 6;
    let mut vectors: Matrix = std::array::from_fn(|i| std::array::from_fn(|j| f64::from(i == j)));
    for (i, j) in [(0, 1), (1, 2), (2, 3), (0, 2), (1, 3), (0, 3)].repeat(SWEEPS) {
        if matrix[i][j] != 0.0 {
            let (sin, cos) = libm::sincos(libm::atan(2.0 * matrix[i][j] / (matrix[i][i] - matrix[j][j])) / 2.0);
            let rotated = |mut rows: Matrix| {
                (rows[i], rows[j]) = (
                    std::array::from_fn(|k| cos * rows[i][k] + sin * rows[j][k]),
                    std::array::from_fn(|k| cos * rows[j][k] - sin * rows[i][k]),
                );
                rows
            };
            (matrix, vectors) = (rotated(transposed(&rotated(matrix))), rotated(vectors));
            (matrix[i][j], matrix[j][i]) = (0.0, 0.0);
        }
    }
    (std::array::from_fn(|i| matrix[i][i]), vectors)
}

//! Provides the linear algebra of the small dense matrices that act on the modes of one element.
//!
//! An element has P = degree + 1 modes in each dimension. Vectors and matrices are padded with zeros to the size of the
//! highest degree, so that the kernels read one type at every degree.

use ndarray::{Array2, ArrayView2};

/// The number of modes at the highest degree.
pub const MAX_MODES: usize = 4;

/// A vector with one number for each mode, padded with zeros.
pub type Modes = [f64; MAX_MODES];

/// A P × P matrix as an array of rows, padded with zeros.
pub type Matrix = [Modes; MAX_MODES];

/// Copies a matrix of at most [`MAX_MODES`] rows and columns into the fixed size.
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

/// Returns factor · modes.
pub fn scaled(modes: &Modes, factor: f64) -> Modes {
    modes.map(|value| factor * value)
}

/// Returns the product matrix · modes.
pub fn apply(matrix: &Matrix, modes: &Modes) -> Modes {
    matrix.map(|row| row.iter().zip(modes).map(|(entry, value)| entry * value).sum())
}

/// Adds factor · modes to `sum`.
#[inline]
pub fn add_scaled(sum: &mut Modes, factor: f64, modes: &Modes) {
    for (sum, value) in sum.iter_mut().zip(modes) {
        *sum += factor * value;
    }
}

/// Adds weight · leftᵢ · rightⱼ to each entry (i, j) of `sum`. That is a quadrature point's share of ∫ leftᵢ · rightⱼ.
pub fn add_outer_product(sum: &mut Matrix, weight: f64, left: &Modes, right: &Modes) {
    for (row, value) in sum.iter_mut().zip(left) {
        add_scaled(row, weight * value, right);
    }
}

/// Returns the inverse of a square matrix, by Gauss–Jordan elimination with partial pivoting.
pub fn inverse(matrix: ArrayView2<f64>) -> Array2<f64> {
    let size = matrix.nrows();
    let identity = Array2::<f64>::eye(size);

    // The row operations that turn the matrix into the identity turn the identity into the inverse.
    let mut reduced = matrix.to_owned();
    let mut inverse = identity.clone();
    for column in 0..size {
        let factors = reduced.column(column).to_owned();
        let pivot = (column..size).max_by(|&a, &b| factors[a].abs().total_cmp(&factors[b].abs())).unwrap_or(column);
        for side in [&mut reduced, &mut inverse] {
            let pivot_row = &side.row(pivot) / factors[pivot];
            for row in 0..size {
                side.row_mut(row).scaled_add(-factors[row], &pivot_row);
            }
            // The pivot row moves to the diagonal.
            let displaced = side.row(column).to_owned();
            side.row_mut(pivot).assign(&displaced);
            side.row_mut(column).assign(&pivot_row);
        }
    }

    // One Newton step, X + X·(I − A·X), corrects the last bits.
    let residual = identity - matrix.dot(&inverse);
    &inverse + &inverse.dot(&residual)
}

/// The eigenvalues and eigenvectors of a symmetric matrix.
pub struct Eigensystem {
    pub values: Modes,
    /// The orthonormal eigenvectors as rows, in the order of the values.
    pub vectors: Matrix,
}

/// Diagonalises a symmetric matrix by Jacobi's method.
///
/// The eigenvalues are not sorted. A mode that is coupled to no other keeps its index, so the padding stays at the end.
pub fn symmetric_eigen(mut matrix: Matrix) -> Eigensystem {
    /// The method converges quadratically, so a few sweeps reach rounding at this size.
    const SWEEPS: usize = 6;
    /// A sweep eliminates the entries above the diagonal in this order.
    const OFF_DIAGONAL: [[usize; 2]; 6] = [[0, 1], [1, 2], [2, 3], [0, 2], [1, 3], [0, 3]];

    let mut vectors: Matrix = std::array::from_fn(|i| std::array::from_fn(|j| f64::from(i == j)));
    for _ in 0..SWEEPS {
        for [i, j] in OFF_DIAGONAL {
            if matrix[i][j] == 0.0 {
                continue;
            }
            let angle = libm::atan(2.0 * matrix[i][j] / (matrix[i][i] - matrix[j][j])) / 2.0;
            let (sin, cos) = libm::sincos(angle);
            let rotate_rows = |rows: &Matrix| {
                let mut rotated = *rows;
                rotated[i] = std::array::from_fn(|k| cos * rows[i][k] + sin * rows[j][k]);
                rotated[j] = std::array::from_fn(|k| cos * rows[j][k] - sin * rows[i][k]);
                rotated
            };

            // With the rotation R, the symmetric matrix A becomes R·A·Rᵀ = R·(R·A)ᵀ.
            matrix = rotate_rows(&transposed(&rotate_rows(&matrix)));
            matrix[i][j] = 0.0;
            matrix[j][i] = 0.0;
            vectors = rotate_rows(&vectors);
        }
    }
    Eigensystem { values: std::array::from_fn(|i| matrix[i][i]), vectors }
}

//! Computes the operators and the sweeps with dense matrices, which are built from point values of the basis alone.
//!
//! An axis has the functions gᵢ of all its elements up to the cap, where i = number·modes + mode. An operator on the
//! full grid is a tensor product of matrices in these functions. On a sparse grid it is the Galerkin restriction of
//! that product, which keeps only the rows and columns of the grid's elements.

use ndarray::{Array1, Array2, s};

use crate::basis::matrix::inverse;
use crate::basis::quadrature::{QuadraturePoint, gauss};
use crate::field::Field;
use crate::grid::element::{UnitSupport, shape, unit_support};
use crate::grid::{Axis, Element, Number, Space};
use crate::interpolation::Sweep;

/// The distance from a cell's right edge at which its value there is taken. The edge itself belongs to the next cell.
const INSIDE: f64 = 2e-16;

/// Returns the number of functions on an axis.
fn function_count(axis: &Axis) -> usize {
    axis.basis.modes << axis.cap
}

fn zero_matrix(axis: &Axis) -> Array2<f64> {
    Array2::zeros((function_count(axis), function_count(axis)))
}

/// Returns the values of all functions of an axis at a point of the unit interval.
fn values_at(axis: &Axis, unit: f64) -> Array1<f64> {
    let modes = axis.basis.modes;
    let mut values = Array1::zeros(function_count(axis));
    for number in axis.elements_at(unit) {
        let first = usize::from(number) * modes;
        values.slice_mut(s![first..first + modes]).assign(&ndarray::aview1(&axis.values(number, unit)[..modes]));
    }
    values
}

fn outer(left: &Array1<f64>, right: &Array1<f64>) -> Array2<f64> {
    Array2::from_shape_fn((left.len(), right.len()), |(i, j)| left[i] * right[j])
}

/// Returns the matrix ∫ max(sign·v, 0) gᵢ gⱼ dv.
fn speed_matrix(axis: &Axis, sign: f64) -> Array2<f64> {
    // The integrand is a polynomial between the edges of the finest cells and v = 0.
    let cells = 1 << axis.cap;
    let mut edges: Vec<_> = (0..=cells).map(|edge| f64::from(edge) / f64::from(cells)).collect();
    edges.push((-axis.lo / axis.length()).clamp(0.0, 1.0));
    edges.sort_by(f64::total_cmp);

    let mut matrix = zero_matrix(axis);
    for piece in edges.windows(2) {
        let start = piece[0];
        let width = piece[1] - start;
        for QuadraturePoint { point: t, weight } in gauss(5) {
            let unit = start + width * t;
            let speed = (sign * axis.at(unit)).max(0.0);
            let values = values_at(axis, unit);
            matrix.scaled_add(weight * width * axis.length() * speed, &outer(&values, &values));
        }
    }
    matrix
}

/// Returns the DG form of sign·∂/∂x, which is −∫ sign·gⱼ gᵢ′ dx plus, at each edge, the upwind gⱼ times the jump of gᵢ.
///
/// Nothing flows in at the ends of an axis that is not periodic.
fn derivative_matrix(axis: &Axis, sign: f64, is_periodic: bool) -> Array2<f64> {
    let cells = 1 << axis.cap;
    let mut matrix = zero_matrix(axis);
    for cell in 0..cells {
        add_volume_term(&mut matrix, axis, cell, sign);

        let exit = values_at_edge(axis, cell, sign > 0.0);
        matrix += &outer(&exit, &exit);

        let downstream = cell + sign as i32;
        if is_periodic || (0..cells).contains(&downstream) {
            let entrance = values_at_edge(axis, downstream.rem_euclid(cells), sign < 0.0);
            matrix -= &outer(&entrance, &exit);
        }
    }
    matrix
}

/// Returns the point of the unit interval that lies at the fraction `t` of a cell on the finest level.
fn point_in_cell(axis: &Axis, cell: i32, t: f64) -> f64 {
    (f64::from(cell) + t) / f64::from(1 << axis.cap)
}

/// Returns the limits of all functions at one edge of a cell, from inside that cell.
fn values_at_edge(axis: &Axis, cell: i32, is_right: bool) -> Array1<f64> {
    let unit = if is_right { point_in_cell(axis, cell, 1.0) - INSIDE } else { point_in_cell(axis, cell, 0.0) };
    values_at(axis, unit)
}

/// Adds −∫ sign·gⱼ gᵢ′ dx over one cell, by the Gauss rule with four points.
///
/// In the cell, gᵢ is the cubic through its values at those points. With the barycentric weights λ, its slope at the
/// point q is Σᵣ (λᵣ/λ_q)·(gᵢ(tᵣ) − gᵢ(t_q))/(t_q − tᵣ), summed over r ≠ q.
fn add_volume_term(matrix: &mut Array2<f64>, axis: &Axis, cell: i32, sign: f64) {
    let (points, weights): (Vec<f64>, Vec<f64>) = gauss(4).into_iter().map(|node| (node.point, node.weight)).unzip();
    let values: Vec<_> = points.iter().map(|&t| values_at(axis, point_in_cell(axis, cell, t))).collect();
    let others = |q: usize| (0..points.len()).filter(move |&r| r != q);
    let barycentric = |q: usize| 1.0 / others(q).map(|r| points[q] - points[r]).product::<f64>();

    for q in 0..points.len() {
        for r in others(q) {
            let factor = -sign * weights[q] * barycentric(r) / barycentric(q) / (points[q] - points[r]);
            matrix.scaled_add(factor, &outer(&(&values[r] - &values[q]), &values[q]));
        }
    }
}

/// One factor of a tensor product.
struct MatrixAlong {
    dimension: usize,
    matrix: Array2<f64>,
}

impl MatrixAlong {
    /// Multiplies the block of the element `column` by the part of the matrix that couples it to the element `row`.
    fn times_block(&self, space: &Space, row: Element, column: Element, block: &[f64]) -> Vec<f64> {
        let modes = space.modes();
        let stride = space.stride(self.dimension);
        let coordinate = space.axes()[self.dimension].coordinate;
        let first_row = usize::from(row.number(coordinate)) * modes;
        let first_column = usize::from(column.number(coordinate)) * modes;

        let mut product = vec![0.0; block.len()];
        for (index, sum) in product.iter_mut().enumerate() {
            let mode = index / stride % modes;
            let index_of_mode_0 = index - mode * stride;
            for other in 0..modes {
                *sum += self.matrix[[first_row + mode, first_column + other]] * block[index_of_mode_0 + other * stride];
            }
        }
        product
    }
}

/// Applies the Galerkin restriction of a tensor product to data on the grid of `f`.
///
/// The product is the identity along the dimensions without a factor.
fn apply_restricted(f: &Field, data: &[f64], factors: &[MatrixAlong]) -> Vec<f64> {
    let space = f.space();
    let elements = f.grid().elements();

    // Two elements are coupled if they differ only along the factors.
    let in_other_dimensions = |mut element: Element| {
        for factor in factors {
            element = element.with(space.axes()[factor.dimension].coordinate, 0);
        }
        element
    };

    let mut result = vec![0.0; data.len()];
    for (&row, sums) in elements.iter().zip(result.chunks_mut(space.block_size())) {
        for (&column, block) in elements.iter().zip(data.chunks(space.block_size())) {
            if in_other_dimensions(column) != in_other_dimensions(row) {
                continue;
            }
            let mut term = block.to_vec();
            for factor in factors {
                term = factor.times_block(space, row, column, &term);
            }
            for (sum, term) in sums.iter_mut().zip(term) {
                *sum += term;
            }
        }
    }
    result
}

fn subtract(result: &mut [f64], term: &[f64]) {
    for (sum, term) in result.iter_mut().zip(term) {
        *sum -= term;
    }
}

/// Returns the coefficients of −v·∇ₓf with upwind fluxes, for periodic or outflow boundaries.
pub fn advection(f: &Field, is_periodic: bool) -> Vec<f64> {
    let axes = f.space().axes();
    let dx = f.space().dx();
    let mut result = vec![0.0; f.grid().dofs()];
    for position in 0..dx {
        let velocity = dx + position;
        for sign in [1.0, -1.0] {
            let factors = [
                MatrixAlong { dimension: position, matrix: derivative_matrix(&axes[position], sign, is_periodic) },
                MatrixAlong { dimension: velocity, matrix: speed_matrix(&axes[velocity], sign) },
            ];
            subtract(&mut result, &apply_restricted(f, f.coefficients(), &factors));
        }
    }
    result
}

/// Returns the coefficients of −∇ᵥ·(a·w·f) with the weight w = 1 + slope·x, where x is the first position.
///
/// The flux along the velocity m is split into the parts (|aₘ|·max|w|·f ± aₘ·w·f)/2 that go up and down. The maximum
/// is taken over the position nodes, and w·f is interpolated at those nodes.
pub fn acceleration(f: &Field, a: &[f64], slope: f64) -> Vec<f64> {
    let space = f.space();
    let weights: Vec<_> = x_at_nodes(f).into_iter().map(|x| 1.0 + slope * x).collect();
    let peak_weight = weights.iter().map(|weight| weight.abs()).fold(0.0, f64::max);
    let weighted = times_at_position_nodes(f, &weights);

    let mut result = vec![0.0; f.grid().dofs()];
    for (m, axis) in space.velocities().iter().enumerate() {
        for sign in [1.0, -1.0] {
            let mut flux = Vec::new();
            for (f, weighted) in f.coefficients().iter().zip(&weighted) {
                flux.push((a[m].abs() * peak_weight * f + sign * a[m] * weighted) / 2.0);
            }

            // Nothing leaves through the end of the velocity box, so the outflow there is taken back.
            let end = values_at(axis, if sign > 0.0 { 1.0 - INSIDE } else { 0.0 });
            let matrix = derivative_matrix(axis, sign, false) - outer(&end, &end);
            subtract(&mut result, &apply_restricted(f, &flux, &[MatrixAlong { dimension: space.dx() + m, matrix }]));
        }
    }
    result
}

/// Returns for each DoF the first position x of its node.
fn x_at_nodes(f: &Field) -> Vec<f64> {
    let space = f.space();
    let axis = &space.axes()[0];
    let mut places = Vec::new();
    for element in f.grid().elements() {
        let nodes = axis.nodes(element.number(axis.coordinate));
        places.extend((0..space.block_size()).map(|index| nodes[index / space.stride(0)]));
    }
    places
}

/// Multiplies a field by weights at its position nodes, and returns the coefficients of the interpolant.
fn times_at_position_nodes(f: &Field, weights: &[f64]) -> Vec<f64> {
    let dx = f.space().dx();
    let mut data = f.coefficients().to_vec();
    for sweep in Sweep::EVALUATE {
        data = sweep_first_dimensions(f, data, sweep, dx);
    }
    for (value, weight) in data.iter_mut().zip(weights) {
        *value *= weight;
    }
    for sweep in Sweep::INTERPOLATE {
        data = sweep_first_dimensions(f, data, sweep, dx);
    }
    data
}

/// Returns the matrix of the values of each function gⱼ at each node i.
fn values_at_nodes(axis: &Axis) -> Array2<f64> {
    let modes = axis.basis.modes;
    let mut matrix = zero_matrix(axis);
    for (index, mut row) in matrix.rows_mut().into_iter().enumerate() {
        let number = (index / modes) as Number;
        let UnitSupport { start, width } = unit_support(number);
        let node = axis.basis.nodes.points(shape(number))[index % modes];
        let shift = if node.from_right { 0.0 } else { INSIDE };
        row.assign(&values_at(axis, start + width * node.position() - shift));
    }
    matrix
}

/// Returns the matrix whose column i holds the coefficients of the interpolet of the node i.
///
/// That function is 1 at its node, and 0 at the other nodes of its level and of all coarser levels.
fn interpolets(axis: &Axis, at_nodes: &Array2<f64>) -> Array2<f64> {
    let modes = axis.basis.modes;
    let mut matrix = zero_matrix(axis);
    for level in 0..=axis.cap {
        let start = (1 << level) / 2 * modes;
        let end = modes << level;
        let interpolation = inverse(at_nodes.slice(s![..end, ..end]));
        matrix.slice_mut(s![..end, start..end]).assign(&interpolation.slice(s![.., start..]));
    }
    matrix
}

fn sweep_matrix(axis: &Axis, sweep: Sweep) -> Array2<f64> {
    let at_nodes = values_at_nodes(axis);
    let interpolets = interpolets(axis, &at_nodes);
    match sweep {
        Sweep::SurplusesToCoefficients => interpolets,
        Sweep::CoefficientsToSurpluses => inverse(interpolets.view()),
        Sweep::SurplusesToValues => at_nodes.dot(&interpolets),
        Sweep::ValuesToSurpluses => inverse(at_nodes.dot(&interpolets).view()),
    }
}

/// Runs a sweep over data on the grid of `f`, along each of the first `count` dimensions in turn.
fn sweep_first_dimensions(f: &Field, mut data: Vec<f64>, sweep: Sweep, count: usize) -> Vec<f64> {
    for (dimension, axis) in f.space().axes()[..count].iter().enumerate() {
        data = apply_restricted(f, &data, &[MatrixAlong { dimension, matrix: sweep_matrix(axis, sweep) }]);
    }
    data
}

/// Returns the coefficients of a field after a sweep along all dimensions.
pub fn sweep(f: &Field, sweep: Sweep) -> Vec<f64> {
    sweep_first_dimensions(f, f.coefficients().to_vec(), sweep, f.space().dimensions())
}

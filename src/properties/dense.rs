//! The operators as dense matrices, built from point values of the basis alone.

use ndarray::{Array1, Array2, s};

use crate::basis::matrix::inverse;
use crate::basis::quadrature::gauss;
use crate::field::Field;
use crate::grid::element::{shape, unit_support};
use crate::grid::{Axis, Number};
use crate::interpolation::Sweep;

/// How far inside a cell its edge values are taken.
const INSIDE: f64 = 2e-16;

fn size(axis: &Axis) -> usize {
    axis.basis.modes << axis.cap
}

/// All functions at a point of the unit interval.
fn values(axis: &Axis, unit: f64) -> Array1<f64> {
    let (modes, mut values) = (axis.basis.modes, Array1::zeros(size(axis)));
    for number in axis.chain(unit) {
        values
            .slice_mut(s![usize::from(number) * modes..usize::from(number + 1) * modes])
            .assign(&ndarray::aview1(&axis.values(number, unit)[..modes]));
    }
    values
}

fn outer(left: &Array1<f64>, right: &Array1<f64>) -> Array2<f64> {
    Array2::from_shape_fn((left.len(), right.len()), |(i, j)| left[i] * right[j])
}

/// ∫ max(sign·v, 0) gᵢ gⱼ.
fn speed(axis: &Axis, sign: f64) -> Array2<f64> {
    let cells = 1 << axis.cap;
    let mut edges: Vec<_> = (0..=cells).map(|edge| f64::from(edge) / f64::from(cells)).collect();
    edges.push((-axis.lo / axis.length()).clamp(0.0, 1.0));
    edges.sort_by(f64::total_cmp);
    let mut matrix = Array2::zeros((size(axis), size(axis)));
    for (pair, (t, weight)) in edges.windows(2).flat_map(|pair| gauss(5).into_iter().map(move |point| (pair, point))) {
        let unit = pair[0] + (pair[1] - pair[0]) * t;
        let at = values(axis, unit);
        matrix.scaled_add(
            weight * (pair[1] - pair[0]) * axis.length() * (sign * axis.at(unit)).max(0.0),
            &outer(&at, &at),
        );
    }
    matrix
}

/// The DG form of sign·∂/∂x: −∫ sign·gⱼ gᵢ′, plus at each edge the upwind gⱼ times the jump of gᵢ.
fn derivative(axis: &Axis, sign: f64, is_periodic: bool) -> Array2<f64> {
    let (cells, rule, mut matrix) = (1 << axis.cap, gauss(4), Array2::zeros((size(axis), size(axis))));
    let unit = |cell: i32, t: f64| (f64::from(cell) + t) / f64::from(cells);
    let edge =
        |cell: i32, is_right: bool| values(axis, if is_right { unit(cell, 1.0) - INSIDE } else { unit(cell, 0.0) });
    for cell in 0..cells {
        let at: Vec<_> = rule.iter().map(|&(t, _)| values(axis, unit(cell, t))).collect();
        for (q, &(t, weight)) in rule.iter().enumerate() {
            // The slope of the cubic through the four points, in barycentric form.
            let barycentric = |r: usize| {
                1.0 / (0..4).filter(|&other| other != r).map(|other| rule[r].0 - rule[other].0).product::<f64>()
            };
            for r in (0..4).filter(|&r| r != q) {
                matrix.scaled_add(
                    -sign * weight * barycentric(r) / barycentric(q) / (t - rule[r].0),
                    &outer(&(&at[r] - &at[q]), &at[q]),
                );
            }
        }
        let (exit, downstream) = (edge(cell, sign > 0.0), cell + sign as i32);
        matrix += &outer(&exit, &exit);
        if is_periodic || (0..cells).contains(&downstream) {
            matrix -= &outer(&edge(downstream.rem_euclid(cells), sign < 0.0), &exit);
        }
    }
    matrix
}

/// The tensor product of matrices along some dimensions, between all pairs of elements of the grid.
fn restricted(f: &Field, data: &[f64], factors: &[(usize, &Array2<f64>)]) -> Vec<f64> {
    let (space, elements) = (f.space(), f.grid().elements());
    let (block, modes, mut result) = (space.block(), space.modes(), vec![0.0; data.len()]);
    let coordinate = |dimension: usize| space.axes()[dimension].coordinate;
    let others = |element: &crate::grid::Element| {
        factors.iter().fold(*element, |element, &(dimension, _)| element.with(coordinate(dimension), 0))
    };
    for (row, sum) in elements.iter().zip(result.chunks_mut(block)) {
        for (column, source) in
            elements.iter().zip(data.chunks(block)).filter(|(column, _)| others(column) == others(row))
        {
            let term = factors.iter().fold(source.to_vec(), |source, &(dimension, matrix)| {
                let (stride, [i, j]) = (
                    space.stride(dimension),
                    [row, column].map(|element| usize::from(element.number(coordinate(dimension))) * modes),
                );
                let entry = |index: usize, mode: usize| {
                    (0..modes)
                        .map(|other| matrix[[i + mode, j + other]] * source[index - mode * stride + other * stride])
                        .sum()
                };
                (0..block).map(|index| entry(index, index / stride % modes)).collect()
            });
            sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += term);
        }
    }
    result
}

pub fn advection(f: &Field, is_periodic: bool) -> Vec<f64> {
    let (axes, dx, mut result) = (f.space().axes(), f.space().dx(), vec![0.0; f.grid().dofs()]);
    for (m, sign) in (0..dx).flat_map(|m| [(m, 1.0), (m, -1.0)]) {
        let term = restricted(
            f,
            f.coefficients(),
            &[(m, &derivative(&axes[m], sign, is_periodic)), (dx + m, &speed(&axes[dx + m], sign))],
        );
        result.iter_mut().zip(term).for_each(|(sum, term)| *sum -= term);
    }
    result
}

/// −a·∇ᵥf for a = aₘ·(1 + slope·x), with x the first position, split by the largest |a| at the position nodes.
pub fn acceleration(f: &Field, a: &[f64], slope: f64) -> Vec<f64> {
    let (space, mut result) = (f.space(), vec![0.0; f.grid().dofs()]);
    let along_positions = |data: Vec<f64>, sweep: Sweep| {
        let along =
            |data: Vec<f64>, (dimension, axis)| restricted(f, &data, &[(dimension, &sweep_matrix(axis, sweep))]);
        space.positions().iter().enumerate().fold(data, along)
    };
    let weight = |index: usize| {
        let (axis, element) = (&space.axes()[0], f.grid().elements()[index / space.block()]);
        1.0 + slope * axis.nodes(element.number(axis.coordinate))[index % space.block() / space.stride(0)]
    };
    let values = Sweep::EVALUATE.into_iter().fold(f.coefficients().to_vec(), along_positions);
    let product = values.iter().enumerate().map(|(index, value)| weight(index) * value).collect();
    let product = Sweep::INTERPOLATE.into_iter().fold(product, along_positions);
    let peak = (0..values.len()).map(|index| weight(index).abs()).fold(0.0, f64::max);
    for (m, sign) in (0..space.dv()).flat_map(|m| [(m, 1.0), (m, -1.0)]) {
        let axis = &space.velocities()[m];
        let end = self::values(axis, if sign > 0.0 { 1.0 - INSIDE } else { 0.0 });
        let part = |(f, product): (&f64, &f64)| (a[m].abs() * peak * f + sign * a[m] * product) / 2.0;
        let flux: Vec<_> = f.coefficients().iter().zip(&product).map(part).collect();
        let term = restricted(f, &flux, &[(space.dx() + m, &(derivative(axis, sign, false) - outer(&end, &end)))]);
        result.iter_mut().zip(term).for_each(|(sum, term)| *sum -= term);
    }
    result
}

fn sweep_matrix(axis: &Axis, sweep: Sweep) -> Array2<f64> {
    let (modes, mut to_nodes) = (axis.basis.modes, Array2::zeros((size(axis), size(axis))));
    for (index, mut row) in to_nodes.rows_mut().into_iter().enumerate() {
        let number = (index / modes) as Number;
        let ((start, width), node) = (unit_support(number), axis.basis.nodes.points(shape(number))[index % modes]);
        row.assign(&values(axis, start + width * node.position() - if node.from_right { 0.0 } else { INSIDE }));
    }
    // Column i is the interpolet of node i: 1 there, and 0 at the other nodes of its level and below.
    let mut interpolets = Array2::zeros(to_nodes.dim());
    for level in 0..=axis.cap {
        let (start, end) = ((1 << level) / 2 * modes, modes << level);
        interpolets
            .slice_mut(s![..end, start..end])
            .assign(&inverse(to_nodes.slice(s![..end, ..end])).slice(s![.., start..]));
    }
    match sweep {
        Sweep::SurplusesToCoefficients => interpolets,
        Sweep::CoefficientsToSurpluses => inverse(interpolets.view()),
        Sweep::SurplusesToValues => to_nodes.dot(&interpolets),
        Sweep::ValuesToSurpluses => inverse(to_nodes.dot(&interpolets).view()),
    }
}

pub fn sweep(f: &Field, sweep: Sweep) -> Vec<f64> {
    let along = |data: Vec<f64>, (dimension, axis)| restricted(f, &data, &[(dimension, &sweep_matrix(axis, sweep))]);
    f.space().axes().iter().enumerate().fold(f.coefficients().to_vec(), along)
}

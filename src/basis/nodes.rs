//! Nested interpolation nodes, and the matrices that relate values, surpluses and coefficients.
//!
//! Coefficients here are *unit* ones: they refer to functions that are orthonormal on an element's
//! support scaled to [0, 1]. That makes every matrix the same on all levels.

use std::f64::consts::FRAC_1_SQRT_2;

use ndarray::{Array2, ArrayView2, s};

use super::matrix::{Matrix, inverse, padded};
use super::{Shape, Wavelets, legendre};

/// In [`Nodes::origins`], the first of an element's own nodes.
const OWN: usize = 4;

/// A point of the unit interval, as a limit from one side.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct UnitNode {
    twelfths: u8,
    pub from_right: bool,
}

impl UnitNode {
    pub fn position(self) -> f64 {
        f64::from(self.twelfths) / 12.0
    }
}

#[derive(Debug)]
pub struct Nodes {
    /// The nodes of a cell, and the new nodes of a wavelet element on it.
    points: [Vec<UnitNode>; 2],
    /// Where each node of each half of an element's support comes from: below 4, that node of the support
    /// cell; from 4 on, one of the element's own. Last is level 1, whose cell has the nodes of level 0.
    pub origins: [[usize; 4]; 3],
    /// The cell's values → their interpolant at the new nodes, and minus that.
    pub stencils: [Matrix; 2],
    /// Values at the nodes of a cell → Legendre coefficients, and back.
    pub values_to_legendre: Matrix,
    pub legendre_to_values: Matrix,
    /// Surpluses → their part in the element's Legendre polynomials and wavelets, by shape.
    pub from_surplus: [Matrix; 2],
    /// The inverse of the wavelet part.
    pub to_surplus: Matrix,
    /// A subtree's *proxy* is the surpluses of its top element that alone would have its Legendre part.
    /// These take a child's proxy to the parent's proxy and wavelets, by shape and half.
    pub from_child: [[Matrix; 2]; 2],
}

impl Nodes {
    pub(super) fn new(modes: usize, wavelets: &Wavelets) -> Self {
        let twelfths: &[u8] = match modes {
            2 => &[4, 8],
            3 => &[0, 6, 12],
            _ => &[0, 4, 8, 12],
        };
        let cell: Vec<_> = twelfths.iter().map(|&twelfths| UnitNode { twelfths, from_right: twelfths == 0 }).collect();
        let mut new = Vec::new();
        let halves: [[usize; 4]; 2] = [0, 6].map(|start| {
            let mut origin = |node: &UnitNode| {
                let node = UnitNode { twelfths: start + node.twelfths / 2, ..*node };
                cell.iter().position(|&other| other == node).unwrap_or_else(|| {
                    new.push(node);
                    OWN + new.len() - 1
                })
            };
            std::array::from_fn(|index| cell.get(index).map_or(0, &mut origin))
        });

        let vandermonde = |nodes: &[UnitNode]| {
            Array2::from_shape_fn((modes, modes), |(i, j)| legendre::values(modes, nodes[i].position())[j])
        };
        let to_values = vandermonde(&cell);
        let to_legendre = inverse(to_values.view());
        // Column i: the interpolet of new node i, in the orthonormal polynomials of the halves.
        let interpolets = Array2::from_shape_fn((2 * modes, modes), |(row, i)| {
            let node = halves[row / modes].iter().position(|&origin| origin == OWN + i);
            node.map_or(0.0, |node| FRAC_1_SQRT_2 * to_legendre[[row % modes, node]])
        });
        let parts = wavelets.two_scale.dot(&interpolets);
        let part = |shape: usize| -> ArrayView2<f64> { parts.slice(s![shape * modes..(shape + 1) * modes, ..]) };
        let from_child = [Shape::Legendre, Shape::Wavelet].map(|shape| {
            [0, 1].map(|half| {
                let on_half = wavelets.on_half(shape, half);
                let share = Array2::from_shape_fn((modes, modes), |(i, j)| FRAC_1_SQRT_2 * on_half[i][j]).dot(&part(0));
                padded(if shape == Shape::Legendre { inverse(part(0)).dot(&share) } else { share }.view())
            })
        });
        Self {
            stencils: [1.0, -1.0].map(|sign| lagrange(&cell, &new).map(|row| row.map(|entry| sign * entry))),
            values_to_legendre: padded(to_legendre.view()),
            legendre_to_values: padded(to_values.view()),
            from_surplus: [0, 1].map(|shape| padded(part(shape))),
            to_surplus: padded(inverse(part(1)).view()),
            from_child,
            origins: [halves[0], halves[1], std::array::from_fn(|index| OWN + index)],
            points: [cell, new],
        }
    }

    pub fn points(&self, shape: Shape) -> &[UnitNode] {
        &self.points[shape as usize]
    }
}

/// Row i: the Lagrange polynomials of `nodes` at point i. They are dyadic fractions, so exact.
fn lagrange(nodes: &[UnitNode], points: &[UnitNode]) -> Matrix {
    let product = |at: UnitNode, skip: usize| -> f64 {
        let others = nodes.iter().enumerate().filter(|&(j, _)| j != skip);
        others.map(|(_, node)| f64::from(at.twelfths) - f64::from(node.twelfths)).product()
    };
    let entry = |(i, j): (usize, usize)| product(points[i], j) / product(nodes[j], j);
    padded(Array2::from_shape_fn((points.len(), nodes.len()), entry).view())
}

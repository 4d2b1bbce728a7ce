//! Defines the nested interpolation nodes, and the matrices between values, surpluses and coefficients.
//!
//! A cell has P nodes. When it is halved, the halves have 2P nodes, of which P are the cell's and P are *new*. The new
//! ones belong to the wavelet element whose support is that cell. The *surplus* at a new node is the value there minus
//! the cell's interpolant. The node's *interpolet* is the piecewise polynomial that is 1 there and 0 at the other
//! nodes of the halves. So an interpolant is the polynomial of level 0 plus Σ surplus · interpolet.
//!
//! The coefficients in this file are *unit* coefficients: they refer to functions that are orthonormal on an element's
//! support after that has been scaled to [0, 1]. This makes each matrix the same on all levels.

use std::f64::consts::FRAC_1_SQRT_2;

use ndarray::{Array2, ArrayView2, s};

use super::matrix::{self, MAX_MODES, Matrix, inverse, padded};
use super::{Shape, Wavelets, legendre};

/// The entry of [`Nodes::origins`] that stands for the first of an element's own nodes.
const FIRST_OWN: usize = MAX_MODES;

/// A node in the unit interval. The value at a node is a limit from one side, which matters on the edge of a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct UnitNode {
    /// The position in twelfths of the interval. All nodes are such multiples, so they can be compared exactly.
    twelfths: u8,
    /// Whether the limit is taken from the right.
    pub from_right: bool,
}

impl UnitNode {
    pub fn position(self) -> f64 {
        f64::from(self.twelfths) / 12.0
    }

    /// Returns where this node lies once the interval has been shrunk onto its left (0) or right (1) half.
    fn on_half(self, half: u8) -> Self {
        Self { twelfths: 6 * half + self.twelfths / 2, ..self }
    }
}

/// The interpolation nodes of one degree, and the matrices with which the sweeps change between representations.
///
/// The interpolets of a subtree have a part in the Legendre polynomials on the support of its top element. The
/// subtree's *proxy* is the surpluses that the top element alone would need to have that same part.
#[derive(Debug)]
pub struct Nodes {
    /// The nodes of an element, indexed by its shape: those of a cell, and the new nodes of the cell's halves.
    points: [Vec<UnitNode>; 2],
    /// The table that finds the nodes of an element's support among those that its parent knows.
    ///
    /// Rows 0 and 1 serve a left and a right child. Row 2 serves the element of level 1, whose support has the root's
    /// own nodes. An entry i below 4 means node i of the parent's support, and 4 + i means the parent's own node i.
    pub origins: [[usize; MAX_MODES]; 3],
    /// The matrix that takes the values at a cell's nodes to their interpolant at the new nodes.
    pub stencil: Matrix,
    /// The negative of `stencil`, which subtracts the interpolant.
    pub negated_stencil: Matrix,
    /// The matrix that takes the values at a cell's nodes to the Legendre coefficients of their interpolant.
    pub values_to_legendre: Matrix,
    /// The matrix that takes Legendre coefficients to the values at a cell's nodes.
    pub legendre_to_values: Matrix,
    /// The matrices, indexed by shape, that take an element's surpluses to the coefficients of Σ surplus · interpolet
    /// in the Legendre polynomials and in the wavelets of its support.
    pub from_surplus: [Matrix; 2],
    /// The inverse of the matrix of `from_surplus` that gives the wavelet coefficients.
    pub to_surplus: Matrix,
    /// The matrices, indexed by shape and then by the child's half, that take a child's proxy to its share of the
    /// parent's proxy (for the Legendre shape) and of the parent's wavelet coefficients (for the wavelet shape).
    pub from_child: [[Matrix; 2]; 2],
}

impl Nodes {
    pub(super) fn new(modes: usize, wavelets: &Wavelets) -> Self {
        let cell = cell_nodes(modes);
        let halves = HalvedCell::new(&cell);

        let to_values = Array2::from_shape_fn((modes, modes), |(i, j)| legendre::values(modes, cell[i].position())[j]);
        let to_legendre = inverse(to_values.view());

        // The two-scale relation splits each interpolet into Legendre polynomials and wavelets on the whole cell.
        let interpolets = wavelets.two_scale.dot(&halves.interpolets(to_legendre.view()));
        let legendre_part = interpolets.slice(s![..modes, ..]);
        let wavelet_part = interpolets.slice(s![modes.., ..]);

        // A child's proxy stands for a polynomial on one half, which has a share in both shapes of the parent.
        let child_share = |shape: Shape, half: usize| {
            let on_half = wavelets.on_half(shape, half);
            Array2::from_shape_fn((modes, modes), |(i, j)| FRAC_1_SQRT_2 * on_half[i][j]).dot(&legendre_part)
        };
        let legendre_to_proxy = inverse(legendre_part);
        let child_to_proxy = |half| padded(legendre_to_proxy.dot(&child_share(Shape::Legendre, half)).view());
        let child_to_wavelets = |half| padded(child_share(Shape::Wavelet, half).view());

        let stencil = lagrange_matrix(&cell, &halves.new_nodes);
        let [left_origins, right_origins] = halves.origins;
        Self {
            points: [cell, halves.new_nodes],
            origins: [left_origins, right_origins, std::array::from_fn(|index| FIRST_OWN + index)],
            stencil,
            negated_stencil: stencil.map(|row| matrix::scaled(&row, -1.0)),
            values_to_legendre: padded(to_legendre.view()),
            legendre_to_values: padded(to_values.view()),
            from_surplus: [padded(legendre_part), padded(wavelet_part)],
            to_surplus: padded(inverse(wavelet_part).view()),
            from_child: [[0, 1].map(child_to_proxy), [0, 1].map(child_to_wavelets)],
        }
    }

    /// Returns the nodes that belong to an element of this shape, with its support scaled to the unit interval.
    pub fn points(&self, shape: Shape) -> &[UnitNode] {
        &self.points[shape as usize]
    }
}

/// Returns the nodes of a cell. They are chosen so that each is also a node of one of the cell's halves.
fn cell_nodes(modes: usize) -> Vec<UnitNode> {
    let twelfths: &[u8] = match modes {
        2 => &[4, 8],
        3 => &[0, 6, 12],
        _ => &[0, 4, 8, 12],
    };
    twelfths.iter().map(|&twelfths| UnitNode { twelfths, from_right: twelfths == 0 }).collect()
}

/// The nodes of the two halves of a cell.
struct HalvedCell {
    /// The nodes of the halves that are not nodes of the cell, from left to right.
    new_nodes: Vec<UnitNode>,
    /// For each half and each of its nodes, the index among the cell's nodes, or [`FIRST_OWN`] plus that among the new.
    origins: [[usize; MAX_MODES]; 2],
}

impl HalvedCell {
    fn new(cell: &[UnitNode]) -> Self {
        let mut new_nodes = Vec::new();
        let mut origins = [[0; MAX_MODES]; 2];
        for (half, origins) in (0..).zip(&mut origins) {
            for (origin, node) in origins.iter_mut().zip(cell) {
                let node = node.on_half(half);
                if let Some(index) = cell.iter().position(|&other| other == node) {
                    *origin = index;
                } else {
                    *origin = FIRST_OWN + new_nodes.len();
                    new_nodes.push(node);
                }
            }
        }
        Self { new_nodes, origins }
    }

    /// Returns the 2P × P matrix whose column i holds the coefficients of the interpolet of new node i, in the
    /// orthonormal polynomials of the left half and then of the right half.
    fn interpolets(&self, values_to_legendre: ArrayView2<f64>) -> Array2<f64> {
        let modes = self.new_nodes.len();
        let mut columns = Array2::zeros((2 * modes, modes));
        for (half, origins) in self.origins.iter().enumerate() {
            for (node, origin) in origins.iter().enumerate() {
                let Some(new_node) = origin.checked_sub(FIRST_OWN) else { continue };
                for mode in 0..modes {
                    columns[[half * modes + mode, new_node]] = FRAC_1_SQRT_2 * values_to_legendre[[mode, node]];
                }
            }
        }
        columns
    }
}

/// Returns the matrix whose entry (i, j) is the Lagrange polynomial of node j at point i.
///
/// For the nodes of this file, the entries are fractions whose denominators are powers of two, so they are exact.
fn lagrange_matrix(nodes: &[UnitNode], points: &[UnitNode]) -> Matrix {
    let distances_to_others = |at: UnitNode, node: usize| {
        let mut product = 1.0;
        for (index, other) in nodes.iter().enumerate() {
            if index != node {
                product *= f64::from(at.twelfths) - f64::from(other.twelfths);
            }
        }
        product
    };
    let entry = |(i, j): (usize, usize)| distances_to_others(points[i], j) / distances_to_others(nodes[j], j);
    padded(Array2::from_shape_fn((points.len(), nodes.len()), entry).view())
}

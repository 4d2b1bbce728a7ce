//! Builds the basis of one dimension on the unit interval, with its interpolation nodes and quadrature rules.
//!
//! At degree k, each element holds P = k + 1 orthonormal functions, its *modes*. The one element of level 0 holds the
//! Legendre polynomials. Level l ≥ 1 has 2^(l−1) elements, whose supports tile the interval. Each holds Alpert's
//! wavelets, scaled to its support. The levels up to l together span the piecewise polynomials on 2^l equal cells.

pub mod legendre;
pub mod matrix;
mod nodes;
pub mod quadrature;
mod wavelets;

use std::sync::LazyLock;

pub use matrix::{Matrix, Modes};
pub use nodes::Nodes;
pub use wavelets::{Shape, TABULATED_MOMENTS, Wavelets};

/// The highest polynomial degree that is supported.
pub const MAX_DEGREE: usize = matrix::MAX_MODES - 1;

/// The tables of the basis of one degree. They are computed once, and shared by all grids.
#[derive(Debug)]
pub struct Basis {
    /// The number P = degree + 1 of functions in an element.
    pub modes: usize,
    pub wavelets: Wavelets,
    pub nodes: Nodes,
}

impl Basis {
    /// Returns the basis of a degree, which must be from 1 to [`MAX_DEGREE`].
    pub fn of_degree(degree: usize) -> &'static Self {
        static ALL: [LazyLock<Basis>; MAX_DEGREE] =
            [LazyLock::new(|| Basis::new(2)), LazyLock::new(|| Basis::new(3)), LazyLock::new(|| Basis::new(4))];
        &ALL[degree - 1]
    }

    fn new(modes: usize) -> Self {
        let wavelets = Wavelets::new(modes);
        let nodes = Nodes::new(modes, &wavelets);
        Self { modes, wavelets, nodes }
    }
}

impl PartialEq for Basis {
    fn eq(&self, other: &Self) -> bool {
        self.modes == other.modes
    }
}

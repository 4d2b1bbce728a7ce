//! One dimension, on the unit interval: Legendre polynomials, Alpert wavelets, nodes and quadrature.

pub mod legendre;
pub mod matrix;
mod nodes;
pub mod quadrature;
mod wavelets;

use std::sync::LazyLock;

pub use matrix::{Matrix, Modes};
pub use nodes::Nodes;
pub use wavelets::{MOMENTS, Shape, Wavelets};

pub const MAX_DEGREE: usize = 3;

/// The constants of one degree.
#[derive(Debug)]
pub struct Basis {
    /// P = degree + 1.
    pub modes: usize,
    pub wavelets: Wavelets,
    pub nodes: Nodes,
}

impl Basis {
    /// The basis of a degree from 1 to [`MAX_DEGREE`].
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

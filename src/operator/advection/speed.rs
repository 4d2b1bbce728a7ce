//! Computes the matrix of the multiplication by the speed |v| in the wavelet basis of degree k.
//!
//! On one side of v = 0 the speed is linear. Take an element with the wavelets gᵢ there, and an ancestor with the
//! functions hⱼ. On the element's support, |v|·hⱼ is a polynomial of degree k + 1. The wavelets are orthogonal to all
//! lower powers, and all but the first are orthogonal to that power too. So the block between the two has rank one:
//!
//! ```text
//! ∫ |v|·gᵢ·hⱼ dv = δᵢ₀ · moment · leadingⱼ
//! ```
//!
//! Here moment = ∫ |v|·vᵏ·g₀ dv belongs to the element, and leadingⱼ is the coefficient of vᵏ in hⱼ on the half of the
//! ancestor that holds the element. The only other blocks are those on the diagonal.

use std::ops::Range;
use std::sync::OnceLock;

use crate::basis::matrix::{add_scaled, scaled};
use crate::basis::quadrature::{self, QuadraturePoint};
use crate::basis::{Basis, MAX_DEGREE, Matrix, Modes, Shape, legendre};
use crate::operator::derivative::Direction;

/// The multiplication by the speed for the functions gᵢ, which are a cell's polynomials or an element's wavelets.
#[derive(Clone, Default)]
pub struct Speed {
    /// The block ∫ |v|·gᵢ·gⱼ dv on the diagonal.
    pub diagonal: Matrix,
    /// The coefficient of vᵏ in each gᵢ, on the left and on the right half of the support.
    pub leading: [Modes; 2],
    /// The integral ∫ |v|·vᵏ·g₀ dv. It is used for wavelets only.
    pub moment: f64,
}

impl Speed {
    /// Completes a result of [`Speeds::one_signed`] for a support of its width.
    ///
    /// Each gᵢ² is symmetric about the centre of the support, so each entry ∫ |v|·gᵢ² dv is the speed at that centre.
    #[inline(always)]
    pub fn centred_on(&self, support: &Range<f64>) -> Self {
        let mut speed = self.clone();
        let speed_at_centre = (support.start + support.end).abs() / 2.0;
        for i in 0..speed.diagonal.len() {
            speed.diagonal[i][i] = speed_at_centre;
        }
        speed
    }
}

/// The constants of one degree from which the [`Speed`] of any cell or element follows.
pub struct Speeds {
    /// For each shape, the multiplication by t − ½ on the unit interval.
    on_unit_interval: [Speed; 2],
    modes: usize,
    /// A Gauss rule on the unit interval that is exact for the degree 2k + 1.
    gauss_rule: Vec<QuadraturePoint>,
}

impl Speeds {
    /// Returns the constants for the degree of a basis. They are computed only once.
    pub fn of(basis: &Basis) -> &'static Self {
        static BY_DEGREE: [OnceLock<Speeds>; MAX_DEGREE] = [const { OnceLock::new() }; MAX_DEGREE];
        let degree = basis.modes - 1;
        BY_DEGREE[degree - 1].get_or_init(|| Self {
            on_unit_interval: [Shape::Legendre, Shape::Wavelet].map(|shape| on_unit_interval(basis, shape)),
            modes: basis.modes,
            gauss_rule: quadrature::gauss(basis.modes),
        })
    }

    /// Returns the speed on a support of this width, whose particles all move in `direction`.
    ///
    /// The entries on the main diagonal depend on where the support lies, so [`Speed::centred_on`] must set them.
    pub fn one_signed(&self, shape: Shape, width: f64, direction: Direction) -> Speed {
        let unit = &self.on_unit_interval[shape as usize];
        let sign = direction.sign();
        // Stretching an orthonormal function to this width divides its leading coefficient by width^(k + ½).
        let scale = width.powi(self.modes as i32 - 1) * width.sqrt();
        Speed {
            diagonal: unit.diagonal.map(|row| scaled(&row, sign * width)),
            leading: unit.leading.map(|row| scaled(&row, 1.0 / scale)),
            moment: sign * unit.moment * scale * width,
        }
    }

    /// Returns the speed on the polynomials of a cell that has v = 0 inside, for the particles moving in `direction`.
    ///
    /// It counts as 0 for the others. Only the diagonal block is set, since such a cell is used only as a leaf.
    pub fn one_side_of(&self, cell: &Range<f64>, direction: Direction) -> Speed {
        let width = cell.end - cell.start;
        let end = if direction == Direction::Rightward { cell.end } else { cell.start };
        let mut speed = Speed::default();
        // With v = t · end for t from 0 to 1, |v|·|dv| is t · end² dt.
        for &QuadraturePoint { point: t, weight } in &self.gauss_rule {
            let values = legendre::values(self.modes, (t * end - cell.start) / width);
            for i in 0..self.modes {
                add_scaled(&mut speed.diagonal[i], weight * t * end * end / width * values[i], &values);
            }
        }
        speed
    }
}

/// Returns the multiplication by t − ½ for the functions of a shape on the unit interval.
fn on_unit_interval(basis: &Basis, shape: Shape) -> Speed {
    let modes = basis.modes;
    let degree = modes - 1;

    let mut diagonal = Matrix::default();
    for QuadraturePoint { point: t, weight } in quadrature::gauss_on_halves(modes) {
        let values = basis.wavelets.values(shape, t);
        for i in 0..modes {
            add_scaled(&mut diagonal[i], weight * (t - 0.5) * values[i], &values);
        }
    }

    // The wavelets' monomials and all moments are tabulated for the variable 2t − 1, which gives the powers of 2.
    let leading = [0, 1].map(|half| match shape {
        Shape::Legendre => legendre::monomials().map(|powers| powers[degree]),
        Shape::Wavelet => basis.wavelets.monomials(half).map(|powers| powers[degree] * f64::from(1 << degree)),
    });
    let moment = basis.wavelets.moments(shape)[degree + 1][0] / f64::from(1 << (degree + 1));
    Speed { diagonal, leading, moment }
}

/// Returns the direction in which all particles with velocities in a range move, or `None` if 0 lies inside the range.
#[inline]
pub fn direction_of(range: &Range<f64>) -> Option<Direction> {
    if range.start >= 0.0 {
        Some(Direction::Rightward)
    } else if range.end <= 0.0 {
        Some(Direction::Leftward)
    } else {
        None
    }
}

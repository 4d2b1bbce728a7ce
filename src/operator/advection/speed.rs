//! Multiplication by the speed |v|, on cells and elements that lie on one side of v = 0.
//!
//! It is a block on the diagonal, plus rank one between an element and each ancestor: only the
//! element's first wavelet has a moment of degree k + 1, and it sees only the ancestor's leading
//! coefficients.

use std::ops::Range;
use std::sync::OnceLock;

use crate::basis::matrix::{add_scaled, scaled};
use crate::basis::{Basis, MAX_DEGREE, Matrix, Modes, Shape, legendre, quadrature};
use crate::operator::derivative::Direction;

/// The operator on one cell's polynomials or one element's wavelets.
#[derive(Clone, Default)]
pub struct Speed {
    pub diagonal: Matrix,
    /// The functions' coefficients of vᵏ on each half.
    pub leading: [Modes; 2],
    /// ∫ |v|·vᵏ times the first wavelet.
    pub moment: f64,
}

impl Speed {
    #[inline(always)]
    pub fn centred_on(&self, support: &Range<f64>) -> Self {
        let (mut speed, centre) = (self.clone(), (support.start + support.end).abs() / 2.0);
        for i in 0..4 {
            speed.diagonal[i][i] = centre;
        }
        speed
    }
}

/// The operator for v = t − ½ on the unit interval, by shape.
pub struct Speeds {
    unit: [Speed; 2],
    modes: usize,
    rule: Vec<(f64, f64)>,
}

impl Speeds {
    pub fn of(basis: &Basis) -> &'static Self {
        static ALL: [OnceLock<Speeds>; MAX_DEGREE] = [const { OnceLock::new() }; MAX_DEGREE];
        ALL[basis.modes - 2].get_or_init(|| Self::new(basis))
    }

    fn new(basis: &Basis) -> Self {
        let (modes, degree, rule) = (basis.modes, basis.modes - 1, quadrature::gauss(basis.modes));
        let unit = [Shape::Legendre, Shape::Wavelet].map(|shape| {
            let mut speed = Speed::default();
            for (t, weight) in quadrature::gauss_on_halves(modes) {
                let values = basis.wavelets.values(shape, t);
                (0..modes).for_each(|i| add_scaled(&mut speed.diagonal[i], weight * (t - 0.5) * values[i], &values));
            }
            speed.leading = [0, 1].map(|half| match shape {
                Shape::Legendre => legendre::monomials().map(|row| row[degree]),
                Shape::Wavelet => basis.wavelets.monomials(half).map(|row| row[degree] * f64::from(1 << degree)),
            });
            speed.moment = basis.wavelets.moments(shape)[modes][0] / f64::from(1 << modes);
            speed
        });
        Self { unit, modes, rule }
    }

    /// For a support of this width that lies wholly in `direction`, but for [`Speed::centred_on`].
    pub fn one_signed(&self, shape: Shape, width: f64, direction: Direction) -> Speed {
        let (unit, sign, size) =
            (&self.unit[shape as usize], direction.sign(), width.powi(self.modes as i32 - 1) * width.sqrt());
        Speed {
            diagonal: unit.diagonal.map(|row| scaled(&row, sign * width)),
            leading: unit.leading.map(|row| scaled(&row, 1.0 / size)),
            moment: sign * unit.moment * size * width,
        }
    }

    /// On the polynomials of a cell that has v = 0 inside: |v| on the side of `direction`, 0 on the other.
    pub fn one_side_of(&self, cell: &Range<f64>, direction: Direction) -> Speed {
        let (width, end) =
            (cell.end - cell.start, if direction == Direction::Rightward { cell.end } else { cell.start });
        let mut speed = Speed::default();
        for &(t, weight) in &self.rule {
            let values = legendre::values(self.modes, (t * end - cell.start) / width);
            (0..self.modes)
                .for_each(|i| add_scaled(&mut speed.diagonal[i], weight * t * end * end / width * values[i], &values));
        }
        speed
    }
}

/// The direction of all velocities in a range, unless 0 lies inside it.
#[inline]
pub fn direction_of(range: &Range<f64>) -> Option<Direction> {
    if range.start >= 0.0 { Some(Direction::Rightward) } else { (range.end <= 0.0).then_some(Direction::Leftward) }
}

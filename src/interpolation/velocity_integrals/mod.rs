//! Integrals against the velocity basis at each position node, and their interpolation in position.

pub(super) mod factor;
pub(super) mod factored;
pub(super) mod gaussian;
pub(super) mod hybrid;
pub(super) mod layout;
pub(super) mod maxwellians;
pub(super) mod tabulate;
pub(super) mod univariate;

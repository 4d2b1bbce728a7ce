//! Forces: the term −a·∇ᵥf, for an acceleration a that the user gives or that the gas's own electric field causes.

mod acceleration;
mod electric;
mod flux;
mod given;
mod velocity_limits;

pub use electric::ElectricForce;
pub use given::GivenForce;

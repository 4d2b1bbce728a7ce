//! Holds the time integrators, and the choice of their steps.

mod controller;
mod excess;
mod limit;
mod schedule;
mod scheme;
mod stages;

pub use controller::StepController;
pub use schedule::Schedule;
pub use stages::Stepper;

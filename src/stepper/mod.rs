//! Holds the time integrators, and the choice of their steps.

mod by_error;
mod controller;
mod excess;
mod limit;
mod schedule;
mod scheme;
mod sdirk;
mod stages;

pub use controller::StepController;
pub use schedule::Schedule;
pub use stages::Stepper;
